"""A contract's terms, as the parties agreed them. Valid once built, but for what needs a calendar."""

import re
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..messages import Message, at
from ..strict import Strict
from ..values import Currency, Day, Lag, Name, NotNegative, PositiveTerm, References, Symbol, Term, UnitPrice, decimals
from .barriers import Barrier, SingleBarrier
from .opening import Opening
from .schedules import Average, Strip, check_life, check_premium_date

Asset = Literal["equity", "index", "foreign_index", "rate_index", "fx", "commodity", "listed"]
Right = Literal["call", "put"]
PayoffName = Literal["vanilla", "digital", "touch", "strip"]
ParitySource = Literal["ptax", "ptax_feeder", "feeder_cross", "feeder", "spot"]
Bulletin = Literal["closing", "opening", "intermediate_1", "intermediate_2", "intermediate_3"]
Conversion = Literal["at_expiry", "quanto", "in_reais"]
PartyClass = Literal["standard", "member", "institutional"]

_FLEXIBLE: tuple[Asset, ...] = ("equity", "index", "foreign_index", "rate_index", "fx", "commodity")
ONLY_FOR: dict[str, tuple[Asset, ...]] = {
    "source": ("fx",),
    "bulletin": ("fx", "commodity"),
    "missing_price": ("fx", "commodity"),
    "currency": ("commodity",),
    "price_kind": ("commodity",),
    "conversion": ("commodity",),
    "quanto_rate": ("commodity",),
    "calendar": ("foreign_index", "commodity"),
    **dict.fromkeys(("adjust_fixings", "corporate_actions"), ("equity",)),
    **dict.fromkeys(("series", "multiplier", "costs"), ("listed",)),
    **dict.fromkeys(("barrier", "average", "limit", "rebate", "quote_lag", "style"), _FLEXIBLE),
    **dict.fromkeys(("barriers", "percent_of", "payoff", "payout", "strip"), _FLEXIBLE),
}
# For each payoff: the terms that it needs, and those that it cannot have.
_TERMS_OF: dict[PayoffName, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "vanilla": (("right", "strike"), ("payout", "strip")),
    "digital": (("right", "strike", "payout"), ("limit", "strip")),
    "touch": (("payout",), ("right", "strike", "limit", "average", "strip")),
    "strip": (("right", "strike", "strip"), ("payout", "limit", "average")),
}


class Costs(Strict):
    """Asks for a listed option's operating costs (custos operacionais), for the parties named."""

    holder: PartyClass | None = None
    writer: PartyClass | None = None
    reference_rate: NotNegative | None = Field(None, description="IDI: the fixed rate to expiry, % a year")
    paired_exercise: bool = Field(False, description="Exercised against another option on the same day")


class Contract(Strict):
    """An option between a holder (titular) and a writer (lançador). docs/reference/records.md has each field."""

    type: Literal["contract"] = "contract"
    id: Name
    asset: Asset
    underlying: Symbol | None = None
    right: Right | None = None
    strike: Term | None = Field(default=None, description="Required, except for a touch")
    quantity: PositiveTerm
    trade_date: Day
    expiry: Day | None = None

    holder: Name | None = None
    writer: Name | None = None
    book: Name | None = None
    style: Literal["european", "american"] = "european"
    premium: UnitPrice | None = None
    premium_date: Day | None = None
    limit: Term | None = None
    barrier: Barrier | None = None
    average: Average | None = None
    rebate: UnitPrice | None = None
    rebate_at: Literal["expiry", "hit"] = "expiry"
    alert_within: PositiveTerm | None = None
    quote_lag: Lag | None = None
    settlement_lag: Lag = 1
    adjust_fixings: Literal["share_events", "all", "none"] = "share_events"
    missing_price: Literal["pending", "last"] = "pending"
    calendar: Symbol | None = None

    source: ParitySource = "ptax"
    bulletin: Bulletin = "closing"
    currency: Currency = "BRL"
    price_kind: Literal["settlement", "close"] = "settlement"
    conversion: Conversion = "at_expiry"
    quanto_rate: PositiveTerm | None = None

    series: Symbol | None = None
    multiplier: PositiveTerm | None = None
    costs: Costs | None = None

    barriers: Annotated[tuple[SingleBarrier, ...], Field(max_length=4)] = ()
    percent_of: Day | None = Field(default=None, description="Prices are percentages of this day's price")
    payoff: PayoffName = "vanilla"
    payout: PositiveTerm | None = Field(default=None, description="A digital's or a touch's, in reais an option")
    strip: Strip | None = None
    corporate_actions: Literal["adjust", "ignore"] = "adjust"

    opening: Opening | None = Field(default=None, description="If another system looked after it until some day")
    product: Name | None = Field(default=None, description="What was sold to many clients")
    references: References | None = None
    at_strike: Literal["misses", "pays"] = Field(default="misses", description="A digital's, exactly at its strike")

    @property
    def symbols(self) -> list[str]:
        """What it is on. A listed option that has only a series names nothing."""
        return [self.underlying] if self.underlying else []

    @property
    def all_barriers(self) -> tuple[SingleBarrier, ...]:
        """Whichever form they were agreed in."""
        return self.barrier.as_single_barriers() if self.barrier else self.barriers

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        self._check_fields_belong()
        self._check_payoff()
        if self.barrier or self.barriers:
            self._check_barriers()
        self._check_prices()
        self.check_dates()
        if self.opening:
            self._check_opening(self.opening)
        if self.asset == "fx":
            self._check_parity()
        if self.asset in ("fx", "foreign_index"):
            weights = (self.average and self.average.weights) or ()
            self._check_decimals(2, {"quantity": [self.quantity], "average.weights": list(weights)})
        if (self.conversion == "quanto") != (self.quanto_rate is not None):
            raise ValueError(Message('conversion "quanto" and quanto_rate go together'))
        if self.style == "american" and self.average:
            raise ValueError(Message("style: an option on an average cannot be exercised early"))
        if self.alert_within is not None and (not (self.barrier or self.barriers) or self.alert_within >= 100):
            raise ValueError(Message("alert_within is a percentage below 100, and needs a barrier"))
        return self

    def _check_fields_belong(self) -> None:
        for name in sorted(self.model_fields_set & ONLY_FOR.keys()):
            assets = ONLY_FOR[name]
            if self.asset not in assets and getattr(self, name) != self.__pydantic_fields__[name].default:
                raise ValueError(
                    Message(
                        "{name}: belongs to {assets} contracts, not to {asset}",
                        name=name,
                        assets=", ".join(assets),
                        asset=self.asset,
                    )
                )
        if self.series is None:
            for name in ("underlying", "expiry"):
                if getattr(self, name) is None:
                    raise ValueError(Message("{name}: is required", name=name))

    def _check_payoff(self) -> None:
        needed, barred = _TERMS_OF[self.payoff]
        for name in barred:
            if getattr(self, name) is not None:
                raise ValueError(
                    Message("{name}: a contract whose payoff is {payoff} has none", name=name, payoff=self.payoff)
                )
        for name in needed:
            if getattr(self, name) is None and not (name == "right" and self.series):
                raise ValueError(
                    Message(
                        "{name}: is required{more}",
                        name=name,
                        more=Message(" for a {payoff}", payoff=self.payoff) if name in ("payout", "strip") else "",
                    )
                )
        if self.payoff != "digital" and self.at_strike != "misses":
            raise ValueError(
                Message("{name}: a contract whose payoff is {payoff} has none", name="at_strike", payoff=self.payoff)
            )
        if self.payoff != "vanilla" and self.style == "american":
            raise ValueError(Message("style: a {payoff} cannot be exercised early", payoff=self.payoff))
        if self.payoff == "touch" and not (self.barrier or self.barriers):
            raise ValueError(Message("barriers: a touch needs at least one"))

    def _check_barriers(self) -> None:
        if self.barrier and self.barriers:
            raise ValueError(Message("barriers: give either barrier or barriers, not both"))
        field, seen = "barrier" if self.barrier else "barriers", set[tuple[str, str]]()
        for each in self.barriers if self.payoff == "vanilla" else self.all_barriers:
            if (each.kind, each.direction) in seen:
                raise ValueError(
                    Message(
                        "{field}: two are {direction} and {kind}, and one of each is the most",
                        field=field,
                        direction=each.direction,
                        kind=each.kind,
                    )
                )
            seen.add((each.kind, each.direction))
            if each.monitoring == "fixings" and self.payoff != "strip":
                raise ValueError(Message("{field}: only a strip's barrier is monitored on fixings", field=field))
            if each.kind == "in" and self.payoff == "strip":
                raise ValueError(Message("{field}: a strip may have knock-outs, and no knock-in", field=field))
            if each.proportional and self.payoff == "touch":
                raise ValueError(
                    Message("{field}: a touch has no strike for a level to be proportional to", field=field)
                )

    def _check_prices(self) -> None:
        prices = {name: [price] for name in ("strike", "limit") if (price := getattr(self, name)) is not None}
        field, barrier = "barrier" if self.barrier else "barriers", self.barrier
        levels = [(barrier, level) for level in barrier.levels] if barrier else [(b, b.level) for b in self.barriers]
        for each, level in levels:
            if not each.proportional:
                prices.setdefault(field, []).append(level)
            elif min(self.strike or 0, level) <= 0:
                raise ValueError(
                    Message("{field}: proportional levels, and their strike, must be above zero", field=field)
                )
        if self.asset == "commodity" and self.percent_of is None:
            self._check_decimals(4, prices)
        else:
            for name, values in prices.items():
                if values and min(values) <= 0:
                    raise ValueError(Message("{name}: must be above zero, not {values}", name=name, values=min(values)))
        if self.limit is not None and self.strike is not None:
            call = self.right == "call"
            if not (self.limit > self.strike if call else self.limit < self.strike):
                raise ValueError(
                    Message(
                        "a {right}'s limit must be {which} its strike: limit {limit}, strike {strike}",
                        right=self.right,
                        which="above" if call else "below",
                        limit=self.limit,
                        strike=self.strike,
                    )
                )

    def _check_decimals(self, places: int, fields: dict[str, list[Decimal]]) -> None:
        for name, values in fields.items():
            for value in values:
                if decimals(value) > places:
                    raise ValueError(
                        Message(
                            "{name}: {value} has more than the {places} decimals of {asset}",
                            name=name,
                            value=value,
                            places=places,
                            asset=self.asset,
                        )
                    )

    def check_dates(self) -> None:
        check_premium_date(self.premium_date, self.trade_date)
        if self.expiry is None:
            return
        if self.expiry < self.trade_date:
            raise ValueError(
                Message(
                    "expiry: {expiry} is before trade_date {trade_date}", expiry=self.expiry, trade_date=self.trade_date
                )
            )
        check_life("expiry", self.trade_date, self.expiry)
        fixings = self._fixing_dates()
        for field, day in fixings:
            if not self.trade_date < day <= self.expiry:
                raise ValueError(
                    Message(
                        "{field}: {day} must be after trade_date {trade_date} and not after expiry {expiry}",
                        field=field,
                        day=day,
                        trade_date=self.trade_date,
                        expiry=self.expiry,
                    )
                )
        if self.strip and self.strip.dates[-1] != self.expiry:
            raise ValueError(
                Message(
                    "strip.dates: the last, {last}, must be the expiry, {expiry}",
                    last=self.strip.dates[-1],
                    expiry=self.expiry,
                )
            )
        if self.percent_of and self.percent_of < self.trade_date:
            raise ValueError(
                Message(
                    "percent_of: {percent_of} is before trade_date {trade_date}",
                    percent_of=self.percent_of,
                    trade_date=self.trade_date,
                )
            )
        if self.percent_of and fixings and self.percent_of >= fixings[0][1]:
            raise ValueError(
                Message(
                    "percent_of: {percent_of} must be before the first fixing, {first}",
                    percent_of=self.percent_of,
                    first=fixings[0][1],
                )
            )

    def _check_opening(self, opening: Opening) -> None:
        allowed = [f"knocked_{each.kind}" for each in self.all_barriers]
        allowed += ["fixings"] * bool(self.average) + ["accumulated"] * bool(self.strip)
        opening.check_against(self.trade_date, allowed)
        if opening.knocked_in and opening.knocked_out and opening.knocked_out < opening.knocked_in:
            raise ValueError(at("opening", Message("knocked_in: is after the knock-out, which ended the contract")))
        if opening.terms == "as_of_date" and self.percent_of and (self.percent_of <= opening.date or opening.past_days):
            raise ValueError(
                Message("percent_of: leave it out, and give the strike and the levels as the prices that they became")
            )

    def _fixing_dates(self) -> list[tuple[str, date]]:
        """Each with the name of its field. A window gives its two ends."""
        if self.strip:
            return [("strip.dates", day) for day in self.strip.dates]
        if self.average and self.average.start and self.average.end:
            return [("average.start", self.average.start), ("average.end", self.average.end)]
        return [("average.dates", day) for day in self.average.dates] if self.average else []

    def _check_parity(self) -> None:
        pair = re.fullmatch(r"([A-Z]{3})/([A-Z]{3})", self.underlying or "")
        if not pair or pair[1] == pair[2]:
            raise ValueError(
                Message(
                    "underlying: a parity is two currencies such as USD/BRL, not {underlying}",
                    underlying=self.underlying,
                )
            )
        if self.barrier and self.barrier.monitoring == "continuous":
            raise ValueError(Message("barrier.monitoring: a parity's barrier is discrete, never continuous"))
        if any(each.monitoring == "continuous" for each in self.barriers):
            raise ValueError(Message("barriers: a parity's barrier is discrete, never continuous"))
        if self.source in ("ptax_feeder", "feeder_cross") and "USD" in pair.groups():
            raise ValueError(
                Message("source: {source} crosses two currencies through USD, so neither is USD", source=self.source)
            )
        if self.source == "spot" and self.underlying != "USD/BRL":
            raise ValueError(Message("source: spot is for USD/BRL alone, not {underlying}", underlying=self.underlying))

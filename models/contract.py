"""A contract's terms, as the parties agreed them. Valid once built, but for what needs a calendar."""

import re
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from . import limits
from .strict import Strict
from .values import Currency, Day, Lag, Name, NotNegative, PositiveTerm, Symbol, Term, UnitPrice, decimals

Asset = Literal["equity", "index", "foreign_index", "rate_index", "fx", "commodity", "listed"]
Right = Literal["call", "put"]
Direction = Literal["up", "down"]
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
    "adjust_fixings": ("equity",),
    **dict.fromkeys(("series", "multiplier", "costs"), ("listed",)),
    **dict.fromkeys(("barrier", "average", "limit", "rebate", "quote_lag", "style"), _FLEXIBLE),
}


class Barrier(Strict):
    """Trigger In and Trigger Out (6.1).

    Up, with `knock_in` 24 and `knock_out` 28: the option exists once the price reaches 24, and ends
    if it reaches 28. With `proportional`, levels are percentages of the strike.
    """

    direction: Direction
    monitoring: Literal["continuous", "discrete"]
    knock_in: Term | None = None
    knock_out: Term | None = None
    proportional: bool = False
    start: Day | None = None
    end: Day | None = None

    @property
    def levels(self) -> list[Decimal]:
        return [level for level in (self.knock_in, self.knock_out) if level is not None]

    @model_validator(mode="after")
    def _levels_are_in_order(self) -> Self:
        if not self.levels:
            raise ValueError("a barrier needs a knock_in, a knock_out or both")
        if self.knock_in is not None and self.knock_out is not None:
            up = self.direction == "up"
            if not (self.knock_in < self.knock_out if up else self.knock_in > self.knock_out):
                raise ValueError(
                    f"going {self.direction}, knock_in must be {'below' if up else 'above'} knock_out: "
                    f"knock_in {self.knock_in}, knock_out {self.knock_out}"
                )
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start {self.start} is after end {self.end}")
        return self


class Average(Strict):
    """An Asian average (média asiática): simple, or weighted by one quantity a date."""

    dates: Annotated[tuple[Day, ...], Field(min_length=1, max_length=limits.AVERAGING_DATES)]
    weights: Annotated[tuple[PositiveTerm, ...], Field(max_length=limits.AVERAGING_DATES)] | None = None

    @model_validator(mode="after")
    def _dates_ascend(self) -> Self:
        for earlier, later in pairwise(self.dates):
            if later <= earlier:
                raise ValueError(f"dates must ascend: {later} follows {earlier}")
        if self.weights is not None and len(self.weights) != len(self.dates):
            raise ValueError(f"{len(self.dates)} dates need as many weights, not {len(self.weights)}")
        return self


class Costs(Strict):
    """Asks for a listed option's operating costs (custos operacionais), for the parties named."""

    holder: PartyClass | None = None
    writer: PartyClass | None = None
    reference_rate: NotNegative | None = Field(None, description="IDI: the fixed rate to expiry, % a year")
    paired_exercise: bool = Field(False, description="Exercised against another option on the same day")


class Contract(Strict):
    """An option between a holder (titular) and a writer (lançador). docs/records.md has each field."""

    type: Literal["contract"] = "contract"
    id: Name
    asset: Asset
    underlying: Symbol | None = None
    right: Right | None = None
    strike: Term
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

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        self._check_fields_belong()
        self._check_prices()
        self._check_dates()
        if self.asset == "fx":
            self._check_parity()
        if self.asset in ("fx", "foreign_index"):
            weights = (self.average and self.average.weights) or ()
            self._check_decimals(2, {"quantity": [self.quantity], "average.weights": list(weights)})
        if (self.conversion == "quanto") != (self.quanto_rate is not None):
            raise ValueError('conversion "quanto" and quanto_rate go together')
        if self.style == "american" and self.average:
            raise ValueError("style: an option on an average cannot be exercised early")
        if self.alert_within is not None and (not self.barrier or self.alert_within >= 100):
            raise ValueError("alert_within is a percentage below 100, and needs a barrier")
        return self

    def _check_fields_belong(self) -> None:
        for name in sorted(self.model_fields_set & ONLY_FOR.keys()):
            assets = ONLY_FOR[name]
            if self.asset not in assets and getattr(self, name) != self.__pydantic_fields__[name].default:
                raise ValueError(f"{name}: belongs to {', '.join(assets)} contracts, not to {self.asset}")
        if self.series is None:
            for name in ("underlying", "right", "expiry"):
                if getattr(self, name) is None:
                    raise ValueError(f"{name}: is required")

    def _check_prices(self) -> None:
        prices = {"strike": [self.strike], "limit": [] if self.limit is None else [self.limit]}
        if self.barrier and not self.barrier.proportional:
            prices["barrier"] = self.barrier.levels
        elif self.barrier and min(self.strike, *self.barrier.levels) <= 0:
            raise ValueError("barrier: proportional levels, and their strike, must be above zero")
        if self.asset == "commodity":
            self._check_decimals(4, prices)
        else:
            for name, values in prices.items():
                if values and min(values) <= 0:
                    raise ValueError(f"{name}: must be above zero, not {min(values)}")
        if self.limit is not None:
            call = self.right == "call"
            if not (self.limit > self.strike if call else self.limit < self.strike):
                raise ValueError(
                    f"a {self.right}'s limit must be {'above' if call else 'below'} its strike: "
                    f"limit {self.limit}, strike {self.strike}"
                )

    def _check_decimals(self, places: int, fields: dict[str, list[Decimal]]) -> None:
        for name, values in fields.items():
            for value in values:
                if decimals(value) > places:
                    raise ValueError(f"{name}: {value} has more than the {places} decimals of {self.asset}")

    def _check_dates(self) -> None:
        if self.premium_date and self.premium_date < self.trade_date:
            raise ValueError(f"premium_date: {self.premium_date} is before trade_date {self.trade_date}")
        if self.expiry is None:
            return
        if self.expiry < self.trade_date:
            raise ValueError(f"expiry: {self.expiry} is before trade_date {self.trade_date}")
        if (self.expiry - self.trade_date).days > limits.LIFE_YEARS * 366:
            raise ValueError(f"expiry: {self.expiry} is more than {limits.LIFE_YEARS} years after the trade")
        for day in self.average.dates if self.average else ():
            if not self.trade_date < day <= self.expiry:
                raise ValueError(
                    f"average.dates: {day} must be after trade_date {self.trade_date} "
                    f"and not after expiry {self.expiry}"
                )

    def _check_parity(self) -> None:
        pair = re.fullmatch(r"([A-Z]{3})/([A-Z]{3})", self.underlying or "")
        if not pair or pair[1] == pair[2]:
            raise ValueError(f"underlying: a parity is two currencies such as USD/BRL, not {self.underlying}")
        if self.barrier and self.barrier.monitoring == "continuous":
            raise ValueError("barrier.monitoring: a parity's barrier is discrete, never continuous")
        if self.source in ("ptax_feeder", "feeder_cross") and "USD" in pair.groups():
            raise ValueError(f"source: {self.source} crosses two currencies through USD, so neither is USD")
        if self.source == "spot" and self.underlying != "USD/BRL":
            raise ValueError(f"source: spot is for USD/BRL alone, not {self.underlying}")

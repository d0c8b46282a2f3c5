"""A note's terms (a COE), as the parties agreed them. Valid once built, but for what needs a calendar."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, model_validator

from .. import limits
from ..messages import Message, at
from ..strict import Strict
from ..values import FRACTION, Day, Lag, Name, PositiveTerm, References, Symbol, UnitPrice, is_shared, shortest
from .barriers import AtLevel
from .observations import Observation, Schedule
from .opening import Opening
from .schedules import check_ascending, check_life, check_premium_date

MemberAsset = Literal["equity", "index", "foreign_index"]
BasketKind = Literal["worst", "best", "weighted"]
NoteMonitoring = Literal["final", "discrete", "continuous"]
NoteActions = Literal["share_events", "all", "ignore"]


class Member(Strict):
    """One share or index of a note's basket."""

    symbol: Symbol
    asset: MemberAsset = "equity"
    calendar: Symbol | None = Field(default=None, description="Its exchange's, if that is not B3")
    initial: PositiveTerm | None = Field(default=None, description="Default: its close on the strike date")
    weight: PositiveTerm | None = Field(default=None, description="In percent, in a weighted basket")


class NoteKnockIn(Strict):
    """It fires below `level`, a percentage. The holder then bears any fall of the basket."""

    level: PositiveTerm
    monitoring: NoteMonitoring
    at_level: AtLevel


class NoteKnockOut(NoteKnockIn):
    """It fires above `level`. The holder then gets `rebate`, a percentage, in place of the gain."""

    rebate: UnitPrice = Decimal(0)


class _Scheduled(Strict):
    """What it takes to spell a schedule out."""

    trade_date: Day
    strike_date: Day | None = None
    schedule: Schedule


class Note(Strict):
    """The writer is the issuer. `nominal` and `premium` are in reais a note, and the other figures are percentages.

    As it is sent, it may have a `schedule` in place of its `observations`. Once built, it has only those.
    """

    type: Literal["note"] = "note"
    id: Name
    trade_date: Day
    nominal: PositiveTerm
    quantity: PositiveTerm
    underlyings: Annotated[tuple[Member, ...], Field(min_length=1, max_length=limits.NOTE_MEMBERS)]
    protection: UnitPrice = Field(description="The least that the final observation redeems")
    observations: Annotated[tuple[Observation, ...], Field(max_length=limits.OBSERVATIONS)] = ()
    schedule: Schedule | None = None

    holder: Name | None = None
    writer: Name | None = None
    book: Name | None = None
    premium: UnitPrice | None = Field(default=None, description="The issue price")
    premium_date: Day | None = None
    strike_date: Day | None = Field(default=None, description="Default: the trade date")
    basket: BasketKind = "worst"
    memory: bool = Field(default=False, description="True if a missed coupon is paid with the next one that is due")
    knock_in: NoteKnockIn | None = None
    knock_out: NoteKnockOut | None = None
    participation: UnitPrice = Decimal(0)
    strike: PositiveTerm = Decimal(100)
    cap: PositiveTerm | None = None
    settlement_lag: Lag = 1
    corporate_actions: NoteActions = "share_events"

    opening: Opening | None = Field(default=None, description="If another system looked after it until some day")
    product: Name | None = Field(default=None, description="What was sold to many clients")
    references: References | None = None

    @property
    def symbols(self) -> list[str]:
        return [each.symbol for each in self.underlyings]

    @property
    def struck_on(self) -> date:
        return self.strike_date or self.trade_date

    @model_validator(mode="before")
    @classmethod
    def _spell_out_the_schedule(cls, data: object) -> object:
        if not isinstance(data, dict) or (fields := cast(dict[str, Any], data)).get("schedule") is None:
            return cast(object, data)
        if fields.get("observations"):
            raise ValueError(Message("schedule: give either a schedule or observations, not both"))
        given = _Scheduled.model_validate({name: fields[name] for name in _Scheduled.model_fields if name in fields})
        try:
            observations = given.schedule.observations(given.strike_date or given.trade_date)
        except ValueError as error:
            raise ValueError(at("schedule", str(error))) from None
        return fields | {"observations": observations, "schedule": None}

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        self._check_members()
        self._check_barriers()
        self.check_dates()
        if self.observations[-1].call_level is not None:
            raise ValueError(
                Message(
                    "observations.{place}.call_level: the final observation has none, since it redeems the note anyway",
                    place=len(self.observations) - 1,
                )
            )
        if self.cap is not None and self.cap <= self.strike:
            raise ValueError(
                Message(
                    "cap: {cap} must be above the strike, {strike}: for a gain of 40% at most, write 140",
                    cap=self.cap,
                    strike=self.strike,
                )
            )
        if self.opening:
            self._check_opening(self.opening)
        return self

    def check_dates(self) -> None:
        check_premium_date(self.premium_date, self.trade_date)
        if not self.observations:
            raise ValueError(Message("{name}: is required", name="observations"))
        dates, start = [each.date for each in self.observations], max(self.trade_date, self.struck_on)
        try:
            check_ascending(dates)
        except ValueError as error:
            raise ValueError(at("observations", str(error))) from None
        if dates[0] <= start:
            raise ValueError(
                Message(
                    "observations.0.date: {day} must be after the trade date and the strike date, {start}",
                    day=dates[0],
                    start=start,
                )
            )
        check_life("observations", min(self.trade_date, self.struck_on), dates[-1])

    def _check_members(self) -> None:
        for place, member in enumerate(self.underlyings):
            if member.symbol in self.symbols[:place]:
                cause = Message("symbol: {symbol} is listed twice", symbol=member.symbol)
            elif is_shared(member.symbol):
                cause = Message("symbol: {symbol} is no share and no stock index", symbol=member.symbol)
            elif (member.weight is None) == (self.basket == "weighted"):
                cause = Message('weight: goes with basket "weighted", where every member has one')
            else:
                continue
            raise ValueError(Message("underlyings.{place}.{cause}", place=place, cause=cause))
        weights = [each.weight for each in self.underlyings if each.weight]
        if weights and sum(map(Fraction, weights)) != 100:
            raise ValueError(
                Message(
                    "underlyings: the weights sum to {total}, and must sum to 100",
                    total=shortest(sum(weights, Decimal(0))),
                )
            )

    def _check_barriers(self) -> None:
        for name, barrier, needed in (("knock_in", self.knock_in, "worst"), ("knock_out", self.knock_out, "best")):
            if barrier and barrier.monitoring != "final" and len(self.underlyings) > 1 and self.basket != needed:
                raise ValueError(
                    Message(
                        '{name}.monitoring: {monitoring} needs one member or basket "{needed}", so that one member '
                        'can fire it. With basket "{basket}" it is "final"',
                        name=name,
                        monitoring=barrier.monitoring,
                        needed=needed,
                        basket=self.basket,
                    )
                )

    def _check_opening(self, opening: Opening) -> None:
        barriers = {"knocked_in": self.knock_in, "knocked_out": self.knock_out}
        has_ended = self.observations[-1].date <= opening.date
        allowed = [name for name, each in barriers.items() if each and (has_ended or each.monitoring != "final")]
        opening.check_against(self.trade_date, allowed + ["missed"] * (self.memory or not opening.missed))
        if opening.terms != "as_of_date" or opening.date < max(self.trade_date, self.struck_on):
            return
        for place, member in enumerate(self.underlyings):
            if member.initial is None:
                raise ValueError(
                    Message(
                        "underlyings.{place}.initial: is required with an as_of_date opening, as it stood on that day",
                        place=place,
                    )
                )


def like_fractions(note: Note) -> list[tuple[str, Decimal]]:
    """The percentages that are so small that they were surely typed as fractions: 0.6 for 60%."""
    terms: dict[str, Decimal | None] = {
        name: getattr(note, name) for name in ("protection", "participation", "strike", "cap")
    }
    terms |= {f"{name}.level": each.level for name in ("knock_in", "knock_out") if (each := getattr(note, name))}
    for name in ("coupon_level", "call_level"):
        terms[name] = min((level for each in note.observations if (level := getattr(each, name))), default=None)
    return [(name, value) for name, value in terms.items() if value and value <= FRACTION]

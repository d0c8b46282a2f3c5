"""A contract with every default filled in and every date worked out. This is what the engine reads."""

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Literal

import msgspec

from ..models.contracts.barriers import Direction
from ..models.contracts.contract import Asset, ParitySource, PartyClass, PayoffName, Right
from ..models.contracts.schedules import AtTarget
from ..models.events import BarrierKind
from ..models.values import name_of_basket
from .barriers import trigger
from .calendar import BANKING, SESSIONS
from .listed import Product
from .numbering import renumbered
from .parities import PTAX_OF_THE_REAL
from .resolved_note import ResolvedNote

PriceBasis = Literal["plain", "points", "rate_index", "parity", "close", "settlement", "participant"]


class PriceSource(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, cache_hash=True, gc=False):
    """How a contract reads the market. Contracts with equal sources share one series of prices.

    `other` is a parity's quoted currency, the PTAX that turns a commodity into reais, or an index's rate.
    """

    reading: PriceBasis
    symbol: str
    other: str | None = None

    @property
    def symbols(self) -> list[str]:
        return [symbol for symbol in (self.symbol, self.other) if symbol and symbol != PTAX_OF_THE_REAL]


@lru_cache(maxsize=4_096)
def source_of_member(symbol: str) -> PriceSource:
    """Of a note. Even an index is read uncut."""
    return PriceSource("plain", symbol)


class ResolvedBarrier(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """One level, with the first and last days of its window."""

    name: str
    """Its level's name among the terms: its kind, with its direction if the contract has two of that kind."""
    direction: Direction
    continuous: bool
    start: date
    end: date
    level: Decimal
    proportional: bool = False
    alert_within: Decimal | None = None
    on_fixings: bool = False
    beyond_knock_in: bool = False
    """True for a knock-out that no price can reach without passing a knock-in. It is watched only after a knock-in."""
    misses_at_level: bool = False

    def trigger(self, level: Decimal) -> Decimal:
        """The nearest price that fires it, where `level` is the one in force."""
        return trigger(self.direction, level) if self.misses_at_level else level

    @property
    def kind(self) -> BarrierKind:
        return "knock_in" if self.name.startswith("knock_in") else "knock_out"

    @property
    def monitoring(self) -> str:
        return "continuous" if self.continuous else "fixings" if self.on_fixings else "discrete"


class Format1Barrier(msgspec.Struct, frozen=True, gc=False):
    """How format 1 stored a contract's barriers. It is only ever read."""

    direction: Direction
    continuous: bool
    start: date
    end: date
    knock_in: Decimal | None = None
    knock_out: Decimal | None = None
    proportional: bool = False
    alert_within: Decimal | None = None

    def migrated(self) -> tuple[ResolvedBarrier, ...]:
        shared = msgspec.structs.asdict(self)
        knock_in, knock_out = shared.pop("knock_in"), shared.pop("knock_out")
        levels = (("knock_in", knock_in, False), ("knock_out", knock_out, knock_in is not None))
        return tuple(
            ResolvedBarrier(name, level=level, beyond_knock_in=beyond, **shared)
            for name, level, beyond in levels
            if level is not None
        )


class FixingSchedule(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """The dates of an average or of a strip, and the day whose price each reads."""

    dates: tuple[date, ...]
    price_days: tuple[date, ...]
    weights: tuple[Decimal, ...] | None = None


class ResolvedStrip(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    schedule: FixingSchedule
    leverage: Decimal
    target: Decimal | None = None
    at_target: AtTarget = "exact"
    numbers: tuple[int, ...] = ()
    """Each fixing's number, which names its obligation. Empty while they are 1, 2, 3 and so on."""

    def number_of(self, place: int) -> int:
        return self.numbers[place] if self.numbers else place + 1

    def numbered_after(self, before: "ResolvedStrip") -> "ResolvedStrip":
        """After an amendment or a holiday."""
        old = [(day, before.number_of(place)) for place, day in enumerate(before.schedule.dates)]
        numbers = renumbered(self.schedule.dates, old)
        return msgspec.structs.replace(self, numbers=() if numbers == tuple(range(1, len(numbers) + 1)) else numbers)


class Listing(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """What only a listed option has."""

    product: Product
    multiplier: Decimal
    last_trading_day: date
    holder_costs: PartyClass | None = None
    writer_costs: PartyClass | None = None
    reference_rate: Decimal | None = None
    paired_exercise: bool = False


class ResolvedOpening(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    day: date
    hides_the_past: bool
    """True for `as_of_date`. The fields after `owes_premium` then give the past."""
    owes_premium: bool = False
    """True if the premium's stated date is after the opening, so that the old system has not paid it."""
    knocked_in: date | None = None
    knocked_out: date | None = None
    fixings: dict[date, Decimal] = {}
    accumulated: Decimal | None = None
    has_ended: bool = False
    """True if it had expired by then, or had reached its target."""
    missed: Decimal | None = None


class ResolvedContract(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """An index call that expires on Monday 2023-01-16 reads Friday's close, and pays on Tuesday.

    A note has its own terms in `note`. Its asset, underlying and source here are those of its first member.
    """

    asset: Asset
    underlying: str
    right: Right | None
    strike: Decimal | None
    """A percentage if `percent_of` is set, like the limit and the levels."""
    quantity: Decimal
    source: PriceSource
    trade_date: date
    expiry: date
    last_price_day: date
    pay_date: date
    premium_date: date
    calendar: str = SESSIONS
    pay_calendar: str = BANKING
    quote_lag: int = 0
    settlement_lag: int = 1

    holder: str | None = None
    writer: str | None = None
    book: str | None = None
    american: bool = False
    premium: Decimal | None = None
    limit: Decimal | None = None
    rebate: Decimal | None = None
    rebate_at_hit: bool = False
    barriers: tuple[ResolvedBarrier, ...] = ()
    average: FixingSchedule | None = None
    percent_of: date | None = None
    payoff: PayoffName = "vanilla"
    payout: Decimal | None = None
    strip: ResolvedStrip | None = None
    ignores_actions: bool = False

    takes_last_price: bool = False
    adjust_fixings: Literal["share_events", "all", "none"] = "share_events"
    parity_source: ParitySource | None = None
    ptax: str | None = None
    """The symbol that turns the gain into reais; for `ptax_feeder`, the dollar of its cross rate."""
    quanto_rate: Decimal | None = None
    in_reais: bool = False
    listing: Listing | None = None
    format_1_barrier: Format1Barrier | None = msgspec.field(default=None, name="barrier")
    opening: ResolvedOpening | None = None
    product: str | None = None
    references: dict[str, str] | None = None
    pays_at_strike: bool = False
    note: ResolvedNote | None = None

    def __post_init__(self) -> None:
        if self.format_1_barrier:
            msgspec.structs.force_setattr(self, "barriers", self.format_1_barrier.migrated())
            msgspec.structs.force_setattr(self, "format_1_barrier", None)

    @property
    def has_knock_in(self) -> bool:
        for barrier in self.barriers:  # noqa: SIM110 - `any` takes twice as long, and every review asks
            if barrier.kind == "knock_in":
                return True
        return False

    @property
    def schedule(self) -> FixingSchedule | None:
        return self.strip.schedule if self.strip else self.average

    @property
    def strike_date(self) -> date:
        """The day on which its strike and levels became prices. Only later corporate actions concern it."""
        return self.percent_of or self.first_day

    @property
    def hidden_through(self) -> date | None:
        """The last day of a past that is never looked at."""
        return self.opening.day if self.opening and self.opening.hides_the_past else None

    @property
    def first_day(self) -> date:
        """The day whose terms the record has: the trade date, or that of an `as_of_date` opening."""
        return self.opening.day if self.opening and self.opening.hides_the_past else self.trade_date

    @property
    def prices_from(self) -> date:
        """Its first day or, for a note that was struck before it was traded, that day."""
        basket = self.note and self.note.basket
        return min(self.first_day, basket.hidden_through or basket.strike_date) if basket else self.first_day

    @property
    def hidden_fixings(self) -> int:
        """How many dates of its schedule lie in that past."""
        last, schedule = self.hidden_through, self.schedule
        return bisect_right(schedule.dates, last) if last and schedule else 0

    @property
    def symbols(self) -> list[str]:
        """Every symbol whose prices can change this contract's facts."""
        if self.note:
            return self.note.basket.symbols
        symbols = self.source.symbols
        if self.ptax and self.ptax != PTAX_OF_THE_REAL and self.ptax not in symbols:
            symbols.append(self.ptax)
        return symbols

    @property
    def sources(self) -> list[PriceSource]:
        return list(map(source_of_member, self.symbols)) if self.note else [self.source]

    @property
    def underlyings(self) -> list[str]:
        return self.note.basket.symbols if self.note else [self.underlying]

    @property
    def payoff_shown(self) -> str:
        """In events and lists."""
        return "note" if self.note else self.payoff

    @property
    def underlying_name(self) -> str:
        """What lists and notices show."""
        return name_of_basket(self.underlyings)

    @property
    def strike_is_in_reais(self) -> bool:
        if self.asset == "fx":
            return self.underlying.endswith("/BRL")
        return self.asset != "commodity" or self.in_reais or self.ptax == PTAX_OF_THE_REAL

    @property
    def quantity_decimals(self) -> int:
        return 2 if self.asset in ("fx", "foreign_index") and not self.note else 8

    @property
    def weight_decimals(self) -> int:
        return 8 if self.asset in ("equity", "index", "rate_index") else 2

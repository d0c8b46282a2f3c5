"""What an open step can wait for, and the union of a contract's waits, which says when to evaluate it again.

Corrections and commands wake a contract whatever it waits for.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ...models.contracts.barriers import Direction
from ...rules.calendar import SESSIONS
from ...rules.resolved import PriceSource, ResolvedContract, source_of_member


class Level(NamedTuple):
    direction: Direction
    continuous: bool
    level: Decimal


class WakeConditions(msgspec.Struct, omit_defaults=True, gc=False):
    """A needless evaluation is harmless and a missed one is not, so each condition may be met too early."""

    source: PriceSource
    level: Decimal | None = None
    """Wake when a price reaches this, going in `direction`."""
    direction: Direction = "up"
    continuous: bool = False
    on_price: date | None = None
    """Wake when this day has begun for the underlying."""
    on_mark: date | None = None
    """Wake on a mark of this day or a later one."""
    on_end: date | None = None
    """Wake when this day has ended."""
    price_day: date | None = None
    """The next day whose price the contract will be valued on. It wakes nothing: the cut-off waits for that mark."""
    calendar: str = SESSIONS
    ptax: str | None = None
    """The conversion rate that is needed with that price. Its marks count for `on_mark` too."""
    more_levels: tuple[Level, ...] = ()
    """Those after the first, which has the fields above. Few contracts wait for more than one."""
    members: "tuple[WakeConditions, ...]" = ()
    """A note's, one for each member. They then have its sources, levels and marks, and these only its two days."""

    @property
    def by_source(self) -> "tuple[WakeConditions, ...]":
        return self.members or (self,)

    @property
    def levels(self) -> tuple[Level, ...]:
        return () if self.level is None else (Level(self.direction, self.continuous, self.level), *self.more_levels)

    @property
    def is_idle(self) -> bool:
        return (
            self.level is None
            and self.on_mark is None
            and self.on_end is None
            and all(each.is_idle for each in self.members)
        )


class Wait(msgspec.Struct, frozen=True, gc=False):
    def add_to(self, wake: WakeConditions, contract: ResolvedContract) -> None:
        raise NotImplementedError


Waits = Sequence[Wait]


class DayEnds(Wait, frozen=True):
    day: date

    def add_to(self, wake: WakeConditions, contract: ResolvedContract) -> None:
        if wake.on_end is None or self.day < wake.on_end:
            wake.on_end = self.day


class DayBegins(DayEnds, frozen=True):
    """A price of that day or of a later one comes, or else the day ends."""

    def add_to(self, wake: WakeConditions, contract: ResolvedContract) -> None:
        wake.on_price = min(self.day, wake.on_price or self.day)
        super().add_to(wake, contract)


class MarkComes(Wait, frozen=True):
    """The underlying's, of that day or of a later one. With `or_rate`, the conversion rate's counts too."""

    day: date
    or_rate: bool = False

    def add_to(self, wake: WakeConditions, contract: ResolvedContract) -> None:
        if wake.on_mark is None or self.day < wake.on_mark:
            wake.on_mark = self.day
        if self.or_rate:
            wake.ptax = contract.ptax


class PriceIsNeeded(Wait, frozen=True):
    """The contract will be valued on that day's price, so the cut-off must wait for it."""

    day: date

    def add_to(self, wake: WakeConditions, contract: ResolvedContract) -> None:
        wake.price_day = min(self.day, wake.price_day or self.day)
        wake.calendar, wake.ptax = contract.calendar, contract.ptax


class LevelIsReached(Wait, frozen=True):
    direction: Direction
    continuous: bool
    level: Decimal

    def add_to(self, wake: WakeConditions, contract: ResolvedContract) -> None:
        """Of two levels that are watched in the same way, only the nearer is kept."""
        if wake.level is None:
            wake.direction, wake.continuous, wake.level = self.direction, self.continuous, self.level
            return
        levels: dict[tuple[Direction, bool], Decimal] = {
            (each.direction, each.continuous): each.level for each in wake.levels
        }
        way: tuple[Direction, bool] = self.direction, self.continuous
        nearer = min if self.direction == "up" else max
        levels[way] = nearer(self.level, levels.get(way, self.level))
        (wake.direction, wake.continuous, wake.level), *more = (Level(*each, level) for each, level in levels.items())
        wake.more_levels = tuple(more)


class OfMember(Wait, frozen=True):
    """Waits that concern one member of a note alone."""

    place: int
    waits: Waits

    def add_to(self, wake: WakeConditions, contract: ResolvedContract) -> None:
        own = wake.members[self.place]
        for each in self.waits:
            each.add_to(own, contract)
        if own.on_end:
            DayEnds(own.on_end).add_to(wake, contract)
            own.on_end = None


def union_of(waits: Waits, contract: ResolvedContract) -> WakeConditions | None:
    """None if only a correction or a command can still change the contract."""
    if not waits:
        return None
    wake = WakeConditions(contract.source)
    if note := contract.note:
        wake.members = tuple(
            WakeConditions(source_of_member(m.symbol), calendar=m.calendar) for m in note.basket.members
        )
    for each in waits:
        each.add_to(wake, contract)
    if note and wake.on_price:  # A price of any member begins a note's day.
        for own in wake.members:
            own.on_price = min(wake.on_price, own.on_price or date.max)
        wake.on_price = None
    return None if wake.is_idle else wake

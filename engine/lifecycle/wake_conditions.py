"""When a live contract must be evaluated again. Corrections and commands wake it without these conditions."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ...models.contracts.barriers import Direction
from ...rules.calendar import SESSIONS
from ...rules.resolved import PriceSource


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

    @property
    def levels(self) -> tuple[Level, ...]:
        return () if self.level is None else (Level(self.direction, self.continuous, self.level), *self.more_levels)

    def when_reached(self, direction: Direction, continuous: bool, level: Decimal) -> None:
        """Of two levels that are watched in the same way, only the nearer is kept."""
        if self.level is None:
            self.direction, self.continuous, self.level = direction, continuous, level
            return
        levels: dict[tuple[Direction, bool], Decimal] = {
            (each.direction, each.continuous): each.level for each in self.levels
        }
        nearer = min if direction == "up" else max
        levels[direction, continuous] = nearer(level, levels.get((direction, continuous), level))
        (self.direction, self.continuous, self.level), *more = (Level(*way, value) for way, value in levels.items())
        self.more_levels = tuple(more)

    def when_begun(self, day: date) -> None:
        self.on_price = min(day, self.on_price or day)
        self.when_ended(day)

    def when_marked(self, day: date) -> None:
        self.on_mark = min(day, self.on_mark or day)

    def when_ended(self, day: date) -> None:
        self.on_end = min(day, self.on_end or day)

    def needs_price(self, day: date) -> None:
        self.price_day = min(day, self.price_day or day)

    @property
    def is_idle(self) -> bool:
        return self.level is None and self.on_mark is None and self.on_end is None

"""When a live contract must be evaluated again. Corrections and commands wake it without these conditions."""

from datetime import date
from decimal import Decimal

import msgspec

from ...models.contract import Direction
from ...rules.calendar import SESSIONS
from ...rules.resolved import PriceSource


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
    """The conversion rate that is needed with that price."""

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

"""A barrier's course through its window."""

from datetime import date
from decimal import Decimal

from ...models.commands import Override
from ...rules.barriers import alert_level, reaches
from ...rules.calendar import DAY
from ...rules.resolved import Window
from ..market.price_series import Price, Prices
from .facts import Fact, Knock, Near
from .instructions import Orders
from .terms_in_force import Terms
from .wake_conditions import Watch

_EVENT = {"knock_in": "knocked_in", "knock_out": "knocked_out"}


class Lookout:
    """Looks through the window a stretch at a time, since the levels can change between stretches."""

    __slots__ = ("_begun", "_clock", "_near_today", "_next", "_orders", "_prices", "_watch", "_window",
                 "awaiting", "knocked_out")  # fmt: skip

    def __init__(
        self, window: Window, prices: Prices, orders: Orders, watch: Watch, *, clock: date, begun: date
    ) -> None:
        self._window, self._prices, self._orders, self._watch = window, prices, orders, watch
        self._clock, self._begun = clock, begun
        self._next = window.start
        self._near_today: str | None = None
        self.awaiting = window.knock_in is not None
        self.knocked_out: date | None = None

    def look(self, terms: Terms, through: date) -> list[Fact]:
        """What the days since the last look, up to `through`, did under these terms."""
        start, end = self._next, min(through, self._window.end)
        if start > end:
            return []
        self._next = end + DAY
        facts: list[Fact] = []
        if self.awaiting and terms.knock_in is not None:
            knocked_in = self._follow("knock_in", terms.knock_in, start, end, facts)
            if knocked_in is None:
                return facts
            self.awaiting, start = False, knocked_in
        if terms.knock_out is not None:
            self.knocked_out = self._follow("knock_out", terms.knock_out, start, end, facts)
        return facts

    def arm(self, terms: Terms) -> None:
        """Have the contract woken by the next price that matters."""
        window, watch = self._window, self._watch
        name, level = ("knock_in", terms.knock_in) if self.awaiting else ("knock_out", terms.knock_out)
        if level is None or self._clock >= window.end or window.start > window.end:
            return
        if watch.source.reading == "rate_index":
            watch.when_ended(max(self._clock + DAY, window.start))  # The day's end may derive its value.
        if watch.source.reading == "participant":
            return
        if self._near_today == name:
            watch.when_begun(self._begun + DAY)
        elif window.alert_within:
            level = alert_level(window.direction, level, window.alert_within)
        if window.start > self._begun:
            latest = self._prices.extreme(self._prices.latest, window.direction, window.continuous)
            if latest is not None and reaches(window.direction, latest, level):
                watch.when_begun(window.start)  # Or every new extreme until then would wake it.
                return
        watch.level, watch.direction, watch.continuous = level, window.direction, window.continuous

    def _follow(self, name: str, level: Decimal, start: date, end: date, facts: list[Fact]) -> date | None:
        """Add one level's facts, and give the day of its knock."""
        price, command = self._first_knock(name, level, start, end)
        if self._window.alert_within:
            # On the day of a ruled knock, the market's prices no longer matter.
            last = end if price is None else price.day - DAY if command else price.day
            facts += self._approaches(name, level, self._window.alert_within, start, last)
        if price is None:
            return None
        open_day = price.day > self._clock
        provisional = open_day and price.tick is not None
        if open_day and price.stands_in:
            self._watch.when_marked(price.day)
            self._watch.when_ended(price.day)
        facts.append(Knock(_EVENT[name], price.day, self._window.direction, level, price, provisional, command))
        return price.day

    def _first_knock(self, name: str, level: Decimal, start: date, end: date) -> tuple[Price | None, Override | None]:
        price = self._prices.first_reaching(self._window, level, start, end)
        overrides = self._orders.overrides
        if not overrides:
            return price, None
        while price and (ruling := overrides.get((name, price.day))) and not ruling.fired:
            price = self._prices.first_reaching(self._window, level, price.day + DAY, end)
        # A price that reaches the knock-out has passed the knock-in.
        fired = [
            (day, ruling)
            for (target, day), ruling in overrides.items()
            if ruling.fired and target in (name, "knock_out") and day and start <= day <= end
        ]
        if fired:
            day, ruling = min(fired, key=lambda pair: pair[0])
            if day > self._begun:
                self._watch.when_begun(day)
            elif price is None or day <= price.day:
                return Price(day, level, ()), ruling
        return price, None

    def _approaches(self, name: str, level: Decimal, within: Decimal, start: date, end: date) -> list[Fact]:
        window = self._window
        near = alert_level(window.direction, level, within)
        facts: list[Fact] = []
        while price := self._prices.first_reaching(window, near, start, end):
            facts.append(Near("barrier_near", price.day, name, window.direction, level, price.value, within))
            start = price.day + DAY
            if price.day > self._clock:
                self._watch.when_marked(price.day)
                self._watch.when_ended(price.day)
                self._near_today = name if price.day == self._begun else None
        return facts

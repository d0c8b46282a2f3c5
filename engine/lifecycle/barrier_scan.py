"""Finds the days on which a contract's barrier was reached."""

from datetime import date
from decimal import Decimal

from ...models.commands import Override
from ...models.events import BarrierKind
from ...rules.barriers import alert_level, reaches
from ...rules.calendar import DAY
from ...rules.resolved import ResolvedBarrier
from ..market.price_series import Price, PriceSeries
from .facts import Fact, Knock, NearBarrier
from .instructions import Instructions
from .terms_in_force import TermsInForce
from .wake_conditions import WakeConditions


class BarrierScan:
    """Scans the barrier's window one period at a time, since a corporate action can change the levels."""

    __slots__ = (
        "_barrier",
        "_begun",
        "_clock",
        "_instructions",
        "_near_today",
        "_next",
        "_prices",
        "_wake",
        "awaiting",
        "knocked_out",
    )  # fmt: skip

    def __init__(
        self,
        barrier: ResolvedBarrier,
        prices: PriceSeries,
        instructions: Instructions,
        wake: WakeConditions,
        *,
        clock: date,
        begun: date,
    ) -> None:
        self._barrier, self._prices, self._instructions, self._wake = barrier, prices, instructions, wake
        self._clock, self._begun = clock, begun
        self._next = barrier.start
        self._near_today: str | None = None
        self.awaiting = barrier.knock_in is not None
        self.knocked_out: date | None = None

    def scan_through(self, terms: TermsInForce, through: date) -> list[Fact]:
        """The knocks and near misses from the end of the last scan up to `through`, under these terms."""
        start, end = self._next, min(through, self._barrier.end)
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

    def arm(self, terms: TermsInForce) -> None:
        """Set the wake conditions, so that the next price that could knock wakes the contract."""
        barrier, wake = self._barrier, self._wake
        name, level = ("knock_in", terms.knock_in) if self.awaiting else ("knock_out", terms.knock_out)
        if level is None or self._clock >= barrier.end or barrier.start > barrier.end:
            return
        if wake.source.reading == "rate_index":
            wake.when_ended(max(self._clock + DAY, barrier.start))  # The day's end may accrue the index.
        if wake.source.reading == "participant":
            return
        if self._near_today == name:
            wake.when_begun(self._begun + DAY)
        elif barrier.alert_within:
            level = alert_level(barrier.direction, level, barrier.alert_within)
        if barrier.start > self._begun:
            latest = self._prices.extreme(self._prices.latest, barrier.direction, barrier.continuous)
            if latest is not None and reaches(barrier.direction, latest, level):
                wake.when_begun(barrier.start)  # Otherwise every new high or low would wake it until then.
                return
        wake.level, wake.direction, wake.continuous = level, barrier.direction, barrier.continuous

    def _follow(self, name: BarrierKind, level: Decimal, start: date, end: date, facts: list[Fact]) -> date | None:
        """Add the facts about one level to `facts`. Returns the day of its knock, if there is one."""
        price, command = self._first_knock(name, level, start, end)
        if self._barrier.alert_within:
            # On a day whose knock an override decides, the market's prices do not count.
            last = end if price is None else price.day - DAY if command else price.day
            facts += self._approaches(name, level, self._barrier.alert_within, start, last)
        if price is None:
            return None
        open_day = price.day > self._clock
        provisional = open_day and price.tick is not None
        if open_day and price.stands_in:
            self._wake.when_marked(price.day)
            self._wake.when_ended(price.day)
        kind = "knocked_in" if name == "knock_in" else "knocked_out"
        facts.append(Knock(kind, price.day, self._barrier.direction, level, price, provisional, command))
        return price.day

    def _first_knock(
        self, name: BarrierKind, level: Decimal, start: date, end: date
    ) -> tuple[Price | None, Override | None]:
        price = self._prices.first_reaching(self._barrier, level, start, end)
        overrides = self._instructions.overrides
        if not overrides:
            return price, None
        while price and (ruling := overrides.get((name, price.day))) and not ruling.fired:
            price = self._prices.first_reaching(self._barrier, level, price.day + DAY, end)
        # A price that reaches the knock-out has passed the knock-in.
        fired = [
            (day, ruling)
            for (target, day), ruling in overrides.items()
            if ruling.fired and target in (name, "knock_out") and day and start <= day <= end
        ]
        if fired:
            day, ruling = min(fired, key=lambda pair: pair[0])
            if day > self._begun:
                self._wake.when_begun(day)
            elif price is None or day <= price.day:
                return Price(day, level, ()), ruling
        return price, None

    def _approaches(self, name: BarrierKind, level: Decimal, within: Decimal, start: date, end: date) -> list[Fact]:
        barrier = self._barrier
        near = alert_level(barrier.direction, level, within)
        facts: list[Fact] = []
        while price := self._prices.first_reaching(barrier, near, start, end):
            facts.append(NearBarrier("barrier_near", price.day, name, barrier.direction, level, price.value, within))
            start = price.day + DAY
            if price.day > self._clock:
                self._wake.when_marked(price.day)
                self._wake.when_ended(price.day)
                self._near_today = name if price.day == self._begun else None
        return facts

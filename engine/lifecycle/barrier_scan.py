"""Finds the days on which a contract's barrier was reached."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ...models.commands import Override
from ...models.events import BarrierKind
from ...rules.barriers import alert_level, reaches
from ...rules.calendar import DAY, Calendar
from ...rules.resolved import ResolvedBarrier
from ..market.price_series import Price, PriceSeries
from .facts import Fact, Knock, NearBarrier
from .instructions import Instructions
from .terms_in_force import TermsInForce
from .wake_conditions import WakeConditions


class BarrierScan:
    """Scans the barrier's window one period at a time, since a corporate action can change the levels."""

    def __init__(
        self,
        barrier: ResolvedBarrier,
        prices: PriceSeries,
        instructions: Instructions,
        wake: WakeConditions,
        *,
        clock: date,
        begun: date,
        calendar: Calendar | None,
    ) -> None:
        """A quote on a day that `calendar` closes fires nothing. Edition 1 gives no calendar."""
        self.barrier, self.prices, self._instructions, self._wake = barrier, prices, instructions, wake
        self._clock, self._begun, self._calendar = clock, begun, calendar
        self._next = barrier.start
        self._near_today: str | None = None
        self._periods: list[tuple[date, date, TermsInForce]] = []
        self.awaiting = barrier.knock_in is not None
        self.knocked_in: Knock | None = None
        self.knocked_out: Knock | None = None

    @property
    def awaited_level(self) -> Decimal | None:
        """The level that the last scan was looking for when it ended."""
        terms = self._periods[-1][2] if self._periods else None
        return terms and (terms.knock_in if self.awaiting else terms.knock_out)

    def scan_through(self, terms: TermsInForce, through: date) -> list[Fact]:
        """The knocks and near misses from the end of the last scan up to `through`, under these terms."""
        start, end = self._next, min(through, self.barrier.end)
        if start > end:
            return []
        self._next = end + DAY
        self._periods.append((start, end, terms))
        facts: list[Fact] = []
        if self.awaiting and terms.knock_in is not None:
            self.knocked_in = self._follow("knock_in", terms.knock_in, start, end, facts)
            if self.knocked_in is None:
                return facts
            self.awaiting, start = False, self.knocked_in.day
        if terms.knock_out is not None:
            self.knocked_out = self._follow("knock_out", terms.knock_out, start, end, facts)
        return facts

    def reaching_knock_in(self, through: date) -> Iterator[Price]:
        """The price of each day that reaches the knock-in level, among the days scanned up to `through`."""
        for start, end, terms in self._periods:
            while terms.knock_in is not None and (
                price := self._first_reaching(terms.knock_in, start, min(end, through))
            ):
                yield price
                start = price.day + DAY

    def arm(self, terms: TermsInForce) -> None:
        """Set the wake conditions, so that the next price that could knock wakes the contract."""
        barrier, wake = self.barrier, self._wake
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
            latest = self.prices.extreme(self.prices.latest, barrier.direction, barrier.continuous)
            if latest is not None and reaches(barrier.direction, latest, level):
                wake.when_begun(barrier.start)  # Otherwise every new high or low would wake it until then.
                return
        wake.level, wake.direction, wake.continuous = level, barrier.direction, barrier.continuous

    def _follow(self, name: BarrierKind, level: Decimal, start: date, end: date, facts: list[Fact]) -> Knock | None:
        """Add the facts about one level to `facts`. Returns its knock, if there is one."""
        price, command = self._first_knock(name, level, start, end)
        if self.barrier.alert_within:
            # On a day whose knock an override decides, the market's prices do not count.
            last = end if price is None else price.day - DAY if command else price.day
            facts += self._approaches(name, level, self.barrier.alert_within, start, last)
        if price is None:
            return None
        open_day = price.day > self._clock
        provisional = open_day and price.tick is not None
        if open_day and price.stands_in:
            self._wake.when_marked(price.day)
            self._wake.when_ended(price.day)
        kind = "knocked_in" if name == "knock_in" else "knocked_out"
        facts.append(knock := Knock(kind, price.day, self.barrier.direction, level, price, provisional, command))
        return knock

    def _first_reaching(self, level: Decimal, start: date, end: date) -> Price | None:
        price = self.prices.first_reaching(self.barrier, level, start, end)
        while price and price.tick and self._calendar and not self._calendar.is_open(price.day):
            price = self.prices.first_reaching(self.barrier, level, price.day + DAY, end)
        return price

    def _first_knock(
        self, name: BarrierKind, level: Decimal, start: date, end: date
    ) -> tuple[Price | None, Override | None]:
        price = self._first_reaching(level, start, end)
        overrides = self._instructions.overrides
        if not overrides:
            return price, None
        while price and (ruling := overrides.get((name, price.day))) and not ruling.fired:
            price = self._first_reaching(level, price.day + DAY, end)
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
        barrier = self.barrier
        near = alert_level(barrier.direction, level, within)
        facts: list[Fact] = []
        while price := self._first_reaching(near, start, end):
            facts.append(NearBarrier("barrier_near", price.day, name, barrier.direction, level, price.value, within))
            start = price.day + DAY
            if price.day > self._clock:
                self._wake.when_marked(price.day)
                self._wake.when_ended(price.day)
                self._near_today = name if price.day == self._begun else None
        return facts

"""Which marks the live contracts will be valued on. The cut-off waits for them, and alerts use the live symbols."""

from collections import Counter
from datetime import date

import msgspec

from ...rules.resolved import PriceSource
from ..lifecycle.wake_conditions import WakeConditions


class Reader(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Live contracts that read the same marks on the same calendar."""

    source: PriceSource
    calendar: str
    ptax: str | None


class NeededMarks:
    def __init__(self) -> None:
        self._days: dict[Reader, Counter[date]] = {}
        """For each reader, how many of its contracts next need the price of each day."""
        self._readers_of: dict[str, list[Reader]] = {}
        self._changed: dict[Reader, None] = {}

    def count(self, wake: WakeConditions, step: int) -> None:
        """Add so many contracts or, with a `step` below zero, remove them."""
        if wake.price_day:
            for each in wake.by_source:
                self._count(Reader(each.source, each.calendar, each.ptax), wake.price_day, step)

    def _count(self, reader: Reader, day: date, step: int) -> None:
        days = self._days.get(reader)
        if days is None:
            days = self._days[reader] = Counter()
            for symbol in reader.source.symbols:
                self._readers_of.setdefault(symbol, []).append(reader)
        before = days[day]
        if before + step:
            days[day] = before + step
        else:
            del days[day]
        if not (before and before + step):
            self._changed[reader] = None

    def calendars_of(self, symbol: str) -> set[str]:
        """The calendars of the live contracts on a symbol. Empty if it has none."""
        return {reader.calendar for reader in self._readers_of.get(symbol, ()) if self._days[reader]}

    def take_changes(self) -> dict[Reader, list[date]]:
        changed, self._changed = self._changed, {}
        return {reader: sorted(self._days[reader]) for reader in changed}

"""A series of daily prices, and the search for the first one that reaches a level."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import accumulate

import msgspec

from ...models.contracts.barriers import Direction
from ...models.events import PriceRecord
from ...rules.barriers import reaches
from ...rules.calendar import Calendar
from ...rules.resolved import ResolvedBarrier
from ...rules.working import Amount, value_of
from .intraday_extremes import Tick
from .symbol_history import NEVER

_CACHE_SIZE = 1024


class Price(msgspec.Struct, frozen=True, gc=False):
    """A price, and the records that it was read from."""

    day: date
    amount: Amount
    records: tuple[PriceRecord, ...]
    stale: bool = False
    derived: bool = False
    stands_in: bool = False
    """True for a quote or a close that is used as the day's high or low, because no mark has given that yet."""
    tick: Tick | None = None

    @property
    def value(self) -> Decimal:
        return value_of(self.amount)

    @property
    def is_of_an_opening(self) -> bool:
        return bool(self.records) and self.records[0].kind == "opening"


class _DailyValues:
    """One value for each day that has one, in date order. `peaks` caches the running extreme from a place on."""

    def __init__(self) -> None:
        self.days: list[date] = []
        self.values: list[Decimal] = []
        self.outdated_from: date | None = NEVER
        self.peaks: dict[int, list[Decimal]] = {}
        self.found: dict[tuple[int, str], Price | None] = {}
        """The first price to reach a level from a place in `days` on. Contracts that knock together share it.

        The level is kept as text, which is hashed much faster than a decimal.
        """


class PriceSeries(ABC):
    """Subclasses read the prices. This class caches them until `forget` is called for a day."""

    def __init__(self) -> None:
        self._prices: dict[date, Price | None] = {}
        self._daily: dict[tuple[Direction, bool], _DailyValues] = {}
        self._gaps: dict[tuple[object, ...], list[date]] = {}
        self._firsts: dict[tuple[date, date], Price | None] = {}
        self._version, self._versioned_through = 0, NEVER

    @property
    @abstractmethod
    def latest(self) -> date:
        """The latest day for which a price of the underlying has come."""

    @abstractmethod
    def missing(self, day: date) -> list[str]:
        """The symbols whose marks are missing, on a day that has no price."""

    @abstractmethod
    def dates_from(self, start: date) -> Iterable[date]:
        """In order, every day from `start` on that may have a price."""

    @abstractmethod
    def _read(self, day: date) -> Price | None: ...

    def on(self, day: date) -> Price | None:
        """The day's official price."""
        if day not in self._prices:
            if len(self._prices) >= 4 * _CACHE_SIZE:
                self._prices.clear()
            self._prices[day] = self._read(day)
        return self._prices[day]

    def before(self, day: date) -> Price | None:
        """The latest earlier price, flagged stale."""
        days = self._daily_values("up", continuous=False).days
        index = bisect_left(days, day)
        price = self.on(days[index - 1]) if index else None
        return price and msgspec.structs.replace(price, stale=True)

    def first(self) -> Price | None:
        days = self._daily_values("up", continuous=False).days
        return self.on(days[0]) if days else None

    def first_from(self, start: date, last: date) -> Price | None:
        """The first price from `start` to `last`. If those days have none, the latest earlier one."""
        if (key := (start, last)) not in self._firsts:
            days = self._daily_values("up", continuous=False).days
            index = bisect_left(days, start)
            index -= index == len(days) or days[index] > last
            self._firsts[key] = self.on(days[index]) if index >= 0 else None
        return self._firsts[key]

    def nearest_day(self, day: date, first: date, last: date) -> date | None:
        """Of the days from `first` to `last` that have a price: the latest up to `day`, or else the first after it."""
        days = self._daily_values("up", continuous=False).days
        index = bisect_right(days, day)
        return next((each for each in days[max(0, index - 1) : index + 1] if first <= each <= last), None)

    def last_known(self, day: date) -> Price | None:
        """For a day with no price: the price made of the latest known value of each of its parts, flagged stale."""
        return self.before(day)

    def extreme(self, day: date, direction: Direction, continuous: bool) -> Decimal | None:
        """The value that a barrier is compared with on a day: its high, its low or its close."""
        price = self._read(day)
        return price.value if price else None

    def evidence(self, day: date, barrier: ResolvedBarrier, level: Decimal) -> Price | None:
        """The price that shows a level reached, on a day whose extreme reaches it."""
        return self.on(day)

    def has_official_extreme(self, day: date, direction: Direction) -> bool:
        """Whether a mark gives the day's high (going up) or its low (going down)."""
        return False

    def is_busted(self, day: date, tick: Tick) -> bool:
        return False

    def first_reaching(self, barrier: ResolvedBarrier, level: Decimal, start: date, end: date) -> Price | None:
        """The first price from `start` to `end` that reaches a level."""
        direction = barrier.direction
        daily = self._daily_values(direction, barrier.continuous)
        first, last = bisect_left(daily.days, start), bisect_right(daily.days, end)
        if first >= last:
            return None
        peaks = daily.peaks.get(first)
        if peaks is None:
            if len(daily.peaks) >= _CACHE_SIZE:
                daily.peaks.clear()
            peaks = daily.peaks[first] = list[Decimal]()
        if (known := first + len(peaks)) < last:
            peaks[-1:] = accumulate(peaks[-1:] + daily.values[known:last], max if direction == "up" else min)
        if not reaches(direction, peaks[last - first - 1], level):
            return None
        if (key := (first, str(level))) not in daily.found:
            if len(daily.found) >= 4 * _CACHE_SIZE:
                daily.found.clear()
            index = bisect_left(peaks, True, key=lambda peak: reaches(direction, peak, level))
            daily.found[key] = self.evidence(daily.days[first + index], barrier, level)
        return daily.found[key]

    def unobserved(self, barrier: ResolvedBarrier, end: date, calendar: Calendar) -> list[date]:
        """The window's open days, up to `end`, that have no price."""
        key = (barrier.direction, barrier.continuous, barrier.start, end, calendar)
        if key not in self._gaps:
            days = self._daily_values(barrier.direction, barrier.continuous).days
            seen = set(days[bisect_left(days, barrier.start) : bisect_right(days, end)])
            self._gaps[key] = [day for day in calendar.days(barrier.start, end) if day not in seen]
        return self._gaps[key]

    def without_range(self, barrier: ResolvedBarrier, end: date) -> list[date]:
        """The window's days, up to `end`, that have a price but no official extreme in the barrier's direction."""
        key = (barrier.direction, barrier.start, end)
        if key not in self._gaps:
            days = self._daily_values(barrier.direction, continuous=True).days
            priced = days[bisect_left(days, barrier.start) : bisect_right(days, end)]
            self._gaps[key] = [day for day in priced if not self.has_official_extreme(day, barrier.direction)]
        return self._gaps[key]

    def version_through(self, day: date) -> int:
        """A number that changes when a price up to this day does."""
        self._versioned_through = max(day, self._versioned_through)
        return self._version

    def forget(self, day: date) -> None:
        if day <= self._versioned_through:
            self._version, self._versioned_through = self._version + 1, NEVER
        self._prices.pop(day, None)
        self._gaps.clear()
        self._firsts.clear()
        for daily in self._daily.values():
            daily.outdated_from = min(day, daily.outdated_from or day)

    def _daily_values(self, direction: Direction, continuous: bool) -> _DailyValues:
        daily = self._daily.get((direction, continuous))
        if daily is None:
            daily = self._daily[direction, continuous] = _DailyValues()
        if (start := daily.outdated_from) is not None:
            kept = bisect_left(daily.days, start)
            del daily.days[kept:], daily.values[kept:]
            for day in self.dates_from(start):
                if (value := self.extreme(day, direction, continuous)) is not None:
                    daily.days.append(day)
                    daily.values.append(value)
            for first, peaks in daily.peaks.items():
                del peaks[max(0, kept - first) :]
            daily.found.clear()
            daily.outdated_from = None
        return daily

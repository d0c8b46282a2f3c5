"""Finds what looks wrong in one symbol's history. Doubts and early alerts both use these checks."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ...models.market import Figure
from ...models.values import plain
from ...rules.calendar import DAY
from ...rules.exact import cut_quotient, exact
from .controls import PriceControls
from .symbol_history import MarketDay, SymbolHistory

_CACHED_PERIODS = 1024
# The central bank may move a low rate by a third at one meeting. So a suspect rate must also move by more points.
_USUAL_RATE_STEP = 3


class LastClose(NamedTuple):
    day: date
    value: Decimal
    """Adjusted for the corporate actions since its day."""


class Suspect(NamedTuple):
    """A figure that is too far from the last close or, with no `last`, that contradicts its own day's range."""

    day: date
    figure: str
    value: Decimal
    last: LastClose | None

    @exact
    def describe(self) -> str:
        if self.last is None:
            return f"{self.figure} {plain(self.value)} lies outside the day's own high and low"
        move = cut_quotient((self.value - self.last.value) * 100, abs(self.last.value), 2)
        return (
            f"{self.figure} {plain(self.value)} is {move:+}% from {plain(self.last.value)} of {self.last.day}, "
            "and no corporate action explains it"
        )


class DistributionChange(NamedTuple):
    """The distribution number changed between two marks, and no corporate action lies between them."""

    since: date
    day: date
    before: int
    after: int

    def describe(self) -> str:
        return (
            f"the distribution number went from {self.before} on {self.since} to {self.after} on {self.day}, "
            "and no corporate action is loaded for those days"
        )


class Irregularities(NamedTuple):
    suspects: list[Suspect]
    distribution_changes: list[DistributionChange]


class PriceChecks:
    """`figure` is the symbol's daily price: its close, or its settlement price. With `signed`, zero or less counts."""

    def __init__(self, history: SymbolHistory, figure: Figure, signed: bool, controls: PriceControls) -> None:
        self.history, self._signed, self._controls = history, signed, controls
        self.figure: Figure = figure
        self._days: dict[date, Irregularities] = {}
        self._periods: dict[date, tuple[date, Irregularities]] = {}
        """By a period's start: the last day that was looked at, and what was found up to it."""
        self._last_closes: dict[date, LastClose | None] = {}

    def forget(self, day: date) -> None:
        """Drop the results that a changed day may affect: its own, and those of later days."""
        self._periods.clear()
        self._last_closes.clear()
        if day < self.history.latest:
            self._days.clear()
        self._days.pop(day, None)

    def last_close(self, day: date) -> LastClose | None:
        if day not in self._last_closes:
            self._last_closes[day] = self._find_last_close(day)
        return self._last_closes[day]

    def _find_last_close(self, day: date) -> LastClose | None:
        for when, known in self.history.days_before(day):
            if (value := self._price(known, self.figure)) is not None:
                return self.adjusted(LastClose(when, value), day)
        return None

    def adjusted(self, close: LastClose, day: date) -> LastClose:
        if not self.history.adjustments:
            return close
        value = close.value
        for adjustment in self.history.adjustments_between(close.day, day):
            value = adjustment.price("last", value).value
        return LastClose(close.day, value)

    @exact
    def is_far(self, day: date, value: Decimal, reference: Decimal) -> bool:
        symbol, move = self.history.symbol_on(day), abs(value - reference)
        if not reference or (symbol.startswith("RATE:") and move <= _USUAL_RATE_STEP):
            return False
        return move * 100 > self._controls.suspect_move(symbol, day) * abs(reference)

    def outside_range(self, day: date) -> Suspect | None:
        """A settlement price is worked out by B3 and may lie outside the day's trades, so only a close is checked."""
        known = self.history.days[day]
        high, low = self._price(known, "high"), self._price(known, "low")
        close = self._price(known, "close") if self.figure == "close" else None
        if close is not None and ((high and close > high) or (low and close < low)):
            return Suspect(day, "close", close, None)
        return Suspect(day, "high", high, None) if high and low and high < low else None

    def on(self, day: date) -> Irregularities:
        found = self._days.get(day)
        if found is None:
            known = self.history.days.get(day) or MarketDay()
            found = self._days[day] = Irregularities(self._suspects(day, known), self._distribution_change(day, known))
        return found

    def between(self, start: date, end: date) -> Irregularities:
        """Periods that have the same start share one pass over their days."""
        if start not in self._periods and len(self._periods) >= _CACHED_PERIODS:
            self._periods.clear()
        through, found = self._periods.get(start) or (start - DAY, Irregularities([], []))
        if end > through:
            for day in self.history.dates_between(through + DAY, end):
                suspects, changes = self.on(day)
                found.suspects.extend(suspects)
                found.distribution_changes.extend(changes)
            self._periods[start] = end, found
        elif end < through and any(found):
            suspects, changes = found
            return Irregularities([s for s in suspects if s.day <= end], [c for c in changes if c.day <= end])
        return found

    def _price(self, known: MarketDay, figure: Figure) -> Decimal | None:
        value = known.figure(figure)
        return value if value is not None and (value > 0 or self._signed) else None

    def _suspects(self, day: date, known: MarketDay) -> list[Suspect]:
        price, high, low = self._price(known, self.figure), self._price(known, "high"), self._price(known, "low")
        if price is None and high is None and low is None:
            return []
        last = self.last_close(day)
        suspects = [
            Suspect(day, figure, value, last)
            for figure, value in ((self.figure, price), ("high", high), ("low", low))
            if last and value is not None and self.is_far(day, value, last.value)
        ]
        outside = self.outside_range(day)
        return [*suspects, outside] if outside else suspects

    def _distribution_change(self, day: date, known: MarketDay) -> list[DistributionChange]:
        if known.distribution is None:
            return []
        history = self.history
        for when, earlier in history.days_before(day):
            if history.symbol_on(when) != history.symbol_on(day):
                break  # Each ticker has its own numbers.
            if earlier.distribution is not None:
                if earlier.distribution == known.distribution or history.adjustments_between(when, day):
                    break
                return [DistributionChange(when, day, earlier.distribution, known.distribution)]
        return []

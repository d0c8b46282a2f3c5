"""Finds what looks wrong in one symbol's history. Doubts and early alerts both use these checks."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ...models.market import Figure
from ...models.messages import Message
from ...models.values import plain
from ...rules.calendar import DAY
from ...rules.exact import cut_quotient, exact
from .controls import PriceControls
from .disagreements import Disagreement, disagreements_on
from .market_day import MarketDay
from .symbol_history import SymbolHistory

_CACHED_PERIODS = 1024
# The central bank may move a low rate by a third at one meeting. So a suspect rate must also move by more points.
_USUAL_RATE_STEP = 3
_BEYOND_THE_TRADES = Decimal("0.03")
"""The closing auction may move a close this far outside the day's earlier trades."""


class LastClose(NamedTuple):
    day: date
    value: Decimal
    """Adjusted for the corporate actions since its day."""


class Suspect(NamedTuple):
    """A figure that is too far from the last close or, with no `last`, that contradicts the rest of its own day."""

    day: date
    figure: str
    value: Decimal
    last: LastClose | None
    nearest_trade: Decimal | None = None
    """Of a close that lies outside the day's trades."""
    is_of_two_sources: bool = False
    """True for a close outside the range of another source, which has its own close. The two closes are compared."""

    def casts_doubt_on(self, figure: str | None) -> bool:
        """A close outside its range casts doubt on the high and the low as well."""
        return figure == self.figure if self.last else not (self.is_of_two_sources and figure == "close")

    @property
    def expected(self) -> Decimal | None:
        """What it is too far from."""
        return self.last.value if self.last else self.nearest_trade

    @exact
    def describe(self) -> str:
        if self.nearest_trade is not None:
            return Message(
                "close {value} is far from the nearest of the day's trades, {nearest_trade}",
                value=plain(self.value),
                nearest_trade=plain(self.nearest_trade),
            )
        if self.last is None:
            return Message(
                "{figure} {value} lies outside the day's own high and low", figure=self.figure, value=plain(self.value)
            )
        move = cut_quotient((self.value - self.last.value) * 100, abs(self.last.value), 2)
        return Message(
            "{figure} {value} is {move:+}% from {other_value} of {day}, and no corporate action explains it",
            figure=self.figure,
            value=plain(self.value),
            move=move,
            other_value=plain(self.last.value),
            day=self.last.day,
        )


class DistributionChange(NamedTuple):
    """The distribution number changed between two marks, and no corporate action lies between them."""

    since: date
    day: date
    before: int
    after: int

    def describe(self) -> str:
        return Message(
            "the distribution number went from {before} on {since} to {after} on {day}, "
            "and no corporate action is loaded for those days",
            before=self.before,
            since=self.since,
            after=self.after,
            day=self.day,
        )


class Unconfirmed(NamedTuple):
    """A figure that has come from one source, where the controls ask for two."""

    day: date
    figure: Figure
    value: Decimal
    vendor: str | None

    def describe(self) -> str:
        if self.vendor:
            return Message(
                "{figure} {value} has come from {vendor} alone",
                figure=self.figure,
                value=plain(self.value),
                vendor=self.vendor,
            )
        return Message(
            "no vendor has confirmed the official {figure}, {value}", figure=self.figure, value=plain(self.value)
        )


class Irregularities(NamedTuple):
    suspects: list[Suspect]
    distribution_changes: list[DistributionChange]
    disagreements: list[Disagreement]
    unconfirmed: list[Unconfirmed]

    def up_to(self, end: date) -> "Irregularities":
        return Irregularities._make([each for each in some if each.day <= end] for some in self)


_REGULAR = Irregularities([], [], [], [])
"""Nearly every day's. They share it to save memory, so nothing may be added to it."""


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
            of_range = known.said_by(known.vendor_of("high" if high and close > high else "low"))
            return Suspect(day, "close", close, None, is_of_two_sources=of_range.close not in (None, 0, close))
        if high and low and high < low:
            return Suspect(day, "high", high, None)
        nearest = nearest_trade_if_far(known) if close is not None else None
        return Suspect(day, "close", close, None, nearest) if close is not None and nearest else None

    def on(self, day: date) -> Irregularities:
        found = self._days.get(day)
        if found is None:
            known = self.history.days.get(day) or MarketDay()
            disagreements = self.disagreements(day) if known.sources else []
            found = Irregularities(
                self._suspects(day, known),
                self._distribution_change(day, known),
                disagreements,
                self._unconfirmed(day, known),
            )
            self._days[day] = found if any(found) else _REGULAR
        return found

    def between(self, start: date, end: date) -> Irregularities:
        """Periods that have the same start share one pass over their days."""
        if start not in self._periods and len(self._periods) >= _CACHED_PERIODS:
            self._periods.clear()
        through, found = self._periods.get(start) or (start - DAY, Irregularities([], [], [], []))
        if end > through:
            for day in self.history.dates_between(through + DAY, end):
                if any(of_day := self.on(day)):
                    found.suspects.extend(of_day.suspects)
                    found.distribution_changes.extend(of_day.distribution_changes)
                    found.disagreements.extend(of_day.disagreements)
                    found.unconfirmed.extend(of_day.unconfirmed)
            self._periods[start] = end, found
        elif end < through and any(found):
            return found.up_to(end)
        return found

    def disagreements(self, day: date) -> list[Disagreement]:
        return disagreements_on(self.history.symbol_on(day), day, self.history.days[day], self._controls)

    def _unconfirmed(self, day: date, known: MarketDay) -> list[Unconfirmed]:
        if (wanted := self._controls.sources(self.history.symbol_on(day), day)) == 1:
            return []
        return [
            Unconfirmed(day, figure, value, known.vendor_of(figure))
            for figure, value in known.figures.items()
            if known.count_sources(figure) < wanted
        ]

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
                if earlier.distribution == known.distribution or history.has_action_between(when, day):
                    break
                return [DistributionChange(when, day, earlier.distribution, known.distribution)]
        return []


@exact
def nearest_trade_if_far(day: MarketDay) -> Decimal | None:
    """The quote that is nearest to a close with no range, if the close lies over 3% outside a whole session's."""
    close, live = day.close, day.live
    if close is None or not (live and live.goes_on_late and live.highs and live.lows):
        return None
    high, low = live.highs[-1].price, live.lows[-1].price
    return high if close > high * (1 + _BEYOND_THE_TRADES) else low if close < low * (1 - _BEYOND_THE_TRADES) else None

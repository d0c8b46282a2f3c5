"""Thins the feed to the quotes that set a new high or low of their minute, which loses no first crossing."""

from collections import OrderedDict
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal

from ..models.market import Bust, Quote
from ..models.values import sao_paulo_date
from .ticks import Tick

QUOTES_AT_HAND = 500_000
"""How many of the latest quotes are kept, for a bust to bring back those that its quote had hidden."""
_BUSTS_AT_HAND = 100_000
_MINUTE = timedelta(minutes=1)
_INFINITY = Decimal("Infinity")

Forward = Callable[[str, date, Tick], None]


class _Minute:
    """One symbol's minute: its extremes so far, and every tick that it has had."""

    __slots__ = ("day", "end", "high", "low", "seen", "start")

    def __init__(self, start: datetime) -> None:
        self.start, self.end, self.day = start, start + _MINUTE, sao_paulo_date(start)
        self.high, self.low = -_INFINITY, _INFINITY
        self.seen: list[Tick] = []


class Tape:
    def __init__(self, forward: Forward, quotes_at_hand: int = QUOTES_AT_HAND) -> None:
        self._forward, self._room = forward, quotes_at_hand
        self._minutes: OrderedDict[tuple[str, datetime], _Minute] = OrderedDict()
        self._busts: OrderedDict[tuple[str, datetime, Decimal], bool] = OrderedDict()
        """Whether what each brought back can be taken to be in the journal."""
        self._last: dict[str, Tick] = {}

    def take_last_prices(self) -> dict[str, Tick]:
        """Each symbol's latest trade since the last call, for display."""
        last, self._last = self._last, {}
        return last

    def quote(self, quote: Quote) -> None:
        if quote.price is not None:
            self._take(quote.symbol, Tick(quote.time, quote.price))
        if quote.high is not None:
            self._take(quote.symbol, Tick(quote.time, quote.high, "high"))
        if quote.low is not None:
            self._take(quote.symbol, Tick(quote.time, quote.low, "low"))

    def bust(self, bust: Bust) -> None:
        """Sift the bust's minute again without its quote, and never let that quote hide another."""
        key = (bust.symbol, bust.time, bust.price)
        if self._busts.get(key):
            return
        self._busts[key] = True
        if len(self._busts) > _BUSTS_AT_HAND:
            self._busts.popitem(last=False)
        minute = self._minutes.get((bust.symbol, _minute_of(bust.time)))
        if minute and Tick(bust.time, bust.price) in minute.seen:
            minute.high, minute.low = -_INFINITY, _INFINITY
            for tick in minute.seen:
                self._sift(bust.symbol, minute, tick)

    def start_over(self) -> None:
        """What was forwarded may not have reached the journal, so let no quote so far hide another."""
        self._busts = OrderedDict.fromkeys(self._busts, False)
        for minute in self._minutes.values():
            minute.high, minute.low = -_INFINITY, _INFINITY

    def _take(self, symbol: str, tick: Tick) -> None:
        start = _minute_of(tick.time)
        minute = self._minutes.get((symbol, start))
        if minute is None:
            minute = self._minutes[symbol, start] = _Minute(start)
        minute.seen.append(tick)
        if tick.side == "trade":
            self._last[symbol] = tick
        self._sift(symbol, minute, tick)
        self._room -= 1
        while self._room < 0:
            self._room += len(self._minutes.popitem(last=False)[1].seen)

    def _sift(self, symbol: str, minute: _Minute, tick: Tick) -> None:
        price = tick.price
        rises = tick.side != "low" and price > minute.high
        falls = tick.side != "high" and price < minute.low
        if not (rises or falls or price <= 0):
            return
        self._forward(symbol, minute.day, tick)
        # A price of zero or less is missing for most contracts, and a busted one for all: neither hides any.
        if price > 0 and not (self._busts and tick.side == "trade" and (symbol, tick.time, price) in self._busts):
            if rises:
                minute.high = price
            if falls:
                minute.low = price


def _minute_of(time: datetime) -> datetime:
    return time.replace(second=0, microsecond=0)

"""Thins the feed to the quotes that set a new high or low of their minute, which loses no first crossing."""

from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from ..models.market import Bust, Quote
from ..models.values import sao_paulo_date, to_number
from .ticks import Side, Tick
from .trades import Trade

QUOTES_AT_HAND = 500_000
"""How many of the latest quotes are kept, for a bust to bring back those that its quote had hidden."""
_BUSTS_AT_HAND = 100_000
_MINUTE = timedelta(minutes=1)
_INFINITY = Decimal("Infinity")

Forward = Callable[[str, date, Tick], None]


class _Minute:
    """One symbol's minute: its extremes so far, and every quote that it has had."""

    __slots__ = ("calm", "day", "end", "high", "low", "seen", "start")

    def __init__(self, start: datetime) -> None:
        self.start, self.end, self.day = start, start + _MINUTE, sao_paulo_date(start)
        self.seen: list[Tick | Trade] = []
        self.reset()

    def reset(self) -> None:
        self.high, self.low = -_INFINITY, _INFINITY
        self.calm: set[str] = set()
        """Prices, as they were spelt, that are valid and lie within the extremes."""


class Tape:
    def __init__(self, forward: Forward, quotes_at_hand: int = QUOTES_AT_HAND) -> None:
        self._forward, self._room = forward, quotes_at_hand
        self._minutes: OrderedDict[tuple[str, datetime], _Minute] = OrderedDict()
        self._current: dict[str, _Minute] = {}
        self._busts: OrderedDict[tuple[str, datetime, Decimal], bool] = OrderedDict()
        """Whether what each brought back can be taken to be in the journal."""
        self._shown: dict[str, Tick | Trade] = {}

    def quote(self, quote: Quote) -> None:
        minute = self._minute(quote.symbol, quote.time)
        prices: dict[Side, Decimal | None] = {"high": quote.high, "low": quote.low, "trade": quote.price}
        for side, price in prices.items():
            if price is not None:
                minute.seen.append(tick := Tick(quote.time, price, side))
                self._sift(quote.symbol, minute, tick)
                self._room -= 1
        self._make_room()

    def trades(self, trades: list[Trade], is_sound: Callable[[Trade], bool]) -> int:
        """Take trades in bulk, and give how many were left out as bad, for the model to say why.

        `is_sound` is asked about the symbol and time of the first trade in each of a symbol's minutes.
        """
        current, doubtful = self._current, 0
        for trade in trades:
            minute = current.get(trade.symbol)
            price = trade.price
            if price.__class__ is not str:
                price = str(price) if price.__class__ is int else ""
            if minute is None or not minute.start <= trade.time < minute.end:
                minute = self._minute(trade.symbol, trade.time) if is_sound(trade) else None
            elif price in minute.calm:
                minute.seen.append(trade)  # Nine in ten end here.
                continue
            if minute is None or (number := _number(price)) is None:
                doubtful += 1
                continue
            minute.seen.append(trade)
            if self._sift(trade.symbol, minute, Tick(trade.time, number)):
                minute.calm.add(price)
        self._room -= len(trades) - doubtful
        self._make_room()
        return doubtful

    def bust(self, bust: Bust) -> None:
        """Sift the bust's minute again without its quote, and never let that quote hide another."""
        key = (bust.symbol, bust.time, bust.price)
        if self._busts.get(key):
            return
        self._busts[key] = True
        if len(self._busts) > _BUSTS_AT_HAND:
            self._busts.popitem(last=False)
        minute = self._minutes.get((bust.symbol, _minute_of(bust.time)))
        if minute and Tick(bust.time, bust.price) in (ticks := list(map(_tick, minute.seen))):
            minute.reset()
            for tick in ticks:
                self._sift(bust.symbol, minute, tick)

    def start_over(self) -> None:
        """What was forwarded may not have reached the journal, so let no quote so far hide another."""
        self._busts = OrderedDict.fromkeys(self._busts, False)
        for minute in self._minutes.values():
            minute.reset()

    def take_last_prices(self) -> dict[str, Tick]:
        """For display, each symbol's latest trade if there has been one since the last call."""
        last: dict[str, Tick] = {}
        for symbol, minute in self._current.items():
            if minute.seen and self._shown.get(symbol) is not minute.seen[-1]:
                self._shown[symbol] = minute.seen[-1]
                if (tick := _tick(minute.seen[-1])).side == "trade":
                    last[symbol] = tick
        return last

    def _minute(self, symbol: str, time: datetime) -> _Minute:
        start = _minute_of(time)
        minute = self._minutes.get((symbol, start))
        if minute is None:
            minute = self._minutes[symbol, start] = _Minute(start)
            self._room -= 1
        self._current[symbol] = minute
        return minute

    def _make_room(self) -> None:
        while self._room < 0:
            (symbol, _), minute = self._minutes.popitem(last=False)
            self._room += len(minute.seen) + 1
            if self._current.get(symbol) is minute:
                del self._current[symbol]
                self._shown.pop(symbol, None)

    def _sift(self, symbol: str, minute: _Minute, tick: Tick) -> bool:
        """Forward a tick if it matters. True if the same trade again would not."""
        price, side = tick.price, tick.side
        rises, falls = side != "low" and price > minute.high, side != "high" and price < minute.low
        if not (rises or falls or price <= 0):
            return True
        self._forward(symbol, minute.day, tick)
        # A price of zero or less is missing for most contracts, and a busted one for all: neither hides any.
        if price <= 0 or (self._busts and side == "trade" and (symbol, tick.time, price) in self._busts):
            return False
        if rises:
            minute.high = price
        if falls:
            minute.low = price
        return True


def _minute_of(time: datetime) -> datetime:
    return time.replace(second=0, microsecond=0)


@lru_cache(maxsize=100_000)
def _number(spelt: str) -> Decimal | None:
    with suppress(ValueError):
        return to_number(spelt)
    return None


def _tick(seen: Tick | Trade) -> Tick:
    return seen if isinstance(seen, Tick) else Tick(seen.time, to_number(seen.price))

"""Filters the feed, keeping the quotes that set a new high or low within their minute.

The first quote to reach any level is always one of those, so no knock is lost. A wrong quote can hide real ones of
its minute. Recent quotes are therefore kept in memory, and a bust filters their minute again.
"""

from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ...models.market import TRADING_DAYS_AWAY, Bust, Quote, to_trade_id, to_trading_date, trading_day
from ...models.values import sao_paulo_date, to_number
from ..market.intraday_extremes import Tick, TickSide, cancels
from .bulk_trades import Trade, decode_trades

RECENT_BYTES = 100_000_000
"""The memory for recent quotes, which a bust may have to filter again. It holds about a million."""
_TICK_BYTES, _MINUTE_BYTES, _ID_BYTES = 250, 1_000, 250
_RECENT_BUSTS = 100_000
_MINUTE = timedelta(minutes=1)
_INFINITY = Decimal("Infinity")

Forward = Callable[[str, date, bool, Tick], None]
"""Gets a symbol, a session, whether the tick was made on another day, and the tick."""
_BustKey = tuple[str, datetime, Decimal] | tuple[str, date, str]
"""A symbol with a time and a price, or with a session and a trade's id."""


class _Minute:
    """One minute of one symbol and session: its high and low so far, and where its quotes are kept."""

    __slots__ = (
        "day", "end", "high", "ids", "last", "last_time", "low", "of_another_day", "since", "start", "stated", "ticks",
        "until", "within_range",
    )  # fmt: skip

    def __init__(self, start: datetime, day: date, chunk: int) -> None:
        self.start, self.end, self.day, self.of_another_day = start, start + _MINUTE, day, day != sao_paulo_date(start)
        self.stated: str | None = str(day)
        """The `date` as the latest trade in bulk spelt it, if it gave one."""
        self.ids: list[str] = []
        """Of the trades that were forwarded. Only those can have hidden another."""
        self.ticks: list[Tick] = []
        """The quotes that came one at a time. Those that came in bulk are in the chunks from `since` to `until`."""
        self.since = self.until = chunk
        self.last: Tick | Trade | None = None
        """Its latest trade by time, until that is taken for display."""
        self.last_time = start
        self.reset()

    def note_trade(self, trade: Tick | Trade) -> None:
        if trade.time >= self.last_time:
            self.last, self.last_time = trade, trade.time

    def reset(self) -> None:
        self.high, self.low = -_INFINITY, _INFINITY
        self.within_range: set[str] = set()
        """Prices, as text, that are already known to be valid and to lie between the low and the high."""


class QuoteFilter:
    def __init__(self, forward: Forward, recent_bytes: int = RECENT_BYTES) -> None:
        self._forward, self._room = forward, recent_bytes
        self._minutes: OrderedDict[tuple[str, datetime, date], _Minute] = OrderedDict()
        self._minute_of_trade: dict[tuple[str, date, str], _Minute] = {}
        self._current: dict[str, _Minute] = {}
        self._last: dict[str, Tick | Trade] = {}
        """By symbol, the latest trade of the minutes that are no longer current, until it is taken for display."""
        self._chunks: OrderedDict[int, bytes] = OrderedDict()
        """Recent bulk input, by number. It is kept as text, which is smaller than decoded trades."""
        self._chunk = 0
        self._busts: OrderedDict[_BustKey, None] = OrderedDict()
        """What the recent busts name. A trade that one of them may cancel hides no other."""
        self._uncovered: OrderedDict[Bust, None] = OrderedDict()
        """The busts whose hidden quotes have been forwarded."""

    def quote(self, quote: Quote) -> None:
        minute = self._minute(quote.symbol, quote.time, quote.day)
        prices: dict[TickSide, Decimal | None] = {"high": quote.high, "low": quote.low, "trade": quote.price}
        for side, price in prices.items():
            if price is not None:
                minute.ticks.append(tick := Tick(quote.time, price, side, quote.trade_id if side == "trade" else None))
                if side == "trade":
                    minute.note_trade(tick)
                self._forward_if_extreme(quote.symbol, minute, tick)
                self._room -= _TICK_BYTES
        self._make_room()

    def trades(self, trades: list[Trade], text: bytes, is_valid: Callable[[Trade], bool]) -> int:
        """Filter trades in bulk. Returns how many were invalid: the caller must parse those again to learn why.

        `is_valid` checks the symbol and the time. It is called only for the first trade of each symbol's minute.
        """
        self._chunk += 1
        self._chunks[self._chunk] = text
        self._room -= len(text)
        current, bad = self._current.get, 0
        for trade in trades:
            minute = current(trade.symbol)
            if minute is not None and minute.last_time <= trade.time < minute.end and trade.date == minute.stated:
                if trade.price in minute.within_range:
                    minute.last, minute.last_time = trade, trade.time  # About nine trades in ten stop here.
                    continue
            elif minute is None or not minute.start <= trade.time < minute.end or trade.date != minute.stated:
                day = _session_of(trade) if is_valid(trade) else None
                if minute := day and self._minute(trade.symbol, trade.time, day):
                    minute.stated = trade.date
            if minute is None or (price := _number(trade.price)) is None:
                bad += 1
                continue
            minute.note_trade(trade)
            if self._forward_if_extreme(trade.symbol, minute, _tick(trade, price)) and isinstance(trade.price, str):
                minute.within_range.add(trade.price)
        self._make_room()
        return bad

    def bust(self, bust: Bust) -> None:
        """Filter the bust's minute again without the busted quote, to forward the quotes that it had hidden."""
        if bust in self._uncovered:
            return
        _remember(self._uncovered, bust)
        symbol, minutes = bust.symbol, list[_Minute | None]()
        if bust.trade_id:
            _remember(self._busts, (symbol, bust.day, bust.trade_id))
            minutes.append(self._minute_of_trade.get((symbol, bust.day, bust.trade_id)))
        if bust.time and bust.price is not None:
            _remember(self._busts, (symbol, bust.time, bust.price))
            start, own = _minute_of(bust.time), sao_paulo_date(bust.time)
            minutes += [self._minutes.get((symbol, start, own + timedelta(away))) for away in TRADING_DAYS_AWAY]
        for minute in filter(None, dict.fromkeys(minutes)):
            ticks = self._ticks_of(symbol, minute)
            if any(cancels(bust, tick) for tick in ticks):
                minute.reset()
                for tick in ticks:
                    self._forward_if_extreme(symbol, minute, tick)

    def start_over(self) -> None:
        """Forget every minute's high and low. After a failure, the quotes that set them may not be in the journal."""
        self._uncovered.clear()
        for minute in self._minutes.values():
            minute.reset()

    def take_last_prices(self) -> dict[str, Tick]:
        """For display, each symbol's latest trade by time, among those that have come since the last call."""
        for symbol, minute in self._current.items():
            self._keep_last(symbol, minute)
        last, self._last = self._last, {}
        return {s: _tick(each, to_number(each.price)) if isinstance(each, Trade) else each for s, each in last.items()}

    def _keep_last(self, symbol: str, minute: _Minute) -> None:
        trade, minute.last = minute.last, None
        if trade and trade.time >= self._last.get(symbol, trade).time:
            self._last[symbol] = trade

    def _minute(self, symbol: str, time: datetime, day: date) -> _Minute:
        """Find or begin a minute, and make it the symbol's current one."""
        start, former = _minute_of(time), self._current.get(symbol)
        minute = self._minutes.get((symbol, start, day))
        if minute is None:
            minute = self._minutes[symbol, start, day] = _Minute(start, day, self._chunk)
            self._room -= _MINUTE_BYTES
        if former and former is not minute:
            former.until, former.within_range = self._chunk, set()
            self._keep_last(symbol, former)
        self._current[symbol] = minute
        return minute

    def _ticks_of(self, symbol: str, minute: _Minute) -> list[Tick]:
        """The quotes of a minute that are still in memory, in time order."""
        until, named = self._chunk if self._current.get(symbol) is minute else minute.until, f'"{symbol}"'.encode()
        texts = (text for number, text in self._chunks.items() if minute.since <= number <= until and named in text)
        lines = b"\n".join(line for text in texts for line in text.split(b"\n") if named in line)
        trades = (t for t in decode_trades(lines) if t.symbol == symbol and minute.start <= t.time < minute.end)
        in_session = (trade for trade in trades if _session_of(trade) == minute.day)
        ticks = [_tick(trade, price) for trade in in_session if (price := _number(trade.price)) is not None]
        return sorted(minute.ticks + ticks, key=lambda tick: tick.time)

    def _make_room(self) -> None:
        """Drop the oldest minutes and chunks until the memory used is within its limit."""
        while self._room < 0:
            oldest = next(iter(self._minutes.values()), None)
            if self._chunks and (oldest is None or next(iter(self._chunks)) <= oldest.since):
                self._room += len(self._chunks.popitem(last=False)[1])
                continue
            (symbol, _, day), minute = self._minutes.popitem(last=False)
            self._room += _MINUTE_BYTES + _TICK_BYTES * len(minute.ticks) + _ID_BYTES * len(minute.ids)
            for trade_id in minute.ids:
                self._minute_of_trade.pop((symbol, day, trade_id), None)
            if self._current.get(symbol) is minute:
                del self._current[symbol]

    def _forward_if_extreme(self, symbol: str, minute: _Minute, tick: Tick) -> bool:
        """Forward a tick if it sets a new high or low. Returns True if later trades at this price can be dropped."""
        price, side = tick.price, tick.side
        rises, falls = side != "low" and price > minute.high, side != "high" and price < minute.low
        if not (rises or falls or price <= 0):
            return True
        self._forward(symbol, minute.day, minute.of_another_day, tick)
        if tick.trade_id and self._minute_of_trade.get(key := (symbol, minute.day, tick.trade_id)) is not minute:
            self._minute_of_trade[key] = minute
            minute.ids.append(tick.trade_id)
            self._room -= _ID_BYTES
        # A busted price must not hide other quotes. Nor must a price of zero or less, which only commodities read.
        if price <= 0 or (self._busts and side == "trade" and self._may_be_busted(symbol, minute.day, tick)):
            return False
        if rises:
            minute.high = price
        if falls:
            minute.low = price
        return True

    def _may_be_busted(self, symbol: str, day: date, tick: Tick) -> bool:
        return (symbol, tick.time, tick.price) in self._busts or (symbol, day, tick.trade_id or "") in self._busts


def _session_of(trade: Trade) -> date | None:
    """None if its `date` is wrong."""
    with suppress(ValueError):
        return trading_day(trade.time, to_trading_date(trade.date))
    return None


def _tick(trade: Trade, price: Decimal) -> Tick:
    return Tick(trade.time, price, "trade", None if trade.trade_id is None else to_trade_id(trade.trade_id))


def _remember(recent: OrderedDict[Any, None], key: object) -> None:
    recent[key] = None
    if len(recent) > _RECENT_BUSTS:
        recent.popitem(last=False)


def _minute_of(time: datetime) -> datetime:
    return time.replace(second=0, microsecond=0)


@lru_cache(maxsize=100_000, typed=True)
def _number(spelt: object) -> Decimal | None:
    with suppress(ValueError):
        return to_number(spelt)
    return None

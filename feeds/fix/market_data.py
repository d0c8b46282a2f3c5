"""Turns snapshots (35=W) and increments (35=X) into quotes, busts and marks."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from ...models.market import Figure, trading_day
from ...models.values import SAO_PAULO, to_number
from ...rules.exact import ZERO
from ..send_queue import FeedRecord
from .framing import Fields, Message
from .session_prices import Amendment, Sent, SessionPrices
from .settings import FixSettings
from .subscriptions import Security

_TRADE, _INDEX_VALUE = "2", "3"
_FIGURES: dict[str, Figure] = {"5": "close", "6": "settlement", "7": "high", "8": "low"}
_CHANGE, _DELETE = "1", "2"
_AFTER_HOURS = "6"
_ELECTRONIC = "E"
"""MDStreamID (1500). Ex-pit trades, exercises and forwards are other streams, with their own ids, highs and lows."""
_NOT_TODAYS = {"2", "3", "4", "5"}
"""OpenCloseSettlFlag (286): for delivery, expected, the previous day's, theoretical."""
_FINAL, _UPDATED = "1", "3"
_WAIT_SECONDS = 1
"""How long a running high waits for the trade that made it, which may be in the next message."""
_SESSIONS_KEPT = timedelta(days=10)
_CLOCK = re.compile(r"(\d\d?):?(\d\d):?(\d\d)\.?(\d*)", re.A)

SecurityOf = Callable[[Fields], Security | None]


class MarketData:
    """It outlives a connection, so that a new snapshot is compared with the trades from before the gap."""

    def __init__(
        self, settings: FixSettings, emit: Callable[[FeedRecord], None], on_fault: Callable[[str], None]
    ) -> None:
        self._settings, self._emit, self._on_fault = settings, emit, on_fault
        self._sessions: dict[tuple[str, date], SessionPrices] = {}
        self._waiting: dict[tuple[SessionPrices, Figure], tuple[float, datetime, Decimal]] = {}
        self.priced_at: float | None = None

    def read(self, message: Message, security_of: SecurityOf, now: float) -> None:
        """A bad entry is reported, and the others are read."""
        security: Security | None = None
        stated: dict[SessionPrices, None] = {}
        for entry in message.entries:
            kind = entry.get("269", "")
            try:
                # An entry that names no instrument is of the one before it.
                if "48" in entry or "55" in entry:
                    security = None  # It stays so if this one is unknown.
                    security = security_of(entry)
                elif entry is message.entries[0]:
                    security = security_of(message.fields)
                if kind not in (_TRADE, _INDEX_VALUE) and kind not in _FIGURES:
                    continue
                if (entry.get("1500") or message.fields.get("1500") or _ELECTRONIC) != _ELECTRONIC:
                    continue
                if security is None:
                    raise ValueError("it names no instrument")
                if kind not in _FIGURES:
                    self._print(security, entry, message, now)
                elif prices := self._figure(security, _FIGURES[kind], entry, message, now):
                    stated[prices] = None
            except (ValueError, OverflowError) as error:
                whose = f" of {security.symbol}" if security else ""
                self._on_fault(f"an entry{whose} in message {message.fields.get('34')} is passed over: {error}")
        if not message.entries:
            security_of({"262": message.fields.get("262", "")})  # An empty snapshot still answers its subscription.
        if message.type == "W":
            self.send_waiting(None)
        for prices in stated if self._settings.marks else ():
            if (prices.has_traded or "close" not in prices.stated) and (mark := prices.next_mark()):
                self._emit(mark)

    def send_waiting(self, now: float | None) -> None:
        """Send the running highs and lows that no trade has come to explain. With None, wait no longer."""
        for (prices, side), (due, time, price) in list(self._waiting.items()):
            if now is None or now >= due:
                del self._waiting[prices, side]
                if prices.extremes[side].is_unexplained(price):
                    prices.extremes[side].count(price, None)
                    high, low = (price, None) if side == "high" else (None, price)
                    self._emit(FeedRecord("quote", prices.symbol, prices.day, time, high=high, low=low))

    def _print(self, security: Security, entry: Fields, message: Message, now: float) -> None:
        action, trade_id, time = entry.get("279"), entry.get("1003"), _time_of(entry, message)
        if time is None or _is_not_todays(entry):
            return  # A snapshot's last trade, with nothing to say that it is today's.
        prices = self._session(security.symbol, _session_of(entry, message, time))
        if action == _DELETE and entry["269"] == _INDEX_VALUE:
            return
        price = ZERO if action == _DELETE else _price(entry, security)
        if action == _DELETE or (action == _CHANGE and trade_id):
            if not trade_id:
                raise ValueError("a trade is cancelled, and no TradeID (1003) says which")
            if not (trade_id := self._amend(prices, trade_id, None if action == _DELETE else price, message)):
                return
        counts = self._counts(entry)
        prices.has_traded, self.priced_at = True, now
        for extreme in prices.extremes.values():
            if counts:
                extreme.count(price, trade_id)
            else:
                extreme.ignore(price)
        if counts:
            self._emit(FeedRecord("quote", prices.symbol, prices.day, time, price, trade_id))

    def _amend(self, prices: SessionPrices, trade_id: str, price: Decimal | None, message: Message) -> str | None:
        """Bust a trade that is deleted or corrected. Returns the id for its corrected quote, if it is to have one."""
        last, sent = prices.amended.get(trade_id), _sent(message)
        if last and (last.price in (None, price) or (price is not None and _is_outdated(message, last.sent))):
            return None
        # An id is busted for good, so the corrected trade needs another.
        busted, new_id = last.quote_id if last else trade_id, f"{trade_id}/{sent.number}"
        prices.amended[trade_id] = Amendment(new_id, price, sent)
        for extreme in prices.extremes.values():
            extreme.bust(busted)
        self._emit(FeedRecord("bust", prices.symbol, prices.day, trade_id=busted))
        return None if price is None else new_id

    def _counts(self, entry: Fields) -> bool:
        prints = self._settings.prints
        if entry.get("336") == _AFTER_HOURS and not prints.after_hours:
            return False
        return "277" not in entry or prints.ignore_conditions.isdisjoint(entry["277"].split())

    def _figure(
        self, security: Security, name: Figure, entry: Fields, message: Message, now: float
    ) -> SessionPrices | None:
        """Note a high, a low, a close or a settlement price. Returns its session if it may change that one's mark."""
        if _is_not_todays(entry) or entry.get("279") == _DELETE or not self._counts(entry):
            return None
        if (time := _time_of(entry, message)) is None:
            if "272" in entry or "75" in entry or "75" in message.fields:
                return None  # It is another day's.
            raise ValueError(f"its {name} has no date (272 or 75), and could be yesterday's")
        day, price, sent = _session_of(entry, message, time), _price(entry, security), _sent(message)
        if (known := self._sessions.get((security.symbol, day))) and _is_outdated(message, known.stated_in.get(name)):
            return None
        if name in ("high", "low"):
            prices = self._session(security.symbol, day)
            prices.has_traded, self.priced_at = True, now
            due = self._waiting.get((prices, name), (now + _WAIT_SECONDS,))[0]
            self._waiting[prices, name] = due, time, price
        elif day != time.date() or entry.get("9325", f"{day:%Y%m%d}") != f"{day:%Y%m%d}":
            return None  # It was set on one day and is shown for another, as an adjusted close is.
        elif name == "settlement" and entry.get("731") not in (_FINAL, _UPDATED):
            return None
        else:
            prices = self._session(security.symbol, day)
            if name == "close" and message.type == "X" and not prices.has_traded:
                return None  # It came before the session's first price, so it is the last session's.
            if entry.get("731") == _UPDATED and name not in prices.stated:
                prices.revision = max(
                    prices.revision, 1
                )  # The first figure may have gone out before this feed started.
        if entry.get("336") == _AFTER_HOURS:
            return None
        prices.stated[name], prices.stated_in[name] = price, sent
        return prices

    def _session(self, symbol: str, day: date) -> SessionPrices:
        prices = self._sessions.get((symbol, day))
        if prices is None:
            for old in [key for key in self._sessions if key[0] == symbol and abs(key[1] - day) > _SESSIONS_KEPT]:
                del self._sessions[old]
            prices = self._sessions[symbol, day] = SessionPrices(symbol, day, self._settings.name)
        return prices


def _sent(message: Message) -> Sent:
    fields, number = message.fields, message.fields.get("34", "")
    return Sent(fields.get("122") or fields.get("52", ""), int(number) if number.isdecimal() else 0)


def _is_outdated(message: Message, latest: Sent | None) -> bool:
    return latest is not None and message.fields.get("43") == "Y" and _sent(message) < latest


def _is_not_todays(entry: Fields) -> bool:
    return "286" in entry and not _NOT_TODAYS.isdisjoint(entry["286"].split())


def _price(entry: Fields, security: Security) -> Decimal:
    price = _number(entry.get("270", ""))
    return price.scaleb(-security.places) if security.places else price


@lru_cache(maxsize=65_536)
def _number(text: str) -> Decimal:
    try:
        return to_number(text)
    except ValueError as error:
        raise ValueError(f"MDEntryPx (270): {error}") from None


def _time_of(entry: Fields, message: Message) -> datetime | None:
    """In São Paulo. An entry with no time happened as it was sent, if it is an increment or is dated today."""
    day, clock = entry.get("272"), entry.get("273")
    if day and clock:
        return _instant(day, clock)
    first_sent = _sent(message).time
    sent = _instant(*first_sent.partition("-")[::2])
    stated = day or entry.get("75") or message.fields.get("75")
    if message.type == "W" and (stated is None or _day(stated) != sent.date()):
        return None
    if not clock:
        return sent
    time = _instant(first_sent[:8], clock)
    return time - timedelta(days=1) if time - sent > timedelta(hours=12) else time  # It was made before UTC's midnight.


def _instant(day: str, clock: str) -> datetime:
    """From a UTC date and time. B3's other feeds write 13:05:07.120 as 130507120, so that is taken too."""
    if clock[2:3] != ":":
        found = _CLOCK.fullmatch(clock.zfill(9) if len(clock) > 6 else clock)
        clock = "{}:{}:{}.{}0".format(*found.groups()) if found else "?"
    try:
        return datetime.fromisoformat(f"{day}T{clock}+00:00").astimezone(SAO_PAULO)
    except ValueError:
        raise ValueError(f"{day[:20]!r} and {clock[:20]!r} are not a date and a time") from None


def _session_of(entry: Fields, message: Message, time: datetime) -> date:
    """A snapshot before the opening has today's TradeDate, and may still have yesterday's trade and range."""
    takes_the_messages = message.type == "X" or entry.get("336") == _AFTER_HOURS or entry["269"] in ("5", "6")
    stated = entry.get("75") or (message.fields.get("75") if takes_the_messages else None)
    if stated is None:
        return time.date()
    return day if (day := _day(stated)) == time.date() else trading_day(time, day)


@lru_cache(maxsize=64)
def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text[:20]!r} is not a date") from None

"""Keeps one connection subscribed to the symbols that are wanted, and tells which symbol an entry is of."""

import re
from collections.abc import Callable, Set
from itertools import count, islice
from typing import NamedTuple

from .framing import Fields, Message
from .pacing import Pacing
from .session import Pairs
from .settings import FixSettings

_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = 0, 1, 2
_ENTRY_TYPES = "235678"
"""Trade, index value, close, settlement, high and low."""
_IN_PROGRESS, _TOO_MANY, _NO_BANDWIDTH = "T", "M", "2"
"""The values of MDReqRejReason (281) that say that the source is busy."""
_RETRY_SECONDS = 30
_ANSWER_SECONDS = 30


class Security(NamedTuple):
    symbol: str
    """Ours."""
    places: int = 0
    """3 for a share that is quoted by the lot of 1,000."""


class Subscriptions:
    def __init__(self, settings: FixSettings, send: Callable[[str, Pairs], None]) -> None:
        self._settings, self._send, self._requests = settings, send, count(1)
        self._ours = {theirs: ours for ours, theirs in settings.symbols.items()}
        self._by_id: dict[str, Security] = {}
        self._id_of: dict[str, str] = {}
        self._list_due: float | None = 0 if settings.dialect == "b3" else None
        self._list_problem: str | None = None
        self._list_asked = 0.0
        self._subscribed: dict[str, str] = {}
        """Each symbol's MDReqID, which is a number, a colon and the symbol."""
        self._unanswered: dict[str, float] = {}
        self._refused: dict[str, tuple[str, float]] = {}
        """Why, and when to ask again."""
        self._snapshots: dict[str, str | None] = {}
        """The symbols that need one after a gap, each with its MDReqID once it has been asked for."""
        self._pacing = Pacing()

    def follow(self, wanted: Set[str], now: float) -> None:
        if self._list_due is not None and now >= self._list_due:
            self._list_due, self._list_asked = None, now
            for kind in self._settings.security_types or [None]:
                self._send("x", [(320, next(self._requests)), (263, _SUBSCRIBE), (167, kind), (559, 1 if kind else 4)])
        room = self._pacing.room(now)
        for symbol, kind in islice(self._due(wanted, now), room) if room > 0 else ():
            if kind == _UNSUBSCRIBE:
                for of_symbol in (self._unanswered, self._snapshots, self._refused):
                    of_symbol.pop(symbol, None)
                self._request(symbol, kind, self._subscribed.pop(symbol))
                continue
            self._pacing.note_request(request := self._request(symbol, kind), now)
            if kind == _SUBSCRIBE:
                self._subscribed[symbol], self._unanswered[symbol] = request, now
                self._snapshots.pop(symbol, None)  # A subscription begins with one.
            else:
                self._snapshots[symbol] = request

    def ask_for_snapshots(self) -> None:
        """They are sent by `follow`, in their turn."""
        self._snapshots |= dict.fromkeys(self._subscribed)

    def _due(self, wanted: Set[str], now: float) -> list[tuple[str, int]]:
        """An unsubscription may make room for a subscription, so those come first. What was refused comes last."""
        gone = [(symbol, _UNSUBSCRIBE) for symbol in sorted(self._subscribed.keys() - wanted)]
        due = [(symbol, _SUBSCRIBE) for symbol in wanted - self._subscribed.keys()]
        unasked = {symbol for symbol, request in self._snapshots.items() if request is None}
        due += [(symbol, _SNAPSHOT) for symbol in unasked.intersection(wanted, self._subscribed)]
        timed = sorted((self._refused.get(symbol, ("", 0))[1], symbol, kind) for symbol, kind in due)
        return gone + [(symbol, kind) for at, symbol, kind in timed if at <= now and self._can_name(symbol)]

    def lacking(self, wanted: Set[str], now: float) -> dict[str, str]:
        """The wanted symbols whose prices are not coming, each with the reason."""
        reasons: dict[str, str] = {}
        for symbol in sorted(wanted):
            if symbol in self._refused:
                reasons[symbol] = self._refused[symbol][0]
            elif not self._can_name(symbol):
                if self._list_problem or now - self._list_asked > _ANSWER_SECONDS:
                    reasons[symbol] = self._list_problem or "the security list has not come"
            elif now - self._unanswered.get(symbol, now) > _ANSWER_SECONDS:
                reasons[symbol] = "the subscription has had no answer"
        return reasons

    def note_list(self, message: Message, now: float) -> None:
        if (result := message.fields.get("560", "0")) not in ("0", "7"):  # 7 says that the request is queued.
            self._list_problem, self._list_due = f"the security list was refused (560={result})", now + _RETRY_SECONDS
        elif message.entries and (message.fields | message.entries[-1]).get("893") != "N":  # The last fragment.
            self._list_problem = "it is not in the security list"
        for entry in message.entries:
            if (theirs := entry.get("55")) and (security_id := entry.get("48")):
                symbol, divisor = self._ours.get(theirs, theirs), re.fullmatch(r"1(0*)(\.0*)?", entry.get("37012", "1"))
                if entry.get("980") == "D" or not divisor:
                    if self._id_of.get(symbol) == security_id:
                        del self._id_of[symbol]
                        self._subscribed.pop(symbol, None)
                    continue
                if self._id_of.get(symbol, security_id) != security_id:
                    self._subscribed.pop(symbol, None)  # It has a new id, and is subscribed again by that.
                self._by_id[security_id], self._id_of[symbol] = Security(symbol, len(divisor[1])), security_id

    def note_snapshot(self, fields: Fields) -> None:
        self._pacing.note_answer(request := fields.get("262", ""))
        if self._snapshots.get(symbol := request.partition(":")[2]) == request:
            del self._snapshots[symbol]
            self._refused.pop(symbol, None)

    def note_refusal(self, fields: Fields, now: float) -> None:
        self._pacing.note_answer(request := fields.get("262", ""))
        symbol, code = request.partition(":")[2], fields.get("281")
        if code in (_IN_PROGRESS, _TOO_MANY, _NO_BANDWIDTH):
            self._pacing.slow_down(now)
        if self._subscribed.get(symbol) == request:
            del self._subscribed[symbol]
            what = "the subscription"
        elif self._snapshots.get(symbol) == request:
            self._snapshots[symbol], what = None, "the snapshot after a gap"
        else:
            return
        reason, again = fields.get("58") or f"281={code}", now + (0 if code == _IN_PROGRESS else _RETRY_SECONDS)
        self._refused[symbol] = f"{what} was refused ({reason[:100]})", again

    def security_of(self, fields: Fields) -> Security | None:
        """By its id, else its symbol, else the request that it answers. None if the fields have none of those."""
        if security := self._by_id.get(fields.get("48", "")):
            pass
        elif theirs := fields.get("55"):
            security = Security(self._ours.get(theirs, theirs))
        elif "48" in fields and self._settings.dialect == "b3":
            raise ValueError(f"SecurityID {fields['48'][:40]} is not in the security list")
        elif symbol := fields.get("262", "").partition(":")[2]:
            security = self._by_id.get(self._id_of.get(symbol, ""), Security(symbol))
        if security and self._unanswered.pop(security.symbol, None) is not None:
            self._refused.pop(security.symbol, None)
        return security

    def _can_name(self, symbol: str) -> bool:
        return self._settings.dialect == "plain" or symbol in self._id_of

    def _request(self, symbol: str, kind: int, request: str | None = None) -> str:
        request = request or f"{next(self._requests)}:{symbol}"
        if self._settings.dialect == "b3":
            what: Pairs = [(146, 1), (48, self._id_of[symbol]), (22, 8), (207, "BVMF")]
        else:
            types = [(267, len(_ENTRY_TYPES)), *((269, each) for each in _ENTRY_TYPES)]
            what = [(264, 1), (265, 1), *types, (146, 1), (55, self._settings.symbols.get(symbol, symbol))]
        self._send("V", [(262, request), (263, kind), *what])
        return request

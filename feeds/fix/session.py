"""The FIX session layer, for one connection: logon, heartbeats and sequence numbers."""

import importlib
import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from .framing import Message
from .settings import FixSettings

Pairs = Iterable[tuple[int, object]]

_LOGON_SECONDS = 20
_MOST_GAPS = 1_000
_OUT_OF_RANGE = 5
"""A SessionRejectReason (373)."""
_simplefix: Any = importlib.import_module("simplefix")


class Disconnected(Exception):
    """The session is over. The message says why."""


@dataclass
class Sequence:
    """Our next MsgSeqNum. It outlives a connection, for a source that does not let it be reset."""

    next: int = 1


class Session:
    """It does no I/O itself: it is given each message, and a tick now and then, and calls `write`."""

    def __init__(
        self,
        settings: FixSettings,
        sequence: Sequence,
        write: Callable[[bytes], None],
        on_fault: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._settings, self._sequence, self._write, self._on_fault, self._clock = (
            settings,
            sequence,
            write,
            on_fault,
            clock,
        )
        self._began = self._sent_at = self._heard_at = clock()
        self._expected, self._is_testing = 1, False
        self._missing: list[range] = []
        """The numbers that were asked for again, and have not come."""
        self.is_logged_on = False
        self.has_gap = False
        """Set when messages were missed. Whoever then asks for new snapshots clears it."""

    def log_on(self, password: str | None) -> None:
        settings = self._settings
        if settings.reset_sequence:
            self._sequence.next = 1
        reset = "Y" if settings.reset_sequence else None
        self.send(
            "A", [(98, 0), (108, settings.heartbeat_seconds), (141, reset), (553, settings.username), (554, password)]
        )

    def log_out(self) -> None:
        self.send("5", ())

    def send(self, kind: str, pairs: Pairs) -> None:
        """A pair whose value is None is left out."""
        self._write(self._encode(kind, self._sequence.next, pairs))
        self._sequence.next, self._sent_at = self._sequence.next + 1, self._clock()

    def tick(self) -> None:
        now, interval = self._clock(), self._settings.heartbeat_seconds
        if not self.is_logged_on:
            if now - self._began > _LOGON_SECONDS:
                raise Disconnected(f"the logon was not answered in {_LOGON_SECONDS} s")
        elif now - self._heard_at > 2 * interval + 2:
            raise Disconnected(f"nothing has come for {now - self._heard_at:.0f} s, not even a heartbeat")
        elif now - self._heard_at > interval + 1 and not self._is_testing:
            self._is_testing = True
            self.send("1", [(112, self._sequence.next)])
        elif now - self._sent_at >= interval:
            self.send("0", ())

    def receive(self, message: Message) -> bool:
        """Returns True for a message that the application should read."""
        kind, fields = message.type, message.fields
        self._heard_at, self._is_testing = self._clock(), False
        if kind == "5":
            self._logged_out(fields.get("58", ""))
        if (fields.get("49"), fields.get("56")) != (self._settings.target, self._settings.sender):
            raise Disconnected(f"a message from {fields.get('49')} to {fields.get('56')} is not of this session")
        if (number := _number(fields.get("34"))) is None:
            self._on_fault(f"a message of type {kind} with no MsgSeqNum")
            return False
        if kind == "A":
            self._logged_on(number, is_reset=fields.get("141") == "Y")
            return False
        if not self.is_logged_on:
            raise Disconnected(f"a message of type {kind} came before the logon's answer")
        if kind == "4" and fields.get("123") != "Y":
            self._reset(number, _number(fields.get("36")) or 0)
            return False
        if not self._follow(number, is_repeat=fields.get("43") == "Y"):
            return False
        if kind == "4":
            self._fill_gap(number, _number(fields.get("36")) or 0)
            return False
        if kind == "1":
            self.send("0", [(112, fields.get("112"))])
        elif kind == "2":
            self._refuse_to_resend(_number(fields.get("7")) or 1)
        elif kind in ("3", "j"):
            self._on_fault(
                f"the source refused our message {fields.get('45')}: {fields.get('58', 'it gave no reason')}"
            )
        return kind not in ("0", "1", "2", "3", "j")

    def _logged_on(self, number: int, *, is_reset: bool) -> None:
        """What the source sent while we were away is not asked for. The snapshots cover it."""
        if self.is_logged_on:
            self._sequence.next = 1 if is_reset else self._sequence.next
            raise Disconnected("the source began the session again")
        self.is_logged_on, self._expected = True, number + 1

    def _follow(self, number: int, *, is_repeat: bool) -> bool:
        """False for a message that was already received. Those after a gap are read at once, so no knock waits."""
        if number < self._expected:
            if not is_repeat:
                self.send("5", [(58, f"MsgSeqNum too low, expecting {self._expected} but received {number}")])
                raise Disconnected(f"the source went back to MsgSeqNum {number}, from {self._expected}")
            return self._no_longer_missing(range(number, number + 1))
        if number > self._expected:
            if len(self._missing) >= _MOST_GAPS:
                raise Disconnected(f"the source has left {_MOST_GAPS:,} gaps unfilled")
            self._on_fault(f"messages {self._expected} to {number - 1} are missing")
            self._missing.append(range(self._expected, number))
            self.send("2", [(7, self._expected), (16, number - 1)])
            self.has_gap = True
        self._expected = number + 1
        return True

    def _fill_gap(self, number: int, following: int) -> None:
        """A gap fill stands for the messages from its own number up to `following`, which will never come."""
        if following <= number:
            self._reject(number, f"a gap fill numbered {number} goes back to {following}")
            return
        self._no_longer_missing(range(number, following))
        self._skipped(number, following)

    def _reset(self, number: int, following: int) -> None:
        if following < self._expected:
            self._reject(number, f"a sequence reset goes back to {following}, from {self._expected}")
        elif following > self._expected:
            self._skipped(self._expected, following)

    def _skipped(self, first: int, following: int) -> None:
        self._on_fault(f"the source will not send messages {first} to {following - 1}: a bust among them is missed")
        self._expected, self.has_gap = max(self._expected, following), True

    def _no_longer_missing(self, numbers: range) -> bool:
        """Returns whether the first of them was missing."""
        was_missing = any(numbers.start in gap for gap in self._missing)
        before = (range(gap.start, min(gap.stop, numbers.start)) for gap in self._missing)
        after = (range(max(gap.start, numbers.stop), gap.stop) for gap in self._missing)
        self._missing = [gap for gap in (*before, *after) if gap]
        return was_missing

    def _reject(self, number: int, why: str) -> None:
        self._on_fault(why)
        self.send("3", [(45, number), (371, 36), (372, "4"), (373, _OUT_OF_RANGE), (58, why)])

    def _refuse_to_resend(self, first: int) -> None:
        """Old requests are of no use. If any may be among those missed, a new connection makes them all again."""
        self._write(self._encode("4", first, [(123, "Y"), (36, self._sequence.next)], is_repeat=True))
        if self._clock() - self._began > _LOGON_SECONDS:
            raise Disconnected(f"the source missed our messages from {first} on")

    def _logged_out(self, text: str) -> None:
        if found := re.search(r"too low.*?expect\w*\D{1,3}(\d{1,9})", text, re.I):
            self._sequence.next = int(found[1])
        elif self.is_logged_on:
            self.log_out()
        what = "the source logged us out" if self.is_logged_on else "the logon was refused"
        raise Disconnected(f"{what}: {text[:200] or 'it gave no reason'}")

    def _encode(self, kind: str, number: int, pairs: Pairs, *, is_repeat: bool = False) -> bytes:
        message = _simplefix.FixMessage()
        for tag, value in (
            (8, "FIX.4.4"),
            (35, kind),
            (49, self._settings.sender),
            (56, self._settings.target),
            (34, number),
        ):
            message.append_pair(tag, value, header=True)
        message.append_utc_timestamp(52, header=True)
        if is_repeat:
            message.append_pair(43, "Y", header=True)
            message.append_pair(122, message.get(52), header=True)
        for tag, value in pairs:
            message.append_pair(tag, value)
        return message.encode()


def _number(text: str | None) -> int | None:
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 19 else None

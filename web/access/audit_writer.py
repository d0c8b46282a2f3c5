"""Puts refusals of access, and changes to the users file, in the audit trail."""

import asyncio
import logging
import time
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from ...engine.journal import ActEntry, JournalEntry, SavedEntry
from ...models.identity import Act, Caller, Stamp
from ...state.monitor import TRANSIENT_FAULTS, Monitor
from ...state.partition_store import PartitionReader
from .callers import Callers

log = logging.getLogger(__name__)

_USERS_SEEN = "users"
_WINDOW_SECONDS = 60
_KINDS_A_WINDOW = 100
_MOST_UNWRITTEN = 10_000


class _Refusal(NamedTuple):
    user: str | None
    client: str
    asked: str
    cause: str


_MANY_OTHERS = _Refusal(None, "various addresses", "various routes", "too many kinds of refusal to list")


class AuditWriter:
    """A refusal is written at once, and its repeats once a minute, so that a flood cannot fill the journal."""

    def __init__(self, monitor: Monitor, callers: Callers) -> None:
        self._monitor, self._callers = monitor, callers
        self._unwritten: list[JournalEntry] = []
        self._repeats: Counter[_Refusal] = Counter()
        self._users_seen: dict[str, str] | None = None

    def refused(self, caller: Caller | None, client: str, asked: str, cause: str) -> None:
        refusal = _Refusal(caller and caller.name, client, asked[:200], cause)
        if refusal not in self._repeats and len(self._repeats) >= _KINDS_A_WINDOW:
            refusal = _MANY_OTHERS
        if refusal not in self._repeats:
            self._add(refusal, "")
        self._repeats[refusal] += 1

    async def run(self) -> None:
        window_began = time.monotonic()
        while True:
            await asyncio.sleep(0.25)
            if time.monotonic() - window_began > _WINDOW_SECONDS:
                window_began = time.monotonic()
                self._end_window()
            with suppress(*TRANSIENT_FAULTS):  # What was not written is kept for the next turn.
                await self._write()
                await self._note_users()

    async def close(self) -> None:
        self._end_window()
        with suppress(*TRANSIENT_FAULTS):
            await asyncio.wait_for(self._write(), 3)

    def _end_window(self) -> None:
        for refusal, count in self._repeats.items():
            if count > 1:
                self._add(refusal, f", {count - 1:,} more times within a minute")
        self._repeats.clear()

    def _add(self, refusal: _Refusal, repeats: str) -> None:
        detail = f"{refusal.asked} from {refusal.client}{repeats}"
        log.warning("Refused %s: %s: %s", refusal.user or "access", detail, refusal.cause)
        if len(self._unwritten) < _MOST_UNWRITTEN:
            stamp = Caller(refusal.user, ()).stamp()
            self._unwritten.append(ActEntry(Act(stamp, "access_refused", None, detail, refusal.cause)))

    async def _write(self) -> None:
        if entries := list(self._unwritten):
            await self._monitor.write({0: entries})
            del self._unwritten[: len(entries)]

    async def _note_users(self) -> None:
        now = {name: str(user) for name, user in self._callers.users.items()}
        if self._callers.problem or now == (self._users_seen or {}) or not self._monitor.is_in_charge:
            return
        # Once this has been applied, so has all that was written before it, even if Redis is being rebuilt.
        await self._monitor.write({0: [SavedEntry(_USERS_SEEN, "", None)]}, wait=True)
        before = await PartitionReader(self._monitor.store, 0).all_saved(_USERS_SEEN)
        entries: list[JournalEntry] = []
        for name in sorted(name for name in now | before if now.get(name) != before.get(name)):
            act = "user_removed" if name not in now else "user_changed" if name in before else "user_added"
            entries.append(ActEntry(Act(Stamp.now("monitor"), act, name, now.get(name, ""))))
            entries.append(SavedEntry(_USERS_SEEN, name, now.get(name)))
        await self._monitor.write({0: entries})
        self._users_seen = now

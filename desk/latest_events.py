"""The one reader behind all of a process's event streams. While no event comes, only it does any work."""

import asyncio
from collections import OrderedDict
from contextlib import suppress
from copy import deepcopy

from ..state.monitor import TRANSIENT_FAULTS
from ..state.outbox import Cursor, EventLog

Found = list[tuple[str, bytes]]
"""Items, each with the cursor that follows it."""

_POLL_SECONDS = 0.05
AT_A_TIME = 1_000
_READS_KEPT = 8


class LatestEvents:
    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._reads: OrderedDict[str, tuple[Found, Cursor]] = OrderedDict()
        """By the cursor that each began at. Streams that are up to date all ask for the same one."""
        self._turn = asyncio.Lock()
        self._waiting: dict[asyncio.Event, str] = {}
        self._watcher: asyncio.Task[None] | None = None
        self.is_closed = False

    async def read(self, cursor: Cursor) -> Found:
        """Some of the events after a cursor, which is moved past them. It raises what `EventLog.read` does."""
        async with self._turn:
            await asyncio.sleep(0)  # So that many streams take turns with the monitor.
            if (start := str(cursor)) not in self._reads:
                found = await self._events.read(moved := deepcopy(cursor), AT_A_TIME)
                if moved == cursor:
                    return found
                self._reads[start] = found, moved
                if len(self._reads) > _READS_KEPT:
                    self._reads.popitem(last=False)
            found, moved = self._reads[start]
        cursor.positions, cursor.checksum = list(moved.positions), moved.checksum
        return found

    async def wait(self, cursor: Cursor, seconds: float) -> bool:
        """Until the outboxes end anywhere but at this cursor, or cannot be read. False if the time ran out first."""
        self._waiting[changed := asyncio.Event()] = str(cursor)
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await changed.wait()
        finally:
            del self._waiting[changed]
        return changed.is_set()

    async def _watch(self) -> None:
        while self._waiting:
            await asyncio.sleep(_POLL_SECONDS)
            end = None
            with suppress(*TRANSIENT_FAULTS):  # Each stream then meets the fault itself, and ends.
                end = None if self.is_closed else str(await self._events.end())
            for changed, cursor in self._waiting.items():
                if cursor != end:
                    changed.set()

"""Tells whether Redis holds the whole state. It does not while it is being rebuilt, or while a partition lags."""

import asyncio
import time
from collections import deque
from contextlib import suppress
from typing import Literal

from ...models.messages import Message
from ...network.addresses import Unreachable
from ..keys import OPENED, IntakeKeys, PartitionKeys
from ..monitor import TRANSIENT_FAULTS, Monitor

_LONGEST_LAG = 10
"""In seconds. Quotes that cause no event are committed lazily, so the state is nearly always a little behind."""
_POLL_SECONDS = 1


class Behind(Unreachable):
    """An answer would be only a part of the truth. `done` and `total` count journal offsets, or outbox items."""

    def __init__(self, what: Literal["records", "state", "index"], done: int = 0, total: int = 0) -> None:
        self.what, self.done, self.total = what, done, total
        self.percent = percent = min(99, 100 * done // total) if total else 0
        if what == "records":
            super().__init__(Message("the latest records have not reached the journal yet"))
        elif what == "state":
            super().__init__(
                Message("the state is catching up with the journal, and {percent}% is done", percent=percent)
            )
        else:
            super().__init__(
                Message("the desk's index is catching up with the events, and {percent}% is done", percent=percent)
            )


class Completeness:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._least: list[int] | None = None
        """The journal's ends when this process began, or any later offsets that Redis has been seen to have."""
        self._least_in_directory = [0] * monitor.partitions
        """The same for intake's id directory. It passes over pages of quotes, so the journal's ends do not bind it."""
        self._ends: deque[tuple[float, list[int]]] = deque()
        """The journal's recent ends, oldest first, each with when it was seen."""

    async def run(self) -> None:
        while True:
            with suppress(*TRANSIENT_FAULTS):  # They are reported elsewhere, and what was seen before still holds.
                await self.note_journal()
                await self.check()
            await asyncio.sleep(_POLL_SECONDS)

    async def note_journal(self) -> list[int]:
        """Returns its present ends."""
        ends = await self._monitor.journal_ends()
        self._ends.append((time.monotonic(), ends))
        self._overdue()
        # Without Kafka the journal is in Redis too, and goes back with the state.
        self._least = list(map(min, self._least or ends, ends))
        self._least_in_directory = list(map(min, self._least_in_directory, ends))
        return ends

    async def check(self, ends: list[int] | None = None, *, may_lag: bool = False) -> None:
        """Raise `Behind` unless the state is whole, and has reached `ends` if they are given.

        With `may_lag`, it is enough that nothing is being rebuilt.
        """
        least = self._least or await self.note_journal()
        needed = list(map(max, least, ends or least, least if may_lag else self._overdue() or least))
        needed += self._least_in_directory
        is_open, offsets, in_directory = await self._stored_offsets()
        self._least = list(map(max, self._least or least, offsets))
        self._least_in_directory = list(map(max, self._least_in_directory, in_directory))
        if (done := sum(map(min, offsets + in_directory, needed))) < sum(needed) or not is_open:
            raise Behind("state", done, sum(needed))

    async def _stored_offsets(self) -> tuple[bool, list[int], list[int]]:
        """Whether the directory has been opened, how far the partitions have come, and how far the directory."""
        store, partitions = self._monitor.store, self._monitor.partitions
        pipeline = store.redis.pipeline(transaction=False).hmget(IntakeKeys(store.prefix).meta, [OPENED, "offset"])
        for number in range(partitions):
            pipeline.hget(PartitionKeys(store.prefix, number).meta, "offset")
        (opened, covered), *offsets = await pipeline.execute()
        in_directory = list(map(int, covered.split(b","))) if covered else [0] * partitions
        return opened == b"1", [int(each or 0) for each in offsets], in_directory

    def _overdue(self) -> list[int] | None:
        """The latest ends that the state has had time enough to reach. Older ones are forgotten."""
        limit = time.monotonic() - _LONGEST_LAG
        while len(self._ends) > 1 and self._ends[1][0] < limit:
            self._ends.popleft()
        return self._ends[0][1] if self._ends and self._ends[0][0] < limit else None

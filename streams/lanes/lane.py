"""A lane is one stream processor: a task that handles the batches of some Kafka partitions, in order.

After a transient fault it opens again from its last commit.
"""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import ClassVar

from faust.types import TP

from ...state.monitor import TRANSIENT_FAULTS
from ..consuming.consumer_group import ConsumerGroup
from ..consuming.faust_driver import Batch
from ..reporting import metrics
from ..reporting.health import describe
from .backlog import Backlog

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
_WAITING_BYTES = 1_500_000
"""The bytes that may wait for one partition. No more is fetched until the lane has processed them."""


class Lane(ABC):
    """Faust may drop or repeat batches around a rebalance, so the lane accepts only the one that comes next."""

    idle_seconds: ClassVar[float] = 1

    def __init__(self, name: str, partitions: Collection[TP], group: ConsumerGroup) -> None:
        self.name, self.partitions, self.group = name, frozenset(partitions), group
        self.progressed = time.monotonic()
        self.backlog = Backlog[TP]()
        self.trouble = "it makes no progress"
        self._faults: tuple[float, float] | None = None
        """The times of the first and the latest fault since the lane last got any work done."""
        self._fetched: dict[TP, int] = {}
        self._received: dict[TP, int] = {}
        self._done: dict[TP, int] = {}
        self._ends: dict[TP, int] = {}
        self._waiting: list[Batch] = []
        self._fault: Exception | None = None
        self._closing = False
        self._wake_up = asyncio.Event()

    @abstractmethod
    async def open(self) -> dict[TP, int]:
        """Take over the partitions. Returns the offset to read each one from."""

    @abstractmethod
    async def take(self, batches: list[Batch]) -> None: ...

    @abstractmethod
    async def on_idle(self) -> None:
        """Called when nothing has come for `idle_seconds`, and before closing."""

    @abstractmethod
    async def close(self) -> None: ...

    @property
    def ready(self) -> bool:
        return bool(self._received)

    @property
    def problems(self) -> list[str]:
        if self._faults:
            return [f"lane {self.name} is starting over after {self.trouble}"]
        if not self.ready:
            return [f"lane {self.name} is loading"]
        if self.backlog.is_held:
            return [f"records have waited {self.backlog.waiting_seconds:.0f} s in lane {self.name}: {self.holdup}"]
        return []

    @property
    def holdup(self) -> str:
        """Why records may be waiting."""
        return "it makes no progress" if self.lag else "they are behind a producer's open transaction, or not fetched"

    @property
    def stuck_seconds(self) -> float:
        """How long it has stood still, or gone on failing. A long rebuild that keeps moving is neither."""
        return max(time.monotonic() - self.progressed, self._faults[1] - self._faults[0] if self._faults else 0)

    @property
    def lag(self) -> int:
        return sum(max(0, self._ends.get(where, 0) - done) for where, done in self._done.items())

    def wanted(self) -> dict[TP, tuple[int, int]]:
        room = dict.fromkeys(self._fetched, _WAITING_BYTES)
        for batch in self._waiting:
            room[batch.where] -= batch.size
        return {where: (offset, room[where]) for where, offset in self._fetched.items() if room[where] > 0}

    def fetched(self, batch: Batch) -> None:
        if self._fetched.get(batch.where) == batch.first:
            self._fetched[batch.where], self._ends[batch.where] = batch.next, batch.end

    def receive(self, batch: Batch) -> None:
        expected = self._received.get(batch.where)
        if batch.first == expected:
            self._received[batch.where] = batch.next
            self._fetched[batch.where] = max(batch.next, self._fetched[batch.where])
            self._waiting.append(batch)
            self._wake_up.set()
        elif expected is not None and batch.first > expected:
            self._fetched[batch.where] = expected

    def next_offset(self, where: TP) -> int | None:
        return self._received.get(where)

    def rewind(self) -> None:
        self._fetched = dict(self._received)

    def fail(self, fault: Exception) -> None:
        """Have the lane start over."""
        self._fault = fault
        self._wake_up.set()

    def wake(self) -> None:
        """Make the lane call `on_idle` now, without waiting for its timer."""
        self._wake_up.set()

    def finish(self) -> None:
        """Make `run` return after the current batch."""
        self._closing = True
        self._wake_up.set()

    async def pause(self) -> None:
        """Call this during long work. It lets the other lanes run, and tells the watchdog that this one is alive."""
        self.progressed = time.monotonic()
        await asyncio.sleep(0)

    def committed(self) -> None:
        """Call this when some work has been stored. Earlier faults then no longer count towards a stall."""
        self.progressed, self._faults = time.monotonic(), None

    async def run(self) -> None:
        while not self._closing:
            try:
                await self._serve()
            except TRANSIENT_FAULTS as fault:
                self.trouble = describe(fault)
                self._faults = self._faults[0] if self._faults else time.monotonic(), time.monotonic()
                log.warning("Lane %s starts over after %s", self.name, self.trouble)
                log.debug("It came from here", exc_info=fault)
                metrics.RESTARTS.inc()
            finally:
                self._fetched, self._received, self._waiting = {}, {}, []
                await self.close()
            if not self._closing:
                await asyncio.sleep(_RETRY_SECONDS)

    async def _serve(self) -> None:
        # A worker that was frozen and has lost its partitions must not take them back from their owner.
        await self.group.confirm(self.partitions)
        self._fault = None
        starts = await self.open()
        self._fetched, self._received, self._done = dict(starts), dict(starts), dict(starts)
        self.backlog.note_done(starts)
        while not self._closing:
            if not self._waiting:
                alarm = asyncio.get_running_loop().call_later(self.idle_seconds, self._wake_up.set)
                await self._wake_up.wait()
                alarm.cancel()
            self._wake_up.clear()
            if self._fault:
                raise self._fault
            batches, self._waiting = self._waiting, []
            await self.group.confirm_if_unsure(self.partitions)
            await (self.take(batches) if batches else self.on_idle())
            self._done |= {batch.where: batch.next for batch in batches}
            self.backlog.note_done(self._done)
            if batches or not self.lag:
                self.committed()
        await self.on_idle()

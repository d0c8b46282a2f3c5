"""The lane that applies one journal partition and commits the result. It also runs that partition's relay."""

import asyncio
import time
from decimal import Decimal
from functools import partial

from faust.types import TP

from ...engine.journal import EditionEntry, Incompatible
from ...rules.editions import EDITION
from ...state.partition_store import StoredPartition
from ..consuming.faust_driver import Batch
from ..kafka.cluster import partition
from ..kafka.publisher import PlainPublisher, intake_messages
from ..kafka.reader import check_reach, topic_reader
from ..reporting import metrics
from ..tasks import run_together
from .context import WorkerContext
from .lane import Lane
from .relay import Relay

_GROUP_COMMIT_SECONDS = 5
_CHANGES_A_COMMIT = 5_000
_DRAIN_SECONDS = 5
_LONGEST_UNCOMMITTED = 2
"""In seconds. A long rebuild commits this often, so that it is seen to move and a fault costs it little."""
_LONGEST_TURN = 0.2
"""The seconds for which a lane applies pages before it lets the others run."""
_SLICE_WAIT_SECONDS = 0.5


class JournalLane(Lane):
    """1. Apply pages. 2. Commit state, outbox and offset together. 3. The relay publishes the outbox.

    In a burst, the relay gets each slice as soon as it has been worked out, before the commit.
    """

    idle_seconds = 0.5

    def __init__(self, where: TP, context: WorkerContext) -> None:
        super().__init__(f"journal-{where.partition}", [where], context.group)
        self._where, self._context = where, context
        self._stored: StoredPartition | None = None
        self._applied, self._committed_at, self._group_committed_at = 0, 0.0, 0.0
        self.relay = Relay(where, context)

    @property
    def ready(self) -> bool:
        return super().ready and self.relay.ready

    @property
    def problems(self) -> list[str]:
        if not self.relay.backlog.is_held:
            return super().problems
        return [f"events have waited {self.relay.backlog.waiting_seconds:.0f} s for relay {self._where.partition}"]

    def may_knock(self, symbol: str, low: Decimal, high: Decimal) -> bool:
        return self._stored is None or self._stored.engine.registry.index.may_knock(symbol, low, high)

    async def run(self) -> None:
        # The relay runs on while the lane restarts. It fences the previous relay without waiting for the state to load.
        try:
            await run_together(self._run_and_drain(), self.relay.run())
        finally:
            metrics.OUTBOX.labels(self._where.partition).set(0)
            metrics.show_partition(self._where.partition, None)

    async def _run_and_drain(self) -> None:
        await super().run()
        deadline = time.monotonic() + _DRAIN_SECONDS
        while self.relay.ready and self.relay.depth and time.monotonic() < deadline:
            await asyncio.sleep(0.01)

    async def open(self) -> dict[TP, int]:
        context, where = self._context, self._where
        if where.partition >= context.layout.partitions:
            raise Incompatible(f"{where.topic} has been given more than its {context.layout.partitions} partitions")
        stored = await StoredPartition.open(context.store, where.partition, context.layout, self.pause)
        first, end = (await self.group.bounds([where]))[where]
        if stored.offset > end:
            async with topic_reader(context.cluster) as reader:
                _, end = await reader.bounds(partition(*where))
        check_reach(where, stored.offset, first, end)
        if stored.engine.progress.edition < EDITION:
            await self._announce_edition()
        self._stored, self._applied = stored, stored.offset
        stored.engine.registry.after_slice = partial(self._publish_slice, stored)
        self.relay.offer(stored.engine.progress.position, [])
        metrics.show_partition(where.partition, stored.engine)
        return {where: stored.offset}

    async def take(self, batches: list[Batch]) -> None:
        assert self._stored
        engine, began, commit_by = self._stored.engine, None, time.monotonic() + _LONGEST_UNCOMMITTED
        for record in (record for batch in batches for record in batch.records):
            began = began or record.timestamp / 1000
            await engine.apply(self._context.own_pages.read(record.value or b""))
            if len(engine.changes.ledgers) >= _CHANGES_A_COMMIT or time.monotonic() > commit_by:
                await self._commit(self._stored, record.offset + 1, began)
                self.backlog.note_done({self._where: record.offset + 1})
                began, commit_by = None, time.monotonic() + _LONGEST_UNCOMMITTED
            elif time.monotonic() - self.progressed > _LONGEST_TURN:
                await self.pause()
        self._applied = batches[-1].next
        if not engine.changes.outbox:
            self._context.fetch_pause.end(self._where.partition)
        # Most quotes cause no event, and nobody waits for their commit.
        if engine.changes.outbox or engine.changes.saved or time.monotonic() - self._committed_at >= self.idle_seconds:
            await self._commit(self._stored, self._applied, began)

    async def on_idle(self) -> None:
        assert self._stored
        await self._commit(self._stored, self._applied, None)
        await self._stored.check()
        await self._commit_group_offset(self._stored.offset)

    async def close(self) -> None:
        self._stored = None

    async def _publish_slice(self, stored: StoredPartition, is_first_or_last: bool) -> None:
        if stored.engine.changes.outbox and self.relay.ready:
            outbox = await stored.uncommitted_outbox()
            self.relay.offer(stored.engine.progress.position, outbox)
            if is_first_or_last:  # Each step of its transaction would otherwise wait for a slice, or for the commit.
                await self.relay.until_published(_SLICE_WAIT_SECONDS)
        await self.pause()

    async def _commit(self, stored: StoredPartition, offset: int, began: float | None) -> None:
        if offset == stored.offset:
            return
        changes, self._committed_at = await stored.commit(offset), time.monotonic()
        if changes.outbox:
            self.relay.offer(stored.engine.progress.position, changes.outbox, began)
        if changes.wake_conditions or changes.ledgers:
            metrics.show_partition(self._where.partition, stored.engine)
        if changes.alerts:
            await self._context.reporter.alerts(changes.alerts)
        self.committed()
        await self._commit_group_offset(offset)

    async def _commit_group_offset(self, offset: int) -> None:
        """Commit the offset to the group, so that Kafka's tools can show the lag. We resume from the one in Redis."""
        if time.monotonic() - self._group_committed_at >= _GROUP_COMMIT_SECONDS:
            self._group_committed_at = time.monotonic()
            await self.group.commit({self._where: offset})

    async def _announce_edition(self) -> None:
        context, sender = self._context, PlainPublisher(self._context.cluster)
        try:
            await sender.send(
                intake_messages(
                    context.cluster, {self._where.partition: [EditionEntry(EDITION)]}, (), context.layout.partitions
                )
            )
        finally:
            await sender.close()

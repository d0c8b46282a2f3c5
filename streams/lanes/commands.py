"""The lane that reads the commands topic, and writes to the journal."""

import asyncio
import json
from contextlib import AsyncExitStack
from decimal import Decimal
from typing import Any

from faust.types import TP

from ...engine.intake.router import Intake, busts_among, parse_value
from ...engine.journal import read_page
from ...models.commands import Accept
from ...models.market import DayEnd, Mark
from ...models.records import Incoming, Reject
from ...state.intake_store import StoredIdDirectory
from ...state.partition_store import ended_day
from ..kafka.cluster import TIMEOUT_SECONDS, partition
from ..kafka.command_batches import origins_in
from ..kafka.faust_driver import Batch
from ..kafka.publisher import TransactionalPublisher
from ..kafka.reader import read_to_end
from ..kafka.topics import partition_counts
from ..reporting import metrics
from .context import WorkerContext
from .intake import IntakeLane, origin_of

_COMMANDS_AT_A_TIME = 2_000


class CommandsLane(IntakeLane):
    """Processes commands exactly once and in order. Its transactions also fence the topic's previous owner."""

    def __init__(self, where: TP, context: WorkerContext, intake: Intake, suspect_move: Decimal) -> None:
        super().__init__("commands", [where], context, intake)
        self._where, self._offset, self._suspect_move = where, 0, suspect_move
        self._publisher = TransactionalPublisher(context.cluster, context.layout.partitions)
        self._directory = StoredIdDirectory(context.store, context.layout)
        self._clients = AsyncExitStack()
        self._admin: Any = None
        self._offsets_reader: Any = None

    async def open(self) -> dict[TP, int]:
        cluster, layout = self.context.cluster, self.context.layout
        self.intake.start_over()
        cursor = await self._publisher.open()
        self._directory = StoredIdDirectory(self.context.store, layout)
        await self._directory.claim()
        for number, start in enumerate(self._directory.offsets):
            async for pages, offset in read_to_end(cluster, cluster.topic("journal"), number, start):
                entries = [entry for page in pages for entry in read_page(page.value, layout.partitions)]
                await self._directory.learn(entries, number, offset)
                await self.pause()
        self._admin = await self._clients.enter_async_context(cluster.admin())
        self._offsets_reader = await self._clients.enter_async_context(
            cluster.consumer(isolation_level="read_uncommitted")
        )
        starts = await self._start_within_bounds({self._where: json.loads(cursor)["offset"] if cursor else 0})
        self._offset = starts[self._where]
        ended = await ended_day(self.context.store, layout.partitions)
        await self._publish([*await self._directory.records_for_setting(self._suspect_move, ended)], self._offset)
        return starts

    async def take(self, batches: list[Batch]) -> None:
        items: list[Incoming | Reject] = []
        for record in (record for batch in batches for record in batch.records):
            parsed = parse_value(record.value or b"", origin_of(self._where, record))
            items += origins_in(record.headers, parsed) if record.headers else parsed
            if len(items) >= _COMMANDS_AT_A_TIME:
                await self._publish(items, record.offset + 1)
                items = []
        await self._publish(items, batches[-1].next)
        await self.group.commit({self._where: self._offset})  # Only for Kafka's tools. We resume from the cursor.

    async def on_idle(self) -> None:
        await self._directory.check()
        await self._publish([], self._offset)
        await self.context.reporter.last_prices(self.intake.quote_filter)

    async def close(self) -> None:
        await self._publisher.close()
        await self._clients.aclose()

    async def _publish(self, items: list[Incoming | Reject], offset: int) -> None:
        records = [item.record for item in items if isinstance(item, Incoming)]
        if any(isinstance(record, DayEnd | Mark | Accept) for record in records):
            await self._await_quotes()
        directory = self.intake.directory = await self._directory.look_up(records)
        self.intake.take(items)
        outgoing, rejects = self._drain(busts_among(items))
        if not outgoing and offset == self._offset:
            return
        await self.group.confirm_if_unsure(self.partitions)
        ends = await self._publisher.publish(outgoing, json.dumps({"offset": offset}).encode())
        self._offset, journal = offset, self.context.cluster.topic("journal")
        metrics.RECORDS.inc(len(items))
        await self._directory.commit(directory, {n: end for (topic, n), end in ends.items() if topic == journal})
        await self.context.reporter.rejects(rejects)
        await self.context.reporter.last_prices(self.intake.quote_filter)
        await self.pause()

    async def _await_quotes(self) -> None:
        """Wait until every quote published so far is in the journal, whichever worker reads it."""
        cluster = self.context.cluster
        async with asyncio.timeout(TIMEOUT_SECONDS):
            counts = await partition_counts(self._admin, cluster.quotes)
            partitions = [partition(topic, number) for topic, count in counts.items() for number in range(count)]
            ends: dict[Any, int] = {
                where: end for where, end in (await self._offsets_reader.end_offsets(partitions)).items() if end
            }
        while ends:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                done = await self._admin.list_consumer_group_offsets(cluster.group, partitions=list(ends))
            ends = {where: end for where, end in ends.items() if where not in done or done[where].offset < end}
            await self.pause()
            await asyncio.sleep(0.02 if ends else 0)

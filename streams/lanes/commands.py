"""The lane that reads the commands topic, and writes to the journal."""

import asyncio
import json
import logging
import zlib
from contextlib import AsyncExitStack
from decimal import Decimal
from typing import Any

from faust.types import TP

from ...engine.intake.router import Intake, busts_among, parse_value
from ...engine.journal import CommandsReadEntry, read_page
from ...models.commands import Accept
from ...models.identity import Stamp
from ...models.market import DayEnd, Mark
from ...models.records import Incoming, Reject, stamped
from ...state.intake_store import StoredIdDirectory
from ...state.partition_store import ended_day
from ..consuming.faust_driver import Batch
from ..kafka.closure import refuse_if_closed
from ..kafka.cluster import TIMEOUT_SECONDS, partition
from ..kafka.command_batches import unpacked
from ..kafka.publisher import TransactionalPublisher
from ..kafka.reader import TopicReader, topic_reader
from ..kafka.topics import partition_counts
from ..reporting import metrics
from .context import WorkerContext
from .intake import IntakeLane, origin_at

log = logging.getLogger(__name__)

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
        self._reader: TopicReader | None = None
        self._awaited: list[TP] = []

    @property
    def holdup(self) -> str:
        if not self._awaited:
            return super().holdup
        names = ", ".join(f"{topic}[{number}]" for topic, number in sorted(self._awaited))
        return f"a mark, an accept or a day's end waits for the earlier quotes of {names}"

    async def open(self) -> dict[TP, int]:
        cluster, layout = self.context.cluster, self.context.layout
        self.intake.start_over()
        refuse_if_closed(cluster, cursor := await self._publisher.open())
        self._admin = await self._clients.enter_async_context(cluster.admin())
        reader = self._reader = await self._clients.enter_async_context(topic_reader(cluster))
        self._directory = StoredIdDirectory(self.context.store, layout)
        await self._directory.claim()
        await self._directory.note_opening(is_done=False)
        for number, start in enumerate(self._directory.offsets):
            async for pages, offset in reader.to_end(cluster.topic("journal"), number, start):
                entries = [entry for page in pages for entry in read_page(page.value, layout.partitions)]
                await self._directory.learn(entries, number, offset)
                self.committed()
        await self._directory.note_opening(is_done=True)
        journaled = await self._directory.commands_read()
        starts = await self._start_within_bounds({self._where: await self._first_unread(reader, journaled, cursor)})
        self._offset = starts[self._where]
        last = None if journaled else await reader.last(partition(*self._where), self._offset)
        ended = await ended_day(self.context.store, layout.partitions)
        setting = await self._directory.records_for_setting(self._suspect_move, ended)
        await self._publish(stamped(setting, Stamp.now("monitor")), last)
        return starts

    async def take(self, batches: list[Batch]) -> None:
        items: list[Incoming | Reject] = []
        records = [record for batch in batches for record in batch.records]
        stamp = Stamp.now("kafka")
        for record in records:
            parsed = parse_value(value := record.value or b"", origin_at(self._where, record.offset))
            items += await unpacked(parsed, value, record.headers, self.context.signing_key, stamp)
            if len(items) >= _COMMANDS_AT_A_TIME or record is records[-1]:
                await self._publish(items, record)
                await self.context.own_pages.wait_for_room()
                items = []
        await self.group.commit({self._where: batches[-1].next})  # For Kafka's tools. We resume from the journal.

    async def is_owner(self) -> bool:
        return self.ready and await self._directory.is_owner()

    async def on_idle(self) -> None:
        await self._directory.check()
        await self._publish([])
        await self.context.reporter.last_prices(self.intake.quote_filter)

    async def close(self) -> None:
        await self._publisher.close()
        await self._clients.aclose()

    async def _first_unread(
        self, reader: TopicReader, journaled: CommandsReadEntry | None, cursor: bytes | None
    ) -> int:
        """A command that is read twice is judged twice, and one that was refused might be carried out."""
        if journaled is None:  # Format 1 kept the offset in the cursor alone. The group's is the next best.
            in_group = await self.group.committed([self._where])
            return json.loads(cursor or b"{}").get("offset", in_group.get(self._where, 0))
        where, following = partition(*self._where), journaled.offset + 1
        first, _ = await reader.bounds(where)
        last = await reader.last(where, following)
        if first >= following or (last and _read_through(last) == journaled):
            return following
        log.warning("%s is not the topic that the journal has read, so it is read from its start", where.topic)
        return 0

    async def _publish(self, items: list[Incoming | Reject], last: Any = None) -> None:
        """`last` is the Kafka record that the items end with. None if they did not come from the topic."""
        records = [item.record for item in items if isinstance(item, Incoming)]
        if any(isinstance(record, DayEnd | Mark | Accept) for record in records):
            await self._await_quotes()
        directory = self.intake.directory = await self._directory.look_up(records)
        self.intake.take(items)
        if last:
            self.intake.note_commands_read(_read_through(last))
        outgoing, rejects = self._drain(busts_among(items))
        if not outgoing:
            return
        offset, journal = last.offset + 1 if last else self._offset, self.context.cluster.topic("journal")
        await self.group.confirm_if_unsure(self.partitions)
        ends = await self._publisher.publish(outgoing, json.dumps({"offset": offset}).encode())
        self._offset = offset
        metrics.RECORDS.inc(len(items))
        await self._directory.commit(directory, {n: end for (topic, n), end in ends.items() if topic == journal})
        self.committed()
        self.backlog.note_done({self._where: offset})
        await self.context.reporter.rejects(rejects)
        await self.context.reporter.last_prices(self.intake.quote_filter)

    async def _await_quotes(self) -> None:
        """Wait until every quote published so far is in the journal, whichever worker reads it."""
        assert self._reader
        cluster = self.context.cluster
        async with asyncio.timeout(TIMEOUT_SECONDS):
            counts = await partition_counts(self._admin, cluster.quotes)
        partitions = [partition(topic, number) for topic, count in counts.items() for number in range(count)]
        ends: dict[Any, int] = {where: end for where, end in (await self._reader.ends(partitions)).items() if end}
        try:
            while ends:
                async with asyncio.timeout(TIMEOUT_SECONDS):
                    done = await self._admin.list_consumer_group_offsets(cluster.group, partitions=list(ends))
                ends = {where: end for where, end in ends.items() if where not in done or done[where].offset < end}
                self._awaited = list(ends)
                await self.pause()
                await asyncio.sleep(0.02 if ends else 0)
        finally:
            self._awaited = []


def _read_through(record: Any) -> CommandsReadEntry:
    return CommandsReadEntry(record.offset, zlib.crc32(record.value or b"", record.timestamp & 0xFFFFFFFF))

"""Intake over Kafka: one lane for all of a worker's quotes, and one for the commands."""

import asyncio
import json
import time
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack
from decimal import Decimal
from typing import Any

from faust.types import TP

from ...engine.intake.router import Intake, busts_among, parse_value, today_in_sao_paulo
from ...engine.journal import read_page
from ...engine.partition.storage import Alert
from ...models.market import Bust, DayEnd, Mark
from ...models.records import Incoming, Reject, dump_record
from ...state.intake_store import StoredDirectory
from ..kafka.cluster import PATIENCE, partition
from ..kafka.command_batches import origins_in
from ..kafka.faust_driver import Batch
from ..kafka.publisher import Mail, Publisher, Sender, mail_of
from ..kafka.reader import read_to_end
from ..kafka.topics import partition_counts
from ..reporting import metrics
from .context import Plant
from .lane import Lane

_COMMIT_SECONDS = 0.1
_BUSY = 2_000
_COMMANDS_AT_A_TIME = 2_000


class _IntakeLane(Lane):
    def __init__(self, name: str, partitions: Collection[TP], plant: Plant, intake: Intake) -> None:
        super().__init__(name, partitions, plant.group)
        self.plant, self.intake = plant, intake

    def _drain(self, busts: list[Bust], symbols: list[str] | None = None) -> tuple[Mail, list[Reject]]:
        cluster = self.plant.cluster
        entries, rejects = self.intake.drain(symbols)
        mail = mail_of(cluster, entries, rejects, self.plant.layout.partitions)
        # The quotes that a busted one hid may be in any worker's hands, so all are told.
        if busts:
            mail[cluster.topic("busts"), 0] = [(None, dump_record(bust), []) for bust in busts]
        return mail, rejects

    async def _start_within_bounds(self, offsets: dict[TP, int]) -> dict[TP, int]:
        starts: dict[TP, int] = {}
        for where, (first, end) in (await self.group.bounds(self.partitions)).items():
            offset = offsets.get(where, first)
            starts[where] = offset if first <= offset <= end else first
            if starts[where] != offset:
                message = f"offset {offset} is gone, so reading goes on from {first}: send what was missed again"
                subject = f"{where.topic}[{where.partition}]"
                await self.plant.reporter.alerts([Alert("records_skipped", subject, today_in_sao_paulo(), message)])
        return starts


class QuotesLane(_IntakeLane):
    """At least once: an offset is committed only after what it led to is in the journal."""

    idle_seconds = _COMMIT_SECONDS

    def __init__(
        self,
        partitions: Collection[TP],
        plant: Plant,
        intake: Intake,
        may_knock: Callable[[str, Decimal, Decimal], bool],
    ) -> None:
        super().__init__("quotes", partitions, plant, intake)
        self._may_knock = may_knock
        self._sender = Sender(plant.cluster)
        self._uncommitted: dict[TP, int] = {}
        self._committed_at = 0.0
        self._committing: asyncio.Task[None] | None = None

    async def open(self) -> dict[TP, int]:
        self.intake.start_over()
        await self._sender.send({})
        self._uncommitted = await self._start_within_bounds(await self.group.committed(self.partitions))
        return dict(self._uncommitted)

    async def take(self, batches: list[Batch]) -> None:
        busts: list[Bust] = []
        for batch in batches:
            count, found = self.intake.take_feed(
                batch.values, lambda place, of=batch: _origin(of.where, of.records[place])
            )
            busts += found
            metrics.RECORDS.inc(count)
            if count > _BUSY:
                await self.pause()
        # Sending to the journal costs far more than reading a few quotes. Those that knock nothing can wait.
        if busts or self.lag > _BUSY:
            await self._forward(busts)
        elif urgent := [symbol for symbol, low, high in self.intake.ranges() if self._may_knock(symbol, low, high)]:
            await self._forward([], urgent)
        self._uncommitted |= {batch.where: batch.next for batch in batches}
        if time.monotonic() - self._committed_at >= _COMMIT_SECONDS:
            await self.rest()

    async def rest(self) -> None:
        await self._forward([])  # What could wait, and whatever another worker's bust has brought back.
        self._committed_at = time.monotonic()
        # The group takes some milliseconds to answer, and the next quote should not wait for that.
        if self._committing is None or self._committing.done():
            if self._committing:
                self._committing.result()
            self._committing = asyncio.create_task(self._commit(dict(self._uncommitted))) if self._uncommitted else None
        await self.plant.reporter.last_prices(self.intake.tape)

    async def close(self) -> None:
        if self._committing:
            await asyncio.wait([self._committing], timeout=1)
            self._committing.cancel()
            await asyncio.gather(self._committing, return_exceptions=True)
        self._committing = None
        await self._sender.close()

    async def _commit(self, offsets: dict[TP, int]) -> None:
        if await self.group.commit(offsets):
            self._uncommitted = {where: at for where, at in self._uncommitted.items() if at != offsets.get(where)}

    async def _forward(self, busts: list[Bust], symbols: list[str] | None = None) -> None:
        mail, rejects = self._drain(busts, symbols)
        if mail:
            await self.group.stay_sure(self.partitions)
            await self._sender.send(mail)
        if rejects:
            await self.plant.reporter.rejects(rejects)


class CommandsLane(_IntakeLane):
    """Exactly once, and in order. Its transactions also fence the worker that had the topic before."""

    def __init__(self, where: TP, plant: Plant, intake: Intake) -> None:
        super().__init__("commands", [where], plant, intake)
        self._where, self._offset = where, 0
        self._publisher = Publisher(plant.cluster, plant.layout.partitions)
        self._directory = StoredDirectory(plant.store, plant.layout)
        self._clients = AsyncExitStack()
        self._admin: Any = None
        self._surveyor: Any = None

    async def open(self) -> dict[TP, int]:
        cluster, layout = self.plant.cluster, self.plant.layout
        self.intake.start_over()
        cursor = await self._publisher.open()
        self._directory = StoredDirectory(self.plant.store, layout)
        await self._directory.claim()
        for number, start in enumerate(self._directory.offsets):
            async for pages, offset in read_to_end(cluster, cluster.topic("journal"), number, start):
                entries = [entry for page in pages for entry in read_page(page.value, layout.partitions)]
                await self._directory.learn(entries, number, offset)
                await self.pause()
        self._admin = await self._clients.enter_async_context(cluster.admin())
        self._surveyor = await self._clients.enter_async_context(cluster.consumer(isolation_level="read_uncommitted"))
        starts = await self._start_within_bounds({self._where: json.loads(cursor)["offset"] if cursor else 0})
        self._offset = starts[self._where]
        return starts

    async def take(self, batches: list[Batch]) -> None:
        items: list[Incoming | Reject] = []
        for record in (record for batch in batches for record in batch.records):
            parsed = parse_value(record.value or b"", _origin(self._where, record))
            items += origins_in(record.headers, parsed) if record.headers else parsed
            if len(items) >= _COMMANDS_AT_A_TIME:
                await self._publish(items, record.offset + 1)
                items = []
        await self._publish(items, batches[-1].next)
        await self.group.commit({self._where: self._offset})  # For Kafka's own tools. The cursor is what counts.

    async def rest(self) -> None:
        await self._directory.check()
        await self._publish([], self._offset)
        await self.plant.reporter.last_prices(self.intake.tape)

    async def close(self) -> None:
        await self._publisher.close()
        await self._clients.aclose()

    async def _publish(self, items: list[Incoming | Reject], offset: int) -> None:
        records = [item.record for item in items if isinstance(item, Incoming)]
        if any(isinstance(record, DayEnd | Mark) for record in records):
            await self._await_quotes()
        directory = self.intake.directory = await self._directory.look_up(records)
        self.intake.take(items)
        mail, rejects = self._drain(busts_among(items))
        if not mail and offset == self._offset:
            return
        await self.group.stay_sure(self.partitions)
        ends = await self._publisher.publish(mail, json.dumps({"offset": offset}).encode())
        self._offset, journal = offset, self.plant.cluster.topic("journal")
        metrics.RECORDS.inc(len(items))
        await self._directory.commit(directory, {n: end for (topic, n), end in ends.items() if topic == journal})
        await self.plant.reporter.rejects(rejects)
        await self.plant.reporter.last_prices(self.intake.tape)
        await self.pause()

    async def _await_quotes(self) -> None:
        """Until every quote published so far, whichever worker has it, is in the journal."""
        cluster = self.plant.cluster
        async with asyncio.timeout(PATIENCE):
            counts = await partition_counts(self._admin, cluster.quotes)
            partitions = [partition(topic, number) for topic, count in counts.items() for number in range(count)]
            ends: dict[Any, int] = {
                where: end for where, end in (await self._surveyor.end_offsets(partitions)).items() if end
            }
        while ends:
            async with asyncio.timeout(PATIENCE):
                done = await self._admin.list_consumer_group_offsets(cluster.group, partitions=list(ends))
            ends = {where: end for where, end in ends.items() if where not in done or done[where].offset < end}
            await self.pause()
            await asyncio.sleep(0.02 if ends else 0)


def _origin(where: TP, record: Any) -> str:
    return f"{where.topic}[{where.partition}]@{record.offset}"

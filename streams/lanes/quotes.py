"""The lane that reads all of a worker's partitions of the quotes topics, and writes to the journal."""

import asyncio
import time
from collections.abc import Callable, Collection
from decimal import Decimal
from functools import partial

from faust.types import TP

from ...engine.intake.router import Intake
from ...models.identity import Stamp
from ...models.market import Bust
from ..consuming.faust_driver import Batch
from ..consuming.whole_batches import offset_of
from ..kafka.publisher import PlainPublisher
from ..reporting import metrics
from ..tasks import cancel
from .context import WorkerContext
from .intake import IntakeLane, origin_at
from .topic_feeds import TopicFeeds

_COMMIT_SECONDS = 0.1
_BUSY = 2_000


class QuotesLane(IntakeLane):
    """Processes quotes at least once. An offset is committed only after its quotes are in the journal."""

    idle_seconds = _COMMIT_SECONDS

    def __init__(
        self,
        partitions: Collection[TP],
        context: WorkerContext,
        intake: Intake,
        feeds: TopicFeeds,
        is_urgent: Callable[[str, Decimal, Decimal], bool],
    ) -> None:
        super().__init__("quotes", partitions, context, intake)
        self._feeds, self._is_urgent = feeds, is_urgent
        self._sender = PlainPublisher(context.cluster)
        self._uncommitted: dict[TP, int] = {}
        self._committed_at = 0.0
        self._committing: asyncio.Task[None] | None = None

    async def open(self) -> dict[TP, int]:
        self.intake.start_over()
        await self._sender.send({})
        # A new monitor may join a feed whose start has expired. It has missed nothing if it has no contracts yet.
        commands = TP(self.context.cluster.topic("commands"), 0)
        has_commands = (await self.group.bounds([commands]))[commands][1] > 0
        offsets = await self.group.committed(self.partitions)
        self._uncommitted = await self._start_within_bounds(offsets, report=has_commands)
        return dict(self._uncommitted)

    async def take(self, batches: list[Batch]) -> None:
        busts, stamp = list[Bust](), Stamp.now("kafka")
        for batch in batches:
            topic, origin = batch.where.topic, partial(_origin, batch)
            values, untranslated = self._feeds.translate(topic, batch.values, origin)
            rejects = self.intake.rejects
            before = len(rejects)
            count, found = self.intake.take_feed(values, origin, stamp)
            taken = count - (len(rejects) - before)
            rejects += untranslated
            self._feeds.note(topic, taken, rejects[before:])
            busts += found
            metrics.RECORDS.inc(count)
            if count > _BUSY:
                await self.pause()
        # A write to the journal costs far more than reading a few quotes. So quotes that knock nothing wait for
        # `on_idle`.
        if busts or self.lag > _BUSY:
            await self._forward(busts)
        elif urgent := [symbol for symbol, low, high in self.intake.ranges() if self._is_urgent(symbol, low, high)]:
            await self._forward([], urgent)
        self._uncommitted |= {batch.where: batch.next for batch in batches}
        if time.monotonic() - self._committed_at >= _COMMIT_SECONDS:
            await self.on_idle()

    async def on_idle(self) -> None:
        await self._forward([])  # The quotes that waited, and any that a bust from another worker has uncovered.
        self._committed_at = time.monotonic()
        # A group commit takes milliseconds. It runs in the background, so that the next quote does not wait.
        if self._committing is None or self._committing.done():
            if self._committing:
                self._committing.result()
            self._committing = asyncio.create_task(self._commit(dict(self._uncommitted))) if self._uncommitted else None
        await self.context.reporter.last_prices(self.intake.quote_filter)
        await self._feeds.report()

    async def close(self) -> None:
        if self._committing:
            await asyncio.wait([self._committing], timeout=1)
            await cancel([self._committing])
        self._committing = None
        await self._sender.close()

    async def _commit(self, offsets: dict[TP, int]) -> None:
        if await self.group.commit(offsets):
            self._uncommitted = {where: at for where, at in self._uncommitted.items() if at != offsets.get(where)}

    async def _forward(self, busts: list[Bust], symbols: list[str] | None = None) -> None:
        outgoing, rejects = self._drain(busts, symbols)
        if outgoing:
            await self.group.confirm_if_unsure(self.partitions)
            ends = await self._sender.send(outgoing)
            for number in self.context.own_pages.hand_over(outgoing, ends):
                self.context.fetch_pause.end(number)
        if rejects:
            await self.context.reporter.rejects(rejects)


def _origin(batch: Batch, place: int) -> str:
    return origin_at(batch.where, offset_of(batch.records, place))

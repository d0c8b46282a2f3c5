"""Publishes one partition's outbox. Kafka, not Redis, records how far it has got."""

import asyncio
import json
import logging
import time
from collections import Counter, deque
from contextlib import suppress
from itertools import takewhile

import msgspec
from faust.types import TP

from ...engine.journal import Incompatible, pages_of
from ...engine.partition.forwarding import read_forwarded
from ...engine.partition.storage import OutboxItem
from ...models.records import Reject
from ...state.monitor import TRANSIENT_FAULTS
from ...state.outbox import read_outbox
from ..kafka.publisher import Message, Messages, TransactionalPublisher
from ..reporting import metrics
from ..reporting.health import describe
from .backlog import Backlog
from .context import WorkerContext

log = logging.getLogger(__name__)

_AT_A_TIME = 5_000
_MORE_PAYMENTS = 100


class _Envelope(msgspec.Struct, gc=False):
    id: str
    contract_id: str
    type: str = "payment"


_ENVELOPE = msgspec.json.Decoder(_Envelope)


class Relay:
    def __init__(self, where: TP, context: WorkerContext) -> None:
        self._where, self._partition, self._context = where, where.partition, context
        self._source = f"/gatilho/{context.cluster.prefix}".encode()
        self._news = asyncio.Event()
        self._end = self._published = 0
        self._began: deque[tuple[int, float]] = deque(maxlen=1_000)
        self._latest: tuple[int, list[OutboxItem]] = (0, [])
        self._crc: int | None = None
        """Of the last item that was published."""
        self._must_compare_crc = False
        self._has_published = asyncio.Event()
        self.backlog = Backlog[int]()
        self.ready = False
        self.stuck_since: float | None = None

    @property
    def depth(self) -> int:
        """Until Kafka has said how far the last relay got, the whole outbox counts."""
        return max(0, self._end - self._published)

    def offer(self, end: int, items: list[OutboxItem], began: float | None = None) -> None:
        """The outbox now ends at `end`, with `items`. Those before them are in Redis. `began` is the journal's time."""
        self._must_compare_crc |= end < self._end  # The partition has started over.
        self._end, self._latest = end, (end - len(items), items)
        if began and items and end > self._published:
            self._began.append((end, began))
        self.backlog.note_ends({self._partition: end})
        self._show_depth()
        self._news.set()

    async def until_published(self, seconds: float) -> None:
        """Wait until all that was offered is out, but no longer than that."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while self.depth:
                    self._has_published.clear()
                    await self._has_published.wait()

    async def run(self) -> None:
        while True:
            # Uncompressed, so that any client can read the events. A topic can be set to compress them.
            publisher = TransactionalPublisher(self._context.cluster, self._partition, compress=False)
            try:
                await self._context.group.confirm([self._where])
                await self.resume(publisher)
                while True:
                    busy, self.stuck_since = await self.publish_some(publisher), None
                    if not busy:
                        await self._news.wait()
                        self._news.clear()
            except TRANSIENT_FAULTS as fault:
                self.stuck_since = self.stuck_since or time.monotonic()
                log.warning("Relay %d starts over after %s", self._partition, describe(fault))
                log.debug("It came from here", exc_info=fault)
                metrics.RESTARTS.inc()
            finally:
                self.ready = False
                await publisher.close()
            await asyncio.sleep(0.5)

    async def resume(self, publisher: TransactionalPublisher) -> None:
        """Fence the last relay, and learn from Kafka how far it got."""
        cursor = json.loads(await publisher.open() or b'{"position": 0, "crc": null}')
        self._published, self._crc = cursor["position"], cursor["crc"]
        self.ready = self._must_compare_crc = True
        self._show_depth()

    async def publish_some(self, publisher: TransactionalPublisher) -> bool:
        """One transaction. False if there is nothing to publish."""
        if self._must_compare_crc and self._crc is not None:
            last = await self._read(self._published - 1, 1)
            if not last:
                return False  # Redis is being rebuilt, and has not yet reached the cursor.
            if last[0].chain != self._crc:
                raise Incompatible(
                    f"the first {self._published} events of partition {self._partition} are not those that were "
                    "published: the state was rebuilt from another journal or by other rules. Nothing more is "
                    "published: see docs/operating/runbook.md"
                )
        self._must_compare_crc = False
        if items := await self._read(self._published, _AT_A_TIME):
            await self._publish(publisher, await self._with_the_rest_of_its_payments(items))
        return bool(items)

    async def _with_the_rest_of_its_payments(self, items: list[OutboxItem]) -> list[OutboxItem]:
        """A deal's payments follow one another, and a transaction must not end among them."""
        is_cut = len(items) >= _AT_A_TIME and items[-1].kind == "payment"
        while is_cut:
            following = await self._read(self._published + len(items), _MORE_PAYMENTS)
            items += (payments := list(takewhile(lambda item: item.kind == "payment", following)))
            is_cut = len(payments) == _MORE_PAYMENTS
        return items

    async def _read(self, after: int, count: int) -> list[OutboxItem]:
        start, items = self._latest
        if after >= self._end:
            self._latest = (0, [])
            return []
        if start <= after < start + len(items):
            return items[after - start : min(after + count, self._end) - start]
        return await read_outbox(self._context.store, self._partition, after, count)

    async def _publish(self, publisher: TransactionalPublisher, items: list[OutboxItem]) -> None:
        cluster, types = self._context.cluster, Counter[str]()
        events: list[Message] = []
        payments: list[Message] = []
        refused: list[bytes] = []
        forwarded: dict[int, list[bytes]] = {}
        for item in items:
            if item.kind == "event":
                envelope = _ENVELOPE.decode(item.data)
                types[envelope.type] += 1
                events.append(self._message(envelope, item.data))
            elif item.kind == "payment":
                payments.append(self._message(_ENVELOPE.decode(item.data), item.data))
            elif item.kind == "reject":
                refused.append(item.data)
            elif item.kind == "forward":
                destination, entry = read_forwarded(item.data)
                forwarded.setdefault(destination, []).append(entry)
        outgoing: Messages = {
            (cluster.topic("events"), self._partition): events,
            (cluster.topic("payments"), self._partition): payments,
            (cluster.topic("rejects"), 0): [(None, reject, []) for reject in refused],
        }
        for destination, entries in forwarded.items():
            pages = pages_of(entries, self._context.layout.partitions)
            outgoing[cluster.topic("journal"), destination] = [(None, page, []) for page in pages]
        position = self._published + len(items)
        await self._context.group.confirm_if_unsure([self._where])
        await publisher.publish(outgoing, json.dumps({"position": position, "crc": items[-1].chain}).encode())
        self._published, self._crc = position, items[-1].chain
        self._has_published.set()
        self._context.fetch_pause.end(self._partition)
        for kind, count in types.items():
            metrics.EVENTS.labels(kind).inc(count)
        metrics.PAYMENTS.inc(len(payments))
        while self._began and self._began[0][0] <= position:
            metrics.LATENCY.observe(time.time() - self._began.popleft()[1])
        self._show_depth()
        if refused:
            await self._context.reporter.rejects([Reject.model_validate_json(reject) for reject in refused])

    def _show_depth(self) -> None:
        self.backlog.note_done({self._partition: self._published})
        metrics.OUTBOX.labels(self._partition).set(self.depth)

    def _message(self, envelope: _Envelope, value: bytes) -> Message:
        """Keyed by contract, with the headers of CloudEvents 1.0 in Kafka's binary mode."""
        subject = envelope.contract_id.encode()
        return (
            subject,
            value,
            [
                ("ce_specversion", b"1.0"),
                ("ce_id", envelope.id.encode()),
                ("ce_source", self._source),
                ("ce_type", b"gatilho." + envelope.type.encode()),
                ("ce_subject", subject),
                ("content-type", b"application/json"),
            ],
        )

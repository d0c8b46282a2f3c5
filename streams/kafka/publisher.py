"""Writing to Kafka: plainly, or in transactions that carry a cursor."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Any

from aiokafka.errors import IllegalOperation, KafkaError

from ...engine.journal import JournalEntry, write_pages
from ...models.records import Reject
from .cluster import TIMEOUT_SECONDS, Cluster, stop
from .reader import read_cursor

Headers = list[tuple[str, bytes]]
Message = tuple[bytes | None, bytes, Headers]
Destination = tuple[str, int]
Messages = dict[Destination, list[Message]]


def intake_messages(
    cluster: Cluster, entries: Mapping[int, list[JournalEntry]], rejects: Sequence[Reject], partitions: int
) -> Messages:
    """The Kafka messages for intake's journal entries and rejects."""
    journal = cluster.topic("journal")
    outgoing: Messages = {
        (journal, number): [(None, page, []) for page in write_pages(routed, partitions)]
        for number, routed in entries.items()
    }
    if rejects:
        outgoing[cluster.topic("rejects"), 0] = [(None, reject.model_dump_json().encode(), []) for reject in rejects]
    return outgoing


async def deliver(producer: Any, outgoing: Messages) -> dict[Destination, int]:
    """Send, and wait for every acknowledgement. Gives the offset after each destination's last message."""

    async def send(destination: Destination, messages: list[Message]) -> int:
        (topic, number), sent = destination, list[tuple[Any, int]]()
        batch = producer.create_batch()
        for key, value, headers in messages:
            while batch.append(key=key, value=value, timestamp=None, headers=headers) is None:
                sent.append((await producer.send_batch(batch, topic, partition=number), batch.record_count()))
                batch = producer.create_batch()
        sent.append((await producer.send_batch(batch, topic, partition=number), batch.record_count()))
        # A transaction would commit without complaint after a failed send, so each is awaited.
        acknowledged = await asyncio.gather(*(future for future, _ in sent))
        return acknowledged[-1].offset + sent[-1][1]

    addressed = {destination: messages for destination, messages in outgoing.items() if messages}
    async with asyncio.timeout(TIMEOUT_SECONDS):
        ends = await asyncio.gather(*(send(destination, messages) for destination, messages in addressed.items()))
    return dict(zip(addressed, ends, strict=True))


class PlainPublisher:
    """Publishes at least once. After a failure, the next send makes a new producer."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._producer: Any = None
        self._turn = asyncio.Lock()

    async def send(self, outgoing: Messages) -> dict[Destination, int]:
        async with self._turn:
            try:
                self._producer = self._producer or await self._cluster.producer()
                return await deliver(self._producer, outgoing)
            except BaseException:
                await self.close()
                raise

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer:
            await stop(producer)


class TransactionalPublisher:
    """Exactly once: messages become visible together with the cursor that says they were sent.

    Each `slot` is one transactional id and one partition of the cursors topic. After any error, a new
    publisher must be opened, since only Kafka knows whether the last transaction committed.
    """

    def __init__(self, cluster: Cluster, slot: int, *, compress: bool = True) -> None:
        self._cluster, self._slot, self._compress = cluster, slot, compress
        self._producer: Any = None

    async def open(self) -> bytes | None:
        """Fence the slot's last publisher, and only then read its cursor."""
        self._producer = await self._cluster.producer(
            f"{self._cluster.prefix}-publisher-{self._slot}", compress=self._compress
        )
        return await read_cursor(self._cluster, self._slot)

    async def publish(self, outgoing: Messages, cursor: bytes) -> dict[Destination, int]:
        outgoing = dict(outgoing)
        outgoing[self._cluster.topic("cursors"), self._slot] = [(b"cursor", cursor, [])]
        try:
            async with asyncio.timeout(2 * TIMEOUT_SECONDS):
                await self._producer.begin_transaction()
                ends = await deliver(self._producer, outgoing)
                await self._producer.commit_transaction()
        except (IllegalOperation, AssertionError) as error:
            # aiokafka learns in the background that it has been fenced, and then takes the next call for a misuse.
            raise KafkaError(f"the transaction has been ended: {error}") from error
        return ends

    async def close(self) -> None:
        if self._producer:
            await stop(self._producer)

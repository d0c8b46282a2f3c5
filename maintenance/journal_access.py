"""A monitor's whole journal, wherever it is kept: for verifying, backing up and restoring."""

from collections.abc import AsyncIterator, Iterable
from itertools import groupby, islice
from typing import Protocol

from ..engine.journal import Incompatible
from ..state.connection import Store
from ..state.embedded.journal import EmbeddedJournal
from ..state.intake_store import StoredIdDirectory
from ..streams.kafka.closure import set_closed
from ..streams.kafka.cluster import Cluster
from ..streams.kafka.cluster import partition as kafka_partition
from ..streams.kafka.publisher import PlainPublisher
from ..streams.kafka.reader import read_to_end, topic_reader
from ..streams.kafka.topics import partition_count, prepare_topics
from ..streams.single_process import LAYOUT

_RESTORED_BYTES_IN_REDIS = 64 * 1024**2


class Journal(Protocol):
    async def partitions(self) -> int: ...

    def pages(self, partition: int, offset: int) -> AsyncIterator[tuple[bytes, int]]:
        """From `offset` to the present end, each with the offset after it."""
        ...

    async def restore(self, partitions: int, pages: Iterable[tuple[int, bytes]]) -> None:
        """Fill a journal that is empty."""
        ...


class RedisJournal:
    def __init__(self, store: Store) -> None:
        self._store, self._journal = store, EmbeddedJournal(store)

    async def partitions(self) -> int:
        if not await self._journal.end():
            raise Incompatible(f"there is no journal under {self._store.prefix!r} at {self._store.address}")
        return 1

    async def pages(self, partition: int, offset: int) -> AsyncIterator[tuple[bytes, int]]:
        async for pages, end in self._journal.pages(offset):
            for after, page in enumerate(pages, end - len(pages) + 1):
                yield page, after

    async def restore(self, partitions: int, pages: Iterable[tuple[int, bytes]]) -> None:
        if partitions != 1:
            raise Incompatible(f"the backup has {partitions} partitions: restore it with --kafka")
        if await self._journal.end():
            raise Incompatible("there is a journal here already: restore into a new --data-dir or --prefix")
        await self._journal.check_end()
        stored = StoredIdDirectory(self._store, LAYOUT)
        await stored.claim()
        remaining, end, in_redis = (page for _, page in pages), 0, 0
        while some := list(islice(remaining, 50)):
            end = await stored.append(some, end, None)
            if (in_redis := in_redis + sum(map(len, some))) > _RESTORED_BYTES_IN_REDIS:
                await self._journal.move_old_pages()
                in_redis = 0


class KafkaJournal:
    def __init__(self, cluster: Cluster, replicas: int | None = None) -> None:
        self._cluster, self._topic, self._replicas = cluster, cluster.topic("journal"), replicas

    async def partitions(self) -> int:
        return await partition_count(self._cluster, self._topic)

    async def pages(self, partition: int, offset: int) -> AsyncIterator[tuple[bytes, int]]:
        async for records, _ in read_to_end(self._cluster, self._topic, partition, offset):
            for record in records:
                yield record.value, record.offset + 1

    async def restore(self, partitions: int, pages: Iterable[tuple[int, bytes]]) -> None:
        await prepare_topics(self._cluster, partitions, self._replicas)
        await self.check_empty(partitions)
        await set_closed(self._cluster, partitions, f"{self._topic} was only partly filled. Delete it, and try again")
        sender = PlainPublisher(self._cluster)
        try:
            for partition, group in groupby(pages, key=lambda page: page[0]):
                while some := list(islice(group, 50)):
                    await sender.send({(self._topic, partition): [(None, page, []) for _, page in some]})
        finally:
            await sender.close()
        await set_closed(self._cluster, partitions, None)

    async def check_empty(self, partitions: int) -> None:
        async with topic_reader(self._cluster) as reader:
            ends = await reader.ends([kafka_partition(self._topic, number) for number in range(partitions)])
        if any(ends.values()):
            raise Incompatible(f"{self._topic} is not empty: use a new prefix, or delete it")

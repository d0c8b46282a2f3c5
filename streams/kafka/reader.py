"""Reads topics outside the workers' consumer group."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from ...engine.journal import Incompatible
from .cluster import TIMEOUT_SECONDS, Cluster, partition
from .hung_brokers import ANSWER_SECONDS
from .topics import partition_count


class TopicReader:
    """Two consumers that read any number of partitions, one after another."""

    def __init__(self, committed: Any, uncommitted: Any) -> None:
        self._consumer, self._uncommitted = committed, uncommitted

    async def ends(self, partitions: Sequence[Any]) -> dict[Any, int]:
        """The end offsets, including open transactions. A committed read up to one waits for those to finish."""
        async with asyncio.timeout(TIMEOUT_SECONDS):
            return await self._uncommitted.end_offsets(partitions)

    async def bounds(self, where: Any) -> tuple[int, int]:
        async with asyncio.timeout(TIMEOUT_SECONDS):
            first = (await self._uncommitted.beginning_offsets([where]))[where]
        return first, (await self.ends([where]))[where]

    async def to_end(self, topic: str, number: int, offset: int | None) -> AsyncIterator[tuple[list[Any], int]]:
        """Yield the committed records from `offset` (None: the earliest) to the present end, with each next offset."""
        where = partition(topic, number)
        first, end = await self.bounds(where)
        start = first if offset is None else offset
        check_reach(where, start, first, end)
        async for found in self.between(where, start, end):
            yield found

    async def between(self, where: Any, position: int, end: int) -> AsyncIterator[tuple[list[Any], int]]:
        """Like `to_end`. The last batch may go past `end`."""
        consumer = self._consumer
        if position >= end:
            return
        consumer.assign([where])
        consumer.seek(where, position)
        try:
            while position < end:
                records: list[Any] = []
                async with asyncio.timeout(4 * TIMEOUT_SECONDS):  # An open transaction may have to time out.
                    while await consumer.position(where) == position:
                        records = (await consumer.getmany(timeout_ms=20)).get(where, [])
                position = await consumer.position(where)
                yield records, position
        finally:
            consumer.pause(*consumer.assignment() & {where})

    async def last(self, where: Any, before: int | None = None) -> Any:
        """The last committed record, or None. The search goes backwards from the end, or from the offset `before`."""
        first, end = await self.bounds(where)
        start = end = min(end, end if before is None else before)
        reach, found = 8, None
        while start > first and found is None:
            start, reach = max(first, end - reach), reach * 8
            async for records, _ in self.between(where, start, end):
                found = next((record for record in reversed(records) if record.offset < end), found)
        return found


class EndOffsets:
    """Asks for end offsets, open transactions included. After a failure, the next call makes a new consumer."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._clients, self._turn = cluster, AsyncExitStack(), asyncio.Lock()
        self._consumer: Any = None

    async def of(self, partitions: Sequence[Any]) -> dict[Any, int]:
        async with self._turn:
            try:
                async with asyncio.timeout(2 * ANSWER_SECONDS):
                    opening = self._cluster.consumer(isolation_level="read_uncommitted")
                    self._consumer = self._consumer or await self._clients.enter_async_context(opening)
                    ends = await self._consumer.end_offsets([partition(*where) for where in partitions])
            except BaseException:
                await self.close()
                raise
        return {where: ends[where] for where in partitions}

    async def close(self) -> None:
        self._consumer = None
        await self._clients.aclose()


@asynccontextmanager
async def topic_reader(cluster: Cluster) -> AsyncGenerator[TopicReader]:
    async with (
        cluster.consumer(fetch_max_wait_ms=10) as committed,
        cluster.consumer(isolation_level="read_uncommitted") as uncommitted,
    ):
        yield TopicReader(committed, uncommitted)


async def read_to_end(
    cluster: Cluster, topic: str, number: int, offset: int | None
) -> AsyncIterator[tuple[list[Any], int]]:
    async with topic_reader(cluster) as reader:
        async for found in reader.to_end(topic, number, offset):
            yield found


async def read_cursor(cluster: Cluster, slot: int) -> bytes | None:
    """The last cursor that a transactional publisher committed."""
    cursors = partition(cluster.topic("cursors"), slot)
    async with asyncio.timeout(2 * TIMEOUT_SECONDS), topic_reader(cluster) as reader:
        if last := await reader.last(cursors):
            return last.value
        if (await reader.bounds(cursors))[0] > 0:
            raise Incompatible(
                f"{cursors.topic} has lost the record of what was published: see docs/operating/runbook.md"
            )
    return None


def check_reach(where: Any, offset: int, first: int, end: int) -> None:
    """Refuse a journal that does not contain `offset`, where the stored state must continue from."""
    name = f"partition {where.partition} of {where.topic}"
    if offset < first:
        raise Incompatible(
            f"{name} no longer reaches back far enough: the state needs offset {offset}, and the earliest kept "
            f"is {first}. Restore a copy of Redis that is at {first} or later, or a backup of the journal"
        )
    if offset > end:
        raise Incompatible(
            f"{name} ends at offset {end}, and the state in Redis is at {offset}: it was made from another "
            "journal. Point at the right Kafka, or use an empty Redis or another --prefix"
        )


async def read_topic(cluster: Cluster, name: str, take: Callable[[bytes], None], *, follow: bool) -> None:
    """Every committed value of one of our topics, to the present end or, with `follow`, for ever."""
    topic = cluster.topic(name)
    count = await partition_count(cluster, topic)
    async with cluster.consumer(auto_offset_reset="earliest") as consumer:
        consumer.assign(partitions := [partition(topic, number) for number in range(count)])
        ends = await consumer.end_offsets(partitions)
        while follow or any([await consumer.position(where) < end for where, end in ends.items()]):
            for records in (await consumer.getmany(timeout_ms=100)).values():
                for record in records:
                    take(record.value)

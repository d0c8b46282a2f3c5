"""Reads topics outside the workers' consumer group."""

import asyncio
from collections.abc import AsyncIterator, Callable
from typing import Any

from ...engine.journal import Incompatible
from .cluster import TIMEOUT_SECONDS, Cluster, partition
from .publisher import settled_end
from .topics import partition_count


async def read_to_end(
    cluster: Cluster, topic: str, number: int, offset: int | None
) -> AsyncIterator[tuple[list[Any], int]]:
    """Yield the committed records from `offset` (None: the earliest) to the present end, with each next offset."""
    where = partition(topic, number)
    async with cluster.consumer(fetch_max_wait_ms=20) as consumer:
        consumer.assign([where])
        async with asyncio.timeout(TIMEOUT_SECONDS):
            first, end = (await consumer.beginning_offsets([where]))[where], await settled_end(cluster, where)
        position = first if offset is None else offset
        check_reach(where, position, first, end)
        consumer.seek(where, position)
        while position < end:
            records: list[Any] = []
            async with asyncio.timeout(4 * TIMEOUT_SECONDS):  # An open transaction may have to time out.
                while await consumer.position(where) == position:
                    records = (await consumer.getmany(timeout_ms=20)).get(where, [])
            position = await consumer.position(where)
            yield records, position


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

"""This worker's membership of the consumer group."""

import asyncio
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

from faust.types import TP

from ...engine.partition.storage import StateLost
from ..kafka.cluster import TIMEOUT_SECONDS, partition
from .faust_driver import SESSION_SECONDS, Consumer


class ConsumerGroup:
    def __init__(self, consumer: Callable[[], Consumer]) -> None:
        self._consumer = consumer
        self._ticked = time.monotonic()
        self._unsure: set[TP] = set()
        self.assigned: set[TP] = set()

    def tick(self) -> None:
        """Call this often. A long gap between calls means that the process was frozen, and may have lost partitions."""
        now = time.monotonic()
        if now - self._ticked > SESSION_SECONDS / 2:
            self._unsure = set(self.assigned)
        self._ticked = now

    async def confirm_if_unsure(self, partitions: Collection[TP]) -> None:
        """Call this before any write. If the process was frozen, it checks that the partitions are still ours."""
        self.tick()
        if not self._unsure.isdisjoint(partitions):
            await self.confirm(partitions)

    async def confirm(self, partitions: Collection[TP]) -> None:
        """Raise unless the partitions are still ours. The broker refuses a former member's commit."""
        while True:
            committed = await self.committed(partitions)
            if await self.commit({where: committed.get(where, 0) for where in partitions}):
                self._unsure.difference_update(partitions)
                return
            if not self.assigned.issuperset(partitions):
                raise StateLost("the group has given its partitions to another worker")
            await asyncio.sleep(0.1)

    async def commit(self, offsets: Mapping[TP, int]) -> bool:
        """Commit offsets. Returns False if the group is rebalancing, or if we are no longer a member."""
        async with asyncio.timeout(TIMEOUT_SECONDS):
            return await self._consumer().commit_as_member({partition(*at): offset for at, offset in offsets.items()})

    async def committed(self, partitions: Collection[TP]) -> dict[TP, int]:
        offsets = await asyncio.gather(*(self._call("committed", partition(*where)) for where in partitions))
        return {where: offset for where, offset in zip(partitions, offsets, strict=True) if offset is not None}

    async def bounds(self, partitions: Collection[TP]) -> dict[TP, tuple[int, int]]:
        """Each partition's earliest offset, and its last stable offset."""
        theirs = [partition(*where) for where in partitions]
        firsts, ends = await asyncio.gather(self._call("beginning_offsets", theirs), self._call("end_offsets", theirs))
        return {where: (firsts[where], ends[where]) for where in partitions}

    async def _call(self, method: str, *arguments: Any) -> Any:
        async with asyncio.timeout(TIMEOUT_SECONDS):
            return await self._consumer().call(method, *arguments)

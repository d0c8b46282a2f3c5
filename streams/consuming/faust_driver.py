"""Faust's aiokafka driver, made to hand over whole fetches and to leave offsets to the lanes.

This overrides private methods, which is why Faust is pinned exactly and tests/streams exercises it.
"""

# pyright: reportPrivateUsage=false, reportIncompatibleMethodOverride=false, reportIncompatibleVariableOverride=false

import asyncio
import time
from collections.abc import Mapping
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, Protocol

import aiokafka
from aiokafka.errors import CommitFailedError, IllegalStateError, NoOffsetForPartitionError, OffsetOutOfRangeError
from faust.transport.drivers import aiokafka as stock
from faust.types import TP, ConsumerMessage

from ..kafka.cluster import TIMEOUT_SECONDS, Cluster
from .assignment import Assignor
from .fetch_pause import FetchPause
from .whole_batches import Run, read_whole_batches

_kafka: Any = aiokafka

SESSION_SECONDS = 6
"""How long a dead worker holds its partitions. It is the least that a broker allows by default."""


class Batch(NamedTuple):
    """All that one fetch brought from one partition. It may hold transaction markers and no record."""

    where: TP
    first: int
    next: int
    end: int
    """The partition's end offset at the time of the fetch."""
    records: list[Any]
    """Of a quotes topic, `Run`s."""
    values: list[bytes]
    size: int


class FetchClient(Protocol):
    """What the driver needs from the worker."""

    cluster: Cluster
    assignor: Assignor
    polled: float
    fetch_pause: FetchPause

    def wanted(self) -> tuple[dict[TP, tuple[int, int]], bool]:
        """For each partition, its next offset and the bytes that its lane can accept. Also, whether a lane is full."""
        ...

    def fetched(self, batch: Batch) -> None: ...

    def rewind(self) -> None:
        """Called when Faust has dropped the batches that it had not yet delivered."""
        ...

    def out_of_range(self) -> None: ...


class _Thread(stock.AIOKafkaConsumerThread):
    """The consumer runs on its own thread, so that its heartbeats go on while the partitions are busy."""

    def _create_worker_consumer(self, transport: Any) -> Any:
        cluster = _fetch_client(self).cluster
        read_whole_batches(as_runs=cluster.quotes)
        return _kafka.AIOKafkaConsumer(
            **cluster.options(),
            group_id=cluster.group,
            partition_assignment_strategy=[_fetch_client(self).assignor],
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            # A resumed partition waits for the fetch in progress, so Faust's 1,500 ms would delay it that long.
            fetch_max_wait_ms=20,
            session_timeout_ms=SESSION_SECONDS * 1000,
            heartbeat_interval_ms=500,
            rebalance_timeout_ms=TIMEOUT_SECONDS * 1000 // 2,
            metadata_max_age_ms=30_000,
        )

    async def fetch(self, wanted: Mapping[TP, tuple[int, int]], timeout: float) -> list[Batch]:
        consumer: Any = self._ensure_consumer()
        assignment = consumer._subscription.subscription.assignment
        if assignment is None or not assignment.active:
            await self.sleep(0.05)
            return []
        for where in assignment.tps:
            state = assignment.state_value(where)
            if where not in wanted:
                consumer.pause(where)
                continue
            if state.paused:
                consumer.resume(where)
            if not state.has_valid_position or state.position != wanted[where][0]:
                consumer.seek(where, wanted[where][0])
        ours = [where for where in assignment.tps if where in wanted]
        if not ours:
            await self.sleep(timeout)
            return []
        records = await consumer.getmany(*ours, timeout_ms=timeout * 1000)
        if not assignment.active:
            return []  # A rebalance has moved the positions.
        batches: list[Batch] = []
        for where in ours:
            state, (first, room) = assignment.state_value(where), wanted[where]
            if state.has_valid_position and state.position > first:
                fetched = records.get(where, [])
                values = _values_of(fetched)
                size = sum(map(len, values))
                batches.append(Batch(TP(*where), first, state.position, state.lso or 0, fetched, values, size))
                if size >= room:
                    consumer.pause(where)  # A prefetched list that nobody collects would delay the others.
        return batches

    async def commit_as_member(self, offsets: Mapping[Any, int]) -> bool:
        """Commit offsets. Returns False if the group is rebalancing, or if we are no longer a member.

        No commit is sent during a rejoin. The broker would refuse it after the rejoin, aiokafka would take that
        refusal as a reason to join again, and this could repeat for ever.
        """
        consumer: Any = self._ensure_consumer()
        async with self._committing:
            coordinator = consumer._coordinator
            rejoining = consumer._subscription.reassignment_in_progress or coordinator._rejoin_needed_fut.done()
            if rejoining or coordinator.generation < 0 or coordinator.coordinator_id is None:
                return False
            try:
                await consumer.commit(offsets)
            except (CommitFailedError, IllegalStateError):
                return False
            return True

    async def rejoin(self) -> None:
        consumer: Any = self._ensure_consumer()
        consumer._coordinator.request_rejoin()

    @cached_property
    def _committing(self) -> asyncio.Lock:
        return asyncio.Lock()


class Consumer(stock.Consumer):
    _thread: _Thread

    def _new_consumer_thread(self) -> _Thread:
        consumer: Any = self
        return _Thread(self, loop=self.loop, beacon=consumer.beacon)

    async def call(self, method: str, *arguments: Any) -> Any:
        """Call the aiokafka consumer, on its thread."""
        thread: Any = self._thread
        return await thread.call_thread(getattr(thread._ensure_consumer(), method), *arguments)

    async def commit_as_member(self, offsets: Mapping[Any, int]) -> bool:
        thread: Any = self._thread
        return await thread.call_thread(thread.commit_as_member, offsets)

    async def rejoin(self) -> None:
        """Have the group share out the partitions again."""
        thread: Any = self._thread
        await thread.call_thread(thread.rejoin)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        """Deliver all that a fetch brings of one topic as a single message. Faust spends four tasks on each."""
        client = _fetch_client(self)
        await client.fetch_pause.wait()
        client.polled = time.monotonic()
        wanted, some_wait = client.wanted()
        wanted = {where: want for where, want in wanted.items() if where in (active_partitions or ())}
        thread: Any = self._thread
        try:
            batches: list[Batch] = await thread.call_thread(thread.fetch, wanted, 0.01 if some_wait else 0.1)
        except NoOffsetForPartitionError:
            return {}  # The next call seeks.
        except OffsetOutOfRangeError:
            client.out_of_range()
            return {}
        by_topic: dict[str, list[Batch]] = {}
        for batch in batches:
            client.fetched(batch)
            by_topic.setdefault(batch.where.topic, []).append(batch)
        return {together[0].where: [together] for together in by_topic.values()}

    def _to_message(self, tp: TP, record: list[Batch]) -> ConsumerMessage:
        self._read_offset.pop(tp, None)  # Otherwise Faust drops a batch that a lane has asked for again.
        whole: Any = record
        return ConsumerMessage(
            tp.topic, tp.partition, 0, 0, 0, None, None, whole, None, 0, 0, tp,
            generation_id=self.app.consumer_generation_id,
        )  # fmt: skip

    async def seek_to_committed(self) -> Mapping[TP, int]:
        _fetch_client(self).rewind()
        return {}

    def highwater(self, tp: TP) -> int:
        return 0  # Only Faust's own monitor asks.

    def on_buffer_full(self, tp: TP) -> None:
        """Does nothing. The lanes apply their own backpressure."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Does nothing. Lanes never acknowledge, so Faust would report them as stuck. The worker has a watchdog."""


class Transport(stock.Transport):
    Consumer = Consumer


def _values_of(fetched: list[Any]) -> list[bytes]:
    if fetched and isinstance(fetched[0], Run):
        return list(chain.from_iterable(run.values for run in fetched))
    return [record.value or b"" for record in fetched]


def _fetch_client(part: Any) -> FetchClient:
    return part.app.client

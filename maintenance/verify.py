"""Replays the journal, and compares what it gives with Redis and with what was published."""

import json
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass, field

import msgspec

from ..engine.in_memory import NothingCommitted
from ..engine.journal import read_page
from ..engine.partition.state_machine import Partition
from ..engine.partition.storage import EVENTS, OutboxItem, OutboxKind
from ..engine.treasury.run_book import TABLE as TREASURY
from ..rules.editions import EDITION
from ..state.connection import Store
from ..state.keys import day_field
from ..state.outbox import read_outbox
from ..state.partition_store import PartitionReader, decode, encode
from ..state.read_through import read_fields
from ..streams.kafka.cluster import Cluster
from ..streams.kafka.reader import read_cursor, read_to_end
from .journal_access import Journal
from .preview import Preview

_PUBLISHED: tuple[OutboxKind, ...] = ("event", "payment")


@dataclass
class VerificationReport:
    contracts: int = 0
    events: int = 0
    unpublished: int = 0
    breaks: list[str] = field(default_factory=list[str])
    outdated: bool = False
    """True if some partition still runs an older edition of the rules."""
    preview: Preview = field(default_factory=Preview)


class _Replayed:
    """One partition, replayed from the journal up to a given offset."""

    def __init__(self, journal: Journal, partition: int, partitions: int) -> None:
        self._journal, self._partition, self._partitions = journal, partition, partitions
        self._offset = 0
        self.engine = Partition(NothingCommitted(), partition=partition, partitions=partitions)

    async def advance(self, offset: int | None) -> None:
        async for page, after in self._journal.pages(self._partition, self._offset):
            if offset is not None and after > offset:
                return
            await self.engine.apply(read_page(page, self._partitions))
            self._offset = after

    def hashes(self, reader: PartitionReader) -> dict[str, dict[str, object]]:
        """What each hash in Redis should hold. The replay never commits, so its changes are its whole state."""
        keys, changes = reader.keys, self.engine.changes
        return {
            keys.contracts: dict(changes.contracts),
            keys.ledgers: dict(changes.ledgers),
            keys.wake_conditions: {contract_id: wake for contract_id, wake in changes.wake_conditions.items() if wake},
            keys.acceptances: {acceptance.id: acceptance for acceptance in changes.acceptances},
            keys.saved(TREASURY): {key: value for key, value in changes.treasury.items() if value},
            keys.days: {day_field(*key): day for key, day in changes.days.items()},
        }


async def verify_monitor(
    journal: Journal, store: Store, cluster: Cluster | None, *, preview: bool = False
) -> VerificationReport:
    """Compare every partition with its replay. The monitor may be running meanwhile."""
    report, partitions = VerificationReport(), await journal.partitions()
    for partition in range(partitions):
        replayed = _Replayed(journal, partition, partitions)
        breaks = await _compare_state(replayed, store, partition)
        breaks += await _compare(
            "Redis's outbox",
            _stored(store, partition, len(replayed.engine.changes.outbox)),
            replayed.engine.changes.outbox,
        )
        if cluster:
            cursor = json.loads(await read_cursor(cluster, partition) or b'{"position": 0}')["position"]
            for kind in _PUBLISHED:
                if kind == "event" or replayed.engine.market.edition.makes_payments:  # Else it has no such topic.
                    topic = cluster.topic(f"{kind}s")
                    published = [value async for value in _published(cluster, topic, partition)]
                    await replayed.advance(None)
                    outbox = replayed.engine.changes.outbox
                    items = [item for item in outbox if item.kind == kind]
                    due = max(len(published), sum(item.kind == kind for item in outbox[:cursor]))
                    breaks += await _compare(topic, _each(published), items[:due])
                    report.unpublished += max(0, len(items) - due)
        report.contracts += len(replayed.engine.changes.ledgers)
        report.events += sum(item.kind in EVENTS for item in replayed.engine.changes.outbox)
        report.breaks += [f"partition {partition}: {each}" for each in breaks]
        if replayed.engine.progress.edition < EDITION:
            report.outdated = True
            if preview:
                await report.preview.add(replayed.engine)
    return report


async def _compare_state(replayed: _Replayed, store: Store, partition: int) -> list[str]:
    reader = PartitionReader(store, partition)
    offset = await store.redis.hget(reader.keys.meta, "offset")
    if offset is None:
        await replayed.advance(None)
        return [f"Redis has no {reader.keys.meta}"]
    await replayed.advance(int(offset))
    suspects: dict[str, list[str]] = {}
    for key, expected in replayed.hashes(reader).items():
        differing = set(expected)
        async for fields in reader.scan(key):
            for name, stored in ((name.decode(), stored) for name, stored in fields.items()):
                (differing.discard if name in expected and _same(stored, expected[name]) else differing.add)(name)
        if differing:
            suspects[key] = sorted(differing)
    # A running monitor may have committed since. So read the differing fields again, atomically with the offset.
    meta = reader.keys.meta
    (offset, progress), *found = await read_fields(store, meta, {meta: ["offset", "almanac"], **suspects})
    await replayed.advance(int(offset or 0))
    hashes = replayed.hashes(reader)
    breaks = [
        f"{name} in {key} is not what the journal gives"
        for (key, names), values in zip(suspects.items(), found, strict=True)
        for name, stored in zip(names, values, strict=True)
        if not _same(stored, hashes[key].get(name))
    ]
    if progress and not _same(progress, replayed.engine.progress):
        breaks.append(f"the progress in {reader.keys.meta} is not what the journal gives")
    return breaks


def _same(stored: bytes | None, expected: object) -> bool:
    """An older format lacks some fields and spells out some defaults, so a value that differs is decoded first."""
    if stored is None or expected is None:
        return stored is expected
    try:
        return stored == (expected.encode() if isinstance(expected, str) else encode(expected)) or encode(
            decode(stored, type(expected))
        ) == encode(expected)
    except msgspec.DecodeError:
        return False


async def _compare(where: str, found: AsyncIterator[bytes], expected: list[OutboxItem]) -> list[str]:
    count = 0
    async for data in found:
        if count >= len(expected) or data != expected[count].data:
            gives = expected[count].data[:120].decode(errors="replace") if count < len(expected) else "nothing"
            return [f"item {count + 1} of {where} is {data[:120].decode(errors='replace')}; the journal gives {gives}"]
        count += 1
    return [] if count == len(expected) else [f"{where} has {count:,} items; the journal gives {len(expected):,}"]


async def _stored(store: Store, partition: int, count: int) -> AsyncIterator[bytes]:
    for after in range(0, count, 5_000):
        for item in await read_outbox(store, partition, after, min(5_000, count - after)):
            yield item.data


async def _published(cluster: Cluster, topic: str, partition: int) -> AsyncIterator[bytes]:
    async for records, _ in read_to_end(cluster, topic, partition, None):
        for record in records:
            yield record.value or b""


async def _each(items: Iterable[bytes]) -> AsyncIterator[bytes]:
    for item in items:
        yield item

"""Reading the outboxes, which hold every event in order: for the relay, for HTTP, and for one contract."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from ..engine.ledger.event_ledger import Ledger
from ..engine.ledger.stored_contract import StoredContract
from ..engine.partition.storage import EVENTS, OutboxItem, OutboxKind
from .connection import Store
from .keys import IntakeKeys, PartitionKeys
from .partition_store import PartitionReader

_CURSOR = re.compile(r"([0-9]{1,18}(?:\.[0-9]{1,18})*)(?:-([0-9a-f]{8}))?")
_LEAST_READ = 200
"""Items of other kinds lie between those that are wanted, so a short read could find none."""


class BadCursor(ValueError):
    pass


class OtherHistory(Exception):
    """A cursor was given before a restore, or by another monitor. What followed it there is not what follows here."""


class NotThereYet(Exception):
    """A cursor is past the end of an outbox. Either Redis is being rebuilt, or the cursor is of another history."""


@dataclass
class Cursor:
    """A position in each outbox, and a checksum of all that came before. It survives a rebuild."""

    positions: list[int]
    checksum: int | None
    """None in a cursor that format 1 gave."""

    def __str__(self) -> str:
        return ".".join(map(str, self.positions)) + ("" if self.checksum is None else f"-{self.checksum:08x}")


class Timeline(NamedTuple):
    partition: int
    contract: StoredContract
    ledger: Ledger
    events: list[bytes]


async def read_outbox(store: Store, partition: int, after: int, count: int) -> list[OutboxItem]:
    """The items that follow position `after`."""
    key = PartitionKeys(store.prefix, partition).outbox
    return [_outbox_item(fields) for _, fields in await store.redis.xrange(key, f"{after + 1}-0", "+", count=count)]


async def events_at(store: Store, partition: int, positions: Iterable[int]) -> list[bytes]:
    pipeline, key = store.redis.pipeline(transaction=False), PartitionKeys(store.prefix, partition).outbox
    for position in positions:
        pipeline.xrange(key, f"{position}-0", f"{position}-0")
    return [_outbox_item(items[0][1]).data for items in await pipeline.execute() if items]


class EventLog:
    """All partitions' outboxes as one log."""

    def __init__(self, store: Store, partitions: int) -> None:
        self._store, self.partitions = store, partitions
        self._outboxes = [PartitionKeys(store.prefix, partition).outbox for partition in range(partitions)]

    def cursor(self, text: str | None) -> Cursor:
        if not text or text == "0":
            return Cursor([0] * self.partitions, 0)
        if not (found := _CURSOR.fullmatch(text)):
            raise BadCursor(f"{text[:80]!r} is not a cursor that this monitor gave")
        cursor = Cursor([int(part) for part in found[1].split(".")], int(found[2], 16) if found[2] else None)
        if (count := len(cursor.positions)) != self.partitions:
            raise BadCursor(f"the cursor is of a monitor with {count} partitions, not {self.partitions}: leave it out")
        return cursor

    async def ends(self) -> list[int]:
        pipeline = self._store.redis.pipeline(transaction=False)
        for key in self._outboxes:
            pipeline.xlen(key)
        return await pipeline.execute()

    async def end(self) -> Cursor:
        pipeline = self._store.redis.pipeline(transaction=False)
        for key in self._outboxes:
            pipeline.xrevrange(key, count=1)
        last = [items[0] if items else (b"0-0", {b"crc": 0}) for items in await pipeline.execute()]
        return Cursor([int(at[:-2]) for at, _ in last], _checksum(int(fields[b"crc"]) for _, fields in last))

    async def read(self, cursor: Cursor, limit: int, kind: OutboxKind = "event") -> list[tuple[str, bytes]]:
        """Up to `limit` items of one kind, each with the cursor that follows it. `cursor` is moved past them."""
        found: list[tuple[str, bytes]] = []
        # Payments from before a move are left out: the monitor that made them has already given them.
        kinds = EVENTS if kind == "event" else (kind,)
        positions, ends = cursor.positions, await self.ends()
        chains = await self._chains_at(cursor)
        while len(found) < limit and (behind := [p for p, end in enumerate(ends) if positions[p] < end]):
            for partition in behind:  # Each partition gets a share, so a busy one delays no other.
                enough = min(limit, len(found) + max(1, limit // len(behind)))
                if len(found) == enough:
                    break
                items = await read_outbox(
                    self._store, partition, positions[partition], max(_LEAST_READ, enough - len(found))
                )
                if not items:
                    ends[partition] = 0  # Redis is being rebuilt.
                for item in items:
                    if item.kind in kinds and len(found) == enough:
                        break
                    positions[partition], chains[partition] = positions[partition] + 1, item.chain
                    cursor.checksum = _checksum(chains)
                    if item.kind in kinds:
                        found.append((str(cursor), item.data))
        return found

    async def _chains_at(self, cursor: Cursor) -> list[int]:
        """Each outbox's checksum at the cursor. Raises unless they are those that the cursor was made from."""
        pipeline = self._store.redis.pipeline(transaction=False)
        for key, position in zip(self._outboxes, cursor.positions, strict=True):
            pipeline.xrange(key, f"{position}-0", f"{position}-0")
        found = await pipeline.execute()
        if any(position and not items for position, items in zip(cursor.positions, found, strict=True)):
            raise NotThereYet
        chains = [int(items[0][1][b"crc"]) if items else 0 for items in found]
        if cursor.checksum not in (None, _checksum(chains)):
            raise OtherHistory
        cursor.checksum = _checksum(chains)
        return chains

    async def timeline(self, contract_id: str) -> Timeline | None:
        entry = await self._store.redis.hget(IntakeKeys(self._store.prefix).directory, f"contract:{contract_id}")
        for partition in [int(entry.split()[0])] if entry else range(self.partitions):
            if found := await PartitionReader(self._store, partition).contracts([contract_id]):
                contract, ledger = found[contract_id]
                return Timeline(partition, contract, ledger, await events_at(self._store, partition, ledger.positions))
        return None


def _checksum(chains: Iterable[int]) -> int:
    return sum(chains) % 2**32


def _outbox_item(fields: dict[bytes, Any]) -> OutboxItem:
    """An item has two fields: its data, under the name of its kind, and `crc`."""
    kind = next(name for name in fields if name != b"crc")
    return OutboxItem(cast(OutboxKind, kind.decode()), fields[kind], int(fields[b"crc"]))

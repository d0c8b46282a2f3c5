"""Reading the outboxes, which hold every event in order: for the relay, for HTTP, and for one contract."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

from ..engine.partition.storage import EVENTS, OutboxItem, OutboxKind
from .archive.moves import FIELD, Moves
from .archive.tables import ArchiveLost, Values
from .connection import Store
from .keys import TRIMMED, PartitionKeys
from .read_through import archive_of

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


async def read_outbox(store: Store, partition: int, after: int, count: int) -> list[OutboxItem]:
    """The items that follow position `after`."""
    keys = PartitionKeys(store.prefix, partition)
    (moves, trimmed), entries = await store.together(
        ("HMGET", keys.meta, FIELD, TRIMMED), ("XRANGE", keys.outbox, f"{after + 1}-0", f"{after + count}-0")
    )
    items = [item_in_redis(fields) for _, fields in entries]
    if moved := range(after + 1, min(after + count, int(trimmed or 0)) + 1):
        span = name_in_archive(moved[0]), name_in_archive(moved[-1])
        found = await archive_of(store, keys.meta).between(keys.meta, Moves.read(moves), keys.outbox, *span)
        return [_item_in_archive(found, position, keys) for position in moved] + items
    return items


async def items_at(store: Store, partition: int, positions: Sequence[int]) -> list[OutboxItem]:
    """A position past the end gives nothing."""
    keys = PartitionKeys(store.prefix, partition)
    (moves, trimmed), *replies = await store.together(
        ("HMGET", keys.meta, FIELD, TRIMMED), *(("XRANGE", keys.outbox, f"{at}-0", f"{at}-0") for at in positions)
    )
    items = {at: item_in_redis(entries[0][1]) for at, entries in zip(positions, replies, strict=True) if entries}
    if moved := [at for at in positions if 0 < at <= int(trimmed or 0)]:
        names = [name_in_archive(at) for at in moved]
        found = await archive_of(store, keys.meta).named(keys.meta, Moves.read(moves), keys.outbox, names)
        items |= {at: _item_in_archive(found, at, keys) for at in moved}
    return [items[at] for at in positions if at in items]


async def events_at(store: Store, partition: int, positions: Iterable[int]) -> list[bytes]:
    return [item.data for item in await items_at(store, partition, list(positions))]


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
        return (await self.end()).positions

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
        chains = [int(items[0][1][b"crc"]) if items else 0 for items in found]
        for partition, position in enumerate(cursor.positions):
            if position and not found[partition]:
                if not (archived := await items_at(self._store, partition, [position])):
                    raise NotThereYet
                chains[partition] = archived[0].chain
        if cursor.checksum not in (None, _checksum(chains)):
            raise OtherHistory
        cursor.checksum = _checksum(chains)
        return chains


def _checksum(chains: Iterable[int]) -> int:
    return sum(chains) % 2**32


def item_in_redis(fields: list[Any]) -> OutboxItem:
    """An item has two fields: its data, under the name of its kind, and `crc`."""
    kind, data, _, chain = fields
    return OutboxItem(cast(OutboxKind, kind.decode()), data, int(chain))


def name_in_archive(position: int) -> bytes:
    return b"%018d" % position


def value_in_archive(item: OutboxItem) -> bytes:
    return b"%s %d %s" % (item.kind.encode(), item.chain, item.data)


def _item_in_archive(found: Values, position: int, keys: PartitionKeys) -> OutboxItem:
    if (value := found.get(name_in_archive(position))) is None:
        raise ArchiveLost(f"the archive lacks item {position} of {keys.outbox}: see docs/operating/archive.md")
    kind, chain, data = value.split(b" ", 2)
    return OutboxItem(cast(OutboxKind, kind.decode()), data, int(chain))

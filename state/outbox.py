"""Reading the outboxes, which hold every event in order: for the relay, for HTTP, and for one contract."""

from typing import Any, NamedTuple, cast

from ..engine.ledger.event_ledger import Ledger
from ..engine.ledger.stored_contract import StoredContract
from ..engine.partition.storage import OutboxItem, OutboxKind
from .connection import Store
from .keys import IntakeKeys, PartitionKeys
from .partition_store import PartitionReader

_LEAST_READ = 200
"""Items of other kinds lie between those that are wanted, so a short read could find none."""


class BadCursor(ValueError):
    pass


class Timeline(NamedTuple):
    partition: int
    contract: StoredContract
    ledger: Ledger
    events: list[bytes]


async def read_outbox(store: Store, partition: int, after: int, count: int) -> list[OutboxItem]:
    """The items that follow position `after`."""
    key = PartitionKeys(store.prefix, partition).outbox
    return [_outbox_item(fields) for _, fields in await store.redis.xrange(key, f"{after + 1}-0", "+", count=count)]


class EventLog:
    """All partitions' outboxes as one log. A cursor is a position in each, and survives a rebuild."""

    def __init__(self, store: Store, partitions: int) -> None:
        self._store, self.partitions = store, partitions
        self._outboxes = [PartitionKeys(store.prefix, partition).outbox for partition in range(partitions)]

    def positions(self, cursor: str | None) -> list[int]:
        if not cursor or cursor == "0":
            return [0] * self.partitions
        parts = cursor.split(".")
        if len(parts) != self.partitions or not all(p.isascii() and p.isdigit() and len(p) < 19 for p in parts):
            raise BadCursor(f"{cursor[:80]!r} is not a cursor that this monitor gave")
        return [int(part) for part in parts]

    async def ends(self) -> list[int]:
        pipeline = self._store.redis.pipeline(transaction=False)
        for key in self._outboxes:
            pipeline.xlen(key)
        return await pipeline.execute()

    async def read(self, positions: list[int], limit: int, kind: OutboxKind = "event") -> list[tuple[str, bytes]]:
        """Up to `limit` items of one kind, each with the cursor that follows it. `positions` is moved past them."""
        found: list[tuple[str, bytes]] = []
        ends = await self.ends()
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
                    if item.kind == kind and len(found) == enough:
                        break
                    positions[partition] += 1
                    if item.kind == kind:
                        found.append((cursor_of(positions), item.data))
        return found

    async def timeline(self, contract_id: str) -> Timeline | None:
        entry = await self._store.redis.hget(IntakeKeys(self._store.prefix).directory, f"contract:{contract_id}")
        for partition in [int(entry.split()[0])] if entry else range(self.partitions):
            if found := await PartitionReader(self._store, partition).contracts([contract_id]):
                contract, ledger = found[contract_id]
                pipeline = self._store.redis.pipeline(transaction=False)
                for position in ledger.positions:
                    pipeline.xrange(self._outboxes[partition], f"{position}-0", f"{position}-0")
                events = [_outbox_item(items[0][1]).data for items in await pipeline.execute() if items]
                return Timeline(partition, contract, ledger, events)
        return None


def cursor_of(positions: list[int]) -> str:
    return ".".join(map(str, positions))


def _outbox_item(fields: dict[bytes, Any]) -> OutboxItem:
    """An item has two fields: its data, under the name of its kind, and `crc`."""
    kind = next(name for name in fields if name != b"crc")
    return OutboxItem(cast(OutboxKind, kind.decode()), fields[kind], int(fields[b"crc"]))

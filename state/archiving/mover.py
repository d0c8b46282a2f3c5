"""Moves values from Redis to the archive. The keys' owner goes on meanwhile, and either side may fail at any step.

1. In one transaction, read the values and leave a ticket in the meta hash.
2. Copy them to the archive. The rows do not count yet.
3. If the ticket is still there, record the move in Redis and drop the values. The rows now count.

The ticket is gone if another mover has begun since, or if Redis has gone back to before the values were read.
"""

import secrets
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import msgspec

from ...engine.partition.storage import StateLost
from ..archive.moves import FIELD, Move, Moves
from ..connection import Store
from ..keys import TRIMMED
from ..outbox import item_in_redis, name_in_archive, value_in_archive
from ..read_through import archive_of

Names = Mapping[str, Sequence[str | bytes]]
"""By key."""
_Value = tuple[str, bytes, bytes]

_DROP = Path(__file__).with_name("drop.lua").read_text()
_ITEMS_A_MOVE = 2_000


class Overtaken(StateLost):
    """Nothing was moved, and nothing is wrong."""


class Mover:
    """Of one area."""

    def __init__(self, store: Store, area: str) -> None:
        self._store, self._area, self._archive = store, area, archive_of(store, area)
        self._confirmed: Move | None = None
        self._earlier_movers, self._discarded = set[str](), set[str]()

    async def move_values(self, through: date, fields: Names, members: Names | None = None) -> None:
        """Fields of hashes, and members of sorted sets. Those that Redis does not have are passed over."""
        reads = [("HMGET", key, *names) for key, names in fields.items() if names]
        reads += [("ZMSCORE", key, *names) for key, names in (members or {}).items() if names]
        ticket, moves, replies = await self._begin(reads)
        values = [
            (str(key), name.encode() if isinstance(name, str) else name, value)
            for (_, key, *names), reply in zip(reads, replies, strict=True)
            for name, value in zip(names, reply, strict=True)
            if value is not None
        ]
        if values:
            await self._finish(ticket, moves, through, values, values, None)

    async def move_items(self, through: date, outbox: str, position: int) -> bool:
        """Some of the items up to a position. The outbox's last item stays. False if there were none to move."""
        ticket, moves, (trimmed, length, entries) = await self._begin(
            [
                ("HGET", self._area, TRIMMED),
                ("XLEN", outbox),
                ("XRANGE", outbox, "-", f"{position}-0", "COUNT", _ITEMS_A_MOVE),
            ]
        )
        last, values = int(trimmed or 0), list[_Value]()
        for entry_id, fields in entries[: length - 1]:
            last += 1
            if entry_id != b"%d-0" % last:
                raise StateLost(f"{outbox} has lost item {last}: delete the partition's keys, and it will be rebuilt")
            values.append((outbox, name_in_archive(last), value_in_archive(item_in_redis(fields))))
        if values:
            await self._finish(ticket, moves, through, values, [], (outbox, last))
        return bool(values)

    async def _begin(self, reads: Sequence[Sequence[str | bytes | int]]) -> tuple[str, Moves, list[Any]]:
        self._earlier_movers = await self._archive.movers(self._area)
        ticket, area = secrets.token_hex(16), self._area
        _, stored, *replies = await self._store.together(
            ("HSET", area, "moving", ticket), ("HGET", area, FIELD), *reads
        )
        return ticket, Moves.read(stored), replies

    async def _finish(
        self,
        ticket: str,
        before: Moves,
        through: date,
        values: list[_Value],
        dropped: list[_Value],
        trim: tuple[str, int] | None,
    ) -> None:
        # After a move that failed or was undone, its rows may be in the archive. Under a new id, they never count.
        latest, confirmed, self._confirmed = before.latest, self._confirmed, None
        mover = latest.mover if latest and latest == confirmed else secrets.token_hex(8)
        move = Move(mover, latest.number + 1 if latest else 1)
        after = before.followed_by(move, through)
        await self._archive.put(self._area, move, values)
        await self._archive.check(self._area, before)

        keys = {self._area: 1}
        arguments: list[str | bytes | int] = [ticket, msgspec.json.encode(after)]
        arguments += (keys.setdefault(trim[0], 2), trim[1]) if trim else (0, 0)
        for key, name, value in dropped:
            arguments += (keys.setdefault(key, len(keys) + 1), name, value)
        if not await self._store.bulk("EVAL", _DROP, len(keys), *keys, *arguments):
            raise Overtaken(f"{self._area}: another mover has begun, or Redis has gone back")
        self._confirmed = move

        # These wrote before our ticket was left, so none of them can be confirmed any more.
        for each in self._earlier_movers - after.last.keys() - self._discarded:
            await self._archive.discard(self._area, each)
            self._discarded.add(each)

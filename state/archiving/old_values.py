"""Chooses what leaves Redis: ended contracts with their ids, past prices, and old events.

The choice only affects speed. Whatever has been moved is read from the archive, and comes back if it changes.
"""

import json
from collections import defaultdict
from collections.abc import AsyncIterator
from datetime import date, timedelta

from ...engine.intake.id_directory import IdDirectory
from ...engine.ledger.stored_contract import CONTRACT_DECODER, StoredContract
from ...engine.market.symbol_history import NEVER
from ...engine.partition.storage import PartitionProgress
from ..connection import Store
from ..keys import IntakeKeys, day_of_field
from ..partition_store import PartitionReader
from ..read_through import read_fields
from .mover import Mover

KEPT = timedelta(days=7)
"""How long things stay in Redis, counted back from the last day that has ended."""
_AT_A_TIME = 500
_OUTBOX_ENDS = "outbox_ends"


class OldValues:
    """Of one partition."""

    def __init__(self, store: Store, partition: int) -> None:
        self._store, self._reader, self._intake = store, PartitionReader(store, partition), IntakeKeys(store.prefix)
        self._keys = self._reader.keys
        self._mover = Mover(store, self._keys.meta)
        self._done_for = NEVER

    async def move(self, intake_mover: Mover) -> None:
        """Does nothing unless a day has ended since it last finished."""
        progress = await self._reader.progress()
        if progress.clock in (NEVER, self._done_for):
            return
        through = progress.clock - KEPT
        position = await self._outbox_end_on(through, progress)
        async for contracts in self._ended_contracts(through):
            await self._move_contracts(contracts, through, intake_mover)
        async for names in self._names_in(self._keys.days):
            if old := [name for name in names if day_of_field(name) <= through]:
                await self._mover.move_values(through, {self._keys.days: old})
        while position and await self._mover.move_items(through, self._keys.outbox, position):
            pass
        self._done_for = progress.clock

    async def _outbox_end_on(self, day: date, progress: PartitionProgress) -> int:
        """Items carry no date, so the outbox's end is noted here for each day that ends."""
        ends: dict[str, int] = json.loads(await self._store.redis.hget(self._keys.meta, _OUTBOX_ENDS) or "{}")
        ends.setdefault(str(progress.clock), progress.position)
        then = max((each for each in ends if each <= str(day)), default="")
        kept = {each: end for each, end in ends.items() if each >= then}
        await self._store.redis.hset(self._keys.meta, _OUTBOX_ENDS, json.dumps(kept))
        return ends.get(then, 0)

    async def _ended_contracts(self, through: date) -> AsyncIterator[dict[str, StoredContract]]:
        """Those that nothing is due to wake, and whose expiry is `through` or earlier."""
        keys, redis = self._keys, self._store.redis
        if await redis.hlen(keys.ledgers) == await redis.hlen(keys.wake_conditions):
            return
        batch: dict[str, StoredContract] = {}
        async for ids in self._names_in(keys.ledgers):
            wakes = await self._store.bulk("HMGET", keys.wake_conditions, *ids)
            if ended := [name for name, wake in zip(ids, wakes, strict=True) if wake is None]:
                (found,) = await read_fields(self._store, keys.meta, {keys.contracts: ended})
                decoded = (
                    (name, CONTRACT_DECODER.decode(each)) for name, each in zip(ended, found, strict=True) if each
                )
                batch |= {name: each for name, each in decoded if each.longest.expiry <= through}
            if len(batch) >= _AT_A_TIME:
                yield batch
                batch = {}
        if batch:
            yield batch

    async def _move_contracts(self, contracts: dict[str, StoredContract], through: date, intake_mover: Mover) -> None:
        """The ids go first: if the contracts then stay, they are found again."""
        keys, readers, ids = self._keys, defaultdict[str, list[str]](list), set[str]()
        for name, stored in contracts.items():
            for symbol in stored.resolved.symbols:
                readers[keys.readers(symbol)].append(name)
            ids.update(map(IdDirectory.key_of, [name, *([stored.leg.structure] if stored.leg else [])]))
            commands = [*(each.id for each in stored.history()), *(stored.leg.commands if stored.leg else ())]
            ids.update(f"command:{each}" for each in commands)
        await intake_mover.move_values(through, {self._intake.directory: list(ids)})
        names = list(contracts)
        await self._mover.move_values(through, {keys.contracts: names, keys.ledgers: names}, readers)

    async def _names_in(self, key: str) -> AsyncIterator[list[str]]:
        """Of the fields that are in Redis."""
        cursor = None
        while cursor != b"0":
            cursor, flat = await self._store.bulk("HSCAN", key, cursor or 0, "COUNT", _AT_A_TIME)
            if flat:
                yield [name.decode() for name in flat[::2]]

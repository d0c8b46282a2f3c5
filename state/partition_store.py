"""One partition's state in Redis: loading it, reading its contracts, and committing its changes."""

from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Sequence
from datetime import date
from typing import cast

import msgspec

from ..engine.ledger.ledger import LEDGER_DECODER, Ledger, decode_fact_key
from ..engine.ledger.stored_contract import CONTRACT_DECODER, StoredContract
from ..engine.lifecycle.wake_conditions import WakeConditions
from ..engine.market.acceptances import Acceptance
from ..engine.market.intraday_extremes import Tick
from ..engine.market.market_day import MarketDay
from ..engine.market.market_state import Declared, Market
from ..engine.market.symbol_history import NEVER
from ..engine.partition.needed_marks import Reader
from ..engine.partition.state_machine import Partition
from ..engine.partition.storage import Changes, OutboxItem, PartitionProgress, StateLost
from ..engine.treasury.run_book import TABLE as TREASURY
from ..models.market import CorporateAction
from ..models.messages import english
from ..models.records import dump_record, parse_record
from ..rules.calendar import Calendar
from .connection import Store
from .fence import Fence, JournalLayout, Writes
from .keys import TRIMMED, PartitionKeys, day_field, day_of_field, day_score
from .read_through import members_from, read_fields, scan_fields

Found = dict[str, tuple[StoredContract, Ledger]]
Pause = Callable[[], Awaitable[None]]


def decode(stored: bytes, kind: type) -> object:
    return cast(object, msgspec.json.decode(stored, type=kind, dec_hook=decode_fact_key))


DAY_DECODER = msgspec.json.Decoder(MarketDay)
_WAKE = msgspec.json.Decoder(WakeConditions)
_ACCEPTANCE = msgspec.json.Decoder(Acceptance)
_READER = msgspec.json.Decoder(Reader)
_DATES = msgspec.json.Decoder(list[date])
_TICKS = msgspec.json.Decoder(list[Tick])
encode = msgspec.json.Encoder(enc_hook=english).encode  # The hook is for subclasses of str, such as FactKey.
_SORTED = msgspec.json.Encoder(order="deterministic")


class PartitionReader:
    """Reads a partition's committed state. This needs no ownership of the keys."""

    def __init__(self, store: Store, partition: int) -> None:
        self._store, self._redis, self.keys = store, store.redis, PartitionKeys(store.prefix, partition)
        self._partition = partition

    async def contracts(self, ids: Sequence[str]) -> Found:
        wanted = {self.keys.contracts: ids, self.keys.ledgers: ids}
        contracts, ledgers = await read_fields(self._store, self.keys.meta, wanted)
        return {
            contract_id: (CONTRACT_DECODER.decode(contract), LEDGER_DECODER.decode(ledger))
            for contract_id, contract, ledger in zip(ids, contracts, ledgers, strict=True)
            if contract and ledger
        }

    async def contracts_on(self, symbol: str, expiring_from: date) -> list[str]:
        found = await members_from(self._store, self.keys.meta, self.keys.readers(symbol), expiring_from)
        return [contract_id.decode() for contract_id in found]

    async def all_contracts(self) -> list[str]:
        return list({name.decode(): None async for fields in self.scan(self.keys.ledgers) for name in fields})

    async def ticks(self, symbol: str, day: date) -> list[Tick]:
        runs = await self._redis.lrange(self.keys.ticks(symbol, day), 0, -1)
        return [tick for run in runs for tick in _TICKS.decode(run)]

    async def progress(self) -> PartitionProgress:
        stored = await self._redis.hget(self.keys.meta, "almanac")
        return msgspec.json.decode(stored, type=PartitionProgress) if stored else PartitionProgress()

    async def offset(self) -> int:
        """The offset of the next journal page to apply."""
        return int(await self._redis.hget(self.keys.meta, "offset") or 0)

    async def scan(self, key: str) -> AsyncIterator[dict[bytes, bytes]]:
        if key in (self.keys.contracts, self.keys.ledgers, self.keys.days):
            async for fields in scan_fields(self._store, self.keys.meta, key):
                yield fields
            return
        cursor = None
        while cursor != 0:
            cursor, fields = await self._redis.hscan(key, cursor or 0, count=5_000)
            yield fields

    async def stored_days(self, wanted: Sequence[tuple[str, date]]) -> list[bytes | None]:
        fields = {self.keys.days: [day_field(*pair) for pair in wanted]}
        return (await read_fields(self._store, self.keys.meta, fields, day_of_field))[0] if wanted else []

    async def days(self, wanted: Sequence[tuple[str, date]]) -> list[MarketDay]:
        """What is stored for each symbol and day. A day with nothing is empty."""
        return [DAY_DECODER.decode(day) if day else MarketDay() for day in await self.stored_days(wanted)]

    async def declared(self) -> list[Declared]:
        return [cast(Declared, parse_record(record)) for record in await self._redis.lrange(self.keys.declared, 0, -1)]

    async def needed_marks(self) -> dict[Reader, list[date]]:
        stored = await self._redis.hgetall(self.keys.needed_marks)
        return {_READER.decode(reader): _DATES.decode(days) for reader, days in stored.items()}

    async def market_without_prices(self) -> Market:
        """A market with this partition's calendars, and the records that every partition keeps, but no prices."""
        market = Market()
        for name, stored in (await self._redis.hgetall(self.keys.calendars)).items():
            market.published[name.decode()] = msgspec.json.decode(stored, type=Calendar)
        declared = await self.declared()
        for record in declared:
            market.declare(record)
        market.apply_holidays()
        return market

    async def add_acceptances(self, market: Market) -> None:
        async for fields in self.scan(self.keys.acceptances):
            for stored in fields.values():
                market.acceptances.add(_ACCEPTANCE.decode(stored))

    async def saved(self, table: str, keys: Sequence[str]) -> list[str | None]:
        found = await self._redis.hmget(self.keys.saved(table), keys) if keys else ()
        return [value and value.decode() for value in found]

    async def all_saved(self, table: str) -> dict[str, str]:
        return {k.decode(): v.decode() for k, v in (await self._redis.hgetall(self.keys.saved(table))).items()}

    async def add_wake_conditions(self, engine: Partition, ids: Sequence[str]) -> None:
        """For an engine that was loaded with only some."""
        for name, stored in zip(ids, await self._redis.hmget(self.keys.wake_conditions, ids), strict=True):
            if stored:
                engine.registry.index.file(name, _WAKE.decode(stored))

    async def load(self, partitions: int, pause: Pause, *, woken_by: Collection[str] | None = None) -> Partition:
        """The partition's engine, as of its last commit. With `woken_by`, only those symbols' prices wake contracts."""
        keys, market = self.keys, await self.market_without_prices()
        async for fields in self.scan(keys.actions):
            for stored in fields.values():
                action = cast(CorporateAction, parse_record(stored))
                market.history(action.symbol).revise_action(action)
        async for fields in self.scan(keys.days):
            for field, stored in fields.items():
                symbol, _, day = field.decode().rpartition("|")
                market.history(symbol).put(date.fromisoformat(day), DAY_DECODER.decode(stored))
            await pause()
        await self.add_acceptances(market)
        progress = await self.progress()
        engine = Partition(
            self, partition=self._partition, market=market, progress=progress, partitions=partitions, pause=pause
        )
        symbols = {each for symbol in woken_by or () for each in market.underlyings_reading(symbol)}
        async for fields in self.scan(keys.wake_conditions) if woken_by is None else self._wake_conditions(symbols):
            for contract_id, stored in fields.items():
                engine.registry.index.file(contract_id.decode(), _WAKE.decode(stored))
            await pause()
        return engine

    async def _wake_conditions(self, symbols: Collection[str]) -> AsyncIterator[dict[bytes, bytes]]:
        ids = sorted({name for symbol in symbols for name in await self.contracts_on(symbol, NEVER)})
        for start in range(0, len(ids), 5_000):
            stored = await self._redis.hmget(self.keys.wake_conditions, some := ids[start : start + 5_000])
            yield {name.encode(): each for name, each in zip(some, stored, strict=True) if each}


async def ended_day(store: Store, partitions: int) -> date | None:
    """The latest day that has ended in every partition."""
    ended = min([(await PartitionReader(store, partition).progress()).clock for partition in range(partitions)])
    return None if ended == NEVER else ended


async def contracts_in_redis(store: Store, partitions: int) -> int:
    """How many, less those that have moved to the archive."""
    return sum(await store.together(*(("HLEN", PartitionKeys(store.prefix, n).ledgers) for n in range(partitions))))


async def find_contracts(store: Store, partitions: int, ids: Sequence[str]) -> AsyncIterator[tuple[int, Found]]:
    """Each partition that has some of these contracts, with those."""
    for partition in range(partitions) if ids else ():
        if found := await PartitionReader(store, partition).contracts(ids):
            yield partition, found


class StoredPartition:
    """A partition, with the claim on its keys in Redis. After any error, discard it and open it again."""

    def __init__(self, engine: Partition, fence: Fence, keys: PartitionKeys) -> None:
        self.engine, self._fence, self._keys = engine, fence, keys

    @classmethod
    async def open(cls, store: Store, partition: int, layout: JournalLayout, pause: Pause) -> "StoredPartition":
        reader = PartitionReader(store, partition)
        keys = reader.keys
        fence = Fence(store, keys.meta, layout)
        await fence.claim("0")
        engine = await reader.load(layout.partitions, pause)
        engine.registry.index.needed.take_changes()  # They are stored already.
        await fence.check()
        trimmed, length = await store.together(("HGET", keys.meta, TRIMMED), ("XLEN", keys.outbox))
        if int(trimmed or 0) + length != engine.progress.position:
            raise StateLost(f"{keys.outbox} has lost items: delete the partition's keys, and it will be rebuilt")
        return cls(engine, fence, keys)

    @property
    def offset(self) -> int:
        """The offset of the next journal page to apply."""
        return int(self._fence.offset)

    async def check(self) -> None:
        await self._fence.check()

    async def uncommitted_outbox(self) -> list[OutboxItem]:
        """The items since the last commit, which may be published before the next. The engine goes on adding to them.

        The journal will give the same ones again, unless Redis went back before the engine read it. That raises here.
        """
        await self._fence.check()
        return self.engine.changes.outbox

    async def commit(self, offset: int) -> Changes:
        """Write the state, the outbox and the journal's offset together."""
        changes, writes = self.engine.registry.take_changes(), self._fence.writes()
        self._write_contracts(changes, writes)
        self._write_market(changes, writes)
        for each in changes.saved:
            command = "HDEL" if each.value is None else "HSETNX" if each.if_absent else "HSET"
            writes.add(command, self._keys.saved(each.table), [each.key, *[each.value or ""] * (command != "HDEL")])
        treasury = self._keys.saved(TREASURY)
        writes.set_fields(treasury, ((key, value) for key, value in changes.treasury.items() if value))
        writes.add("HDEL", treasury, [key for key, value in changes.treasury.items() if not value])
        progress = self.engine.progress
        writes.append(self._keys.outbox, progress.position - len(changes.outbox) + 1, changes.outbox)
        writes.set_fields(self._keys.meta, [("almanac", encode(progress))])
        await self._fence.commit(writes, str(offset))
        return changes

    def _write_contracts(self, changes: Changes, writes: Writes) -> None:
        keys = self._keys
        writes.set_fields(keys.contracts, ((id_, encode(contract)) for id_, contract in changes.contracts.items()))
        writes.set_fields(keys.ledgers, ((id_, encode(ledger)) for id_, ledger in changes.ledgers.items()))
        writes.set_fields(
            keys.wake_conditions, ((id_, encode(wake)) for id_, wake in changes.wake_conditions.items() if wake)
        )
        writes.add("HDEL", keys.wake_conditions, [id_ for id_, wake in changes.wake_conditions.items() if wake is None])
        needed = self.engine.registry.index.needed.take_changes()
        writes.set_fields(
            keys.needed_marks, ((encode(key).decode(), encode(days)) for key, days in needed.items() if days)
        )
        writes.add("HDEL", keys.needed_marks, [encode(key) for key, days in needed.items() if not days])
        for symbol, readers in changes.readers.items():
            scored = [part for id_, expiry in readers.items() for part in (day_score(expiry), id_)]
            writes.add("ZADD", keys.readers(symbol), scored)

    def _write_market(self, changes: Changes, writes: Writes) -> None:
        keys = self._keys
        writes.set_fields(keys.days, ((day_field(*key), encode(day)) for key, day in changes.days.items()))
        histories = self.engine.market.histories
        writes.set_fields(keys.latest, ((s, str(day)) for s, day in changes.days if day == histories[s].latest))
        for key in changes.dropped_ticks:
            writes.add("DEL", keys.ticks(*key))
        for key, ticks in changes.ticks.items():
            writes.add("RPUSH", keys.ticks(*key), [encode(ticks)])
        writes.set_fields(keys.actions, ((day_field(a.symbol, a.ex_date), dump_record(a)) for a in changes.actions))
        writes.set_fields(keys.calendars, ((each.name, _SORTED.encode(each)) for each in changes.calendars))
        writes.set_fields(keys.acceptances, ((each.id, encode(each)) for each in changes.acceptances))
        writes.add("RPUSH", keys.declared, changes.declared)

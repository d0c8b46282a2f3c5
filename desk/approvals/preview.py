"""What some records would cause, from a copy of the real engine that is then thrown away."""

import asyncio
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import msgspec

from ...engine.intake.id_directory import IdDirectory
from ...engine.intake.router import Intake
from ...engine.journal import ForwardedThroughEntry, JournalEntry, RecordEntry, pages_of, read_page
from ...engine.ledger.stored_contract import StoredContract
from ...engine.partition.forwarding import read_forwarded
from ...engine.partition.state_machine import Partition
from ...engine.partition.storage import OutboxItem
from ...models.commands import ContractCommand, day_of_command
from ...models.market import DayEnd
from ...models.records import Incoming, Reject, contracts_in, field_of
from ...state.connection import Store
from ...state.intake_store import read_directory
from ...state.partition_store import PartitionReader

_OF_TREASURY = ("payment_run", "instruction_result")


class Preview(NamedTuple):
    rejects: list[Reject]
    now: list[OutboxItem]
    later: list[OutboxItem]
    """What the contracts that the records name would emit once the days up to `through` have ended."""
    anyway: list[OutboxItem]
    """What they would emit by then without the records, as for other commands that wait."""
    through: date | None
    booked: dict[str, StoredContract]
    """The contracts that the records book."""


async def preview(store: Store, partitions: int, items: Sequence[Incoming]) -> Preview:
    records = [item.record for item in items]
    intake = Intake(partitions)
    intake.directory = await read_directory(store, IdDirectory.keys_for(records))
    intake.take(items)
    entries, rejects = intake.drain()
    of_the_market = (
        r for r in records if not (contracts_in(r) or field_of(r, "contract_id") or r.type in _OF_TREASURY)
    )
    symbols = {field_of(r, "symbol") for r in of_the_market}
    copy = _Copy(store, partitions, None if None in symbols else {symbol for symbol in symbols if symbol})
    now = await copy.apply(entries)
    rejects += [Reject.model_validate_json(item.data) for item in now if item.kind == "reject"]
    # An unwind or an early exercise does nothing until its day ends. Its cash must still be seen before it is approved.
    dated = [
        (record.contract_id, day)
        for record in records
        if isinstance(record, ContractCommand) and (day := day_of_command(record)) and record.contract_id
    ]
    ended = min((engine.market.clock for engine in copy.engines.values()), default=date.max)
    new = {each.id for record in records for each in contracts_in(record)}
    stored = (pair for engine in copy.engines.values() for pair in engine.changes.contracts.items())
    booked = {name: each for name, each in stored if name in new}
    days = sorted({day for _, day in dated if day > ended})
    if not days:
        return Preview(rejects, now, [], [], None, booked)
    commanded = {name: intake.directory.contract(name) for name, _ in dated}
    named = {*commanded, *(leg for each in commanded.values() if each for leg in each.legs)}
    without = _Copy(store, partitions, set())
    for number in copy.engines:
        await PartitionReader(store, number).add_wake_conditions(await without.engine(number), sorted(named))
    later, anyway = [[item for item in await each.end(days) if _contract_of(item) in named] for each in (copy, without)]
    return Preview(rejects, now, later, anyway, days[-1], booked)


class _OfContract(msgspec.Struct):
    contract_id: str | None = None


def _contract_of(item: OutboxItem) -> str | None:
    return msgspec.json.decode(item.data, type=_OfContract).contract_id


class _Copy:
    """Partitions as of their last commits, each loaded when first needed. They never commit."""

    def __init__(self, store: Store, partitions: int, woken_by: set[str] | None) -> None:
        self._store, self._partitions, self._woken_by = store, partitions, woken_by
        self.engines: dict[int, Partition] = {}

    async def apply(self, entries: Mapping[int, list[JournalEntry]]) -> list[OutboxItem]:
        emitted: list[OutboxItem] = []
        waiting = sorted(entries.items())
        while waiting:
            number, page = waiting.pop(0)
            engine = await self.engine(number)
            await engine.apply(page)
            outbox, engine.changes.outbox = engine.changes.outbox, []
            for item in outbox:
                if item.kind == "forward":
                    destination, entry = read_forwarded(item.data)
                    (forwarded,) = pages_of([entry], self._partitions)
                    waiting.append((destination, read_page(forwarded, self._partitions)))
                else:
                    emitted.append(item)
        return emitted

    async def end(self, days: Sequence[date]) -> list[OutboxItem]:
        """One at a time, since a payment is due no earlier than the day after the last that has ended."""
        emitted: list[OutboxItem] = []
        for day in days:
            # The partitions that forward to these would end the day too.
            forwarded = {number: each.market.forwarded_through for number, each in self.engines.items()}
            end: list[JournalEntry] = [RecordEntry("a preview", DayEnd(date=day))]
            emitted += await self.apply(
                {
                    number: end + [ForwardedThroughEntry(each, day) for each in symbols]
                    for number, symbols in forwarded.items()
                }
            )
        return emitted

    async def engine(self, number: int) -> Partition:
        if number not in self.engines:
            self.engines[number] = await PartitionReader(self._store, number).load(
                self._partitions, lambda: asyncio.sleep(0), woken_by=self._woken_by
            )
        return self.engines[number]

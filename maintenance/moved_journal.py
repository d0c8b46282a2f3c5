"""Writes the state of a monitor as the first pages of a journal with another partition count.

The old journal cannot be dealt out record by record. Its partitions saw shared records in different orders, and the
order decides which reversals and pay-backs there were. So each contract is moved as it stands, with its ledger.
"""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence

import msgspec

from ..engine.in_memory import NothingCommitted
from ..engine.journal import (
    ActEntry,
    CalendarEntry,
    ForwardedThroughEntry,
    Incompatible,
    JournalEntry,
    MovedContractEntry,
    MovedHistoryEntry,
    MovedStructure,
    MovedTreasuryEntry,
    RecordEntry,
    partition_of,
    read_page,
    write_pages,
)
from ..engine.market.symbol_history import NEVER
from ..engine.partition.forwarding import history_entries
from ..engine.partition.state_machine import Partition
from ..engine.partition.storage import NOTICES_SENT, PAYMENTS
from ..models.commands import Accept
from ..models.contracts.contract import Contract
from ..models.contracts.note import Note
from ..models.contracts.structure import Structure
from ..models.identity import Act
from ..models.market import DayEnd
from ..models.records import contracts_in, fingerprint, parse_record
from ..models.values import is_shared
from ..state.partition_store import encode

_ORIGIN = "the move from another partition count"
_ITEMS_PER_ENTRY = 50


class _OfContract(msgspec.Struct):
    contract_id: str


class OldPartition:
    """One partition of the old journal, replayed in memory."""

    def __init__(self, number: int, partitions: int) -> None:
        self.engine = Partition(NothingCommitted(), partition=number, partitions=partitions)
        self.fingerprints: dict[str, str] = {}
        self.symbol_accepts: list[RecordEntry] = []

    async def apply(self, entries: Sequence[JournalEntry]) -> None:
        await self.engine.apply(entries)
        for entry in entries:
            match entry:
                case MovedContractEntry():
                    self.fingerprints[entry.id] = entry.fingerprint
                    if entry.structure:
                        self.fingerprints[entry.structure.id] = entry.structure.fingerprint
                case RecordEntry(record=Contract() | Structure() | Note() as booked):
                    for each in (booked, *contracts_in(booked)):
                        self.fingerprints.setdefault(each.id, fingerprint(each))
                case RecordEntry(record=Accept(symbol=str())):
                    self.symbol_accepts.append(msgspec.structs.replace(entry, stamp=None))
                case _:
                    pass

    def kept_by_hand(self) -> Iterator[JournalEntry]:
        """The audit trail, the saved tables and the runs. How far notices had got is left out, as positions change."""
        changes = self.engine.changes
        yield from (ActEntry(msgspec.json.decode(item.data, type=Act)) for item in changes.outbox if item.kind == "act")
        yield from (entry for entry in changes.saved if entry.table != NOTICES_SENT)
        yield from (
            MovedTreasuryEntry([msgspec.Raw(item.data)], {}) for item in changes.outbox if item.kind == "treasury"
        )
        yield from (MovedTreasuryEntry([], {key: value}) for key, value in changes.treasury.items() if value)

    def contracts(self, partition: int, partitions: int) -> Iterator[JournalEntry]:
        """The entries for those of its contracts that belong in this partition of the new journal."""
        changes, payments = self.engine.changes, defaultdict[str, list[msgspec.Raw]](list)
        for item in changes.outbox:
            if item.kind in PAYMENTS:
                payments[msgspec.json.decode(item.data, type=_OfContract).contract_id].append(msgspec.Raw(item.data))
        for name, stored in sorted(changes.contracts.items()):
            if partition_of(stored.resolved.underlying, partitions) != partition:
                continue
            ledger, commands = changes.ledgers[name], [command.id for command in stored.history()]
            state = msgspec.Raw(encode(stored)), msgspec.Raw(encode(msgspec.structs.replace(ledger, positions=[])))
            leg = stored.leg
            structure = leg and MovedStructure(
                leg.structure, self.fingerprints[leg.structure], leg.legs, [*leg.commands]
            )
            yield MovedContractEntry(name, self.fingerprints[name], commands, *state, structure)
            events = [msgspec.Raw(changes.outbox[position - 1].data) for position in ledger.positions]
            for start in range(0, max(len(events), len(payments[name])), _ITEMS_PER_ENTRY):
                some = slice(start, start + _ITEMS_PER_ENTRY)
                yield MovedHistoryEntry(name, events[some], payments[name][some])


async def moved_pages(old: Sequence[OldPartition], partitions: int) -> AsyncIterator[tuple[int, bytes]]:
    """Each page with its partition. Each is also applied in memory, and the move is refused if it changes an event."""
    for number in range(partitions):
        entries = await _market(old, number, partitions)
        entries += [entry for each in old for entry in each.contracts(number, partitions)]
        entries += [entry for each in old for entry in each.kept_by_hand()] if number == 0 else []
        trial = Partition(NothingCommitted(), partition=number, partitions=partitions)
        for page in write_pages(entries, partitions):
            await trial.apply(read_page(page, partitions))
            yield number, page
        if changed := next(
            (item for item in trial.changes.outbox if item.kind in ("event", "payment", "reject")), None
        ):
            raise Incompatible(f"nothing was moved, because the move would cause this: {changed.data[:300].decode()}")


async def _market(old: Sequence[OldPartition], number: int, partitions: int) -> list[JournalEntry]:
    """All that one new partition must know before its contracts come."""
    first = old[0].engine
    calendars = {name: calendar for each in old for name, calendar in each.engine.market.published.items()}
    entries: list[JournalEntry] = [CalendarEntry(calendar) for _, calendar in sorted(calendars.items())]
    entries += [RecordEntry(_ORIGIN, parse_record(record)) for record in first.changes.declared]
    clock = max(each.engine.market.clock for each in old)
    entries += [RecordEntry(_ORIGIN, DayEnd(date=clock))] if clock != NEVER else []

    def owns(symbol: str) -> bool:
        return is_shared(symbol) or partition_of(symbol, partitions) == number

    changes = first.market.symbol_changes
    followed = {new for new, former in changes.former.items() if any(map(owns, former))}
    contracts = (stored.resolved for each in old for stored in each.engine.changes.contracts.values())
    members = {symbol for each in contracts if each.note and owns(each.underlying) for symbol in each.symbols}
    followed.update(*map(changes.tickers_of, members))
    known = {s for each in old for s in (*each.engine.market.histories, *each.engine.market.acceptances.by_symbol)}
    for symbol in sorted(followed | set(filter(owns, known))):
        source = old[0 if is_shared(symbol) else partition_of(symbol, len(old))]
        entries += await history_entries(source.engine.market, symbol, source.engine.prices.ticks)
        if owns(symbol):  # These repeat the acceptances above, so that intake knows their ids.
            entries += [entry for entry in source.symbol_accepts if getattr(entry.record, "symbol", None) == symbol]
        else:
            entries.append(ForwardedThroughEntry(symbol, clock))
    return entries

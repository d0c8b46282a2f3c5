"""What intake remembers for all partitions: the ids in use, each contract's partition, and the declared holidays."""

import json
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ...models.commands import Accept, Command, Controls, Holiday, Revoke
from ...models.contracts.structure import Structure
from ...models.messages import Message
from ...models.records import Booking, Incoming, Record, contracts_in, fingerprint
from ...models.values import FIRST_YEAR
from ...rules.calendar import DAY, Calendar
from ...rules.holidays import calendar_name, published_calendar
from ..journal import CommandsReadEntry, JournalEntry, MovedContractEntry, RecordEntry
from ..market.controls import SUSPECT_MOVE

_HOLIDAYS = "holidays"
COMMANDS_READ = "commands_read"
SETTING = "GATILHO_SUSPECT_MOVE"
"""The key of the last `controls` record that came from the setting, and how the ids of those records begin."""


class Booked(NamedTuple):
    partition: int
    fingerprint: str
    legs: tuple[str, ...] = ()
    """Of a structure."""


def contract_of(command: Command) -> str | None:
    return getattr(command, "contract_id", None)


class IdDirectory:
    """The part of a stored map of strings that one batch needs. The whole map can be rebuilt from the journal.

    Before a batch, the caller reads the keys that it needs into `known`. After the batch, it stores `added`.
    """

    def __init__(self) -> None:
        self.known: dict[str, str] = {}
        self.added: dict[str, str] = {}

    @staticmethod
    def keys_for(records: Iterable[Record]) -> list[str]:
        keys: set[str] = set()
        for record in records:
            if isinstance(record, Booking):
                keys |= {*(IdDirectory.key_of(each.id) for each in (record, *contracts_in(record))), _HOLIDAYS}
            elif isinstance(record, Command):
                contract_id = contract_of(record)
                keys |= {f"command:{record.id}", *([IdDirectory.key_of(contract_id)] if contract_id else [_HOLIDAYS])}
                if isinstance(record, Revoke):
                    keys.add(f"accept:{record.revokes}")
        return list(keys)

    @staticmethod
    def key_of(contract_id: str) -> str:
        return f"contract:{contract_id}"

    def contract(self, contract_id: str) -> Booked | None:
        """What has this id. Contracts and structures share one set of ids."""
        entry = self.known.get(self.key_of(contract_id))
        if entry is None:
            return None
        partition, mark, *legs = entry.split(" ", 2)
        return Booked(int(partition), mark, tuple(json.loads(legs[0])) if legs else ())

    def command(self, command_id: str) -> str | None:
        """For a command id in use: its contract's id or, if the command has no contract, its fingerprint."""
        return self.known.get(f"command:{command_id}")

    def is_symbol_acceptance(self, command_id: str) -> bool:
        return f"accept:{command_id}" in self.known

    def records_for_setting(self, suspect_move: Decimal, ended: date | None) -> list[Incoming]:
        """A `controls` record for the days not yet ended, if the setting is not what the journal last had."""
        last_id, _, standing = self.known.get(SETTING, f" {SUSPECT_MOVE}").rpartition(" ")
        if Decimal(standing) == suspect_move:
            return []
        number = last_id.rpartition("-")[2]
        record = Controls(
            id=f"{SETTING}-{int(number) + 1 if number.isdecimal() else 1}",
            by=Message("the settings"),
            start=ended + DAY if ended else date(FIRST_YEAR, 1, 1),
            suspect_move=suspect_move,
        )
        return [Incoming(SETTING, record)]

    def commands_read(self) -> CommandsReadEntry | None:
        stored = self.known.get(COMMANDS_READ)
        return CommandsReadEntry(*map(int, stored.split())) if stored else None

    def note_commands_read(self, entry: CommandsReadEntry) -> None:
        self._put(COMMANDS_READ, f"{entry.offset} {entry.checksum}")

    def calendar(self, name: str) -> Calendar:
        """The published calendar, with the holidays that have been declared."""
        return _with_holidays(published_calendar(name), name, self.known.get(_HOLIDAYS, "{}"))

    def learn(self, record: Record, partition: int) -> None:
        """Remember a record that has entered a partition of the journal."""
        if isinstance(record, Booking):
            for contract in contracts_in(record):
                self._book(contract.id, Booked(partition, fingerprint(contract)))
            if isinstance(record, Structure):
                self._book(record.id, Booked(partition, fingerprint(record), tuple(leg.id for leg in record.legs)))
        elif isinstance(record, Command):
            self._put(f"command:{record.id}", contract_of(record) or fingerprint(record))
            if isinstance(record, Accept) and record.symbol:
                self._put(f"accept:{record.id}", record.symbol)
            # Every partition gets these two. The order in which they came is read from one alone.
            elif partition == 0 and isinstance(record, Holiday):
                declared = json.loads(self.known.get(_HOLIDAYS, "{}"))
                declared.setdefault(calendar_name(record.calendar), {})[str(record.date)] = record.closed
                self._put(_HOLIDAYS, json.dumps(declared))
            elif partition == 0 and isinstance(record, Controls) and record.id.startswith(SETTING):
                self._put(SETTING, f"{record.id} {record.suspect_move or SUSPECT_MOVE}")

    def learn_entries(self, entries: Iterable[JournalEntry], partition: int) -> None:
        for entry in entries:
            if isinstance(entry, RecordEntry):
                self.learn(entry.record, partition)
            elif isinstance(entry, CommandsReadEntry):
                self.note_commands_read(entry)
            elif isinstance(entry, MovedContractEntry):
                self._book(entry.id, Booked(partition, entry.fingerprint))
                for command_id in entry.commands:
                    self._put(f"command:{command_id}", entry.id)
                if structure := entry.structure:
                    self._book(structure.id, Booked(partition, structure.fingerprint, structure.legs))
                    for command_id in structure.commands:
                        self._put(f"command:{command_id}", structure.id)

    def _book(self, name: str, booked: Booked) -> None:
        legs = f" {json.dumps(booked.legs)}" if booked.legs else ""
        self._put(self.key_of(name), f"{booked.partition} {booked.fingerprint}{legs}")

    def _put(self, key: str, value: str) -> None:
        self.known[key] = self.added[key] = value


@lru_cache(maxsize=64)
def _with_holidays(calendar: Calendar, name: str, holidays: str) -> Calendar:
    declared = {date.fromisoformat(day): closed for day, closed in json.loads(holidays).get(name, {}).items()}
    return calendar.declaring(declared) if declared else calendar

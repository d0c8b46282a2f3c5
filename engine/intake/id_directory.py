"""What intake remembers for all partitions: the ids in use, each contract's partition, and the declared holidays."""

import json
from collections.abc import Iterable
from datetime import date

from ...models.commands import Command, CostTable, Holiday
from ...models.contract import Contract
from ...models.records import Record, fingerprint
from ...rules.holidays import calendar_name

_HOLIDAYS = "holidays"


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
            if isinstance(record, Contract):
                keys |= {f"contract:{record.id}", _HOLIDAYS}
            elif isinstance(record, Holiday | CostTable):
                keys |= {f"command:{record.id}", _HOLIDAYS}
            elif isinstance(record, Command):
                keys |= {f"command:{record.id}", f"contract:{record.contract_id}"}
        return list(keys)

    def contract(self, contract_id: str) -> tuple[int, str] | None:
        """A registered contract's partition and fingerprint."""
        entry = self.known.get(f"contract:{contract_id}")
        if entry is None:
            return None
        partition, mark = entry.split()
        return int(partition), mark

    def command(self, command_id: str) -> str | None:
        """For a command id in use: its contract's id or, if the command has no contract, its fingerprint."""
        return self.known.get(f"command:{command_id}")

    def holidays(self, calendar: str) -> dict[date, bool]:
        declared: dict[str, bool] = json.loads(self.known.get(_HOLIDAYS, "{}")).get(calendar, {})
        return {date.fromisoformat(day): closed for day, closed in declared.items()}

    def learn(self, record: Record, partition: int) -> None:
        """Remember a record that has entered a partition of the journal."""
        if isinstance(record, Contract):
            self._put(f"contract:{record.id}", f"{partition} {fingerprint(record)}")
        elif isinstance(record, Holiday | CostTable):
            if partition == 0:
                self._put(f"command:{record.id}", fingerprint(record))
            if partition == 0 and isinstance(record, Holiday):
                declared = json.loads(self.known.get(_HOLIDAYS, "{}"))
                declared.setdefault(calendar_name(record.calendar), {})[str(record.date)] = record.closed
                self._put(_HOLIDAYS, json.dumps(declared))
        elif isinstance(record, Command):
            self._put(f"command:{record.id}", record.contract_id)

    def _put(self, key: str, value: str) -> None:
        self.known[key] = self.added[key] = value

"""The Python API: replay files or records through the engine, in memory.

from gatilho.api import replay

result = replay("book.csv", "prices.csv")
owed = sum(s.amount for s in result.settlements if s.payer == "BANK-B")
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any, cast

from pydantic import BaseModel

from .engine.in_memory import MemoryMonitor
from .engine.intake.router import today_in_sao_paulo
from .engine.ledger.standing_events import standing
from .engine.what_if.comparison import to_move
from .files.context import FileOptions, Item, ReadContext, Unreadable, item
from .files.loading.replay_and_load import in_replay_order, replay_feed
from .models import Doubted, Event, Payment, Record, Reject, Settlement, parse_event, parse_payment
from .models.events import Status
from .models.records import Incoming, Refused
from .models.values import to_day
from .models.what_if import WhatIf
from .rules.series import Series, decode_series, encode_series

__all__ = [
    "FileOptions",
    "Replay",
    "Series",
    "Unreadable",
    "WhatIf",
    "decode_series",
    "encode_series",
    "replay",
    "replay_records",
    "what_if",
    "what_if_records",
]


@dataclass(frozen=True)
class Replay:
    """The result of a replay."""

    events: list[Event]
    """All of them, reversals too, in the order of emission."""
    rejects: list[Reject]
    warnings: list[str]
    payments: list[Payment] = field(default_factory=list[Payment])
    """The money to move, pay-backs included. A provisional settlement has none."""

    @property
    def standing(self) -> list[Event]:
        """The events that have not been reversed: the contracts' facts."""
        return standing(self.events)

    @property
    def settlements(self) -> list[Settlement]:
        """The settlements that stand, provisional ones included."""
        return [event for event in self.standing if isinstance(event, Settlement)]

    @property
    def doubts(self) -> list[Doubted]:
        """The doubts that stand."""
        return [event for event in self.standing if isinstance(event, Doubted)]

    @property
    def statuses(self) -> dict[str, Status]:
        """Each contract's present status, by its id."""
        return {event.contract_id: event.status for event in self.events}


def replay(
    *files: str | PathLike[str],
    through: date | str | None = None,
    in_order: bool = False,
    options: FileOptions | None = None,
) -> Replay:
    """Do what `gatilho replay` does. `through` may be text, as "2025-03-31". An unreadable file raises `Unreadable`."""
    context = ReadContext(options or FileOptions())
    return _collect(MemoryMonitor(), _of_files(files, context, through, in_order), context.warnings)


def replay_records(
    records: Iterable[Record | Mapping[str, Any]], *, through: date | str | None = None, in_order: bool = False
) -> Replay:
    """Like `replay`, on models or on mappings with the fields of the wire."""
    return _collect(MemoryMonitor(), _of_records(records, through, in_order), [])


def what_if(
    *files: str | PathLike[str],
    move: Decimal | int | str,
    underlying: str | None = None,
    through: date | str | None = None,
    in_order: bool = False,
    options: FileOptions | None = None,
) -> WhatIf:
    """Replay the files, then move one underlying or all by `move` percent. A rejected record raises `Refused`."""
    return _what_if(_of_files(files, ReadContext(options or FileOptions()), through, in_order), move, underlying)


def what_if_records(
    records: Iterable[Record | Mapping[str, Any]],
    *,
    move: Decimal | int | str,
    underlying: str | None = None,
    through: date | str | None = None,
    in_order: bool = False,
) -> WhatIf:
    """Like `what_if`, on models or on mappings with the fields of the wire."""
    return _what_if(_of_records(records, through, in_order), move, underlying)


def _what_if(feed: Iterable[Item], move: object, underlying: str | None) -> WhatIf:
    monitor, percent = MemoryMonitor(), to_move(move)
    for output in monitor.run(feed):
        if output.rejects:  # A sum that silently lacks a contract would mislead.
            raise Refused(str(output.rejects[0]))
    return monitor.what_if(percent, underlying)


def _of_files(
    files: Iterable[str | PathLike[str]], context: ReadContext, through: date | str | None, in_order: bool
) -> Iterable[Item]:
    paths = [Path(file) for file in files]
    return replay_feed(paths, context, through=_day(through), today=today_in_sao_paulo(), in_order=in_order)


def _of_records(
    records: Iterable[Record | Mapping[str, Any]], through: date | str | None, in_order: bool
) -> Iterable[Item]:
    items = (_item(number, record) for number, record in enumerate(records, 1))
    return in_replay_order(items, ReadContext(), through=_day(through), today=today_in_sao_paulo(), in_order=in_order)


def _day(through: date | str | None) -> date | None:
    try:
        return to_day(through) if isinstance(through, str) else through
    except ValueError as error:
        raise ValueError(f"through: {error}") from None


def _item(number: int, record: Record | Mapping[str, Any]) -> Item:
    if isinstance(record, BaseModel):
        return Incoming(f"record {number}", record)
    return item(f"record {number}", lambda: record, record)


def _collect(monitor: MemoryMonitor, feed: Iterable[Item], warnings: list[str]) -> Replay:
    result = Replay([], [], warnings)
    for events, payments, rejects, alerts in monitor.run(feed):
        result.events.extend(cast(Event, parse_event(event)) for event in events)
        result.payments.extend(map(parse_payment, payments))
        result.rejects.extend(rejects)
        warnings.extend(str(alert) for alert in alerts)
    return result

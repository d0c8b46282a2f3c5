"""The Python API: replay files or records through the engine, in memory.

from gatilho.api import replay

result = replay("book.csv", "prices.csv")
owed = sum(s.amount for s in result.settlements if s.payer == "BANK-B")
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, cast

from pydantic import BaseModel

from .engine.in_memory import MemoryMonitor
from .engine.intake.router import today_in_sao_paulo
from .files.context import FileOptions, Item, ReadContext, Unreadable, item
from .files.loading.replay_and_load import in_replay_order, replay_feed
from .models import Doubted, Event, Payment, Record, Reject, Reversed, Settlement, parse_event, parse_payment
from .models.events import Status
from .models.records import Incoming
from .rules.series import Series, decode_series, encode_series

__all__ = [
    "FileOptions",
    "Replay",
    "Series",
    "Unreadable",
    "decode_series",
    "encode_series",
    "replay",
    "replay_records",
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
        reversed_ids = {event.reverses for event in self.events if isinstance(event, Reversed)}
        return [event for event in self.events if event.id not in reversed_ids and not isinstance(event, Reversed)]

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
    *files: str | PathLike[str], through: date | None = None, in_order: bool = False, options: FileOptions | None = None
) -> Replay:
    """Do what `gatilho replay` does. A file that cannot be read raises `Unreadable`."""
    context = ReadContext(options or FileOptions())
    feed = replay_feed(
        [Path(file) for file in files],
        context,
        through=through,
        today=today_in_sao_paulo(),
        in_order=in_order,
    )
    return _collect(feed, context.warnings)


def replay_records(
    records: Iterable[Record | Mapping[str, Any]], *, through: date | None = None, in_order: bool = False
) -> Replay:
    """Like `replay`, on models or on mappings with the fields of the wire."""
    items = (_item(number, record) for number, record in enumerate(records, 1))
    return _collect(
        in_replay_order(items, ReadContext(), through=through, today=today_in_sao_paulo(), in_order=in_order), []
    )


def _item(number: int, record: Record | Mapping[str, Any]) -> Item:
    if isinstance(record, BaseModel):
        return Incoming(f"record {number}", record)
    return item(f"record {number}", lambda: record, record)


def _collect(feed: Iterable[Item], warnings: list[str]) -> Replay:
    result = Replay([], [], warnings)
    for events, payments, rejects, alerts in MemoryMonitor().run(feed):
        result.events.extend(cast(Event, parse_event(event)) for event in events)
        result.payments.extend(map(parse_payment, payments))
        result.rejects.extend(rejects)
        warnings.extend(str(alert) for alert in alerts)
    return result

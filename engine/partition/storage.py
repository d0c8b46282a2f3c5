"""The book's two dealings with storage: what it reads back, and what it hands over to be committed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple, Protocol

import msgspec

from ...models.market import CorporateAction
from ...rules.calendar import Calendar
from ..lifecycle.wake_conditions import WakeConditions
from ..market.intraday_extremes import Tick
from ..market.symbol_history import NEVER, MarketDay
from .event_ledger import Ledger
from .stored_contract import StoredContract

AlertKind = Literal[
    "suspect_mark", "price_not_positive", "contract_held", "no_marks", "records_skipped", "indication_differs"
]


class StateLost(Exception):
    """The store no longer holds what this book last committed. The book must be loaded again."""


class CommittedState(Protocol):
    """What earlier commits wrote. It holds nothing but the book's own output, so reading it is deterministic."""

    async def contracts(self, ids: Sequence[str]) -> dict[str, tuple[StoredContract, Ledger]]:
        """Those of the ids that are registered."""
        ...

    async def contracts_on(self, symbol: str, expiring_from: date) -> list[str]: ...

    async def all_contracts(self) -> list[str]: ...

    async def ticks(self, symbol: str, day: date) -> list[Tick]: ...


class OutboxItem(NamedTuple):
    """One item of the outbox. `chain` is a CRC of every item so far, by which a rebuild can be checked."""

    kind: Literal["event", "reject"]
    data: bytes
    chain: int


class Alert(msgspec.Struct, frozen=True, omit_defaults=True):
    """Something for an operator to look at. Alerts depend on settings, so they are not in the outbox."""

    kind: AlertKind
    subject: str
    date: date
    message: str

    def __str__(self) -> str:
        return f"{self.subject}, {self.date}: {self.message}"


class PartitionProgress(msgspec.Struct):
    """A partition's few facts of its own."""

    clock: date = NEVER
    edition: int = 1
    position: int = 0
    """Of the outbox's last item."""
    chain: int = 0
    symbols: int = 0
    marks: int = 0
    marked: list[date] = []
    """The latest days that have a mark and have not ended."""


@dataclass
class Changes:
    """Everything since the last commit."""

    contracts: dict[str, StoredContract] = field(default_factory=dict[str, StoredContract])
    ledgers: dict[str, Ledger] = field(default_factory=dict[str, Ledger])
    wake_conditions: dict[str, WakeConditions | None] = field(default_factory=dict[str, WakeConditions | None])
    readers: dict[str, dict[str, date]] = field(default_factory=dict[str, dict[str, date]])
    """By symbol, the contracts that now read it, with their expiries."""
    days: dict[tuple[str, date], MarketDay] = field(default_factory=dict[tuple[str, date], MarketDay])
    ticks: dict[tuple[str, date], list[Tick]] = field(default_factory=dict[tuple[str, date], list[Tick]])
    dropped_ticks: list[tuple[str, date]] = field(default_factory=list[tuple[str, date]])
    """Days whose ticks a mark has made needless."""
    actions: list[CorporateAction] = field(default_factory=list[CorporateAction])
    calendars: list[Calendar] = field(default_factory=list[Calendar])
    declared: list[bytes] = field(default_factory=list[bytes])
    outbox: list[OutboxItem] = field(default_factory=list[OutboxItem])
    alerts: list[Alert] = field(default_factory=list[Alert])

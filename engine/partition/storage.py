"""A partition's interface to storage: the committed state that it reads, and the changes that it hands over."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple, Protocol

import msgspec

from ...models.market import CorporateAction
from ...models.messages import Message
from ...models.values import is_shared
from ...rules.calendar import Calendar
from ...rules.editions import Edition
from ..journal import SavedEntry
from ..ledger.ledger import Ledger
from ..ledger.stored_contract import StoredContract
from ..lifecycle.wake_conditions import WakeConditions
from ..market.acceptances import Acceptance
from ..market.intraday_extremes import Tick
from ..market.market_day import MarketDay
from ..market.symbol_history import NEVER

AlertKind = Literal[
    "suspect_mark",
    "suspect_quote",
    "price_not_positive",
    "missing_action",
    "quote_on_closed_day",
    "never_priced",
    "mark_missing",
    "no_marks",
    "day_not_ended",
    "contract_held",
    "records_skipped",
    "archive_failed",
    "journal_failed",
    "indication_differs",
    "feed_down",
    "destination_down",
    "client_not_told",
    "notice_refused",
    "approval_needed",
    "sources_disagree",
]
OutboxKind = Literal["event", "payment", "reject", "forward", "act", "treasury", "moved_event", "moved_payment"]
EVENTS, PAYMENTS = ("event", "moved_event"), ("payment", "moved_payment")
NOTICES_SENT = "notices"
"""The saved table that has, for each destination, the last position of the outbox that it is done with."""

_MARKED_DAYS_KEPT = 4


class StateLost(Exception):
    """The store no longer holds this partition's last commit. The partition must be loaded again."""


class CommittedState(Protocol):
    """What earlier commits wrote. It holds only the partition's own output, so reading it is deterministic."""

    async def contracts(self, ids: Sequence[str]) -> dict[str, tuple[StoredContract, Ledger]]:
        """The stored contract and the ledger for each of the ids that is registered."""
        ...

    async def contracts_on(self, symbol: str, expiring_from: date) -> list[str]: ...

    async def all_contracts(self) -> list[str]: ...

    async def ticks(self, symbol: str, day: date) -> list[Tick]: ...

    async def saved(self, table: str, keys: Sequence[str]) -> list[str | None]: ...


class OutboxItem(NamedTuple):
    """One item of the outbox. `chain` is a CRC of all the items up to this one, used to check a rebuild."""

    kind: OutboxKind
    data: bytes
    chain: int


class Alert(msgspec.Struct, frozen=True, omit_defaults=True):
    """A message for an operator. Alerts are not in the outbox, and a rebuild may raise them again."""

    kind: AlertKind
    subject: str
    date: date
    message: str
    caused_at: datetime | None = None
    """When the record that caused it arrived, if that is known. A rebuild gives the same time again."""
    figure: str | None = None
    """Of an alert about one price: "quote" or a mark's figure. `value` is that price, and `time` a quote's own."""
    value: Decimal | None = None
    time: datetime | None = None

    def __str__(self) -> str:
        return Message("{subject}, {date}: {message}", subject=self.subject, date=self.date, message=self.message)


class PartitionProgress(msgspec.Struct):
    """How far a partition has got. It is stored in the field `almanac` of the partition's meta hash."""

    clock: date = NEVER
    edition: int = 1
    position: int = 0
    """The position of the outbox's last item."""
    chain: int = 0
    symbols: int = 0
    marks: int = 0
    marked: list[date] = []
    """The latest days that have a mark and have not ended."""
    traded: list[date] = []
    """Those of them that have a mark of something other than a PTAX or a rate."""
    doubted: int = 0
    """How many contracts have a doubt standing."""
    waiting: Decimal = Decimal(0)
    """The cash that is held back, in reais."""
    forwarding: dict[str, list[int]] = {}
    """The partitions that each symbol is forwarded to. The next two fields are as in `Market`."""
    forwarded_through: dict[str, date] = {}
    received: list[str] = []
    members: list[str] = []
    """The symbols that its notes read, or have read."""
    subscribed: list[str] = []
    """Those of them, and of their later tickers, that it has asked other partitions for."""

    def count_mark(self, symbol: str, day: date, edition: Edition) -> None:
        self.marks += 1
        # A rate index is published the evening before its date, so it does not show that the day's marks are coming.
        if day > self.clock and not symbol.startswith("INDEX:"):
            self.marked = sorted({*self.marked, day})[-_MARKED_DAYS_KEPT:]
            if edition.tracks_needed_marks and not is_shared(symbol):
                self.traded = sorted({*self.traded, day})[-_MARKED_DAYS_KEPT:]

    def end_days(self, through: date) -> None:
        self.clock = through
        self.marked, self.traded = ([day for day in days if day > through] for days in (self.marked, self.traded))


@dataclass
class Changes:
    """What the next commit must write."""

    contracts: dict[str, StoredContract] = field(default_factory=dict[str, StoredContract])
    ledgers: dict[str, Ledger] = field(default_factory=dict[str, Ledger])
    wake_conditions: dict[str, WakeConditions | None] = field(default_factory=dict[str, WakeConditions | None])
    readers: dict[str, dict[str, date]] = field(default_factory=dict[str, dict[str, date]])
    """By symbol, the contracts that now read it, with their expiries."""
    days: dict[tuple[str, date], MarketDay] = field(default_factory=dict[tuple[str, date], MarketDay])
    ticks: dict[tuple[str, date], list[Tick]] = field(default_factory=dict[tuple[str, date], list[Tick]])
    dropped_ticks: list[tuple[str, date]] = field(default_factory=list[tuple[str, date]])
    """Days whose stored ticks can be deleted, because a mark has given their high and low."""
    actions: list[CorporateAction] = field(default_factory=list[CorporateAction])
    acceptances: list[Acceptance] = field(default_factory=list[Acceptance])
    calendars: list[Calendar] = field(default_factory=list[Calendar])
    declared: list[bytes] = field(default_factory=list[bytes])
    saved: list[SavedEntry] = field(default_factory=list[SavedEntry])
    treasury: dict[str, str | None] = field(default_factory=dict[str, str | None])
    """The new values of `RunBook`'s table."""
    outbox: list[OutboxItem] = field(default_factory=list[OutboxItem])
    event_types: Counter[str] = field(default_factory=Counter[str])
    """How many events of each type the outbox has gained."""
    alerts: list[Alert] = field(default_factory=list[Alert])

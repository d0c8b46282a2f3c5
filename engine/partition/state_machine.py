"""The state machine of one journal partition.

It applies each entry to the market, works out which contracts the entry may affect, and wakes those. It is
deterministic: it has no wall clock and no randomness, and its events do not depend on when commits are made.
"""

from collections.abc import Awaitable, Callable, Sequence
from datetime import date
from functools import partial
from itertools import takewhile
from typing import cast

from ...models.commands import Accept, Controls, CostTable, Holiday, Revoke, TaxRate
from ...models.contracts.contract import Contract
from ...models.contracts.note import Note
from ...models.contracts.structure import Structure
from ...models.market import Bust, CorporateAction, DayEnd, Mark, Quote, SymbolChange
from ...models.messages import Message
from ...models.records import BOOKINGS, Incoming, Refused, contracts_in, dump_record, field_of
from ...models.treasury.runs import InstructionResult, PaymentRun
from ...models.values import is_shared
from ...rules.calendar import Calendar
from ...rules.editions import EDITION, Edition
from ..journal import (
    AcceptanceEntry,
    ActEntry,
    CalendarEntry,
    CommandsReadEntry,
    EditionEntry,
    ForwardedThroughEntry,
    Incompatible,
    JournalEntry,
    MovedContractEntry,
    MovedHistoryEntry,
    MovedTreasuryEntry,
    NoticesBeginEntry,
    QuotesEntry,
    RecordEntry,
    SavedEntry,
    SubscriptionEntry,
    partition_of,
)
from ..json_encoding import encode
from ..market.acceptances import Acceptance
from ..market.market_state import Declared, Market
from ..market.symbol_history import NEVER
from ..treasury.run_book import TABLE, Item, RunBook
from .audit_trail import AuditTrail
from .contract_commands import ContractCommands
from .contract_registry import ContractRegistry
from .forwarding import Forwarder
from .price_alerts import PriceAlerts
from .price_updates import PriceUpdates
from .review import TOGETHER
from .storage import NOTICES_SENT, Changes, CommittedState, PartitionProgress

_ENTRIES_A_TURN = 50


async def _no_pause() -> None:
    pass


class Partition:
    def __init__(
        self,
        committed: CommittedState,
        *,
        partition: int = 0,
        partitions: int = 1,
        market: Market | None = None,
        progress: PartitionProgress | None = None,
        pause: Callable[[], Awaitable[None]] = _no_pause,
    ) -> None:
        """`pause` is awaited now and then during long work, so that other partitions get their turn."""
        self.market, self.progress = market, progress = market or Market(), progress or PartitionProgress()
        check_edition(progress.edition)
        market.clock = progress.clock
        market.use_edition(progress.edition)
        market.forwarded_through, market.received = progress.forwarded_through, progress.received
        market.owns = lambda symbol: partition_of(symbol, partitions) == partition
        self.registry = ContractRegistry(market, progress, committed, pause)
        self._commands = ContractCommands(self.registry, market, pause)
        self._alerts = PriceAlerts(market, self.registry.index.needed, self.registry.reading)
        self.prices = PriceUpdates(market, progress, self.registry, self._alerts, committed)
        forward = partial(self.registry.emit, "forward")
        self._forwarder = Forwarder(market, progress, partition, partitions, forward, self.prices.ticks)
        self._audit = AuditTrail(partial(self.registry.emit, "act"))
        self._runs = RunBook(self._read_treasury, lambda key, value: self.changes.treasury.update({key: value}))
        self._partition, self._pause, self._committed = partition, pause, committed

    @property
    def changes(self) -> Changes:
        return self.registry.changes

    async def apply(self, entries: Sequence[JournalEntry]) -> None:
        """Apply one page of the journal."""
        await self.registry.fetch(name for entry in entries if isinstance(entry, RecordEntry) for name in _named(entry))
        prepared = 0
        for number, entry in enumerate(entries, 1):
            if not (isinstance(entry, RecordEntry) and _named(entry)):
                await self._commands.finish()
            if number % _ENTRIES_A_TURN == 0:
                await self._pause()
            if number > prepared and _is_booking(entry):
                prepared = number - 1 + await self._prepare_bookings(entries[number - 1 : number - 1 + TOGETHER])
            self.registry.stamp = getattr(entry, "stamp", None)
            match entry:
                case QuotesEntry():
                    await self._quotes(entry)
                case RecordEntry():
                    await self._record_entry(entry)
                case CalendarEntry():
                    await self._calendar(entry.calendar)
                case EditionEntry():
                    await self._edition(entry.edition)
                case AcceptanceEntry():
                    await self._acceptance(entry.acceptance)
                case ForwardedThroughEntry():
                    await self._forwarded_through(entry.symbol, entry.date)
                case SubscriptionEntry():
                    await self._forwarder.add_subscriber(entry.symbol, entry.partition)
                case MovedContractEntry():
                    await self.registry.move_in(entry)
                    if note := self.registry.known(entry.id)[0].resolved.note:
                        self._forwarder.subscribe_to(note.basket.symbols)
                case MovedHistoryEntry():
                    await self.registry.add_history(entry)
                case MovedTreasuryEntry():
                    self.changes.treasury |= entry.values
                    for item in entry.items:
                        self.registry.emit("treasury", bytes(item))
                case ActEntry():
                    self._audit.add(entry.act)
                case SavedEntry():
                    self.changes.saved.append(entry)
                case NoticesBeginEntry():
                    position = str(self.progress.position)
                    self.changes.saved.append(SavedEntry(NOTICES_SENT, entry.destination, position, if_absent=True))
                case CommandsReadEntry():
                    pass
        await self._commands.finish()
        self._audit.end_page()

    async def _prepare_bookings(self, entries: Sequence[JournalEntry]) -> int:
        """Prepare the contracts and structures that these entries begin with. Returns how many entries those are."""
        bookings = cast(list[RecordEntry], list(takewhile(_is_booking, entries)))
        await self.registry.fetch(name for entry in bookings for name in _named(entry))
        self.registry.prepare(bookings)
        return len(bookings)

    async def _record_entry(self, entry: RecordEntry) -> None:
        if isinstance(record := entry.record, Mark | Bust | CorporateAction):
            self._forwarder.forward(record.symbol, entry)
        refused = None
        try:
            await self._record(entry)
        except Refused as refusal:
            self._reject(entry, refused := refusal)
        symbol = field_of(record, "symbol")
        if entry.stamp and (self._reports_on(symbol) if symbol else _named(entry) or self._partition == 0):
            self._audit.add_record(entry, refused)

    async def _record(self, entry: RecordEntry) -> None:
        match record := entry.record:
            case Contract() | Structure():
                self.registry.register(entry, self._alerts.of_new_contract)
            case Note():
                self.registry.register(entry, self._alerts.of_new_contract)
                self._forwarder.subscribe_to(sorted(record.symbols))
            case Mark():
                await self.prices.take_mark(record)
            case Bust():
                await self.prices.take_bust(record)
            case DayEnd():
                await self._day_end(record.date)
            case CorporateAction():
                await self._action(record)
            case Holiday() | CostTable() | TaxRate() | Controls() | SymbolChange() | Revoke(contract_id=None):
                await self._declare(record)
            case Accept(symbol=str(symbol), date=date() as first):
                await self._acceptance(self.market.acceptance_of(record, symbol, first, record.through or first))
            case PaymentRun():
                self._emit_for_treasury(await self._runs.take_part(record, entry.stamp))
            case InstructionResult():
                self._emit_for_treasury(await self._runs.take_result(record))
            case Quote():
                raise Incompatible("the journal holds a quote that did not come through intake")
            case _:
                await self.registry.fetch(_named(entry))
                self._commands.take(record, entry.legs, entry.scope)

    async def _quotes(self, entry: QuotesEntry) -> None:
        self._forwarder.forward(entry.symbol, entry)
        try:
            history = self.prices.admit(entry.symbol)
        except Refused as refusal:
            first = Quote(symbol=entry.symbol, time=entry.ticks[0].time, price=entry.ticks[0].price)
            self._reject(RecordEntry(Message("a live quote"), first), refusal)
        else:
            await self.prices.take_quotes(entry, history)
        if self._reports_on(entry.symbol):
            self._audit.add_quotes(entry)

    async def _day_end(self, through: date) -> None:
        if through > self.market.clock:
            self.market.end_days(through)
            self.progress.end_days(through)
            self._forwarder.end_day()
            await self._wake_those_due(through)

    async def _wake_those_due(self, through: date) -> None:
        registry = self.registry
        registry.ending_day = self.market.clock
        await registry.wake(registry.index.due(), Message("the end of {through}", through=through))
        registry.ending_day = None

    async def _action(self, action: CorporateAction) -> None:
        self.prices.admit(action.symbol)
        if self.market.revise_action(action):
            self.changes.actions.append(action)
            why = Message(
                "the corporate action of {symbol} on {ex_date}, revision {revision}",
                symbol=action.symbol,
                ex_date=action.ex_date,
                revision=action.revision,
            )
            await self.registry.wake(await self.registry.reading(action.symbol, action.ex_date), why)

    async def _declare(self, record: Declared) -> None:
        if not self.market.declare(record):
            return
        self.changes.declared.append(dump_record(record))
        if isinstance(record, SymbolChange):
            await self._symbol_change(record)
            return
        registry, why = self.registry, f"{record.type} {record.id}"
        if isinstance(record, Controls):
            for symbol, when, day in self.market.choose_figures_anew(record) if record.vendors is not None else ():
                self.changes.days[symbol, when] = day
            affected = registry.reading(record.symbol, record.start) if record.symbol else registry.all_ids()
            await registry.wake(await affected, why)
        elif not isinstance(record, Revoke):
            await self._reschedule_all(why)
        elif acceptance := self.market.acceptances.find(record.revokes):
            await registry.wake(await registry.reading(acceptance.symbol, acceptance.first), why, record)

    async def _symbol_change(self, change: SymbolChange) -> None:
        await self._forwarder.follow_changes()
        why = Message(
            "the change of {symbol} to {new_symbol} on {date}, revision {revision}",
            symbol=change.symbol,
            new_symbol=change.new_symbol,
            date=change.date,
            revision=change.revision,
        )
        await self.registry.wake(await self.registry.reading(change.symbol, NEVER), why)

    async def _forwarded_through(self, symbol: str, through: date) -> None:
        if self.market.note_forwarded(symbol, through):
            readers = await self.registry.reading(symbol, NEVER)
            await self.registry.wake(readers, Message("the prices of {symbol}", symbol=symbol))
            if readers and symbol in self.progress.members:
                first = min(readers)
                await self.registry.fetch([first])
                self.registry.alert(self._alerts.if_never_priced(symbol, first, self.registry.known(first)[0].resolved))
        await self._wake_those_due(through)

    async def _acceptance(self, acceptance: Acceptance) -> None:
        if self.market.accept(acceptance):
            self.changes.acceptances.append(acceptance)
            self._forwarder.forward(acceptance.symbol, AcceptanceEntry(acceptance, self.registry.stamp))
            affected = await self.registry.reading(acceptance.symbol, acceptance.first)
            await self.registry.wake(affected, Message("accept {id}", id=acceptance.id), acceptance.command)

    async def _calendar(self, calendar: Calendar) -> None:
        standing = self.market.published.get(calendar.name)
        if standing == calendar:
            return
        self.market.published[calendar.name] = calendar
        self.changes.calendars.append(calendar)
        if standing is None:
            self.market.apply_holidays()
        else:
            await self._reschedule_all(Message("a new release of the {calendar} calendar", calendar=calendar.name))

    async def _edition(self, edition: int) -> None:
        if edition > self.progress.edition:
            check_edition(edition)
            before, self.progress.edition = self.market.edition, edition
            self.market.use_edition(edition)
            if not before.tracks_needed_marks:
                self.progress.traded = self.progress.marked  # It did not tell them apart.
            await self._reschedule_all(Message("edition {edition} of the rules", edition=edition), upgrade_from=before)

    async def _reschedule_all(self, why: str, *, upgrade_from: Edition | None = None) -> None:
        self.market.apply_holidays()
        await self.registry.wake(await self.registry.all_ids(), why, reschedule=True, upgrade_from=upgrade_from)

    async def _read_treasury(self, keys: Sequence[str]) -> list[str | None]:
        stored = await self._committed.saved(TABLE, keys)
        return [self.changes.treasury.get(key, value) for key, value in zip(keys, stored, strict=True)]

    def _emit_for_treasury(self, items: Sequence[Item]) -> None:
        for item in items:
            self.registry.emit("treasury", encode(item))

    def _reports_on(self, symbol: str | None) -> bool:
        """Several partitions may get a symbol's records. Only one gives its rejects and its audit trail."""
        return symbol is None or (self._partition == 0 if is_shared(symbol) else self.market.owns(symbol))

    def _reject(self, entry: RecordEntry, refusal: Refused) -> None:
        if self._reports_on(getattr(entry.record, "symbol", None)):
            reject = Incoming(entry.origin, entry.record, None, entry.stamp).refused(refusal)
            left_out = None if self.market.edition.rejects_keep_their_wording else {"wording"}
            self.registry.emit("reject", reject.model_dump_json(exclude=left_out).encode())


def check_edition(edition: int) -> None:
    if edition > EDITION:
        raise Incompatible(f"edition {edition} of the rules is in force, and this release has {EDITION}: upgrade")


def _is_booking(entry: JournalEntry) -> bool:
    return isinstance(entry, RecordEntry) and entry.record.type in BOOKINGS


def _named(entry: RecordEntry) -> Sequence[str]:
    """The ids of the contracts that a record books, or is a command for."""
    if contract_id := field_of(entry.model, "contract_id"):
        return entry.legs or [contract_id]
    return [contract.id for contract in contracts_in(entry.record)]

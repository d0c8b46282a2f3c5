"""The state machine of one journal partition.

It applies each entry to the market, works out which contracts the entry may affect, and wakes those. It is
deterministic: it has no wall clock and no randomness, and its events do not depend on when commits are made.
"""

from collections.abc import Awaitable, Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import takewhile
from typing import cast

from ...models import limits
from ...models.commands import Accept, Controls, CostTable, Holiday, Revoke
from ...models.contracts.contract import Contract
from ...models.contracts.structure import Structure
from ...models.market import TRADING_DAYS_AWAY, Bust, CorporateAction, DayEnd, Mark, Quote, SymbolChange, is_shared
from ...models.records import Incoming, Refused, contracts_in, dump_record, field_of
from ...models.values import sao_paulo_date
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
    NoticesBeginEntry,
    QuotesEntry,
    RecordEntry,
    SavedEntry,
    partition_of,
)
from ..market.acceptances import Acceptance
from ..market.intraday_extremes import IntradayExtremes, Tick, cancels
from ..market.market_state import Declared, Market
from ..market.symbol_history import NEVER, MarketDay, SymbolHistory
from .audit_trail import AuditTrail
from .contract_commands import ContractCommands
from .contract_registry import ContractRegistry
from .forwarding import Forwarder
from .price_alerts import PriceAlerts, not_positive
from .review import TOGETHER
from .storage import NOTICES_SENT, Alert, Changes, CommittedState, PartitionProgress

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
        market.clock, market.edition = progress.clock, Edition(progress.edition)
        market.forwarded_through, market.received = progress.forwarded_through, progress.received
        market.owns = lambda symbol: partition_of(symbol, partitions) == partition
        self.registry = ContractRegistry(market, progress, committed, pause)
        self._commands = ContractCommands(self.registry, market, pause)
        self._alerts = PriceAlerts(market, self.registry.index.needed)
        self._forwarder = Forwarder(market, progress, partitions, partial(self.registry.emit, "forward"), self.ticks)
        self._audit = AuditTrail(partial(self.registry.emit, "act"))
        self._committed, self._partition, self._pause = committed, partition, pause
        self._latest = max((history.latest for history in market.histories.values()), default=NEVER)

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
                    self._forwarder.forward(entry.symbol, entry)
                    await self._quotes(entry)
                    if self._reports_on(entry.symbol):
                        self._audit.add_quotes(entry)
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
                case MovedContractEntry():
                    await self.registry.move_in(entry)
                case MovedHistoryEntry():
                    await self.registry.add_history(entry)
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
            case Mark():
                await self._mark(record)
            case Bust():
                await self._bust(record)
            case DayEnd():
                await self._day_end(record.date)
            case CorporateAction():
                await self._action(record)
            case Holiday() | CostTable() | Controls() | SymbolChange() | Revoke(contract_id=None):
                await self._declare(record)
            case Accept(symbol=str(symbol), date=date() as first):
                await self._acceptance(self.market.acceptance_of(record, symbol, first, record.through or first))
            case Quote():
                raise Incompatible("the journal holds a quote that did not come through intake")
            case _:
                await self.registry.fetch(_named(entry))
                self._commands.take(record, entry.legs, entry.scope)

    async def _quotes(self, entry: QuotesEntry) -> None:
        symbol, when = entry.symbol, entry.date
        try:
            history = self._history(symbol)
        except Refused as refusal:
            first = Quote(symbol=symbol, time=entry.ticks[0].time, price=entry.ticks[0].price)
            self._reject(RecordEntry("a live quote", first), refusal)
            return
        day = history.days.get(when) or MarketDay(priced=False)
        if day.has_range:
            return
        late = self._is_late(symbol, when)
        live = day.live = day.live or IntradayExtremes()
        if not (before := live.high_and_low()):
            self._alert(self._alerts.of_first_quote(symbol, when))
        self.changes.ticks.setdefault((symbol, when), []).extend(entry.ticks)
        if entry.of_another_day:
            self._share_busts(history, when, day, entry.ticks)
        why = f"a quote of {symbol} on {when}"
        # Even a busted quote makes its day begin, so that the order of a quote and its bust does not matter.
        unseen, calm = not day.priced, None
        for tick in live.add_ticks(entry.ticks):
            if tick.price <= 0 and len(live.troughs) == 1:
                self._alert([not_positive(symbol, when, "quote", tick.price, tick.time)])
            # A late quote wakes every contract, and one in the calm range wakes none. Both wait for the loop's end.
            unseen = late or (calm is not None and calm[0] < tick.price < calm[1])
            if not unseen:
                woken = await self._changed(symbol, when, day, why, late=False, marked=False)
                calm = None if woken else self.registry.index.calm_range(symbol)
        if unseen and calm:
            self._store(symbol, when, day)
        elif unseen:
            await self._changed(symbol, when, day, why, late=late, marked=False)
        if (after := live.high_and_low()) != before:
            self._alert(self._alerts.of_quotes(symbol, when, before, after))

    def _share_busts(self, history: SymbolHistory, when: date, day: MarketDay, ticks: list[Tick]) -> None:
        """A bust with no date waits in the day of its time. Copy those that cancel these trades of another session."""
        live = day.live = day.live or IntradayExtremes()
        live.has_other_days = True
        for tick in ticks:
            own = history.days.get(sao_paulo_date(tick.time))
            if (
                own
                and own is not day
                and own.live
                and tick.side == "trade"
                and (tick.time, tick.price) in own.live.busts
            ):
                live.add_bust(Bust(symbol=history.symbol, time=tick.time, price=tick.price))
        self.changes.days[history.symbol, when] = day

    async def _mark(self, mark: Mark) -> None:
        symbol, when = mark.symbol, mark.date
        day = self._history(symbol).days.get(when) or MarketDay()
        new_figures, new_distribution = day.new_figures_in(mark), day.has_new_distribution(mark)
        if not (new_figures or new_distribution):
            return
        corrects = any(day.figure(name) not in (None, value) for name, value in new_figures.items())
        late = corrects or self._is_late(symbol, when)
        day.revise(new_figures, mark.revision)
        if new_distribution:
            day.distribution, day.distribution_revision = mark.distribution, mark.revision
        if day.has_range and day.live:
            day.live = None
            self.changes.ticks.pop((symbol, when), None)
            self.changes.dropped_ticks.append((symbol, when))
        self.progress.count_mark(symbol, when, self.market.edition)
        self._store(symbol, when, day)
        self._alert(self._alerts.of_mark(symbol, when, new_figures, new_distribution=new_distribution))
        why = f"the mark of {symbol} on {when}, revision {mark.revision}"
        await self._wake(symbol, when, why, late=late, marked=True)

    async def _bust(self, bust: Bust) -> None:
        days, sessions = self._history(bust.symbol).days, [bust.day]
        if bust.date is None and not bust.trade_id:  # Its trade may have named another session.
            for when in (bust.day + timedelta(away) for away in TRADING_DAYS_AWAY if away):
                live = when in days and days[when].live
                if live and live.has_other_days:
                    sessions.append(when)
        for when in sessions:
            await self._bust_in_session(bust, when, days.get(when) or MarketDay(priced=False))

    async def _bust_in_session(self, bust: Bust, when: date, day: MarketDay) -> None:
        symbol = bust.symbol
        if day.has_range:
            return
        live = day.live = day.live or IntradayExtremes()
        if not live.add_bust(bust):
            return
        self.market.put(symbol, when, day)
        self.changes.days[symbol, when] = day
        ticks = await self.ticks(symbol, when)
        if busted := next((tick for tick in ticks if cancels(bust, tick)), None):
            live.rebuild(ticks)
            printed = f"{symbol} at {bust.price}, {(bust.time or busted.time).isoformat()}"
            what = f"trade {bust.trade_id} of {symbol}" if bust.trade_id else printed
            await self._changed(symbol, when, day, f"the bust of {what}", late=True, marked=False)

    async def ticks(self, symbol: str, when: date) -> list[Tick]:
        return await self._committed.ticks(symbol, when) + self.changes.ticks.get((symbol, when), [])

    async def _changed(self, symbol: str, when: date, day: MarketDay, why: str, *, late: bool, marked: bool) -> bool:
        self._store(symbol, when, day)
        return await self._wake(symbol, when, why, late=late, marked=marked)

    def _store(self, symbol: str, when: date, day: MarketDay) -> None:
        day.priced = True
        self.market.put(symbol, when, day)
        self.changes.days[symbol, when] = day
        self._latest = max(self._latest, when)

    async def _wake(self, symbol: str, when: date, why: str, *, late: bool, marked: bool) -> bool:
        """Wake the contracts that a changed day affects: all of the symbol's if `late`, else those in the index.

        Returns whether there were any.
        """
        woken = await self.registry.reading(symbol, when) if late else set[str]()
        for underlying in self.market.underlyings_reading(symbol):
            woken |= self.registry.index.woken_by(underlying, when, marked=marked)
        if woken:
            await self.registry.wake(woken, why)
        return bool(woken)

    def _is_late(self, symbol: str, when: date) -> bool:
        if when <= self.market.clock:
            return True
        # A PTAX also affects contracts on other symbols, which may already have reached a later day.
        if is_shared(symbol):
            return when < self._latest
        return any(when < self.market.share_history(each).latest for each in self.market.underlyings_reading(symbol))

    async def _day_end(self, through: date) -> None:
        if through > self.market.clock:
            self.market.end_days(through)
            self.progress.end_days(through)
            self._forwarder.end_day()
            await self.registry.wake(self.registry.index.due_by(through), f"the end of {through}")

    async def _action(self, action: CorporateAction) -> None:
        self._history(action.symbol)
        if self.market.revise_action(action):
            self.changes.actions.append(action)
            why = f"the corporate action of {action.symbol} on {action.ex_date}, revision {action.revision}"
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
            affected = registry.reading(record.symbol, record.start) if record.symbol else registry.all_ids()
            await registry.wake(await affected, why)
        elif not isinstance(record, Revoke):
            await self._reschedule_all(why)
        elif acceptance := self.market.acceptances.find(record.revokes):
            await registry.wake(await registry.reading(acceptance.symbol, acceptance.first), why, record)

    async def _symbol_change(self, change: SymbolChange) -> None:
        self.market.await_forwarding()
        await self._forwarder.follow_changes()
        why = f"the change of {change.symbol} to {change.new_symbol} on {change.date}, revision {change.revision}"
        await self.registry.wake(await self.registry.reading(change.symbol, NEVER), why)

    async def _forwarded_through(self, symbol: str, through: date) -> None:
        if self.market.note_forwarded(symbol, through):
            await self.registry.wake(await self.registry.reading(symbol, NEVER), f"the prices of {symbol}")
        await self.registry.wake(self.registry.index.due_by(self.market.clock), f"the end of {through}")

    async def _acceptance(self, acceptance: Acceptance) -> None:
        if self.market.acceptances.add(acceptance):
            self.changes.acceptances.append(acceptance)
            self._forwarder.forward(acceptance.symbol, AcceptanceEntry(acceptance, self.registry.stamp))
            affected = await self.registry.reading(acceptance.symbol, acceptance.first)
            await self.registry.wake(affected, f"accept {acceptance.id}", acceptance.command)

    async def _calendar(self, calendar: Calendar) -> None:
        standing = self.market.published.get(calendar.name)
        if standing == calendar:
            return
        self.market.published[calendar.name] = calendar
        self.changes.calendars.append(calendar)
        if standing is None:
            self.market.apply_holidays()
        else:
            await self._reschedule_all(f"a new release of the {calendar.name} calendar")

    async def _edition(self, edition: int) -> None:
        if edition > self.progress.edition:
            check_edition(edition)
            before, self.market.edition, self.progress.edition = self.market.edition, Edition(edition), edition
            if not before.tracks_needed_marks:
                self.progress.traded = self.progress.marked  # It did not tell them apart.
            await self._reschedule_all(f"edition {edition} of the rules", upgrade_from=before)

    async def _reschedule_all(self, why: str, *, upgrade_from: Edition | None = None) -> None:
        self.market.apply_holidays()
        await self.registry.wake(await self.registry.all_ids(), why, reschedule=True, upgrade_from=upgrade_from)

    def _history(self, symbol: str) -> SymbolHistory:
        """Refuses a new symbol beyond the limit."""
        history = self.market.histories.get(symbol)
        if history is not None and (history.days or history.actions):
            return history
        if self.progress.symbols >= limits.SYMBOLS_PER_PARTITION:
            raise Refused(f"symbol: this partition already has {self.progress.symbols:,} symbols, the limit")
        self.progress.symbols += 1
        return self.market.history(symbol)

    def _reports_on(self, symbol: str | None) -> bool:
        """Several partitions may get a symbol's records. Only one raises its alerts and rejects."""
        return symbol is None or (self._partition == 0 if is_shared(symbol) else self.market.owns(symbol))

    def _alert(self, alerts: Iterable[Alert]) -> None:
        # Each partition knows only its own live contracts, so it reports for itself on what affects those.
        of_contracts = ("missing_action", "quote_on_closed_day")
        self.registry.alert(each for each in alerts if each.kind in of_contracts or self._reports_on(each.subject))

    def _reject(self, entry: RecordEntry, refusal: Refused) -> None:
        if self._reports_on(getattr(entry.record, "symbol", None)):
            reject = Incoming(entry.origin, entry.record, None, entry.stamp).refused(refusal)
            self.registry.emit("reject", reject.model_dump_json().encode())


def check_edition(edition: int) -> None:
    if edition > EDITION:
        raise Incompatible(f"edition {edition} of the rules is in force, and this release has {EDITION}: upgrade")


def _is_booking(entry: JournalEntry) -> bool:
    return isinstance(entry, RecordEntry) and entry.record.type in ("contract", "structure")


def _named(entry: RecordEntry) -> Sequence[str]:
    """The ids of the contracts that a record books, or is a command for."""
    if contract_id := field_of(entry.model, "contract_id"):
        return entry.legs or [contract_id]
    return [contract.id for contract in contracts_in(entry.record)]

"""The state machine of one journal partition.

It applies each entry to the market, works out which contracts the entry may affect, and wakes those. It is
deterministic: it has no wall clock and no randomness, and its events do not depend on when commits are made.
"""

from collections.abc import Awaitable, Callable, Sequence
from datetime import date
from decimal import Decimal

from ...models import limits
from ...models.commands import CostTable, Holiday
from ...models.contract import Contract
from ...models.market import Bust, CorporateAction, DayEnd, Mark, Quote
from ...models.records import Incoming, Record, Refused, dump_record
from ...models.values import sao_paulo_date
from ...rules.calendar import Calendar
from ..journal import (
    EDITION,
    CalendarEntry,
    EditionEntry,
    Incompatible,
    JournalEntry,
    QuotesEntry,
    RecordEntry,
    is_shared,
)
from ..market.intraday_extremes import IntradayExtremes, Tick
from ..market.market_state import Market
from ..market.symbol_history import NEVER, MarketDay, SymbolHistory
from . import price_alerts
from .contract_registry import ContractRegistry
from .storage import Alert, Changes, CommittedState, PartitionProgress

SUSPECT_MOVE = Decimal(25)
_MARKED_DAYS_KEPT = 4


async def _no_pause() -> None:
    pass


class Partition:
    def __init__(
        self,
        committed: CommittedState,
        *,
        partition: int = 0,
        market: Market | None = None,
        progress: PartitionProgress | None = None,
        suspect_move: Decimal = SUSPECT_MOVE,
        pause: Callable[[], Awaitable[None]] = _no_pause,
    ) -> None:
        """`pause` is awaited now and then during long work, so that other partitions get their turn."""
        self.market, self.progress = market or Market(), progress or PartitionProgress()
        self.market.clock, self.market.edition = self.progress.clock, self.progress.edition
        self.registry = ContractRegistry(self.market, self.progress, committed, pause)
        self._committed, self._partition, self._suspect_move = committed, partition, suspect_move
        self._latest = max((history.latest for history in self.market.histories.values()), default=NEVER)
        check_edition(self.progress.edition)

    @property
    def changes(self) -> Changes:
        return self.registry.changes

    async def apply(self, entries: Sequence[JournalEntry]) -> None:
        named = (_contract_named(entry.record) for entry in entries if isinstance(entry, RecordEntry))
        await self.registry.fetch([contract_id for contract_id in named if contract_id])
        for entry in entries:
            match entry:
                case QuotesEntry():
                    await self._quotes(entry)
                case RecordEntry():
                    try:
                        await self._record(entry.record)
                    except Refused as refusal:
                        self._reject(entry, refusal)
                case CalendarEntry():
                    await self._calendar(entry.calendar)
                case EditionEntry():
                    await self._edition(entry.edition)

    async def _record(self, record: Record) -> None:
        match record:
            case Mark():
                await self._mark(record)
            case Bust():
                await self._bust(record)
            case DayEnd():
                await self._day_end(record.date)
            case CorporateAction():
                await self._action(record)
            case Holiday() | CostTable():
                await self._declare(record)
            case Contract():
                await self.registry.fetch([record.id])
                self.registry.register(record)
            case Quote():
                raise Incompatible("the journal holds a quote that did not come through intake")
            case _:
                await self.registry.fetch([record.contract_id])
                self.registry.command(record)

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
        self.changes.ticks.setdefault((symbol, when), []).extend(entry.ticks)
        why = f"a quote of {symbol} on {when}"
        # Even a busted quote makes its day begin, so that the order of a quote and its bust does not matter.
        unseen = not day.priced
        for tick in live.add_ticks(entry.ticks):
            if tick.price <= 0 and len(live.troughs) == 1:
                self._alert(price_alerts.not_positive(symbol, when, "quote", tick.price))
            unseen = late  # A late quote wakes every contract, so that is done once, after the loop.
            if not late:
                await self._changed(symbol, when, day, why, late=False, marked=False)
        if unseen:
            await self._changed(symbol, when, day, why, late=late, marked=False)

    async def _mark(self, mark: Mark) -> None:
        symbol, when = mark.symbol, mark.date
        history = self._history(symbol)
        day = history.days.get(when) or MarketDay()
        new_figures = day.new_figures_in(mark)
        if not new_figures:
            return
        corrects = any(day.figure(name) not in (None, value) for name, value in new_figures.items())
        if alert := price_alerts.doubt(symbol, when, new_figures, history, self._suspect_move):
            self._alert(alert)
        day.revise(new_figures, mark.revision)
        if day.has_range and day.live:
            day.live = None
            self.changes.ticks.pop((symbol, when), None)
            self.changes.dropped_ticks.append((symbol, when))
        self._count_mark(symbol, when)
        why = f"the mark of {symbol} on {when}, revision {mark.revision}"
        await self._changed(symbol, when, day, why, late=corrects or self._is_late(symbol, when), marked=True)

    async def _bust(self, bust: Bust) -> None:
        symbol, when, busted = bust.symbol, sao_paulo_date(bust.time), Tick(bust.time, bust.price)
        history = self._history(symbol)
        day = history.days.get(when) or MarketDay(priced=False)
        if day.has_range or (day.live and day.live.is_busted(busted)):
            return
        live = day.live = day.live or IntradayExtremes()
        live.busts.append((bust.time, bust.price))
        history.put(when, day)
        self.changes.days[symbol, when] = day
        ticks = await self._committed.ticks(symbol, when) + self.changes.ticks.get((symbol, when), [])
        if busted in ticks:
            live.rebuild(ticks)
            why = f"the bust of {symbol} at {bust.price}, {bust.time.isoformat()}"
            await self._changed(symbol, when, day, why, late=True, marked=False)

    async def _changed(self, symbol: str, when: date, day: MarketDay, why: str, *, late: bool, marked: bool) -> None:
        """Store a changed day and wake the contracts affected: all of the symbol's if `late`, else by the index."""
        day.priced = True
        self.market.history(symbol).put(when, day)
        self.market.changed(symbol, when)
        self.changes.days[symbol, when] = day
        self._latest = max(self._latest, when)
        woken = self.registry.index.woken_by(symbol, when, marked=marked)
        if late:
            woken |= await self.registry.reading(symbol, when)
        if woken:
            await self.registry.wake(woken, why)

    def _is_late(self, symbol: str, when: date) -> bool:
        # A PTAX also affects contracts on other symbols, which may already have reached a later day.
        latest = self._latest if is_shared(symbol) else self.market.history(symbol).latest
        return when <= self.market.clock or when < latest

    async def _day_end(self, through: date) -> None:
        if through > self.market.clock:
            self.market.end_days(through)
            self.progress.clock = through
            self.progress.marked = [day for day in self.progress.marked if day > through]
            await self.registry.wake(self.registry.index.due_by(through), f"the end of {through}")

    async def _action(self, action: CorporateAction) -> None:
        if self._history(action.symbol).revise_action(action):
            self.changes.actions.append(action)
            why = f"the corporate action of {action.symbol} on {action.ex_date}, revision {action.revision}"
            await self.registry.wake(await self.registry.reading(action.symbol, action.ex_date), why)

    async def _declare(self, record: Holiday | CostTable) -> None:
        if all(earlier.id != record.id for earlier in self.market.declared):
            self.market.declared.append(record)
            self.changes.declared.append(dump_record(record))
            await self._reschedule_all(f"{record.type} {record.id}")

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
        check_edition(edition)
        if edition > self.progress.edition:
            self.progress.edition = self.market.edition = edition
            await self._reschedule_all(f"edition {edition} of the rules")

    async def _reschedule_all(self, why: str) -> None:
        self.market.apply_holidays()
        await self.registry.wake(await self.registry.all_ids(), why, reschedule=True)

    def _history(self, symbol: str) -> SymbolHistory:
        history = self.market.histories.get(symbol)
        if history is not None and (history.days or history.actions):
            return history
        if self.progress.symbols >= limits.SYMBOLS_PER_PARTITION:
            raise Refused(f"symbol: this partition already has {self.progress.symbols:,} symbols, the limit")
        self.progress.symbols += 1
        return self.market.history(symbol)

    def _count_mark(self, symbol: str, when: date) -> None:
        progress = self.progress
        progress.marks += 1
        # A rate index is published the evening before its date, so it does not show that the day's marks are coming.
        if when > progress.clock and when not in progress.marked and not symbol.startswith("INDEX:"):
            progress.marked = sorted([*progress.marked, when])[-_MARKED_DAYS_KEPT:]

    def _reports_on(self, symbol: str | None) -> bool:
        """A shared symbol goes to every partition. Only partition 0 raises its alerts and rejects."""
        return self._partition == 0 or symbol is None or not is_shared(symbol)

    def _alert(self, alert: Alert) -> None:
        if self._reports_on(alert.subject):
            self.changes.alerts.append(alert)

    def _reject(self, entry: RecordEntry, refusal: Refused) -> None:
        if self._reports_on(getattr(entry.record, "symbol", None)):
            reject = Incoming(entry.origin, entry.record).refused(refusal)
            self.registry.emit("reject", reject.model_dump_json().encode())


def check_edition(edition: int) -> None:
    if edition > EDITION:
        raise Incompatible(f"edition {edition} of the rules is in force, and this release has {EDITION}: upgrade")


def _contract_named(record: Record) -> str | None:
    return record.id if isinstance(record, Contract) else getattr(record, "contract_id", None)

"""The book of one journal partition: a deterministic state machine.

It applies an entry to the market, decides which contracts that may concern, and wakes them. It has no
wall clock and no randomness, and where commits fall makes no difference to what it emits.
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
from ..journal import EDITION, Edition, Incompatible, JournalEntry, Published, Quotes, Taken, is_shared
from ..market.intraday_extremes import LiveDay, Tick
from ..market.market_state import Market
from ..market.symbol_history import NEVER, Day, History
from . import price_alerts
from .contract_registry import Registry
from .storage import Alert, Almanac, Archive, Changes

SUSPECT_MOVE = Decimal(25)
_MARKED_DAYS_KEPT = 4


async def _carry_on() -> None:
    pass


class Book:
    def __init__(
        self,
        archive: Archive,
        *,
        partition: int = 0,
        market: Market | None = None,
        almanac: Almanac | None = None,
        suspect_move: Decimal = SUSPECT_MOVE,
        pause: Callable[[], Awaitable[None]] = _carry_on,
    ) -> None:
        """`pause` is awaited now and then during long work, so that other partitions get their turn."""
        self.market, self.almanac = market or Market(), almanac or Almanac()
        self.market.clock, self.market.edition = self.almanac.clock, self.almanac.edition
        self.registry = Registry(self.market, self.almanac, archive, pause)
        self._archive, self._partition, self._suspect_move = archive, partition, suspect_move
        self._latest = max((history.latest for history in self.market.histories.values()), default=NEVER)
        check_edition(self.almanac.edition)

    @property
    def changes(self) -> Changes:
        return self.registry.changes

    async def apply(self, entries: Sequence[JournalEntry]) -> None:
        named = (_contract_named(entry.record) for entry in entries if isinstance(entry, Taken))
        await self.registry.fetch([contract_id for contract_id in named if contract_id])
        for entry in entries:
            match entry:
                case Quotes():
                    await self._quotes(entry)
                case Taken():
                    try:
                        await self._record(entry.record)
                    except Refused as refusal:
                        self._reject(entry, refusal)
                case Published():
                    await self._calendar(entry.calendar)
                case Edition():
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

    async def _quotes(self, entry: Quotes) -> None:
        symbol, when = entry.symbol, entry.date
        try:
            history = self._history(symbol)
        except Refused as refusal:
            first = Quote(symbol=symbol, time=entry.ticks[0].time, price=entry.ticks[0].price)
            self._reject(Taken("a live quote", first), refusal)
            return
        day = history.days.get(when) or Day(priced=False)
        if day.has_range:
            return
        late = self._is_late(symbol, when)
        live = day.live = day.live or LiveDay()
        self.changes.ticks.setdefault((symbol, when), []).extend(entry.ticks)
        why = f"a quote of {symbol} on {when}"
        # A busted quote begins its day all the same, as it would have if the bust had come second.
        unseen = not day.priced
        for tick in live.absorb(entry.ticks):
            if tick.price <= 0 and len(live.troughs) == 1:
                self._alert(price_alerts.not_positive(symbol, when, "quote", tick.price))
            unseen = late  # Late quotes wake every contract, so they do it once, together.
            if not late:
                await self._changed(symbol, when, day, why, late=False, marked=False)
        if unseen:
            await self._changed(symbol, when, day, why, late=late, marked=False)

    async def _mark(self, mark: Mark) -> None:
        symbol, when = mark.symbol, mark.date
        history = self._history(symbol)
        day = history.days.get(when) or Day()
        news = day.news_in(mark)
        if not news:
            return
        corrects = any(day.figure(name) not in (None, value) for name, value in news.items())
        if alert := price_alerts.doubt(symbol, when, news, history, self._suspect_move):
            self._alert(alert)
        day.revise(news, mark.revision)
        if day.has_range and day.live:
            day.live = None
            self.changes.ticks.pop((symbol, when), None)
            self.changes.spent_ticks.append((symbol, when))
        self._count_mark(symbol, when)
        why = f"the mark of {symbol} on {when}, revision {mark.revision}"
        await self._changed(symbol, when, day, why, late=corrects or self._is_late(symbol, when), marked=True)

    async def _bust(self, bust: Bust) -> None:
        symbol, when, busted = bust.symbol, sao_paulo_date(bust.time), Tick(bust.time, bust.price)
        history = self._history(symbol)
        day = history.days.get(when) or Day(priced=False)
        if day.has_range or (day.live and day.live.is_busted(busted)):
            return
        live = day.live = day.live or LiveDay()
        live.busts.append((bust.time, bust.price))
        history.put(when, day)
        self.changes.days[symbol, when] = day
        ticks = await self._archive.ticks(symbol, when) + self.changes.ticks.get((symbol, when), [])
        if busted in ticks:
            live.rebuild(ticks)
            why = f"the bust of {symbol} at {bust.price}, {bust.time.isoformat()}"
            await self._changed(symbol, when, day, why, late=True, marked=False)

    async def _changed(self, symbol: str, when: date, day: Day, why: str, *, late: bool, marked: bool) -> None:
        """Wake whom a day's change may concern: by the index if it only adds to the latest day, else all."""
        day.priced = True
        self.market.history(symbol).put(when, day)
        self.market.changed(symbol, when)
        self.changes.days[symbol, when] = day
        self._latest = max(self._latest, when)
        woken = self.registry.index.stirred_by(symbol, when, marked=marked)
        if late:
            woken |= await self.registry.reading(symbol, when)
        if woken:
            await self.registry.wake(woken, why)

    def _is_late(self, symbol: str, when: date) -> bool:
        # A PTAX bears on contracts whose own underlying may have moved on to a later day.
        latest = self._latest if is_shared(symbol) else self.market.history(symbol).latest
        return when <= self.market.clock or when < latest

    async def _day_end(self, through: date) -> None:
        if through > self.market.clock:
            self.market.end_days(through)
            self.almanac.clock = through
            self.almanac.marked = [day for day in self.almanac.marked if day > through]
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
            await self._redraw(f"{record.type} {record.id}")

    async def _calendar(self, calendar: Calendar) -> None:
        standing = self.market.published.get(calendar.name)
        if standing == calendar:
            return
        self.market.published[calendar.name] = calendar
        self.changes.calendars.append(calendar)
        if standing is None:
            self.market.redraw_calendars()
        else:
            await self._redraw(f"a new release of the {calendar.name} calendar")

    async def _edition(self, edition: int) -> None:
        check_edition(edition)
        if edition > self.almanac.edition:
            self.almanac.edition = self.market.edition = edition
            await self._redraw(f"edition {edition} of the rules")

    async def _redraw(self, why: str) -> None:
        self.market.redraw_calendars()
        await self.registry.wake(await self.registry.everyone(), why, reschedule=True)

    def _history(self, symbol: str) -> History:
        history = self.market.histories.get(symbol)
        if history is not None and (history.days or history.actions):
            return history
        if self.almanac.symbols >= limits.SYMBOLS_PER_PARTITION:
            raise Refused(f"symbol: this partition already has {self.almanac.symbols:,} symbols, the limit")
        self.almanac.symbols += 1
        return self.market.history(symbol)

    def _count_mark(self, symbol: str, when: date) -> None:
        almanac = self.almanac
        almanac.marks += 1
        # A rate index is published the evening before its date, so it is no sign that the day's feed lives.
        if when > almanac.clock and when not in almanac.marked and not symbol.startswith("INDEX:"):
            almanac.marked = sorted([*almanac.marked, when])[-_MARKED_DAYS_KEPT:]

    def _speaks_for(self, symbol: str | None) -> bool:
        """Of all the partitions that get a shared symbol, the first alone reports on it."""
        return self._partition == 0 or symbol is None or not is_shared(symbol)

    def _alert(self, alert: Alert) -> None:
        if self._speaks_for(alert.subject):
            self.changes.alerts.append(alert)

    def _reject(self, entry: Taken, refusal: Refused) -> None:
        if self._speaks_for(getattr(entry.record, "symbol", None)):
            reject = Incoming(entry.origin, entry.record).refused(refusal)
            self.registry.emit("reject", reject.model_dump_json().encode())


def check_edition(edition: int) -> None:
    if edition > EDITION:
        raise Incompatible(f"edition {edition} of the rules is in force, and this release has {EDITION}: upgrade")


def _contract_named(record: Record) -> str | None:
    return record.id if isinstance(record, Contract) else getattr(record, "contract_id", None)

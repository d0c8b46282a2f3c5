"""Applies quotes, busts and marks to a partition's market, and wakes the contracts that each may affect."""

from collections.abc import Iterable
from datetime import date, timedelta

from ...models import limits
from ...models.market import TRADING_DAYS_AWAY, Bust, Mark
from ...models.messages import Message
from ...models.records import Refused
from ...models.values import is_shared, sao_paulo_date
from ..journal import QuotesEntry
from ..market.disagreements import disagreements_on
from ..market.intraday_extremes import IntradayExtremes, Tick, cancels
from ..market.market_day import MarketDay
from ..market.market_state import Market
from ..market.price_checks import nearest_trade_if_far
from ..market.symbol_history import NEVER, SymbolHistory
from .contract_registry import ContractRegistry
from .price_alerts import PriceAlerts, not_positive
from .storage import Alert, CommittedState, PartitionProgress


class PriceUpdates:
    def __init__(
        self,
        market: Market,
        progress: PartitionProgress,
        registry: ContractRegistry,
        alerts: PriceAlerts,
        committed: CommittedState,
    ) -> None:
        self._market, self._progress, self._registry = market, progress, registry
        self._alerts, self._committed = alerts, committed
        self._latest = max((history.latest for history in market.histories.values()), default=NEVER)

    async def take_quotes(self, entry: QuotesEntry, history: SymbolHistory) -> None:
        """`history` is what `admit` gave for the symbol."""
        symbol, when = entry.symbol, entry.date
        day = history.days.get(when) or MarketDay(priced=False)
        if day.has_range:
            return
        late = self._is_late(symbol, when)
        live = day.live = day.live or IntradayExtremes()
        if not (before := live.high_and_low()):
            await self._alert(self._alerts.of_first_quote(symbol, when))
        self._registry.changes.ticks.setdefault((symbol, when), []).extend(entry.ticks)
        if entry.of_another_day:
            self._share_busts(history, when, day, entry.ticks)
        why, far_from = f"a quote of {symbol} on {when}", day.close and nearest_trade_if_far(day)
        if self._note_late_ticks(live, when, entry.ticks):
            self._store(symbol, when, day)
        # Even a busted quote makes its day begin, so that the order of a quote and its bust does not matter.
        unseen, calm = not day.priced, None
        for tick in live.add_ticks(entry.ticks):
            if tick.price <= 0 and len(live.troughs) == 1:
                await self._alert([not_positive(symbol, when, "quote", tick.price, tick.time)])
            # A late quote wakes every contract, and one in the calm range wakes none. Both wait for the loop's end.
            unseen = late or (calm is not None and calm[0] < tick.price < calm[1])
            if not unseen:
                woken = await self._changed(symbol, when, day, why, late=False, marked=False)
                calm = None if woken else self._registry.index.calm_range(symbol)
        if day.close and nearest_trade_if_far(day) != far_from:
            await self._changed(symbol, when, day, why, late=True, marked=False)
        elif unseen and calm:
            self._store(symbol, when, day)
        elif unseen:
            await self._changed(symbol, when, day, why, late=late, marked=False)
        if (after := live.high_and_low()) != before:
            await self._alert(self._alerts.of_quotes(symbol, when, before, after))

    def _note_late_ticks(self, live: IntradayExtremes, when: date, ticks: list[Tick]) -> bool:
        return self._market.edition.compares_a_close_with_the_trades and live.note_late_ticks(when, ticks)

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
        self._registry.changes.days[history.symbol, when] = day

    async def take_mark(self, mark: Mark) -> None:
        symbol, when = mark.symbol, mark.date
        day = self.admit(symbol).days.get(when) or MarketDay()
        new_figures, new_distribution = day.new_figures_in(mark), day.has_new_distribution(mark)
        if not (new_figures or new_distribution):
            return
        before, standing = day.figures, (mark.vendor or day.sources) and self._bearing_on_contracts(symbol, when, day)
        day.revise(mark, new_figures, new_distribution=new_distribution)
        if day.sources:
            day.choose_figures(self._market.controls.vendors(symbol, when))
        late = any(day.figure(name) != value for name, value in before.items()) or self._is_late(symbol, when)
        if day.has_range and day.live:
            day.live = None
            self._registry.changes.ticks.pop((symbol, when), None)
            self._registry.changes.dropped_ticks.append((symbol, when))
        self._progress.count_mark(symbol, when, self._market.edition)
        self._store(symbol, when, day)
        await self._alert(self._alerts.of_mark(mark, new_figures, new_distribution=new_distribution))
        # One source confirms another for every symbol on every day, often after the day's end.
        only_confirms = day.sources and self._bearing_on_contracts(symbol, when, day) == standing
        if not only_confirms or self._market.controls.sources(symbol, when) > 1:
            why = f"the mark of {symbol} on {when}, revision {mark.revision}"
            why = Message("{why}, from {vendor}", why=why, vendor=mark.vendor) if mark.vendor else why
            await self._wake(symbol, when, why, late=late, marked=True)

    def _bearing_on_contracts(self, symbol: str, when: date, day: MarketDay) -> tuple[object, ...]:
        return day.figures, day.distribution, disagreements_on(symbol, when, day, self._market.controls)

    async def take_bust(self, bust: Bust) -> None:
        days, sessions = self.admit(bust.symbol).days, [bust.day]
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
        self._market.put(symbol, when, day)
        self._registry.changes.days[symbol, when] = day
        ticks = await self.ticks(symbol, when)
        if busted := next((tick for tick in ticks if cancels(bust, tick)), None):
            live.rebuild(ticks)
            self._note_late_ticks(live, when, ticks)
            printed = Message(
                "{symbol} at {price}, {time}",
                symbol=symbol,
                price=bust.price,
                time=(bust.time or busted.time).isoformat(),
            )
            what = (
                Message("trade {trade_id} of {symbol}", trade_id=bust.trade_id, symbol=symbol)
                if bust.trade_id
                else printed
            )
            await self._changed(symbol, when, day, Message("the bust of {what}", what=what), late=True, marked=False)

    async def ticks(self, symbol: str, when: date) -> list[Tick]:
        return await self._committed.ticks(symbol, when) + self._registry.changes.ticks.get((symbol, when), [])

    async def _changed(self, symbol: str, when: date, day: MarketDay, why: str, *, late: bool, marked: bool) -> bool:
        self._store(symbol, when, day)
        return await self._wake(symbol, when, why, late=late, marked=marked)

    def _store(self, symbol: str, when: date, day: MarketDay) -> None:
        day.priced = True
        self._market.put(symbol, when, day)
        self._registry.changes.days[symbol, when] = day
        self._latest = max(self._latest, when)

    async def _wake(self, symbol: str, when: date, why: str, *, late: bool, marked: bool) -> bool:
        """Wake the contracts that a changed day affects: all of the symbol's if `late`, else those in the index.

        Returns whether there were any.
        """
        if self._market.awaits_history_of(symbol):
            return False
        woken = await self._registry.reading(symbol, when) if late else set[str]()
        for underlying in self._market.underlyings_reading(symbol):
            woken |= self._registry.index.woken_by(underlying, when, marked=marked)
        if woken:
            await self._registry.wake(woken, why)
        return bool(woken)

    def _is_late(self, symbol: str, when: date) -> bool:
        market = self._market
        if when <= (market.clock_of_symbol(symbol) if market.edition.has_subscriptions else market.clock):
            return True
        # A PTAX also affects contracts on other symbols, which may already have reached a later day.
        if is_shared(symbol):
            return when < self._latest
        return any(when < market.share_history(each).latest for each in market.underlyings_reading(symbol))

    def admit(self, symbol: str) -> SymbolHistory:
        """Refuses a new symbol beyond the limit."""
        history = self._market.histories.get(symbol)
        if history is not None and (history.days or history.actions):
            return history
        if self._progress.symbols >= limits.SYMBOLS_PER_PARTITION:
            raise Refused(
                Message(
                    "symbol: this partition already has {symbols:,} symbols, the limit", symbols=self._progress.symbols
                )
            )
        self._progress.symbols += 1
        return self._market.history(symbol)

    async def _alert(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            if await self._alerts.concerns_a_contract(alert):
                self._registry.alert([alert])

"""The market so far, as one partition knows it: prices, corporate actions, calendars, controls and the clock."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from datetime import date
from itertools import takewhile
from typing import Any, TypeVar, TypeVarTuple

from msgspec.structs import replace

from ...models.commands import Accept, Controls, CostTable, Holiday, Revoke, TaxRate
from ...models.market import CorporateAction, SymbolChange
from ...rules.calendar import BANKING, DAY, Calendar
from ...rules.editions import Edition
from ...rules.holidays import calendar_name
from ...rules.rates import RATE_OF_INDEX
from ...rules.resolved import PriceSource, ResolvedContract
from ...rules.taxes import Taxes, taxes_on
from .acceptances import Acceptance, Acceptances
from .asset_prices import MarkedPrices, ParityPrices, RateIndexPrices
from .controls import PriceControls
from .disagreements import Disagreement, disagreements_on
from .market_day import MarketDay
from .price_checks import PriceChecks
from .price_series import PriceSeries
from .symbol_changes import JoinedHistory, SymbolChanges
from .symbol_history import NEVER, SymbolHistory

Declared = Holiday | CostTable | TaxRate | Controls | SymbolChange | Revoke
"""The records that every partition keeps. A `Revoke` here takes back a symbol's acceptance."""

# An event must fit in a Kafka record, so an accrued index shows only its latest steps: about three months.
_ACCRUAL_STEPS_SHOWN = 66
_MOST_SHARED = 4_096

T = TypeVar("T")
Given = TypeVarTuple("Given")


class Market:
    def __init__(self) -> None:
        self.clock = NEVER
        """Every day up to this one has ended."""
        self.edition = Edition(1)
        """The edition of the rules that is in force. Change it with `use_edition`."""
        self.histories: dict[str, SymbolHistory] = {}
        self.published: dict[str, Calendar] = {}
        self.declared: list[Declared] = []
        self.calendars: dict[str, Calendar] = {}
        self.controls, self.acceptances, self.symbol_changes = PriceControls(), Acceptances(), SymbolChanges()
        self.owns: Callable[[str], bool] = lambda symbol: True
        """Whether intake routes a symbol's records to this partition."""
        self.forwarded_through: dict[str, date] = {}
        """For each symbol that another partition forwards to this one, the last day that it has ended."""
        self.received: list[str] = []
        """Those of these symbols whose whole history has come."""
        self.vendor: str | None = None
        """Of a view that `according_to` gave."""
        self._origin: Market | None = None
        """Of a view. It copies each history from there when it first needs it, and is told of every later change."""
        self._member_clocks: dict[str, date] = {}
        """The answers of `clock_of_member`. Its views use the same dict."""
        self.drop_caches()

    @property
    def cost_tables(self) -> list[CostTable]:
        return [record for record in self.declared if isinstance(record, CostTable)]

    def history(self, symbol: str) -> SymbolHistory:
        """What was published under one ticker."""
        history = self.histories.get(symbol)
        if history is None:
            origin = self._origin
            history = self._as_seen(origin.history(symbol)) if origin else SymbolHistory(symbol, self._taxes_on)
            self.histories[symbol] = history
        return history

    def share_history(self, symbol: str) -> SymbolHistory:
        """What a contract on a share reads, through any changes of its ticker."""
        history = self._of_shares.get(symbol)
        if history is None:
            if chain := self._chain(symbol):
                self._joined[symbol] = JoinedHistory(symbol, chain, self.history, self.edition)
            history = self._of_shares[symbol] = self._joined.get(symbol) or self.history(symbol)
        return history

    def history_of(self, source: PriceSource) -> SymbolHistory:
        return self.share_history(source.symbol) if source.reading == "plain" else self.history(source.symbol)

    def copy_with(self, histories: dict[str, SymbolHistory], clock: date) -> "Market":
        """The same rules and calendars, with other prices. Changes of ticker must be in those already."""
        other = Market()
        other.histories, other.clock, other.edition = histories, clock, self.edition
        other.calendars, other.declared, other.controls = self.calendars, self.declared, self.controls
        return other

    def under(self, edition: int) -> "Market":
        """The same market, for evaluating a contract that stays under an earlier edition."""
        return self if edition >= self.edition.number else self._view(edition, None)

    def according_to(self, vendor: str) -> "Market":
        """The same market, with a vendor's figures in place of those that it disagrees with."""
        return self._view(self.edition.number, vendor)

    def once(self, key: Hashable, work_out: Callable[[*Given], T], *given: *Given) -> T:
        """What many contracts have in common is worked out once, until the market changes.

        A day's end in another partition is no such change, so whatever rests on a clock has it in its key.
        """
        if (found := self._shared.get(key)) is None:
            if len(self._shared) >= _MOST_SHARED:
                self._shared.clear()
            found = self._shared[key] = work_out(*given)
        return found

    def use_edition(self, edition: int) -> None:
        self.edition = Edition(edition)
        self._apply_taxes()

    def open_disagreements(self, symbol: str, when: date, day: MarketDay) -> list[Disagreement]:
        """Those that no acceptance of the symbol has settled."""
        found = disagreements_on(symbol, when, day, self.controls)
        return [each for each in found if not self.acceptances.cover(symbol, when, each.figures)]

    def underlyings_reading(self, symbol: str) -> list[str]:
        """The symbol, and the former tickers whose contracts read it."""
        return [symbol, *self.symbol_changes.former.get(symbol, ())]

    def clock_of(self, contract: ResolvedContract) -> date:
        """The last day ended, for one contract. If its prices are forwarded, it waits until they have all come."""
        if contract.note:
            return self.clock_of_basket(contract.note.basket.symbols)
        return (
            self._clock_after_changes(contract.underlying, contract.last_price_day)
            if contract.asset == "equity"
            else self.clock
        )

    def clock_of_basket(self, symbols: Iterable[str]) -> date:
        return min(map(self.clock_of_member, symbols))

    def clock_of_member(self, symbol: str) -> date:
        """No day has ended for a note until the history of each of its members has come."""
        if (clock := self._member_clocks.get(symbol)) is None:
            own = min(self.clock_of_symbol(symbol), self._clock_after_changes(symbol, date.max))
            clock = self._member_clocks[symbol] = own if self.has_history_of(symbol) else NEVER
        return clock

    def clock_of_symbol(self, symbol: str) -> date:
        """The last day that has ended both here and in the partition that owns the symbol."""
        return min(self.clock, self.forwarded_through.get(symbol, self.clock))

    def has_history_of(self, symbol: str) -> bool:
        return self.owns(symbol) or symbol in self.received

    def awaits_history_of(self, symbol: str) -> bool:
        """True while it is on its way. No contract reads any of it until all of it has come."""
        return symbol in self.forwarded_through and symbol not in self.received and self.edition.has_subscriptions

    def prices(self, source: PriceSource) -> PriceSeries:
        prices = self._prices.get(source)
        if prices is None:
            prices = self._prices[source] = self._series(source)
            for symbol in source.symbols:
                self._caches.setdefault(symbol, []).append(prices)
        return prices

    def checks(self, source: PriceSource) -> PriceChecks:
        """The checks on a source's own symbol."""
        figure = "settlement" if source.reading == "settlement" else "close"
        signed, key = source.reading in ("close", "settlement"), (source.symbol, source.reading)
        checks = self._checks.get(key)
        if checks is None:
            checks = self._checks[key] = PriceChecks(self.history_of(source), figure, signed, self.controls)
            self._caches.setdefault(source.symbol, []).append(checks)
        return checks

    def put(self, symbol: str, when: date, day: MarketDay) -> None:
        """Store a day that is new or has changed, and drop what was cached about it."""
        self.history(symbol).put(when, day)
        self._shared.clear()
        for underlying in self.underlyings_reading(symbol):
            if (joined := self._joined.get(underlying)) and joined.symbol_on(when) == symbol:
                joined.put(when, day)
            for cache in self._caches.get(underlying, ()):
                cache.forget(when)
        for view in self._views.values():
            if symbol in view.histories:
                view.put(symbol, when, view._day_as_seen(symbol, when, day))

    def choose_figures_anew(self, record: Controls) -> list[tuple[str, date, MarketDay]]:
        """After a new order of vendors. Returns the days on which another vendor now stands in."""
        changed: list[tuple[str, date, MarketDay]] = []
        for symbol in [record.symbol] if record.symbol else sorted(self.histories):
            history = self.history(symbol)
            for when in history.dates_from(record.start):
                if before := (day := history.days[when]).stand_ins:
                    day.choose_figures(self.controls.vendors(symbol, when))
                    changed += [(symbol, when, day)] * (day.stand_ins != before)
        self.drop_caches()
        return changed

    def revise_action(self, action: CorporateAction) -> bool:
        """Store an action. Returns False if it is a repeat or an older revision. A conflict is refused."""
        if not self.history(action.symbol).revise_action(action):
            return False
        self._views.clear()
        self._shared.clear()
        if any(underlying in self._joined for underlying in self.underlyings_reading(action.symbol)):
            self.drop_caches()
        for cache in self._caches.get(action.symbol, ()):
            cache.forget(action.ex_date)
        return True

    def declare(self, record: Declared) -> bool:
        """Keep a record. Returns False for a repeat. After a holiday, call `apply_holidays`."""
        if isinstance(record, SymbolChange):
            if not self.symbol_changes.revise(record):
                return False
        elif any(not isinstance(earlier, SymbolChange) and earlier.id == record.id for earlier in self.declared):
            return False
        elif isinstance(record, Controls):
            self.controls.add(record)
        elif isinstance(record, Revoke):
            self.acceptances.revoked.add(record.revokes)
        self.declared.append(record)
        if isinstance(record, TaxRate):
            self._apply_taxes()
        self.drop_caches()
        return True

    def accept(self, acceptance: Acceptance) -> bool:
        """Returns False for a repeat."""
        self._views.clear()
        return self.acceptances.add(acceptance)

    def acceptance_of(self, command: Accept, symbol: str, first: date, last: date) -> Acceptance:
        """The command with the figures that stand now, accrued ones included."""
        acceptance = Acceptance.of(command, self.history(symbol), first, last)
        if symbol in RATE_OF_INDEX and BANKING in self.calendars:
            index = self.prices(PriceSource("rate_index", symbol, RATE_OF_INDEX[symbol]))
            for day in index.dates_from(first):
                if day <= last and (value := index.extreme(day, "up", continuous=False)):
                    acceptance.values.setdefault(day, []).append(value)
        return acceptance

    def await_new_ticker(self, symbol: str) -> None:
        """After a symbol change, start waiting for a ticker that another partition owns. No clock goes back."""
        self._advance_forwarded(symbol, self.clock)

    def note_forwarded(self, symbol: str, through: date) -> bool:
        """Returns True the first time, which is when the symbol's history is complete."""
        self._advance_forwarded(symbol, through)
        if symbol in self.received:
            return False
        self.received.append(symbol)
        self.drop_caches()
        return True

    def end_days(self, through: date) -> None:
        ended, self.clock = self.clock + DAY, through
        self._shared.clear()
        self._member_clocks.clear()
        for source, prices in self._prices.items():
            if source.reading == "rate_index":
                prices.forget(ended)
        # An earlier edition's view is seldom needed again, so its memory is given back.
        self._views = {key: view for key, view in self._views.items() if view.vendor}
        for view in self._views.values():
            view.end_days(through)

    def apply_holidays(self) -> None:
        """Build `calendars` again, from the published calendars and the declared holidays."""
        holidays = [record for record in self.declared if isinstance(record, Holiday)]
        self.calendars = {
            name: calendar.declaring({h.date: h.closed for h in holidays if calendar_name(h.calendar) == name})
            for name, calendar in self.published.items()
        }
        self.drop_caches()

    def drop_caches(self) -> None:
        self._joined: dict[str, JoinedHistory] = {}
        self._of_shares: dict[str, SymbolHistory] = {}
        self._prices: dict[PriceSource, PriceSeries] = {}
        self._checks: dict[tuple[str, str], PriceChecks] = {}
        self._caches: dict[str, list[PriceSeries | PriceChecks]] = {}
        self._views: dict[tuple[int, str | None], Market] = {}
        self._shared: dict[Hashable, Any] = {}
        self._member_clocks.clear()

    def _advance_forwarded(self, symbol: str, through: date) -> None:
        self.forwarded_through[symbol] = max(through, self.forwarded_through.get(symbol, NEVER))
        for each in self.underlyings_reading(symbol):
            self._member_clocks.pop(each, None)

    def _clock_after_changes(self, symbol: str, last_day: date) -> date:
        clock = self.clock
        for change in self.symbol_changes.chain(symbol):
            if change.date <= last_day and not self.owns(change.new_symbol):
                clock = min(clock, max(self.forwarded_through.get(change.new_symbol, NEVER), change.date - DAY))
        return clock

    def _view(self, edition: int, vendor: str | None) -> "Market":
        view = self._views.get((edition, vendor))
        if view is None:
            view = self._views[edition, vendor] = copy(self)
            view.edition, view.vendor, view._origin, view.histories = Edition(edition), vendor, self, {}
            view.drop_caches()
        return view

    def _as_seen(self, real: SymbolHistory) -> SymbolHistory:
        history = real.copy()
        history.use_taxes(self._taxes_on)
        for when, day in real.days.items() if self.vendor else ():
            if day.sources:
                history.put(when, self._day_as_seen(real.symbol, when, day))
        return history

    def _day_as_seen(self, symbol: str, when: date, day: MarketDay) -> MarketDay:
        found = self.open_disagreements(symbol, when, day) if self.vendor and day.sources else ()
        theirs = {each.figure: each.value for each in found if each.vendor == self.vendor}
        return replace(day, **theirs) if theirs else day

    def _taxes_on(self, ex_date: date) -> Taxes:
        return taxes_on(ex_date, (each for each in self.declared if isinstance(each, TaxRate)), self.edition)

    def _apply_taxes(self) -> None:
        for history in self.histories.values():
            history.use_taxes(self._taxes_on)
        self.drop_caches()

    def _chain(self, symbol: str) -> Sequence[SymbolChange]:
        """A change counts only once the new ticker's history is in this partition."""
        chain = self.symbol_changes.chain(symbol)
        return chain and list(takewhile(lambda link: self.has_history_of(link.new_symbol), chain))

    def _series(self, source: PriceSource) -> PriceSeries:
        if source.reading == "parity":
            return ParityPrices(source, self._plain)
        history = self.history_of(source)
        if source.reading == "rate_index" and source.other:
            rate, steps = self.history(source.other), _ACCRUAL_STEPS_SHOWN if self.edition.shows_all_working else 1
            return RateIndexPrices(source, history, rate, self.calendars[BANKING], lambda: self.clock, steps)
        return MarkedPrices(source, history, self._plain(source.other) if source.other else None)

    def _plain(self, symbol: str) -> MarkedPrices:
        prices = self.prices(PriceSource("plain", symbol))
        assert isinstance(prices, MarkedPrices)
        return prices

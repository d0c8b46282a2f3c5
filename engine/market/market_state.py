"""The market so far, as one partition knows it: prices, corporate actions, calendars, controls and the clock."""

from collections.abc import Callable, Sequence
from copy import copy
from datetime import date
from itertools import takewhile

from ...models.commands import Accept, Controls, CostTable, Holiday, Revoke
from ...models.market import CorporateAction, SymbolChange
from ...rules.calendar import BANKING, DAY, Calendar
from ...rules.editions import Edition
from ...rules.holidays import calendar_name
from ...rules.rates import RATE_OF_INDEX
from ...rules.resolved import PriceSource, ResolvedContract
from .acceptances import Acceptance, Acceptances
from .asset_prices import MarkedPrices, ParityPrices, RateIndexPrices
from .controls import PriceControls
from .price_checks import PriceChecks
from .price_series import PriceSeries
from .symbol_changes import JoinedHistory, SymbolChanges
from .symbol_history import NEVER, MarketDay, SymbolHistory

Declared = Holiday | CostTable | Controls | SymbolChange | Revoke
"""The records that every partition keeps. A `Revoke` here takes back a symbol's acceptance."""

# An event must fit in a Kafka record, so an accrued index shows only its latest steps: about three months.
_ACCRUAL_STEPS_SHOWN = 66


class Market:
    def __init__(self) -> None:
        self.clock = NEVER
        """Every day up to this one has ended."""
        self.edition = Edition(1)
        """The edition of the rules that is in force."""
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
        self._origin: Market | None = None
        """Of a view that `under` gave. They share their caches, so the origin makes each series."""
        self._joined: dict[str, JoinedHistory] = {}
        self._prices: dict[PriceSource, PriceSeries] = {}
        self._checks: dict[tuple[str, str], PriceChecks] = {}
        self._caches: dict[str, list[PriceSeries | PriceChecks]] = {}

    @property
    def cost_tables(self) -> list[CostTable]:
        return [record for record in self.declared if isinstance(record, CostTable)]

    def history(self, symbol: str) -> SymbolHistory:
        """What was published under one ticker."""
        history = self.histories.get(symbol)
        if history is None:
            history = self.histories[symbol] = SymbolHistory(symbol)
        return history

    def share_history(self, symbol: str) -> SymbolHistory:
        """What a contract on a share reads, through any changes of its ticker."""
        if symbol not in self._joined and (chain := self._chain(symbol)):
            self._joined[symbol] = JoinedHistory(symbol, chain, self.history)
        return self._joined.get(symbol) or self.history(symbol)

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
        if edition >= self.edition.number:
            return self
        view = copy(self)
        view.edition, view._origin = Edition(edition), self
        return view

    def underlyings_reading(self, symbol: str) -> list[str]:
        """The symbol, and the former tickers whose contracts read it."""
        return [symbol, *self.symbol_changes.former.get(symbol, ())]

    def clock_of(self, contract: ResolvedContract) -> date:
        """The last day ended, for one contract. If its prices are forwarded, it waits until they have all come."""
        clock = self.clock
        for change in self.symbol_changes.chain(contract.underlying) if contract.asset == "equity" else ():
            if change.date <= contract.last_price_day and not self.owns(change.new_symbol):
                clock = min(clock, max(self.forwarded_through[change.new_symbol], change.date - DAY))
        return clock

    def prices(self, source: PriceSource) -> PriceSeries:
        prices = self._prices.get(source)
        if prices is None:
            prices = self._prices[source] = (self._origin or self)._series(source)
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
        for underlying in self.underlyings_reading(symbol):
            if (joined := self._joined.get(underlying)) and joined.symbol_on(when) == symbol:
                joined.put(when, day)
            for cache in self._caches.get(underlying, ()):
                cache.forget(when)

    def revise_action(self, action: CorporateAction) -> bool:
        """Store an action. Returns False if it is a repeat or an older revision. A conflict is refused."""
        if not self.history(action.symbol).revise_action(action):
            return False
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
        self.drop_caches()
        return True

    def acceptance_of(self, command: Accept, symbol: str, first: date, last: date) -> Acceptance:
        """The command with the figures that stand now, accrued ones included."""
        acceptance = Acceptance.of(command, self.history(symbol), first, last)
        if symbol in RATE_OF_INDEX and BANKING in self.calendars:
            index = self.prices(PriceSource("rate_index", symbol, RATE_OF_INDEX[symbol]))
            for day in index.dates_from(first):
                if day <= last and (value := index.extreme(day, "up", continuous=False)):
                    acceptance.values.setdefault(day, []).append(value)
        return acceptance

    def await_forwarding(self) -> None:
        """After a symbol change, start waiting for the tickers that other partitions own. No clock goes back."""
        for symbol, former in self.symbol_changes.former.items():
            if not self.owns(symbol) and any(map(self.owns, former)):
                self.forwarded_through[symbol] = max(self.clock, self.forwarded_through.get(symbol, NEVER))

    def note_forwarded(self, symbol: str, through: date) -> bool:
        """Returns True the first time, which is when the symbol's history is complete."""
        self.forwarded_through[symbol] = max(through, self.forwarded_through.get(symbol, NEVER))
        if symbol in self.received:
            return False
        self.received.append(symbol)
        self.drop_caches()
        return True

    def end_days(self, through: date) -> None:
        ended, self.clock = self.clock + DAY, through
        for source, prices in self._prices.items():
            if source.reading == "rate_index":
                prices.forget(ended)

    def apply_holidays(self) -> None:
        """Build `calendars` again, from the published calendars and the declared holidays."""
        holidays = [record for record in self.declared if isinstance(record, Holiday)]
        self.calendars = {
            name: calendar.declaring({h.date: h.closed for h in holidays if calendar_name(h.calendar) == name})
            for name, calendar in self.published.items()
        }
        self.drop_caches()

    def drop_caches(self) -> None:
        for cache in (self._joined, self._prices, self._checks, self._caches):
            cache.clear()

    def _chain(self, symbol: str) -> Sequence[SymbolChange]:
        """A change counts only once the new ticker's history is in this partition."""
        chain = self.symbol_changes.chain(symbol)
        return chain and list(
            takewhile(lambda link: self.owns(link.new_symbol) or link.new_symbol in self.received, chain)
        )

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

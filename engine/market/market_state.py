"""The market so far, as one partition knows it: prices, corporate actions, calendars and the clock."""

from datetime import date

from ...models.commands import CostTable, Holiday
from ...rules.calendar import BANKING, DAY, Calendar
from ...rules.holidays import calendar_name
from ...rules.resolved import PriceSource
from .asset_prices import MarkedPrices, ParityPrices, RateIndexPrices
from .price_series import PriceSeries
from .symbol_history import NEVER, SymbolHistory


class Market:
    def __init__(self) -> None:
        self.clock = NEVER
        """Every day up to this one has ended."""
        self.edition = 1
        """The edition of the rules that is in force. See `journal.EditionEntry`."""
        self.histories: dict[str, SymbolHistory] = {}
        self.published: dict[str, Calendar] = {}
        self.declared: list[Holiday | CostTable] = []
        self.calendars: dict[str, Calendar] = {}
        self._prices: dict[PriceSource, PriceSeries] = {}
        self._readers: dict[str, list[PriceSeries]] = {}

    @property
    def cost_tables(self) -> list[CostTable]:
        return [record for record in self.declared if isinstance(record, CostTable)]

    def history(self, symbol: str) -> SymbolHistory:
        history = self.histories.get(symbol)
        if history is None:
            history = self.histories[symbol] = SymbolHistory()
        return history

    def prices(self, source: PriceSource) -> PriceSeries:
        prices = self._prices.get(source)
        if prices is None:
            prices = self._prices[source] = self._reading(source)
            for symbol in source.symbols:
                self._readers.setdefault(symbol, []).append(prices)
        return prices

    def changed(self, symbol: str, day: date) -> None:
        """Drop what was cached about a symbol's day, whose prices have changed."""
        for prices in self._readers.get(symbol, ()):
            prices.forget(day)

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
        self._prices.clear()
        self._readers.clear()

    def _reading(self, source: PriceSource) -> PriceSeries:
        if source.reading == "parity":
            return ParityPrices(source, self._plain)
        history = self.history(source.symbol)
        if source.reading == "rate_index" and source.other:
            rate = self.history(source.other)
            return RateIndexPrices(source, history, rate, self.calendars[BANKING], lambda: self.clock)
        return MarkedPrices(source, history, self._plain(source.other) if source.other else None)

    def _plain(self, symbol: str) -> MarkedPrices:
        prices = self.prices(PriceSource("plain", symbol))
        assert isinstance(prices, MarkedPrices)
        return prices

"""The prices that overrides give. A discrete barrier reads each as that day's close."""

from collections.abc import Iterable, Mapping
from datetime import date

from ...models import event_structs as structs
from ...models.commands import EarlyExercise, Override
from ...rules.calendar import Calendar
from ...rules.resolved import ResolvedContract
from ..market.price_series import Price, PriceSeries
from .instructions import Instructions


def ruled_price(contract: ResolvedContract, ruling: Override | None, day: date) -> Price | None:
    if ruling is None or ruling.price is None:
        return None
    symbol = contract.underlying
    record = structs.PriceRecord(kind="command", symbol=symbol, date=day, value=ruling.price, command=ruling.id)
    return Price(day, ruling.price, (record,))


def ruled_closes(contract: ResolvedContract, instructions: Instructions, calendar: Calendar) -> dict[date, Price]:
    """The ruled prices, by their price days. A ruled average is the price of no day."""
    rulings = {
        calendar.shift(request.date, -contract.quote_lag): instructions.overrides[key]
        for request in instructions.reductions
        if isinstance(request, EarlyExercise) and (key := ("final_price", request.date)) in instructions.overrides
    }
    if average := contract.average:
        for day, price_day in zip(average.dates, average.price_days, strict=True):
            if ruling := instructions.overrides.get(("fixing", day)):
                rulings[price_day] = ruling
    elif ruling := instructions.final_price(contract.expiry):
        rulings[contract.last_price_day] = ruling
    return {day: price for day, ruling in rulings.items() if (price := ruled_price(contract, ruling, day))}


class RuledPrices(PriceSeries):
    """A series from `start` on, in which some days' prices are replaced."""

    def __init__(self, prices: PriceSeries, ruled: Mapping[date, Price], start: date) -> None:
        super().__init__()
        self._market_prices, self._ruled, self._start = prices, ruled, start

    @property
    def latest(self) -> date:
        return self._market_prices.latest

    def missing(self, day: date) -> list[str]:
        return self._market_prices.missing(day)

    def dates_from(self, start: date) -> Iterable[date]:
        start = max(start, self._start)
        return sorted({*self._market_prices.dates_from(start), *(day for day in self._ruled if day >= start)})

    def _read(self, day: date) -> Price | None:
        return self._ruled.get(day) or self._market_prices.on(day)

"""The prices that overrides and openings give, and the series that a barrier reads if not the market's."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal

from ...models import event_structs as structs
from ...models.commands import EarlyExercise, Override
from ...rules.calendar import Calendar
from ...rules.resolved import ResolvedBarrier, ResolvedContract
from ..market.price_series import Price, PriceSeries
from .instructions import Instructions


def ruled_price(contract: ResolvedContract, ruling: Override | None, day: date) -> Price | None:
    if ruling is None or ruling.price is None:
        return None
    symbol = contract.underlying
    record = structs.PriceRecord(kind="command", symbol=symbol, date=day, value=ruling.price, command=ruling.id)
    return Price(day, ruling.price, (record,))


def price_of_opening(symbol: str, day: date, value: Decimal) -> Price:
    return Price(day, value, (structs.PriceRecord(kind="opening", symbol=symbol, date=day, value=value),))


def ruled_closes(contract: ResolvedContract, instructions: Instructions, calendar: Calendar) -> dict[date, Price]:
    """The ruled prices by their price days, which a discrete barrier reads as closes. A ruled average is no day's."""
    rulings = {
        calendar.shift(request.date, -contract.quote_lag): instructions.overrides[key]
        for request in instructions.reductions
        if isinstance(request, EarlyExercise) and (key := ("final_price", request.date)) in instructions.overrides
    }
    if schedule := contract.schedule:
        for day, price_day in zip(schedule.dates, schedule.price_days, strict=True):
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


class FixingPrices(RuledPrices):
    """A series that has prices only on a strip's price days."""

    def __init__(self, prices: PriceSeries, ruled: Mapping[date, Price], start: date, days: Collection[date]) -> None:
        super().__init__(prices, ruled, start)
        self._days = set(days)

    def dates_from(self, start: date) -> Iterable[date]:
        return [day for day in super().dates_from(start) if day in self._days]

    def unobserved(self, barrier: ResolvedBarrier, end: date, calendar: Calendar) -> list[date]:
        return [day for day in super().unobserved(barrier, end, calendar) if day in self._days]

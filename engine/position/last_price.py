"""A symbol's last price, which pages show and scenarios start from."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ...models.market import Figure
from ...models.values import sao_paulo_date
from ...rules.resolved import PriceSource
from ..market.intraday_extremes import Tick
from ..market.market_day import MarketDay
from ..market.symbol_history import SymbolHistory

Trades = Mapping[str, Tick]
"""The last trade of each ticker. The market itself keeps only the day's highs and lows."""


class LastPrice(NamedTuple):
    price: Decimal
    day: date
    time: datetime | None
    """None for a mark."""


class TickersDay(NamedTuple):
    ticker: str
    when: date
    day: MarketDay


def last_price(days: Iterable[TickersDay], figure: Figure, trades: Trades) -> LastPrice | None:
    """Of the first of these days that has one: its official figure or, until that comes, its latest quote."""
    for ticker, when, day in days:
        if official := day.figure(figure):
            return LastPrice(official, when, None)
        trade = trades.get(ticker)
        if tick := day.live and day.live.latest(trade if trade and sao_paulo_date(trade.time) <= when else None):
            return LastPrice(tick.price, when, tick.time)
    return None


def standing_trade(last: Tick, day: MarketDay, kept: Iterable[Tick]) -> Tick:
    """A last trade that was busted gives way to the latest of the day's trades that are kept."""
    if not ((live := day.live) and live.is_busted(last)):
        return last
    standing = (each for each in kept if each.side == "trade" and not live.is_busted(each))
    return max(standing, key=lambda each: each.time, default=last)


def adjusted_through(last: LastPrice, history: SymbolHistory, ended: date) -> LastPrice:
    """An ex-date that has ended with no price has moved the levels, so it moves the last price too."""
    price = last.price
    for adjustment in history.adjustments_between(last.day, ended):
        price = adjustment.price("price", price).value
    return last._replace(price=price)


def latest_first(history: SymbolHistory) -> Iterator[TickersDay]:
    return (TickersDay(history.symbol_on(when), when, day) for when, day in history.days_before(date.max))


def figure_read(source: PriceSource, symbol: str) -> Figure:
    """Which official figure a source reads of one of its symbols."""
    return "settlement" if source.reading == "settlement" and symbol == source.symbol else "close"

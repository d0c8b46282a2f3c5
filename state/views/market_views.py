"""Read-only views of the market in Redis, for the dashboard: last prices, and the history of a few contracts."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice, product
from typing import cast

from ...engine.journal import partition_of
from ...engine.market.market_day import MarketDay
from ...engine.market.market_state import Market
from ...engine.market.symbol_changes import SymbolChanges
from ...engine.market.symbol_history import NEVER
from ...engine.position.last_price import (
    LastPrice,
    TickersDay,
    Trades,
    adjusted_through,
    figure_read,
    last_price,
    latest_first,
    standing_trade,
)
from ...models.market import CorporateAction, Figure, SymbolChange
from ...models.records import parse_record
from ...models.values import is_shared
from ...rules.resolved import PriceSource, ResolvedContract
from ..connection import Store
from ..keys import PartitionKeys, day_field
from ..partition_store import DAY_DECODER, PartitionReader, ended_day
from .display import DisplayStore

_STALE_PRICES_REACH = timedelta(days=45)
_DAYS_AT_A_TIME = 5_000


async def last_prices(
    store: Store, partitions: int, sources: Collection[PriceSource], supposing: Mapping[str, Decimal] | None = None
) -> dict[PriceSource, LastPrice]:
    """Each source's last price. A cross has its older leg's date. `supposing` replaces some settlement prices."""
    read = {
        source: PriceSource("plain", source.symbol) if source.reading == "rate_index" else source
        for source in sources
        if source.reading != "participant"
    }
    last = await _last_figures(
        store, partitions, {(symbol, figure_read(each, symbol)) for each in read.values() for symbol in each.symbols}
    )
    for symbol, price in (supposing or {}).items():
        last[symbol, "settlement"] = LastPrice(price, date.max, None)
    # Every symbol is put on the same day, so that a cross uses the last price of each leg.
    market, today = Market(), NEVER + timedelta(1)
    for symbol in {symbol for symbol, _ in last}:
        close, settlement = (last.get((symbol, figure)) for figure in ("close", "settlement"))
        day = MarketDay(close=close and close.price, settlement=settlement and settlement.price)
        market.history(symbol).put(today, day)
    found: dict[PriceSource, LastPrice] = {}
    for source, each in read.items():
        if price := market.prices(each).on(today):
            legs = (last[symbol, figure_read(each, symbol)] for symbol in each.symbols)
            found[source] = min(legs, key=lambda leg: leg.day)._replace(price=price.value)
    return found


async def _last_figures(
    store: Store, partitions: int, wanted: Collection[tuple[str, Figure]]
) -> dict[tuple[str, Figure], LastPrice]:
    """Nearly every symbol has one on its latest day, so earlier days are read only for those that have not."""
    changes = await _symbol_changes(store)
    tickers = sorted({t for symbol, _ in wanted for t in changes.tickers_of(symbol)})
    days = await latest_days(store, partitions, tickers)
    trades, found = await _last_trades(store, partitions, days), dict[tuple[str, Figure], LastPrice]()
    ended = await ended_day(store, partitions) or NEVER
    for symbol, figure in wanted:
        begun = (
            link.new_symbol for link in changes.chain(symbol) if link.date <= days.get(link.new_symbol, (NEVER,))[0]
        )
        if (ticker := [symbol, *begun][-1]) not in days:
            continue
        when, day = days[ticker]
        if (price := last_price([TickersDay(ticker, when, day)], figure, trades)) is None:
            market = await market_with(store, partition_of(symbol, partitions), {symbol: (when, when)})
            price = last_price(latest_first(market.history_of(PriceSource("plain", symbol))), figure, trades)
        if price and price.day < ended and await _has_actions(store, partitions, ticker, price.day, ended):
            market = await market_with(store, partition_of(ticker, partitions), {ticker: (price.day, ended)})
            price = adjusted_through(price, market.history(ticker), ended)
        if price:
            found[symbol, figure] = price
    return found


async def _has_actions(store: Store, partitions: int, ticker: str, after: date, through: date) -> bool:
    days = [day_field(ticker, after + timedelta(n + 1)) for n in range((through - after).days)]
    return any(await store.redis.hmget(PartitionKeys(store.prefix, partition_of(ticker, partitions)).actions, days))


async def last_trades(store: Store, partitions: int, tickers: list[str]) -> Trades:
    return await _last_trades(store, partitions, await latest_days(store, partitions, tickers))


async def _last_trades(store: Store, partitions: int, days: Mapping[str, tuple[date, MarketDay]]) -> Trades:
    trades = await DisplayStore(store).last_prices(list(days))
    for ticker, (when, day) in days.items():
        if ticker in trades and day.live and day.live.is_busted(trades[ticker]):
            kept = await PartitionReader(store, partition_of(ticker, partitions)).ticks(ticker, when)
            trades[ticker] = standing_trade(trades[ticker], day, kept)
    return trades


async def market_of(
    store: Store, partition: int, contracts: Iterable[ResolvedContract], *, ahead: bool = False
) -> Market:
    """Load the part of a partition's market that these contracts read. With `ahead`, also coming corporate actions."""
    spans: dict[str, tuple[date, date]] = {}
    for contract in contracts:
        for symbol in contract.symbols:
            first, last = spans.get(symbol, (contract.trade_date, contract.expiry))
            spans[symbol] = min(first, contract.trade_date, contract.prices_from), max(last, contract.expiry)
    return await market_with(store, partition, spans, begun_only=not ahead)


async def market_with(
    store: Store, partition: int, spans: Mapping[str, tuple[date, date]], *, begun_only: bool = False
) -> Market:
    """Load some days of some symbols, those of their later tickers, and enough before them for a stale price."""
    reader = PartitionReader(store, partition)
    market, progress = await reader.market_without_prices(), await reader.progress()
    market.clock = progress.clock
    market.use_edition(progress.edition)
    chains = {each: market.symbol_changes.tickers_of(each) for each in spans}
    latest = await _latest_dates(store, partition, list({ticker for chain in chains.values() for ticker in chain}))
    begun, wanted = max([market.clock, *latest.values()]), dict[tuple[str, date], None]()
    for symbol, (first, last) in spans.items():
        first, last = first - _STALE_PRICES_REACH, min(last, begun) if begun_only else last
        days = [first + timedelta(n) for n in range((last - first).days + 1)]
        wanted |= dict.fromkeys(product(chains[symbol], days))
    for some in _in_batches(wanted):
        for (ticker, day), known in zip(some, await reader.stored_days(some), strict=True):
            if known:
                market.history(ticker).put(day, DAY_DECODER.decode(known))
        for stored in filter(None, await store.redis.hmget(reader.keys.actions, [day_field(*each) for each in some])):
            action = cast(CorporateAction, parse_record(stored))
            market.history(action.symbol).revise_action(action)
    return market


def _in_batches(days: Iterable[tuple[str, date]]) -> Iterator[list[tuple[str, date]]]:
    remaining = iter(days)
    while some := list(islice(remaining, _DAYS_AT_A_TIME)):
        yield some


async def _latest_dates(store: Store, partition: int, symbols: list[str]) -> dict[str, date]:
    stored = await store.redis.hmget(PartitionKeys(store.prefix, partition).latest, symbols) if symbols else ()
    return {symbol: date.fromisoformat(day.decode()) for symbol, day in zip(symbols, stored, strict=True) if day}


async def day_of(store: Store, partitions: int, symbol: str, day: date) -> MarketDay:
    return (await days_of(store, partitions, symbol, [day]))[0]


async def days_of(store: Store, partitions: int, symbol: str, days: Iterable[date]) -> list[MarketDay]:
    return await PartitionReader(store, partition_of(symbol, partitions)).days([(symbol, day) for day in days])


async def live_symbols(store: Store, partitions: int, today: date) -> list[str]:
    """Today's tickers of what live contracts are on, but for the PTAX and rates, which have no live prices."""
    readers = [PartitionReader(store, number) for number in range(partitions)]
    sources = {each.source for reader in readers for each, days in (await reader.needed_marks()).items() if days}
    changes = await _symbol_changes(store)
    symbols = (source.symbol for source in sources if source.reading != "participant")
    return sorted({changes.symbol_on(symbol, today) for symbol in symbols if not is_shared(symbol)})


async def _symbol_changes(store: Store) -> SymbolChanges:
    changes = SymbolChanges()
    for record in await PartitionReader(store, 0).declared():
        if isinstance(record, SymbolChange):
            changes.revise(record)
    return changes


async def latest_days(store: Store, partitions: int, symbols: list[str]) -> dict[str, tuple[date, MarketDay]]:
    by_partition: dict[int, list[str]] = {}
    for symbol in symbols:
        by_partition.setdefault(partition_of(symbol, partitions), []).append(symbol)
    found: dict[str, tuple[date, MarketDay]] = {}
    for partition, names in by_partition.items():
        if dated := list((await _latest_dates(store, partition, names)).items()):
            stored = await PartitionReader(store, partition).stored_days(dated)
            found |= {
                symbol: (when, DAY_DECODER.decode(day))
                for (symbol, when), day in zip(dated, stored, strict=True)
                if day
            }
    return found

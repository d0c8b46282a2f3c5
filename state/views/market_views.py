"""Read-only views of the market in Redis, for the dashboard: last prices, and the history of a few contracts."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple, cast

from ...engine.journal import partition_of
from ...engine.market.market_day import MarketDay
from ...engine.market.market_state import Market
from ...engine.market.symbol_changes import SymbolChanges
from ...engine.market.symbol_history import NEVER
from ...models.market import CorporateAction, SymbolChange, is_shared
from ...models.records import parse_record
from ...models.values import sao_paulo_date
from ...rules.resolved import PriceSource, ResolvedContract
from ..connection import Store
from ..keys import PartitionKeys, day_field
from ..partition_store import DAY_DECODER, PartitionReader
from .display import DisplayStore

_STALE_PRICES_REACH = timedelta(days=45)


class LastPrice(NamedTuple):
    price: Decimal
    day: date
    time: datetime | None
    """None for a mark."""


async def last_prices(
    store: Store, partitions: int, sources: Collection[PriceSource], supposing: Mapping[str, Decimal] | None = None
) -> dict[PriceSource, LastPrice]:
    """Each source's latest price: the last quote, unless that day's mark has come. A cross has its older leg's date."""
    symbols = sorted({s for source in sources if source.reading != "participant" for s in source.symbols})
    changes = await _symbol_changes(store)
    tickers = sorted({*symbols, *(link.new_symbol for symbol in symbols for link in changes.chain(symbol))})
    quoted, days = await DisplayStore(store).last_prices(tickers), await latest_days(store, partitions, tickers)
    market, ages, today = Market(), dict[str, tuple[date, datetime | None]](), NEVER + timedelta(1)
    for symbol in symbols:
        begun = (
            link.new_symbol
            for link in reversed(changes.chain(symbol))
            if link.date <= days.get(link.new_symbol, (NEVER,))[0]
        )
        ticker = next(begun, symbol)
        (when, day), tick = days.get(ticker, (NEVER, MarketDay())), quoted.get(ticker)
        marked = day.close is not None or day.settlement is not None
        if tick and day.live and day.live.is_busted(tick):
            trades = await PartitionReader(store, partition_of(ticker, partitions)).ticks(ticker, when)
            standing = (each for each in trades if each.side == "trade" and not day.live.is_busted(each))
            tick = max(standing, key=lambda each: each.time, default=None)
        if tick and (sao_paulo_date(tick.time) > when or not marked):
            day, ages[symbol] = (
                MarketDay(close=tick.price, settlement=tick.price),
                (sao_paulo_date(tick.time), tick.time),
            )
        else:
            ages[symbol] = when, None
        if supposing and symbol in supposing:
            day = MarketDay(settlement=supposing[symbol])
        # Every symbol is put on the same day, so that a cross uses the latest price of each leg.
        market.history(symbol).put(today, day)
    found: dict[PriceSource, LastPrice] = {}
    for source in sources:
        read = PriceSource("plain", source.symbol) if source.reading == "rate_index" else source
        if source.reading != "participant" and (price := market.prices(read).on(today)):
            found[source] = LastPrice(price.value, *min((ages[s] for s in read.symbols), key=lambda age: age[0]))
    return found


async def market_of(store: Store, partition: int, contracts: Iterable[ResolvedContract], today: date) -> Market:
    """Load the part of a partition's market that these contracts read, up to `today`."""
    spans: dict[str, tuple[date, date]] = {}
    for contract in contracts:
        for symbol in contract.symbols:
            first, last = spans.get(symbol, (contract.trade_date, contract.expiry))
            spans[symbol] = min(first, contract.trade_date), max(last, contract.expiry)
    return await market_with(store, partition, {s: (first, min(last, today)) for s, (first, last) in spans.items()})


async def market_with(store: Store, partition: int, spans: Mapping[str, tuple[date, date]]) -> Market:
    """Load some days of some symbols, those of their later tickers, and enough before them for a stale price."""
    reader = PartitionReader(store, partition)
    market = await reader.market_without_prices()
    progress = await reader.progress()
    market.clock = progress.clock
    market.use_edition(progress.edition)
    for former, (first, last) in spans.items():
        first -= _STALE_PRICES_REACH
        days = [first + timedelta(n) for n in range((max(first, last) - first).days + 1)]
        for symbol in (former, *(link.new_symbol for link in market.symbol_changes.chain(former))):
            stored = await reader.stored_days([(symbol, day) for day in days])
            actions = await store.redis.hmget(reader.keys.actions, [day_field(symbol, day) for day in days])
            for day, known in zip(days, stored, strict=True):
                if known:
                    market.history(symbol).put(day, DAY_DECODER.decode(known))
            for action in filter(None, actions):
                market.history(symbol).revise_action(cast(CorporateAction, parse_record(action)))
    return market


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
        keys = PartitionKeys(store.prefix, partition)
        latest = zip(names, await store.redis.hmget(keys.latest, names), strict=True)
        if dated := [(symbol, date.fromisoformat(day.decode())) for symbol, day in latest if day]:
            stored = await PartitionReader(store, partition).stored_days(dated)
            found |= {
                symbol: (when, DAY_DECODER.decode(day))
                for (symbol, when), day in zip(dated, stored, strict=True)
                if day
            }
    return found

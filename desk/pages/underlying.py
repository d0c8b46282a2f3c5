"""An underlying's page: the day's trades, the levels around them, and its knocks."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from operator import itemgetter

from ...engine.journal import partition_of
from ...engine.market.intraday_extremes import Tick
from ...engine.market.market_state import Market
from ...engine.position.last_price import LastPrice
from ...engine.position.note_position import BasketSource
from ...models.identity import Scope
from ...models.values import shortest
from ...rules.exact import cut
from ...rules.payoffs.note import price_at
from ...rules.resolved import PriceSource
from ...state.partition_store import PartitionReader
from ...state.views import market_views
from ..index import queries
from ..index.projection import add_exactly
from ..index.queries import Db, Row, Series
from ..prices.levels import Given, prices_of, volatilities_of, with_nearness
from ..reader import View
from ..tables import history
from ..tables.table import Asked
from ..visibility.in_sql import Filter

_SAME_LEVEL = itemgetter("level", "barrier", "monitoring")
_LEVELS, _KNOCKS, _AROUND, _SLICES = 20, 8, 4, 300
_HISTORY = timedelta(days=45)


async def underlyings(view: View) -> Row:
    return {"symbols": await _symbols(view)}


async def underlying(view: View, given: Given, symbol: str) -> Row:
    scope = view.scope
    symbols = await _symbols(view)
    symbol = symbol or next(iter(symbols), "")
    with_baskets = await view.ask(lambda db: queries.series_of(db, symbol, scope))
    series = _own_series(symbol, with_baskets)
    prices = await prices_of(view, series)
    volatilities = await volatilities_of(view, series, prices, given)
    recent, where = await history.knocks(view, Filter(symbol, scope=scope), _KNOCKS).page(view, Asked())
    ladders, trades = list[Row](), _Trades(view)
    for each in series:
        assert isinstance(each.source, PriceSource), "a basket has given way to its member"
        levels = await view.ask(lambda db, own=each: _levels(db, own, with_baskets, scope))
        last, volatility = prices.get(each.id), volatilities.get(each.id)
        ladders.append(
            {
                "reading": each.source.reading,
                "with": each.source.other,
                "last": last and last._asdict(),
                "volatility": volatility and volatility._asdict(),
                "levels": [with_nearness(view, level, prices, volatilities) for level in levels],
                **await _prices(view, each.source, last, trades),
            }
        )
    for knock in recent:
        print_ = next((record for record in knock["records"] if record["kind"] == "quote"), None)
        ticks = await trades.of(print_["symbol"], date.fromisoformat(print_["date"])) if print_ else []
        at = bisect_left(ticks, datetime.fromisoformat(knock["time"]), key=lambda tick: tick["time"]) if ticks else 0
        knock["around"] = ticks[max(0, at - _AROUND) : at + _AROUND + 1]
    return {"symbol": symbol, "symbols": symbols, "ladders": ladders, "knocks": recent, "tables": {"knocks": where}}


async def _symbols(view: View) -> list[str]:
    series = await view.ask(lambda db: queries.live_series(db, None, view.scope))
    return sorted({name for each in series for name, _ in each.by_underlying()})


def _own_series(symbol: str, found: Sequence[Series]) -> list[Series]:
    """A symbol that only notes read has no series in the index, so it gets one here."""
    own = {each.source: each for each in found if isinstance(each.source, PriceSource)}
    for source in (source for each in found for name, source in each.by_underlying() if name == symbol):
        own.setdefault(source, Series(0, symbol, source))
    return list(own.values())


def _levels(db: Db, own: Series, with_baskets: Sequence[Series], scope: Scope | None) -> list[Row]:
    """With the barriers of notes that this member can fire by itself, as its prices."""
    rows = queries.levels(db, own.id, scope, _LEVELS)
    of_notes: dict[tuple[object, ...], Row] = {}
    for number, _, basket in with_baskets:
        members = basket.members if isinstance(basket, BasketSource) else ()
        for initial in (each.initial for each in members if each.source == own.source and each.initial):
            for row in queries.levels(db, number, scope, _LEVELS):
                if row["monitoring"] != "observation":
                    level = cut(price_at(Decimal(row["level"]), initial), 4)
                    row |= {"series": own.id, "level": shortest(level), "rank": float(level)}
                    if (same := of_notes.setdefault(_SAME_LEVEL(row), row)) is not row:
                        same["contracts"] += row["contracts"]
                        same |= {name: add_exactly(same[name], row[name], 1) for name in ("quantity", "stake")}
    rows = sorted([*rows, *of_notes.values()], key=itemgetter("rank"), reverse=True)
    above, below = ([row for row in rows if row["direction"] == way] for way in ("up", "down"))
    return sorted(above[-_LEVELS:] + below[:_LEVELS], key=itemgetter("rank"), reverse=True)


class _Trades:
    """The quotes that set a high or a low of their minute. They are dropped once the day's official range has come."""

    def __init__(self, view: View) -> None:
        self._store, self._partitions = view.store, view.partitions
        self._read: dict[tuple[str, date], list[Row]] = {}

    async def of(self, ticker: str, day: date) -> list[Row]:
        if (ticker, day) not in self._read:
            reader = PartitionReader(self._store, partition_of(ticker, self._partitions))
            (known,), ticks = await reader.days([(ticker, day)]), set[Tick](await reader.ticks(ticker, day))
            self._read[ticker, day] = [
                {"time": tick.time, "price": tick.price, "side": tick.side, "trade_id": tick.trade_id}
                | {"busted": bool(known.live and known.live.is_busted(tick))}
                for tick in sorted(ticks, key=lambda tick: (tick.time, tick.price))
            ]
        return self._read[ticker, day]


async def _prices(view: View, source: PriceSource, last: LastPrice | None, trades: _Trades) -> Row:
    if source.reading == "participant":
        return {"ticker": None, "trades": [], "closes": [], "marks": [], "accepted": []}
    store, day = view.store, last.day if last else view.today
    partition = partition_of(source.symbols[0], view.partitions)
    market = await market_views.market_with(store, partition, dict.fromkeys(source.symbols, (day - _HISTORY, day)))
    if view.visibility.sees_everything:
        await PartitionReader(store, partition).add_acceptances(market)
    prices, ticker = market.prices(source), market.symbol_changes.symbol_on(source.symbols[0], day)
    closes = (prices.on(when) for when in prices.dates_from(day - 2 * _HISTORY))
    is_as_quoted = source.reading != "parity" and not source.other
    return {
        "ticker": ticker,
        "trades": _thinned(await trades.of(ticker, day)) if is_as_quoted else [],
        "closes": [{"date": price.day, "price": price.value} for price in closes if price],
        "marks": _marks(market, ticker, day - 2 * _HISTORY),
        "since": day - 2 * _HISTORY,
        "accepted": [
            {"id": each.id, "by": each.by, "first": each.first, "last": each.last}
            for each in sorted(market.acceptances.by_symbol.get(ticker, {}).values(), key=lambda each: each.last)
            if each.id not in market.acceptances.revoked
        ],
    }


def _marks(market: Market, ticker: str, since: date) -> list[Row]:
    marked = ((when, day) for when, day in market.history(ticker).days_before(date.max) if day.figures)
    return [{"date": when, **day.figures, "stand_ins": day.stand_ins or {}} for when, day in marked if when >= since]


def _thinned(trades: Sequence[Row]) -> list[Row]:
    """Few enough to draw: of each slice of the day, its lowest, its highest and its last."""
    size, kept = max(1, len(trades) // _SLICES), list[Row]()
    for start in range(0, len(trades), size):
        some = trades[start : start + size]
        by_price = sorted(some, key=lambda trade: trade["price"])
        kept += [each for each in some if any(each is chosen for chosen in (by_price[0], by_price[-1], some[-1]))]
    return kept

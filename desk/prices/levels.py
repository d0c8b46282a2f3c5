"""Last prices, and how near each watched level is to its own."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from ...engine.position.last_price import LastPrice
from ...models.values import sao_paulo_date
from ...rules.exact import cut_quotient, exact
from ...rules.resolved import PriceSource
from ...state.views import market_views
from ..estimates.touch_chances import Volatility, chances, urgency
from ..index import queries
from ..index.queries import Row, Series
from ..reader import View

Given = Mapping[str, Volatility]
"""The volatilities that a user has typed, by underlying."""
LastPrices = Mapping[PriceSource, LastPrice]


async def priced_series(view: View, underlying: str | None) -> tuple[list[Series], dict[int, LastPrice]]:
    series = await view.ask(lambda db: queries.live_series(db, underlying, view.scope))
    return series, await prices_of(view, series)


async def prices_of(view: View, series: Sequence[Series]) -> dict[int, LastPrice]:
    return prices_from(await last_prices_behind(view, series), series)


async def last_prices_behind(view: View, series: Sequence[Series]) -> LastPrices:
    sources = {source for each in series for _, source in each.by_underlying()}
    return await market_views.last_prices(view.store, view.partitions, sources)


def prices_from(known: LastPrices, series: Sequence[Series]) -> dict[int, LastPrice]:
    """A basket's is its performance, and is as old as the oldest of its members' prices."""
    found: dict[int, LastPrice] = {}
    for number, _, source in series:
        if isinstance(source, PriceSource):
            found |= {number: known[source]} if source in known else {}
            continue
        members = {each.symbol: known[each.source] for each in source.members if each.source in known}
        performance = source.performance({symbol: each.price for symbol, each in members.items()})
        if performance is not None:
            oldest = min(members.values(), key=lambda each: (each.day, each.time is None, each.time))
            found[number] = oldest._replace(price=performance)
    return found


async def volatilities_of(
    view: View, series: Iterable[Series], prices: Mapping[int, LastPrice], given: Given
) -> dict[int, Volatility]:
    """The user's own, or else the realised one. A basket has none, since its chances would need correlations."""
    priced = [(n, name, source) for n, name, source in series if n in prices and isinstance(source, PriceSource)]
    realised = await view.desk.volatilities.of({source: prices[number] for number, _, source in priced})
    return {number: found for number, name, source in priced if (found := given.get(name) or realised.get(source))}


def with_nearness(view: View, row: Row, prices: Mapping[int, LastPrice], volatilities: Mapping[int, Volatility]) -> Row:
    """A row of the index, with its price, distance and chances in place of its series' number.

    That number would tell a limited user how many other series there are.
    """
    row, now = dict(row), view.desk.now()
    series = row.pop("series")
    row.pop("approach", None)
    last, volatility = prices.get(series), volatilities.get(series)
    row |= {"last": last and last._asdict(), "volatility": volatility and volatility._asdict()}
    if not row["level"]:
        return row | dict.fromkeys(("distance", "by_tomorrow", "by_end"))
    row |= chances(row, last, volatility, now)
    distance, is_open = _distance(row, last), row.get("opens", "") <= str(sao_paulo_date(now))
    degree = urgency(None if distance is None else float(distance), row["by_tomorrow"], is_open=is_open)
    return row | {"distance": distance, "urgency": degree}


@exact
def _distance(row: Row, last: LastPrice | None) -> Decimal | None:
    """In percent of the price. Negative if the price is beyond the level, unless only an observation looks at it."""
    if not (last and last.price):
        return None
    gap = (Decimal(row["level"]) - last.price) * (100 if row["direction"] == "up" else -100)
    return cut_quotient(abs(gap) if row["monitoring"] == "observation" else gap, abs(last.price), 2)

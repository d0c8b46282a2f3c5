"""Last prices, and how near each watched level is to its own."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from ...engine.position.last_price import LastPrice
from ...models.values import sao_paulo_date
from ...rules.exact import cut_quotient, exact
from ...state.views import market_views
from ..estimates.touch_chances import Volatility, chances, urgency
from ..index import queries
from ..index.queries import Row, Series
from ..reader import View

Given = Mapping[str, Volatility]
"""The volatilities that a user has typed, by underlying."""


async def priced_series(view: View, underlying: str | None) -> tuple[list[Series], dict[int, LastPrice]]:
    series = await view.ask(lambda db: queries.live_series(db, underlying, view.scope))
    prices = await market_views.last_prices(view.store, view.partitions, {each.source for each in series})
    return series, {each.id: prices[each.source] for each in series if each.source in prices}


async def volatilities_of(
    view: View, series: Iterable[Series], prices: Mapping[int, LastPrice], given: Given
) -> dict[int, Volatility]:
    """The user's own, or else the realised one."""
    priced = [each for each in series if each.id in prices]
    realised = await view.desk.volatilities.of({each.source: prices[each.id] for each in priced})
    return {each.id: found for each in priced if (found := given.get(each.underlying) or realised.get(each.source))}


def with_nearness(view: View, row: Row, prices: Mapping[int, LastPrice], volatilities: Mapping[int, Volatility]) -> Row:
    """A row of the index, with its price, distance and chances in place of its series' number.

    That number would tell a limited user how many other series there are.
    """
    row, now = dict(row), view.desk.now()
    series = row.pop("series")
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
    """In percent of the price. Negative if the price is beyond the level."""
    if not (last and last.price):
        return None
    gap = (Decimal(row["level"]) - last.price) * (100 if row["direction"] == "up" else -100)
    return cut_quotient(gap, abs(last.price), 2)

"""Indicative settlement prices, with the contracts that each would knock and B3's own price once it has come."""

from datetime import date
from decimal import Decimal

from ...rules.barriers import reaches
from ...state.views import market_views
from ...state.views.display import DisplayStore
from ..index import queries
from ..index.queries import Db, Row
from ..reader import View


async def indications(view: View) -> list[Row]:
    store, partitions = view.store, view.partitions
    found = await DisplayStore(store).indications()
    for row in found:
        symbol, day = row["symbol"], date.fromisoformat(row["date"])
        published = (await market_views.day_of(store, partitions, symbol, day)).settlement
        row |= {"published": published, "would_knock": [], "how": row.get("how") and view.voice.stored(row["how"])}
        if row["price"] is None:
            continue
        if published is None:
            row["would_knock"] = await _would_knock(view, symbol, row["date"], Decimal(row["price"]))
        else:
            row["difference"] = published - Decimal(row["price"])
    return found


async def _would_knock(view: View, symbol: str, day: str, price: Decimal) -> list[Row]:
    """Discrete barriers on the settlement price. One in reais is converted at the latest PTAX."""
    series = await view.ask(lambda db: queries.live_series(db, symbol))
    sources = {each.id: own for each in series for _, own in each.by_underlying() if own.reading == "settlement"}
    read = await market_views.last_prices(view.store, view.partitions, sources.values(), {symbol: price})
    prices = {number: read[source].price for number, source in sources.items() if source in read}

    sql = (
        "SELECT * FROM watched WHERE series = ? AND monitoring = 'discrete' AND ? BETWEEN opens AND closes ORDER BY id"
    )

    def ask(db: Db) -> list[Row]:
        levels = ((row, last) for number, last in prices.items() for row in queries.rows_of(db, sql, number, day))
        return [row for row, last in levels if reaches(row["direction"], last, Decimal(row["level"]))]

    return await view.ask(ask)

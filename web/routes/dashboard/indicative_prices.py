"""Indicative settlement prices, with the contracts that each would knock and B3's own price once it has come."""

from datetime import date
from decimal import Decimal

from ....rules.barriers import reaches
from ....state.views import market_views
from ....state.views.display import DisplayStore
from ...desk import queries
from ...desk.queries import Db, Filter, Row
from ...service import Service

_SHOWN = 50


async def indications(service: Service) -> list[Row]:
    store, partitions = service.monitor.store, service.monitor.partitions
    found = await DisplayStore(store).indications()
    for row in found:
        symbol, day = row["symbol"], date.fromisoformat(row["date"])
        published = (await market_views.day_of(store, partitions, symbol, day)).settlement
        row |= {"published": published, "would_knock": []}
        if row["price"] is None:
            continue
        if published is None:
            row["would_knock"] = await _would_knock(service, symbol, row["date"], Decimal(row["price"]))
        else:
            row["difference"] = published - Decimal(row["price"])
    return found


async def _would_knock(service: Service, symbol: str, day: str, price: Decimal) -> list[Row]:
    """Discrete barriers on the settlement price. One in reais is converted at the latest PTAX."""
    series = await service.desk.query(lambda db: queries.live_series(db, symbol))
    sources = {each.id: each.source for each in series if each.source.reading == "settlement"}
    read = await market_views.last_prices(
        service.monitor.store, service.monitor.partitions, sources.values(), {symbol: price}
    )
    prices = {number: read[source].price for number, source in sources.items() if source in read}

    def ask(db: Db) -> list[Row]:
        return queries.nearest(db, Filter(), {number: float(each) for number, each in prices.items()}, 4 * _SHOWN)

    return [
        row
        for row in await service.desk.query(ask)
        if row["monitoring"] == "discrete"
        and row["opens"] <= day <= row["closes"]
        and reaches(row["direction"], prices[row["series"]], Decimal(row["level"]))
    ][:_SHOWN]

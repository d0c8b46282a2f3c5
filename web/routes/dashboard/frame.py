"""What every page's answer has: the clock, the counts and the user."""

from typing import Any

from fastapi import Response

from ....engine.json_encoding import encode
from ....engine.market.symbol_history import NEVER
from ....models.identity import Scope
from ....models.values import sao_paulo_date
from ....rules.exact import total_of
from ....state.partition_store import PartitionReader, find_contracts
from ....state.views import market_views
from ....state.views.display import DisplayStore
from ....state.views.market_views import LastPrice
from ...access.callers import Caller
from ...desk import queries
from ...desk.queries import Series
from ...service import Service
from ..lists import whole_index

ROWS = 50


async def page(service: Service, caller: Caller, **content: Any) -> Response:
    monitor = service.monitor
    progresses = [await PartitionReader(monitor.store, number).progress() for number in range(monitor.partitions)]
    ended = min(progress.clock for progress in progresses)
    doubted, held = sum(progress.doubted for progress in progresses), [progress.waiting for progress in progresses]
    if caller.scope:
        await whole_index(service, caller)
        ids = await service.desk.query(lambda db: queries.doubted_ids(db, caller.scope))
        found = find_contracts(monitor.store, monitor.partitions, ids)
        doubted, held = len(ids), [ledger.waiting async for _, some in found for _, ledger in some.values()]
    requests = await service.requests.waiting() if service.access.four_eyes else []
    destinations = await DisplayStore(monitor.store).destinations([] if caller.scope else service.destinations)
    frame = {
        "now": service.now(),
        "today": sao_paulo_date(service.now()),
        "ended": None if ended == NEVER else ended,
        "doubted": doubted,
        "held": total_of(held),
        "requests": sum(request.is_seen_by(caller) for request in requests),
        "destinations_down": sum(each.state != "up" for each in destinations),
        "ready": not monitor.problems,
        "simulated": service.simulated,
        "behind": 0 if caller.scope else service.desk.behind,
        "statuses": await service.desk.query(lambda db: queries.statuses(db, caller.scope)),
        "user": caller.name,
        "roles": caller.roles,
    }
    for rows in (content.get(name, ()) for name in ("contracts", "due", "pending", "doubted")):
        for row in rows:
            del row["series"]  # Its number would tell a limited user how many others there are.
    return Response(encode({"frame": frame, **content}), media_type="application/json")


async def priced_series(
    service: Service, underlying: str | None, scope: Scope | None
) -> tuple[list[Series], dict[int, LastPrice]]:
    await service.desk.catch_up()
    series = await service.desk.query(lambda db: queries.live_series(db, underlying, scope))
    monitor = service.monitor
    prices = await market_views.last_prices(monitor.store, monitor.partitions, {each.source for each in series})
    return series, {each.id: prices[each.source] for each in series if each.source in prices}

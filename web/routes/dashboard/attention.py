"""The page of things that wait for a person."""

import asyncio
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from fastapi import APIRouter, Response

from ....models.identity import Scope
from ....models.market import FIGURES, Figure
from ....models.values import SAO_PAULO
from ....rules.calendar import SESSIONS
from ....rules.holidays import published_calendar
from ....state.partition_store import find_contracts
from ....state.views import market_views
from ....state.views.display import DisplayStore
from ....state.views.market_views import LastPrice
from ...access.callers import Asking
from ...approvals.requests import RequestView
from ...desk import queries
from ...desk.queries import Row, Series
from ...service import Served, Service
from .frame import ROWS, page, priced_series

router = APIRouter(prefix="/desk", include_in_schema=False)

_SILENCE = timedelta(minutes=15)
_TRADING_HOURS = time(10, 30), time(16, 55)


@router.get("/attention")
async def attention(service: Served, caller: Asking) -> Response:
    """A limited user is shown nothing of the monitor as a whole: no alerts, feeds, destinations or lag."""
    monitor, display, scope = service.monitor, DisplayStore(service.monitor.store), caller.scope
    series, prices = await priced_series(service, None, scope)
    pending = await service.desk.query(lambda db: queries.pending(db, scope, ROWS))
    alerts = [] if scope else await display.alerts(ROWS)
    for row in pending:
        # The event says what was missing when it was emitted. Some of that may have come since.
        for lack in row["event"]["missing"][:10]:
            lack |= await _stored_day(service, lack["symbol"], lack["date"])
    for alert in alerts:
        if alert["kind"] in ("suspect_mark", "price_not_positive", "mark_missing"):
            alert |= await _stored_day(service, alert["subject"], alert["date"])
    requests = [each for each in await service.requests.waiting() if each.is_seen_by(caller)]
    return await page(
        service,
        caller,
        requests=[each.model_dump(include=set(RequestView.model_fields)) for each in requests[:ROWS]],
        doubted=await _doubted(service, scope),
        pending=pending,
        silent=await _silent(service, series, prices),
        feeds=[] if scope else [feed.model_dump() for feed in await display.feeds()],
        destinations=[] if scope else [each.model_dump() for each in await display.destinations(service.destinations)],
        alerts=[alert for alert in alerts if alert["kind"] != "approval_needed"],
        rejects=await display.rejects(20, of=caller.name if scope else None),
        lag={} if scope else monitor.lag,
    )


async def _doubted(service: Service, scope: Scope | None) -> list[Row]:
    """Each doubted contract, with the cash that it holds back and what is stored for its doubts' first days."""
    doubted = await service.desk.query(lambda db: queries.doubted(db, scope, ROWS))
    rows: dict[str, Row] = {row["id"]: row | {"held": 0} for row in doubted}
    async for _, found in find_contracts(service.monitor.store, service.monitor.partitions, list(rows)):
        for name, (stored, ledger) in found.items():
            rows[name] |= {"held": ledger.waiting, "reading": stored.resolved.source.reading}
    for doubt in (doubt for row in rows.values() for doubt in row["doubts"]):
        doubt |= await _stored_day(service, doubt["symbol"], doubt["days"][0])
    return sorted(rows.values(), key=lambda row: row["held"], reverse=True)


async def _stored_day(service: Service, symbol: str, when: str) -> dict[str, Any]:
    """What a form needs to supply or correct a mark: the figures that stand, and the next revision."""
    day = await market_views.day_of(service.monitor.store, service.monitor.partitions, symbol, date.fromisoformat(when))
    figures: dict[Figure, Decimal] = {name: value for name in FIGURES if (value := day.figure(name)) is not None}
    return {"figures": figures, "revision": max((day.revision(name) + 1 for name in figures), default=0)}


async def _silent(service: Service, series: list[Series], prices: dict[int, LastPrice]) -> list[Row]:
    """Underlyings with no price since the last session, or with continuous barriers and no recent quote."""
    now: datetime = service.now().astimezone(SAO_PAULO)
    sessions = await asyncio.to_thread(published_calendar, SESSIONS)
    previous = sessions.shift(now.date(), -1)
    trading = sessions.is_open(now.date()) and _TRADING_HOURS[0] <= now.time() <= _TRADING_HOURS[1]
    silent: dict[str, Row] = {}
    for each in series:
        last = prices.get(each.id)
        quiet = last is None or last.day < previous
        if last and not quiet and trading and (last.time is None or now - last.time > _SILENCE):
            quiet = await service.desk.query(lambda db, number=each.id: queries.is_watched_live(db, number))
        if quiet and each.source.reading != "participant":
            silent[each.underlying] = {
                "underlying": each.underlying,
                "source": each.source,
                "last": last and last._asdict(),
            }
    return list(silent.values())[:ROWS]

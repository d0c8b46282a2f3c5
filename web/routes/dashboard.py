"""One answer for each page of the dashboard. These serve it alone, and are no part of the API."""

import asyncio
import json
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from fastapi import APIRouter, HTTPException, Response

from ...engine.json_encoding import encode
from ...engine.market.symbol_history import NEVER
from ...models.market import FIGURES, Figure
from ...models.values import SAO_PAULO, sao_paulo_date
from ...rules import cash
from ...rules.calendar import SESSIONS
from ...rules.exact import cut_quotient, exact, total_of
from ...rules.holidays import published_calendar
from ...state import market_views
from ...state.display import DisplayStore
from ...state.market_views import LastPrice
from ...state.partition_store import PartitionReader, find_contracts
from ..desk import queries
from ..desk.estimates import amount_at_expiry, price_history
from ..desk.projection import LIVE, terms_in_force
from ..desk.queries import Db, Row, Series
from ..service import Served, Service
from .indicative_prices import indications
from .lists import Filtered, Spanned, settlement_page
from .payments import payments_after

router = APIRouter(prefix="/desk", include_in_schema=False)

_ROWS = 50
_SILENCE = timedelta(minutes=15)
_TRADING_HOURS = time(10, 30), time(16, 55)


@router.get("/frame")
async def frame(service: Served) -> Response:
    await service.desk.catch_up()
    return await _page(service)


@router.get("/watch")
async def watch(service: Served, wanted: Filtered, search: str = "", after: str = "", all: bool = False) -> Response:
    """The contracts nearest to a barrier or, for a search or an ended status, all that match, by id."""
    series, prices = await _priced_series(service, wanted.underlying)
    listing = all or bool(search) or wanted.status not in (None, *LIVE)

    def ask(db: Db) -> tuple[list[Row], list[Row]]:
        ranks = {number: float(last.price) for number, last in prices.items()}
        rows = (
            queries.contracts(db, wanted, search, after, _ROWS + 1)
            if listing
            else queries.nearest(db, wanted, ranks, _ROWS)
        )
        return rows, queries.recent_knocks(db, wanted, 15)

    rows, knocks = await service.desk.query(ask)
    today = sao_paulo_date(service.now())
    return await _page(
        service,
        listing=listing,
        contracts=[_watched(row, prices.get(row["series"]), today) for row in rows[:_ROWS]],
        next=rows[_ROWS - 1]["id"] if len(rows) > _ROWS else None,
        knocks=knocks,
        indications=await indications(service),
        unpriced=sorted({each.underlying for each in series if each.id not in prices})[:_ROWS],
    )


@router.get("/contract")
async def contract(service: Served, id: str, as_of: date | None = None) -> Response:
    found = await service.events.timeline(id)
    if found is None:
        raise HTTPException(404, f"no contract {id[:80]!r} is registered")
    resolved, terms = found.contract.resolved, json.loads(encode(found.contract.terms()))
    events = [json.loads(event) for event in found.events]
    reversed_ids = {event["reverses"] for event in events if event["type"] == "reversed"}
    standing = [
        event for event in events if event["id"] not in reversed_ids and event["date"] <= str(as_of or date.max)
    ]
    awaits = resolved.barrier is not None and resolved.barrier.knock_in is not None
    store = service.monitor.store
    market = await market_views.market_of(store, found.partition, [resolved], sao_paulo_date(service.now()))
    last = (await market_views.last_prices(store, service.monitor.partitions, [resolved.source])).get(resolved.source)
    await service.desk.catch_up()
    return await _page(
        service,
        id=id,
        status=found.ledger.status_on(as_of, awaits_knock_in=awaits) if as_of else found.ledger.status,
        terms=terms,
        held=found.ledger.waiting,
        agreed=terms_in_force(terms, ()),
        in_force=terms_in_force(terms, standing),
        events=[event | {"reversed": event["id"] in reversed_ids} for event in events],
        prices=price_history(found.contract, market),
        last=last and last._asdict(),
    )


@router.get("/underlying")
async def underlying(service: Served, symbol: str = "") -> Response:
    series, prices = await _priced_series(service, None)
    symbol = symbol or min((each.underlying for each in series), default="")
    chosen = [each for each in series if each.underlying == symbol]
    ladders = await service.desk.query(lambda db: [queries.levels(db, each.id, 20) for each in chosen])
    return await _page(
        service,
        symbol=symbol,
        symbols=sorted({each.underlying for each in series}),
        ladders=[
            {
                "reading": each.source.reading,
                "with": each.source.other,
                "last": (last := prices.get(each.id)) and last._asdict(),
                "levels": [level | {"distance": _distance(level, last)} for level in levels],
            }
            for each, levels in zip(chosen, ladders, strict=True)
        ],
    )


@router.get("/cash")
async def cash_page(service: Served, span: Spanned, after: str = "") -> Response:
    await service.desk.catch_up()
    start, end = str(span.start), str(span.end)
    totals, due = await service.desk.query(
        lambda db: (queries.totals(db, start, end, span.party, 2 * _ROWS + 1), queries.due(db, start, end, _ROWS + 1))
    )
    amounts = await _amounts_known(service, due[:_ROWS])
    payments = await payments_after(service, span, None, _ROWS + 1)
    return await _page(
        service,
        payments=payments[:_ROWS],
        more_payments=len(payments) > _ROWS,
        totals=totals[: 2 * _ROWS],
        more_totals=len(totals) > 2 * _ROWS,
        due=[row | {"amount": amounts.get(row["id"]) if row["kind"] == "expiry" else None} for row in due[:_ROWS]],
        more_due=len(due) > _ROWS,
        **await settlement_page(service, span, after, _ROWS),
    )


@router.get("/attention")
async def attention(service: Served) -> Response:
    monitor, display = service.monitor, DisplayStore(service.monitor.store)
    series, prices = await _priced_series(service, None)
    pending = await service.desk.query(lambda db: queries.pending(db, _ROWS))
    alerts = await display.alerts(_ROWS)
    for row in pending:
        # The event says what was missing when it was emitted. Some of that may have come since.
        for lack in row["event"]["missing"][:10]:
            lack |= await _stored_day(service, lack["symbol"], lack["date"])
    for alert in alerts:
        if alert["kind"] in ("suspect_mark", "price_not_positive", "mark_missing"):
            alert |= await _stored_day(service, alert["subject"], alert["date"])
    return await _page(
        service,
        doubted=await _doubted(service),
        pending=pending,
        silent=await _silent(service, series, prices),
        feeds=[feed.model_dump() for feed in await display.feeds()],
        alerts=alerts,
        rejects=await display.rejects(20),
        lag=monitor.lag,
    )


async def _page(service: Service, **content: Any) -> Response:
    monitor = service.monitor
    progresses = [await PartitionReader(monitor.store, number).progress() for number in range(monitor.partitions)]
    ended = min(progress.clock for progress in progresses)
    frame = {
        "now": service.now(),
        "today": sao_paulo_date(service.now()),
        "ended": None if ended == NEVER else ended,
        "doubted": sum(progress.doubted for progress in progresses),
        "held": total_of(progress.waiting for progress in progresses),
        "ready": not monitor.problems,
        "simulated": service.simulated,
        "behind": service.desk.behind,
        "statuses": await service.desk.query(queries.statuses),
    }
    return Response(encode({"frame": frame, **content}), media_type="application/json")


async def _priced_series(service: Service, underlying: str | None) -> tuple[list[Series], dict[int, LastPrice]]:
    await service.desk.catch_up()
    series = await service.desk.query(lambda db: queries.live_series(db, underlying))
    monitor = service.monitor
    prices = await market_views.last_prices(monitor.store, monitor.partitions, {each.source for each in series})
    return series, {each.id: prices[each.source] for each in series if each.source in prices}


def _watched(row: Row, last: LastPrice | None, today: date) -> Row:
    rebate = row["rebate"] and cash.rebate(Decimal(row["rebate"]), Decimal(row["quantity"])).value
    return row | {
        "last": last and last._asdict(),
        "distance": _distance(row, last),
        "days_left": (date.fromisoformat(row["closes"] or row["expiry"]) - today).days,
        "rebate_amount": rebate,
    }


@exact
def _distance(row: Row, last: LastPrice | None) -> Decimal | None:
    """In percent of the price. Negative if the price is beyond the level."""
    if not (row["level"] and last and last.price):
        return None
    gap = (Decimal(row["level"]) - last.price) * (100 if row["direction"] == "up" else -100)
    return cut_quotient(gap, abs(last.price), 2)


async def _amounts_known(service: Service, due: list[Row]) -> dict[str, Decimal | None]:
    store, today = service.monitor.store, sao_paulo_date(service.now())
    ids = [row["id"] for row in due if row["kind"] == "expiry" and row["price_day"] <= str(today + timedelta(1))]
    amounts: dict[str, Decimal | None] = {}
    async for partition, found in find_contracts(store, service.monitor.partitions, ids):
        resolved = [stored.resolved for stored, _ in found.values()]
        market = await market_views.market_of(store, partition, resolved, today)
        ended, market.clock = market.clock, max(each.expiry for each in resolved)
        amounts |= {name: amount_at_expiry(stored, market, ended) for name, (stored, _) in found.items()}
    return amounts


async def _doubted(service: Service) -> list[Row]:
    """Each doubted contract, with the cash that it holds back and what is stored for its doubts' first days."""
    doubted = await service.desk.query(lambda db: queries.doubted(db, _ROWS))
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
    return list(silent.values())[:_ROWS]

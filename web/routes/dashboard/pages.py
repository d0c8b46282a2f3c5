"""The pages that show contracts, underlyings and cash."""

import json
from datetime import date, timedelta
from decimal import Decimal

from fastapi import APIRouter, Request, Response

from ....engine.json_encoding import encode
from ....models.values import sao_paulo_date
from ....rules import cash
from ....rules.exact import cut_quotient, exact
from ....state.partition_store import find_contracts
from ....state.views import market_views
from ....state.views.market_views import LastPrice
from ...access.callers import Asking
from ...desk import cash_queries, queries
from ...desk.estimates import amount_at_expiry, price_history
from ...desk.event_terms import barriers_of, terms_in_force
from ...desk.projection import LIVE
from ...desk.queries import Db, Row
from ...service import Served, Service
from ..events import contract_view, timeline_for
from ..lists import Filtered, Spanned, settlement_page
from ..payments import payments_after
from ..structures import structure_view
from .frame import ROWS, page, priced_series
from .indicative_prices import indications

router = APIRouter(prefix="/desk", include_in_schema=False)


@router.get("/frame")
async def frame(service: Served, caller: Asking) -> Response:
    await service.desk.catch_up()
    return await page(service, caller)


@router.get("/watch")
async def watch(
    service: Served, caller: Asking, wanted: Filtered, search: str = "", after: str = "", all: bool = False
) -> Response:
    """The contracts nearest to a barrier or, for a search or an ended status, all that match, by id."""
    series, prices = await priced_series(service, wanted.underlying, caller.scope)
    listing = all or bool(search) or wanted.status not in (None, *LIVE)

    def ask(db: Db) -> tuple[list[Row], list[Row]]:
        ranks = {number: float(last.price) for number, last in prices.items()}
        rows = (
            queries.contracts(db, wanted, search, after, ROWS + 1)
            if listing
            else queries.nearest(db, wanted, ranks, ROWS)
        )
        return rows, queries.recent_knocks(db, wanted, 15)

    rows, knocks = await service.desk.query(ask)
    today = sao_paulo_date(service.now())
    return await page(
        service,
        caller,
        listing=listing,
        contracts=[_watched(row, prices.get(row["series"]), today) for row in rows[:ROWS]],
        next=rows[ROWS - 1]["id"] if len(rows) > ROWS else None,
        knocks=knocks,
        indications=[] if caller.scope else await indications(service),
        unpriced=sorted({each.underlying for each in series if each.id not in prices})[:ROWS],
    )


@router.get("/contract")
async def contract(request: Request, service: Served, caller: Asking, id: str, as_of: date | None = None) -> Response:
    found = await timeline_for(request, service, id)
    resolved, terms = found.contract.resolved, json.loads(encode(contract_view(id, found)["terms"]))
    events = [json.loads(event) for event in found.events]
    standing_ids = {event["id"] for event in _standing(events)}
    standing = [event for event in _standing(events) if event["date"] <= str(as_of or date.max)]
    store = service.monitor.store
    market = await market_views.market_of(store, found.partition, [resolved], sao_paulo_date(service.now()))
    last = (await market_views.last_prices(store, service.monitor.partitions, [resolved.source])).get(resolved.source)
    await service.desk.catch_up()
    return await page(
        service,
        caller,
        id=id,
        status=found.ledger.status_on(as_of, awaits_knock_in=resolved.has_knock_in) if as_of else found.ledger.status,
        terms=terms,
        held=found.ledger.waiting,
        barriers=barriers_of(terms),
        agreed=terms_in_force(terms, (event for event in standing if event["type"] == "strike_set"))
        | {"quantity": terms["quantity"]},
        in_force=terms_in_force(terms, standing),
        events=[event | {"reversed": event["id"] not in standing_ids} for event in events],
        prices=price_history(found.contract, market),
        last=last and last._asdict(),
    )


@router.get("/structure")
async def structure(request: Request, service: Served, caller: Asking, id: str) -> Response:
    view = json.loads(encode(await structure_view(request, service, id)))
    for leg in view["legs"]:
        events = leg.pop("events")
        leg |= {"barriers": barriers_of(leg["terms"]), "in_force": terms_in_force(leg["terms"], _standing(events))}
    await service.desk.catch_up()
    return await page(service, caller, **view)


@router.get("/underlying")
async def underlying(service: Served, caller: Asking, symbol: str = "") -> Response:
    series, prices = await priced_series(service, None, caller.scope)
    symbol = symbol or min((each.underlying for each in series), default="")
    chosen = [each for each in series if each.underlying == symbol]
    ladders = await service.desk.query(lambda db: [queries.levels(db, each.id, caller.scope, 20) for each in chosen])
    return await page(
        service,
        caller,
        symbol=symbol,
        symbols=sorted({each.underlying for each in series}),
        ladders=[
            {
                "reading": each.source.reading,
                "with": each.source.other,
                "last": (last := prices.get(each.id)) and last._asdict(),
                "levels": [level | {"distance": _distance(level, last), "series": None} for level in levels],
            }
            for each, levels in zip(chosen, ladders, strict=True)
        ],
    )


@router.get("/cash")
async def cash_page(service: Served, caller: Asking, span: Spanned, after: str = "") -> Response:
    await service.desk.catch_up()
    start, end = str(span.start), str(span.end)
    totals = await service.desk.query(
        lambda db: cash_queries.totals(db, start, end, span.party, span.scope, 2 * ROWS + 1)
    )
    due = await service.desk.query(lambda db: queries.due(db, start, end, span.scope, ROWS + 1))
    amounts = await _amounts_known(service, due[:ROWS])
    payments = await payments_after(service, span, None, ROWS + 1)
    return await page(
        service,
        caller,
        payments=payments[:ROWS],
        more_payments=len(payments) > ROWS,
        totals=totals[: 2 * ROWS],
        more_totals=len(totals) > 2 * ROWS,
        due=[row | {"amount": amounts.get(row["id"]) if row["kind"] == "expiry" else None} for row in due[:ROWS]],
        more_due=len(due) > ROWS,
        **await settlement_page(service, span, after, ROWS),
    )


def _standing(events: list[Row]) -> list[Row]:
    reversed_ids = {event["reverses"] for event in events if event["type"] == "reversed"}
    return [event for event in events if event["id"] not in reversed_ids]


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

"""The page of the contracts that are nearest to a barrier, and the search box."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ....models.values import sao_paulo_date
from ....rules import cash
from ....rules.exact import cut, exact
from ...access.callers import Asking
from ...desk import knocks, queries, search
from ...desk.queries import LIVE, Db, Row
from ...service import Served
from ..lists import Filtered
from .frame import ROWS, page
from .indicative_prices import indications
from .levels import GivenVolatilities, priced_series, volatilities_of, with_nearness

router = APIRouter(prefix="/desk", include_in_schema=False)

_WATCHED = 200


@router.get("/watch")
async def watch(
    service: Served,
    caller: Asking,
    wanted: Filtered,
    given: GivenVolatilities,
    search: str = "",
    after: str = "",
    all: bool = False,
) -> Response:
    """The contracts nearest to a barrier or, for a search or an ended status, all that match, by id."""
    series, prices = await priced_series(service, wanted.underlying, caller.scope)
    listing = all or bool(search) or wanted.status not in (None, *LIVE)

    def ask(db: Db) -> tuple[list[Row], list[Row]]:
        ranks = {number: float(last.price) for number, last in prices.items()}
        most = _WATCHED + 1
        rows = (
            queries.contracts(db, wanted, search, after, most) if listing else queries.nearest(db, wanted, ranks, most)
        )
        return rows, knocks.recent(db, wanted, 15)

    rows, recent = await service.desk.query(ask)
    shown, today = {row["series"] for row in rows if row["level"]}, sao_paulo_date(service.now())
    volatilities = await volatilities_of(service, (each for each in series if each.id in shown), prices, given)
    return await page(
        service,
        caller,
        listing=listing,
        contracts=[_with_amounts(with_nearness(service, row, prices, volatilities), today) for row in rows[:_WATCHED]],
        next=rows[_WATCHED - 1]["id"] if len(rows) > _WATCHED else None,
        knocks=recent,
        indications=[] if caller.scope else await indications(service),
        unpriced=sorted({each.underlying for each in series if each.id not in prices})[:ROWS],
    )


@router.get("/search")
async def find(
    service: Served, caller: Asking, text: Annotated[str, Query(max_length=200)] = ""
) -> dict[str, list[Row]]:
    await service.desk.catch_up()
    return {"found": await service.desk.query(lambda db: search.find(db, text, caller.scope, 8))}


@exact
def _with_amounts(row: Row, today: date) -> Row:
    """The notional is the strike times the quantity. A digital, a touch and a listed option are given none."""
    quantity, has_notional = Decimal(row["quantity"]), row["strike"] and row["payoff"] in ("vanilla", "strip")
    return row | {
        "days_left": (date.fromisoformat(row["closes"] or row["expiry"]) - today).days,
        "notional": cut(Decimal(row["strike"]) * quantity, 2) if has_notional and row["asset"] != "listed" else None,
        "rebate_amount": row["rebate"] and cash.rebate(Decimal(row["rebate"]), quantity).value,
    }

"""Contracts and settlements by the page, and settlements as a spreadsheet."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import BaseModel, Field

from ...models.events import Reason, Status
from ...models.identity import Scope
from ...models.values import Exact
from ..access.callers import Asking
from ..desk import cash_queries, queries
from ..desk.queries import Filter, Row
from ..service import Served, Service
from . import spreadsheets

router = APIRouter(prefix="/v1", tags=["lists"])

_COLUMNS = ("pay_date", "contract_id", "reason", "amount", "payer", "receiver", "id", "provisional")


async def _filter(
    caller: Asking,
    underlying: str | None = None,
    book: str | None = None,
    party: str | None = None,
    status: Status | None = None,
) -> Filter:
    return Filter(underlying, book, party, status, caller.scope)


Filtered = Annotated[Filter, Depends(_filter)]
Limit = Annotated[int, Query(ge=1, le=1_000)]


class ContractSummary(BaseModel):
    id: str
    status: Status
    asset: str
    underlying: str
    right: str | None = Field(description="Null for a touch")
    strike: Exact | None = Field(
        description="In force, like the quantity and the level. Null for a touch, or until set"
    )
    quantity: Exact
    expiry: date
    holder: str | None
    writer: str | None
    book: str | None
    barrier: Literal["knock_in", "knock_out"] | None = Field(description="The first listed that it now waits for")
    level: Exact | None
    payoff: str
    structure: str | None = Field(description="The id of the structure that it is a leg of")


class ContractPage(BaseModel):
    contracts: list[ContractSummary]
    next: str | None = Field(description="The `after` of the next page; null on the last")


class StandingSettlement(BaseModel):
    id: str
    contract_id: str
    pay_date: date
    reason: Reason
    amount: Exact
    payer: str | None
    receiver: str | None
    provisional: bool = Field(description="True while a doubt holds it back")


class SettlementPage(BaseModel):
    settlements: list[StandingSettlement]
    next: str | None


@dataclass(frozen=True)
class Span:
    """A range of settlements' pay dates, or of payments' due dates, with both ends included."""

    start: date
    end: date
    party: str | None
    scope: Scope | None


async def _span(
    caller: Asking, start: date = date(2000, 1, 1), end: date = date(2099, 12, 31), party: str | None = None
) -> Span:
    return Span(start, end, party, caller.scope)


Spanned = Annotated[Span, Depends(_span)]


async def whole_index(service: Served, caller: Asking) -> Service:
    """Wait until the index is complete, or answer 503. A program could mistake a partial list for the whole."""
    await service.desk.catch_up()
    for _ in range(100):
        if not service.desk.behind:
            return service
        await asyncio.sleep(0.05)
    how_many = "some" if caller.scope else f"{service.desk.behind:,}"
    raise HTTPException(503, f"the index is {how_many} events behind", {"retry-after": "5"})


Indexed = Annotated[Service, Depends(whole_index)]


@router.get("/contracts")
async def list_contracts(
    service: Indexed,
    wanted: Filtered,
    search: Annotated[str, Query(description="How the id starts")] = "",
    after: str = "",
    limit: Limit = 100,
) -> ContractPage:
    """By id."""
    rows = await service.desk.query(lambda db: queries.contracts(db, wanted, search, after, limit + 1))
    return ContractPage.model_validate(
        {"contracts": rows[:limit], "next": rows[-2]["id"] if len(rows) > limit else None}
    )


@router.get("/settlements")
async def list_settlements(service: Indexed, span: Spanned, after: str = "", limit: Limit = 100) -> SettlementPage:
    """Those that stand now, by pay date. To move money, use the payments instead."""
    return SettlementPage.model_validate(await settlement_page(service, span, after, limit))


@router.get("/settlements/export", response_class=Response, responses=spreadsheets.ANSWERS)
async def export_settlements(service: Indexed, span: Spanned, kind: spreadsheets.AskedKind) -> Response:
    """Those that stand now, provisional ones included. To move money, use the payments instead."""
    return await spreadsheets.download("settlements", _COLUMNS, _pages(service, span), kind)


async def settlement_page(service: Service, span: Span, after: str, limit: int) -> dict[str, Any]:
    start = max((after[:10], after[10:]), (str(span.start), ""))
    found = await service.desk.query(
        lambda db: cash_queries.settlements(db, start, str(span.end), span.party, span.scope, limit + 1)
    )
    rows = [
        row
        | {
            "contract_id": row["contract"],
            "payer": row["payer"] or None,
            "receiver": row["receiver"] or None,
            "provisional": bool(row["provisional"]),
        }
        for row in found[:limit]
    ]
    return {"settlements": rows, "next": "{pay_date}{id}".format_map(rows[-1]) if len(found) > limit else None}


async def _pages(service: Service, span: Span) -> AsyncIterator[list[Row]]:
    after: str | None = ""
    while after is not None:
        page = await settlement_page(service, span, after, 5_000)
        after = page["next"]
        yield page["settlements"]

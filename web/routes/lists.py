"""Contracts and settlements by the page, and settlements as a spreadsheet."""

import asyncio
import csv
import importlib
import io
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from ...models.events import Reason, Status
from ...models.values import Exact
from ..desk import queries
from ..desk.queries import Filter, Row
from ..service import Served, Service, problems

router = APIRouter(prefix="/v1", tags=["lists"])

_COLUMNS = ("pay_date", "contract_id", "reason", "amount", "payer", "receiver", "id")
_WORKBOOK_ROWS = 200_000
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

Filtered = Annotated[Filter, Depends()]
Limit = Annotated[int, Query(ge=1, le=1_000)]


class ContractSummary(BaseModel):
    id: str
    status: Status
    asset: str
    underlying: str
    right: str
    strike: Exact = Field(description="In force, like the quantity and the level")
    quantity: Exact
    expiry: date
    holder: str | None
    writer: str | None
    book: str | None
    barrier: Literal["knock_in", "knock_out"] | None = Field(description="The one that it now waits for")
    level: Exact | None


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


class SettlementPage(BaseModel):
    settlements: list[StandingSettlement]
    next: str | None


@dataclass(frozen=True)
class Span:
    """A range of pay dates, with both ends included."""

    start: date = date(2000, 1, 1)
    end: date = date(2099, 12, 31)
    party: str | None = None


Spanned = Annotated[Span, Depends()]


async def _whole(service: Served) -> Service:
    """Wait until the index is complete, or answer 503. A program could mistake a partial list for the whole."""
    await service.desk.catch_up()
    for _ in range(100):
        if not service.desk.behind:
            return service
        await asyncio.sleep(0.05)
    raise HTTPException(503, f"the index is {service.desk.behind:,} events behind", {"retry-after": "5"})


Indexed = Annotated[Service, Depends(_whole)]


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
    """Those that stand now, by pay date. To keep a ledger, follow the events instead."""
    return SettlementPage.model_validate(await settlement_page(service, span, after, limit))


@router.get(
    "/settlements/export",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}, _XLSX: {}}}, **problems(400)},
)
async def export_settlements(
    service: Indexed,
    span: Spanned,
    format: Literal["csv", "xlsx"] = "csv",
    decimal: Literal["point", "comma"] = "point",
) -> Response:
    """With a decimal comma, a CSV has semicolons between its cells."""
    named = {"content-disposition": f'attachment; filename="settlements.{format}"'}
    if format == "csv":
        return StreamingResponse(_csv(_pages(service, span), decimal == "comma"), 200, named, "text/csv")
    rows: list[Row] = []
    async for page in _pages(service, span):
        rows += page
        if len(rows) > _WORKBOOK_ROWS:
            raise HTTPException(400, f"more than {_WORKBOOK_ROWS:,} settlements: ask for fewer days, or for CSV")
    return Response(await asyncio.to_thread(_workbook, rows), 200, named, _XLSX)


async def settlement_page(service: Service, span: Span, after: str, limit: int) -> dict[str, Any]:
    start = max((after[:10], after[10:]), (str(span.start), ""))
    found = await service.desk.query(lambda db: queries.settlements(db, start, str(span.end), span.party, limit + 1))
    rows = [
        row | {"contract_id": row["contract"], "payer": row["payer"] or None, "receiver": row["receiver"] or None}
        for row in found[:limit]
    ]
    return {"settlements": rows, "next": "{pay_date}{id}".format_map(rows[-1]) if len(found) > limit else None}


async def _pages(service: Service, span: Span) -> AsyncIterator[list[Row]]:
    after: str | None = ""
    while after is not None:
        page = await settlement_page(service, span, after, 5_000)
        after = page["next"]
        yield page["settlements"]


async def _csv(pages: AsyncIterator[list[Row]], comma: bool) -> AsyncIterator[str]:
    def spelt(rows: Iterable[Iterable[str]]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=";" if comma else ",").writerows(rows)
        return text.getvalue()

    def cell(name: str, value: str | None) -> str:
        if name == "amount" and value:
            return value.replace(".", ",") if comma else value
        # A spreadsheet would run this as a formula.
        return f"'{value}" if value and value.startswith(("=", "+", "-", "@")) else value or ""

    yield "\ufeff" + spelt([_COLUMNS])
    async for page in pages:
        yield spelt((cell(name, row[name]) for name in _COLUMNS) for row in page)


def _workbook(rows: list[Row]) -> bytes:
    openpyxl: Any = importlib.import_module("openpyxl")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Settlements")
    for letter in "ABCDEFG":
        sheet.column_dimensions[letter].width = 20
    sheet.append(_COLUMNS)

    def cell(name: str, value: str | None) -> Any:
        made = openpyxl.cell.WriteOnlyCell(sheet, value)
        if name == "pay_date" and value:
            made.value, made.number_format = date.fromisoformat(value), "yyyy-mm-dd"
        elif name == "amount" and value and len(value) <= 16:  # A spreadsheet's number keeps 15 digits.
            made.value, made.number_format = Decimal(value), "#,##0.00"
        elif value:
            made.data_type = "s"
        return made

    for row in rows:
        sheet.append([cell(name, row[name]) for name in _COLUMNS])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()

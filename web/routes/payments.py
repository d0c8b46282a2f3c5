"""Payments: in the order of their emission, and as a spreadsheet by due date."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..access.callers import Asking
from ..desk import cash_queries
from ..desk.netting import Netting
from ..desk.queries import Row
from ..service import PaymentPage, Served, Service, problems
from . import spreadsheets
from .events import NO_FILTER, After, PageSize, page_of
from .lists import Indexed, Span, Spanned

router = APIRouter(prefix="/v1", tags=["payments"])

_COLUMNS = (
    "due_date",
    "contract_id",
    "reason",
    "amount",
    "currency",
    "payer",
    "receiver",
    "id",
    "pay_date",
    "settlement",
    "reverses",
)
_NETTED_COLUMNS = ("due_date", "payer", "receiver", "amount", "currency", "payments", "contract_id")
_AT_A_TIME = 5_000


@router.get("/payments", response_model=PaymentPage, responses=problems(400, 409))
async def get_payments(service: Served, caller: Asking, after: After = None, limit: PageSize = 1_000) -> Response:
    """Each payment once. Pay every one, whatever its `reason`. An empty page without `more` means none is left."""
    return await page_of("payment", service, caller, NO_FILTER, after, limit)


@router.get("/payments/export", response_class=Response, responses=spreadsheets.ANSWERS)
async def export_payments(
    service: Indexed,
    span: Spanned,
    kind: spreadsheets.AskedKind,
    netted: Annotated[bool, Query(description="One row for each due date and pair of parties")] = False,
) -> Response:
    """By due date, from `start` to `end`. A due date can gain payments until that day has ended."""
    if netted:
        return await spreadsheets.download("payments", _NETTED_COLUMNS, _netted(_pages(service, span)), kind)
    return await spreadsheets.download("payments", _COLUMNS, _pages(service, span), kind)


async def payments_after(service: Service, span: Span, after: tuple[str, str] | None, limit: int) -> list[Row]:
    start = after or (str(span.start), "")
    return await service.desk.query(
        lambda db: cash_queries.payments(db, start, str(span.end), span.party, span.scope, limit)
    )


async def _pages(service: Service, span: Span) -> AsyncIterator[list[Row]]:
    after = None
    while rows := await payments_after(service, span, after, _AT_A_TIME):
        after = rows[-1]["due_date"], rows[-1]["id"]
        yield rows


async def _netted(pages: AsyncIterator[list[Row]]) -> AsyncIterator[list[Row]]:
    netting = Netting()
    async for page in pages:
        netting.add(page)
    yield netting.rows()

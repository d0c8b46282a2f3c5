"""Payments: in the order of their emission, and as a spreadsheet by due date."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from ...desk.contracts.feed import EVERYTHING
from ...desk.lists import all_payments, netted_payments
from .. import spreadsheets
from ..service import ByCursor, Indexed, PaymentPage, Served, problems
from .events import After, PageSize, page_of
from .lists import Spanned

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
    "structure",
    "product",
    "references",
)
_NETTED_COLUMNS = ("due_date", "payer", "receiver", "amount", "currency", "payments", "contract_id")


@router.get("/payments", response_model=PaymentPage, responses=problems(400, 409))
async def get_payments(service: Served, view: ByCursor, after: After = None, limit: PageSize = 1_000) -> Response:
    """Each payment once. Pay every one, whatever its `reason`. An empty page without `more` means none is left."""
    return await page_of("payment", service, view, EVERYTHING, after, limit)


@router.get("/payments/export", response_class=Response, responses=spreadsheets.ANSWERS)
async def export_payments(
    view: Indexed,
    span: Spanned,
    kind: spreadsheets.AskedKind,
    netted: Annotated[bool, Query(description="One row for each due date and pair of parties")] = False,
) -> Response:
    """By due date, from `start` to `end`. A due date can gain payments until that day has ended."""
    if netted:
        return await spreadsheets.download(view.desk, "payments", _NETTED_COLUMNS, netted_payments(view, span), kind)
    return await spreadsheets.download(view.desk, "payments", _COLUMNS, all_payments(view, span), kind)

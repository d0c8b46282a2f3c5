"""Contracts, their terms and settlements by the page, and settlements as a spreadsheet."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field, Json

from ...desk.contracts.single import agreed_terms
from ...desk.lists import ContractFilter, Span, all_settlements, contract_page, settlement_page
from ...models.events import Reason, Status
from ...models.values import Exact
from .. import spreadsheets
from ..service import FromState, Indexed

router = APIRouter(prefix="/v1", tags=["lists"])

_COLUMNS = ("pay_date", "contract_id", "reason", "amount", "payer", "receiver", "id", "provisional")


Filtered = Annotated[ContractFilter, Depends()]
Spanned = Annotated[Span, Depends()]
Limit = Annotated[int, Query(ge=1, le=1_000)]


class ContractSummary(BaseModel):
    id: str
    status: Status
    asset: str
    underlying: str
    right: str | None = Field(description="Null for a touch and for a note")
    strike: Exact | None = Field(
        description="In force, like the quantity and the level. Null for a touch, or until set"
    )
    quantity: Exact
    expiry: date
    holder: str | None
    writer: str | None
    book: str | None
    barrier: Literal["knock_in", "knock_out", "call"] | None = Field(
        description="The first listed that it now waits for. A note's level is a percentage"
    )
    level: Exact | None
    payoff: str
    structure: str | None = Field(description="The id of the structure that it is a leg of")
    product: str | None
    references: Json[dict[str, str]] | None


class ContractPage(BaseModel):
    contracts: list[ContractSummary]
    next: str | None = Field(description="The `after` of the next page; null on the last")


class AgreedTerms(BaseModel):
    id: str
    status: Status
    agreed: dict[str, Any] = Field(description="The contract's record, with its amendments made")
    adjusted: dict[str, Exact] = Field(
        description="The terms that corporate actions, unwinds and exercises have changed"
    )
    commands: int = Field(description="How many it has taken")
    restructured: bool = Field(description="True if an amendment from a date has taken effect")
    holder: str | None = Field(description="After any transfers, like `writer`")
    writer: str | None
    structure: str | None = Field(description="The id of the structure that it is a leg of")


class TermsPage(BaseModel):
    contracts: list[AgreedTerms]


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


@router.get("/contracts")
async def list_contracts(
    view: Indexed,
    wanted: Filtered,
    search: Annotated[str, Query(description="How the id starts")] = "",
    after: str = "",
    limit: Limit = 100,
) -> ContractPage:
    """By id."""
    return ContractPage.model_validate(await contract_page(view, wanted, search, after, limit))


@router.get("/terms")
async def list_terms(view: FromState, ids: Annotated[list[str], Query(alias="id", max_length=200)]) -> TermsPage:
    """Of the contracts with these ids. An id that is not registered is left out."""
    return TermsPage.model_validate({"contracts": await agreed_terms(view, ids)})


@router.get("/settlements")
async def list_settlements(view: Indexed, span: Spanned, after: str = "", limit: Limit = 100) -> SettlementPage:
    """Those that stand now, by pay date. To move money, use the payments instead."""
    return SettlementPage.model_validate(await settlement_page(view, span, after, limit))


@router.get("/settlements/export", response_class=Response, responses=spreadsheets.ANSWERS)
async def export_settlements(view: Indexed, span: Spanned, kind: spreadsheets.AskedKind) -> Response:
    """Those that stand now, provisional ones included. To move money, use the payments instead."""
    return await spreadsheets.download(view.desk, "settlements", _COLUMNS, all_settlements(view, span), kind)

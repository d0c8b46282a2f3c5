"""Many contracts' terms at once, for comparing a book with the monitor."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ...desk.contracts.single import agreed_terms
from ...models.events import Status
from ...models.values import Exact
from ..service import FromState

router = APIRouter(prefix="/v1", tags=["lists"])


class AgreedTerms(BaseModel):
    id: str
    status: Status
    agreed: dict[str, Any] = Field(description="The contract's record, with its amendments made")
    adjusted: dict[str, Exact] = Field(
        description="The terms that corporate actions, unwinds and exercises have changed"
    )
    commands: int = Field(description="How many it has taken")
    holder: str | None = Field(description="After any transfers, like `writer`")
    writer: str | None
    structure: str | None = Field(description="The id of the structure that it is a leg of")


class TermsPage(BaseModel):
    contracts: list[AgreedTerms]


@router.get("/terms")
async def list_terms(view: FromState, ids: Annotated[list[str], Query(alias="id", max_length=200)]) -> TermsPage:
    """Of the contracts with these ids. An id that is not registered is left out."""
    return TermsPage.model_validate({"contracts": await agreed_terms(view, ids)})

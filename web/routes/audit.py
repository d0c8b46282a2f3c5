"""What was done by hand and what was refused."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from ...desk.lists import AuditFilter, audit_page, whole_audit
from ...desk.status import recent_rejects
from ...models.events import Route
from ...models.records import Reject
from ...state.views.display import KEPT
from .. import spreadsheets
from ..access.callers import Asking
from ..access.language import voice_of
from ..service import Indexed, Served
from .lists import Limit

router = APIRouter(prefix="/v1", tags=["audit"])


class AuditEntry(BaseModel):
    at: datetime
    user: str | None
    route: Route
    claimed: bool = Field(description="True if no named user did it, so that `by` is only a claim")
    act: str = Field(description="A record's type, `access_refused`, `request_...` or `user_...`")
    subject: str | None = Field(description="A contract, a symbol, a request or a user")
    detail: str
    refusal: str | None = Field(description="Why it was refused, if it was")
    by: str | None
    why: str | None
    request: str | None
    approved_by: str | None
    booked: str | None = Field(description="The ids of all the contracts or structures that it booked, with commas")


class AuditPage(BaseModel):
    entries: list[AuditEntry]
    next: str | None


class RecentReject(Reject, frozen=True):
    at: datetime


class Rejects(BaseModel):
    rejects: list[RecentReject]


Chosen = Annotated[AuditFilter, Depends()]


@router.get("/audit")
async def list_audit(view: Indexed, chosen: Chosen, after: str = "", limit: Limit = 100) -> AuditPage:
    """Every manual act and every refusal of access, oldest first. `user` also finds what that user approved."""
    return AuditPage.model_validate(await audit_page(view, chosen, after, limit))


@router.get("/audit/export", response_class=Response, responses=spreadsheets.ANSWERS)
async def export_audit(view: Indexed, chosen: Chosen, kind: spreadsheets.AskedKind) -> Response:
    return await spreadsheets.download(
        view.desk, "audit", list(AuditEntry.model_fields), whole_audit(view, chosen), kind
    )


@router.get("/rejects")
async def list_rejects(
    request: Request, service: Served, caller: Asking, limit: Annotated[int, Query(ge=1, le=KEPT)] = 100
) -> Rejects:
    """The latest, newest first. A limited user gets their own alone. With Kafka, the rejects topic has them all."""
    rejects = await recent_rejects(service.monitor.store, caller, voice_of(request), limit)
    return Rejects.model_validate({"rejects": rejects})

"""What was done by hand and what was refused, and how notices are getting on."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field

from ...models.events import Route
from ...models.records import Reject
from ...state.views.destination_status import DestinationStatus
from ...state.views.display import KEPT, DisplayStore
from ..access.callers import Asking
from ..desk import audit
from ..desk.queries import Row
from ..service import Served, Service
from . import spreadsheets
from .lists import Indexed, Limit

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


class AuditPage(BaseModel):
    entries: list[AuditEntry]
    next: str | None


class RecentReject(Reject, frozen=True):
    at: datetime


class Rejects(BaseModel):
    rejects: list[RecentReject]


class Destinations(BaseModel):
    destinations: list[DestinationStatus]


@dataclass(frozen=True)
class AuditFilter:
    """`start` and `end` are days in São Paulo, both included."""

    start: date = date(2000, 1, 1)
    end: date = date(2099, 12, 31)
    user: str | None = None
    act: str | None = None
    subject: str | None = None


Chosen = Annotated[AuditFilter, Depends()]


@router.get("/audit")
async def list_audit(service: Indexed, chosen: Chosen, after: str = "", limit: Limit = 100) -> AuditPage:
    """Every manual act and every refusal of access, oldest first. `user` also finds what that user approved."""
    rows = await _entries(service, chosen, after, limit + 1)
    return AuditPage.model_validate({"entries": rows[:limit], "next": rows[-2]["key"] if len(rows) > limit else None})


@router.get("/audit/export", response_class=Response, responses=spreadsheets.ANSWERS)
async def export_audit(service: Indexed, chosen: Chosen, kind: spreadsheets.AskedKind) -> Response:
    async def pages() -> AsyncIterator[list[Row]]:
        after = ""
        while rows := await _entries(service, chosen, after, 5_000):
            after = rows[-1]["key"]
            yield rows

    return await spreadsheets.download("audit", list(AuditEntry.model_fields), pages(), kind)


@router.get("/rejects")
async def list_rejects(service: Served, caller: Asking, limit: Annotated[int, Query(ge=1, le=KEPT)] = 100) -> Rejects:
    """The latest, newest first. A limited user gets their own alone. With Kafka, the rejects topic has them all."""
    rejects = await DisplayStore(service.monitor.store).rejects(limit, of=caller.name if caller.scope else None)
    return Rejects.model_validate({"rejects": rejects})


@router.get("/notices")
async def list_destinations(service: Served) -> Destinations:
    """The state of each destination of notices. They are configured in a file, never here."""
    return Destinations(destinations=await DisplayStore(service.monitor.store).destinations(service.destinations))


async def _entries(service: Service, chosen: AuditFilter, after: str, limit: int) -> list[Row]:
    span, named = (str(chosen.start), str(chosen.end)), (chosen.user, chosen.act, chosen.subject)
    return await service.desk.query(lambda db: audit.entries(db, span, *named, after, limit))

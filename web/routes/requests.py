"""Four eyes: the requests that wait, what each would do, and deciding on them."""

import json
from typing import Any, NoReturn

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, Field

from ...models.identity import Scope
from ...models.records import Reject, dump_record
from ...models.values import Note
from ..access.callers import Asking, Caller
from ..access.middleware import note_refusal
from ..approvals.effects import SHOWN, Consequences, consequences_of
from ..approvals.requests import RequestView, StoredRequest, Verdict
from ..service import Served, Service, problems

router = APIRouter(prefix="/v1/requests", tags=["requests"])


class RequestList(BaseModel):
    requests: list[RequestView]


class RequestDetail(BaseModel):
    request: RequestView
    records: list[dict[str, Any]] = Field(description=f"The first {SHOWN}, while it waits")
    would: Consequences | None = Field(description="Worked out now by the real engine, while it waits")


class Decision(BaseModel):
    why: Note | None = None


class Approval(Decision):
    seen: str = Field(description="The `checksum` of the consequences that the approver saw")


class Decided(BaseModel):
    request: RequestView
    rejected: list[Reject]


@router.get("")
async def list_requests(service: Served, caller: Asking) -> RequestList:
    """Those that wait, oldest first."""
    return RequestList(requests=[each for each in await service.requests.waiting() if each.is_seen_by(caller)])


@router.get("/{request_id}", responses=problems(404))
async def get_request(request_id: str, http: Request, service: Served, caller: Asking) -> RequestDetail:
    request = await _found(request_id, http, service, caller)
    items = await service.requests.records(request) if request.state == "waiting" else []
    records = [json.loads(dump_record(item.record)) for item in items[:SHOWN]]
    if caller.scope:  # Its contracts may have changed hands since it was made.
        items = [item._replace(scope=caller.scope) for item in items]
    would = await consequences_of(service.monitor, items) if items else None
    return RequestDetail(request=request, records=records, would=would)


@router.post("/{request_id}/approve", responses=problems(404, 409))
async def approve(request_id: str, approval: Approval, http: Request, service: Served, caller: Asking) -> Decided:
    """Sends its records. 409 if its cash is no longer what the approver saw, or if it has been decided otherwise."""
    request = await _found(request_id, http, service, caller)
    if caller.name == request.user:
        _forbid(http, "nobody approves their own request")
    if "approver" not in caller.roles or caller.service:
        _forbid(http, "only a person who is an approver may approve")
    if request.state == "waiting":
        sender = service.access.callers.users.get(request.user)
        if sender is None or "operator" not in sender.roles or sender.scope != Scope.of(*request.scope):
            raise HTTPException(409, f"the rights of {request.user} have changed since this was sent: decline it")
        would = await consequences_of(service.monitor, await service.requests.records(request))
        if would.checksum != approval.seen:
            raise HTTPException(409, "what this would reverse or pay is not what you saw: look at it again")
    return await _decide(service, request, "approved", caller, approval.why)


@router.post("/{request_id}/decline", responses=problems(404, 409))
async def decline(request_id: str, decision: Decision, http: Request, service: Served, caller: Asking) -> Decided:
    """An approver declines a request, and its sender withdraws it."""
    request = await _found(request_id, http, service, caller)
    is_own = caller.name == request.user
    if not is_own and "approver" not in caller.roles:
        _forbid(http, "only an approver may decline another's request")
    return await _decide(service, request, "withdrawn" if is_own else "declined", caller, decision.why)


async def _decide(service: Service, request: StoredRequest, verdict: Verdict, by: Caller, why: str | None) -> Decided:
    rejects: list[Reject] = []
    if request.state == "waiting":
        request, rejects = await service.requests.decide(request, verdict, by, why)
    if (request.state, request.decided_by) != (verdict, by.name):
        raise HTTPException(409, f"this request was already {request.state}, by {request.decided_by}")
    return Decided(request=request, rejected=rejects[:SHOWN])


async def _found(request_id: str, http: Request, service: Service, caller: Caller) -> StoredRequest:
    request = await service.requests.find(request_id)
    if request and request.is_seen_by(caller):
        return request
    if request:
        note_refusal(http, "the request is outside the user's books and parties")
    raise HTTPException(404, f"there is no request {request_id[:80]!r}")


def _forbid(http: Request, cause: str) -> NoReturn:
    note_refusal(http, cause)
    raise HTTPException(403, cause)

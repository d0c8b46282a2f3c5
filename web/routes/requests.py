"""Four eyes: the requests that wait, what each would do, and deciding on them."""

import json
from typing import Any, NoReturn

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, Field

from ...desk.approvals.effects import SHOWN, Consequences, consequences_of, worded_rejects
from ...desk.approvals.requests import RequestView, StoredRequest, Verdict
from ...desk.reader import View
from ...models.messages import Message
from ...models.records import Reject, dump_record, without_payments
from ...models.values import Remark
from ..access.middleware import note_refusal
from ..service import FromState, Served, problems

router = APIRouter(prefix="/v1/requests", tags=["requests"])


class RequestList(BaseModel):
    requests: list[RequestView]


class RequestDetail(BaseModel):
    request: RequestView
    records: list[dict[str, Any]] = Field(description=f"While it waits: the first {SHOWN}, or all with `whole`")
    would: Consequences | None = Field(description="Worked out now by the real engine, while it waits")


class Decision(BaseModel):
    why: Remark | None = None


class Approval(Decision):
    seen: str = Field(description="The `checksum` of the consequences that the approver saw")


class Decided(BaseModel):
    request: RequestView
    rejected: list[Reject]


@router.get("")
async def list_requests(view: FromState) -> RequestList:
    """Those that wait, oldest first."""
    return RequestList(requests=list(await view.desk.requests.seen_by(view.caller)))


@router.get("/{request_id}", responses=problems(404))
async def get_request(request_id: str, http: Request, view: FromState, whole: bool = False) -> RequestDetail:
    """With `whole`, no list in the answer is cut short."""
    request = await _found(request_id, http, view)
    items = await view.desk.requests.records_for(request, view.caller) if request.state == "waiting" else []
    records = [json.loads(dump_record(without_payments(item.record))) for item in items[: None if whole else SHOWN]]
    would = await consequences_of(view, items, whole=whole) if items else None
    return RequestDetail(request=request, records=records, would=would)


@router.post("/{request_id}/approve", responses=problems(404, 409))
async def approve(request_id: str, approval: Approval, http: Request, service: Served, view: FromState) -> Decided:
    """Sends its records. 409 if its cash is no longer what the approver saw, or if it has been decided otherwise."""
    request, caller = await _found(request_id, http, view), view.caller
    if caller.name == request.user:
        _forbid(http, Message("nobody approves their own request"))
    if "approver" not in caller.roles or caller.service:
        _forbid(http, Message("only a person who is an approver may approve"))
    if request.state == "waiting":
        sender = service.access.callers.named(request.user)
        if sender is None or not request.was_sent_with_the_rights_of(sender):
            raise HTTPException(
                409, Message("the rights of {user} have changed since this was sent: decline it", user=request.user)
            )
        would = await consequences_of(view, await view.desk.requests.records_for(request, caller))
        if would.checksum != approval.seen:
            raise HTTPException(409, Message("what this would reverse or pay is not what you saw: look at it again"))
    return await _decide(view, request, "approved", approval.why)


@router.post("/{request_id}/decline", responses=problems(404, 409))
async def decline(request_id: str, decision: Decision, http: Request, view: FromState) -> Decided:
    """An approver declines a request, and its sender withdraws it."""
    request, caller = await _found(request_id, http, view), view.caller
    is_own = caller.name == request.user
    if not is_own and "approver" not in caller.roles:
        _forbid(http, Message("only an approver may decline another's request"))
    return await _decide(view, request, "withdrawn" if is_own else "declined", decision.why)


async def _decide(view: View, request: StoredRequest, verdict: Verdict, why: str | None) -> Decided:
    by, rejects = view.caller, list[Reject]()
    if request.state == "waiting":
        request, rejects = await view.desk.requests.decide(request, verdict, by, why)
    if (request.state, request.decided_by) != (verdict, by.name):
        raise HTTPException(
            409,
            Message(
                "this request was already {state}, by {decided_by}", state=request.state, decided_by=request.decided_by
            ),
        )
    return Decided(request=request, rejected=worded_rejects(view.voice, rejects[:SHOWN]))


async def _found(request_id: str, http: Request, view: View) -> StoredRequest:
    request = await view.desk.requests.find(request_id)
    if request and await view.desk.requests.may_be_judged_by(request, view.caller):
        return request
    if request:
        note_refusal(http, Message("the request is outside the user's books and parties"))
    raise HTTPException(404, Message("there is no request {request_id!r}", request_id=request_id[:80]))


def _forbid(http: Request, cause: str) -> NoReturn:
    note_refusal(http, cause)
    raise HTTPException(403, cause)

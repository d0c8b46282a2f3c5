"""What the forms ask before they send: the figures that stand, and what their records would cause."""

import asyncio

from fastapi import APIRouter, HTTPException, Request, Response

from ....desk.approvals.effects import Consequences
from ....desk.prices.stored_day import stored_day_of
from ....engine.intake.router import parse_value
from ....models import limits
from ....models.messages import Message
from ....models.values import Day, Symbol
from ...service import FromState, Served, json_answer
from ...submission import Submission

router = APIRouter(prefix="/desk", include_in_schema=False)


@router.post("/preview")
async def preview(request: Request, service: Served, view: FromState, whole: bool = False) -> Consequences:
    """Takes what `/v1/records` takes, and runs it through a copy of the engine."""
    body = await request.body()
    if body.count(b"\n") > limits.PREVIEW_RECORDS:
        raise HTTPException(413, Message("a request may have {limit:,} lines at most", limit=limits.PREVIEW_RECORDS))
    items = await asyncio.to_thread(parse_value, body, "HTTP")
    return await Submission(request, service, "http").preview(view, items, whole=whole)


@router.get("/day")
async def stored_day(view: FromState, symbol: Symbol, date: Day) -> Response:
    return json_answer(await stored_day_of(view, symbol, date))

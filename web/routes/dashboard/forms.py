"""What the forms ask before they send: the figures that stand, and what their records would cause."""

import asyncio
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from ....engine.intake.router import parse_value
from ....engine.journal import partition_of
from ....engine.json_encoding import encode
from ....engine.market.market_day import MarketDay
from ....models import limits
from ....models.values import Day, Symbol
from ....state.views import market_views
from ...access.middleware import bounded_body
from ...approvals.effects import Consequences
from ...approvals.submission import Submission
from ...service import Served

router = APIRouter(prefix="/desk", include_in_schema=False)


@router.post("/preview")
async def preview(request: Request, service: Served) -> Consequences:
    """Takes what `/v1/records` takes, and runs it through a copy of the engine."""
    body = await bounded_body(request)
    if body.count(b"\n") > limits.PREVIEW_RECORDS:
        raise HTTPException(413, f"a request may have {limits.PREVIEW_RECORDS:,} lines at most")
    return await Submission(request, service, "http").preview(await asyncio.to_thread(parse_value, body, "HTTP"))


@router.get("/day")
async def stored_day(service: Served, symbol: Symbol, date: Day) -> Response:
    """One symbol's figures and corporate action of a day, and the revisions that would replace them."""
    partition = partition_of(symbol, service.monitor.partitions)
    history = (await market_views.market_with(service.monitor.store, partition, {symbol: (date, date)})).history(symbol)
    day, action = history.days.get(date) or MarketDay(), history.actions.get(date)
    answer: dict[str, Any] = {
        "figures": day.figures,
        "official": day.official.figures,
        "vendors": {vendor: day.said_by(vendor).figures for vendor in day.sources or () if vendor},
        "revision": max((day.official.revision(name) + 1 for name in day.official.figures), default=0),
        "has_range": day.has_range,
        "steps": [step.model_dump(exclude_none=True) for step in action.steps] if action else [],
        "action_revision": action.revision + 1 if action else 0,
    }
    return Response(encode(answer), media_type="application/json")

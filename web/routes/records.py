"""Records in: as JSON, or as a file in any format that Gatilho reads."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response

from ...engine.intake.router import parse_value
from ...files.context import FileOptions, ReadContext
from ...models import limits
from ...models.contracts.opening import OpeningTerms
from ...models.messages import Message, code
from ...models.values import Day
from ..service import Problem, Receipt, Served, problems
from ..submission import Submission
from ..uploads import batches_of, opening_of, saved

router = APIRouter(prefix="/v1", tags=["records"])

_ANSWERS: dict[int | str, dict[str, Any]] = {
    202: {"model": Receipt, "description": "They wait for a second person"},
    207: {"model": Receipt, "description": "Some were taken, and some refused"},
    422: {"model": Receipt | Problem, "description": "None was taken, or a parameter is wrong"},
    **problems(400, 409, 413),
}


def _body(media: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {media: {"schema": schema}}}}


RECORDS_BODY = _body("application/json", {"$ref": "#/components/schemas/Record"})
FILE_BODY = _body("application/octet-stream", {"type": "string", "format": "binary"})


@router.post("/records", responses=_ANSWERS, openapi_extra=RECORDS_BODY)
async def post_records(request: Request, response: Response, service: Served) -> Receipt:
    """Takes one record, or JSON Lines, whatever the content type. Sending a record twice changes nothing."""
    body = await request.body()
    if body.count(b"\n") > limits.REQUEST_RECORDS:
        raise HTTPException(413, Message("a request may have {limit:,} lines at most", limit=limits.REQUEST_RECORDS))
    items = await asyncio.to_thread(parse_value, body, "HTTP") if len(body) > 65_536 else parse_value(body, "HTTP")
    if not items:
        raise HTTPException(400, Message("the body is empty: send one JSON record, or JSON Lines"))
    submission = Submission(request, service, "http")
    await submission.take(items)
    return await submission.receipt(response)


@router.post(
    "/files",
    responses=_ANSWERS,
    openapi_extra=FILE_BODY,
)
async def post_file(
    request: Request,
    response: Response,
    service: Served,
    name: Annotated[str, Query(max_length=200, description="For messages")] = code("the upload"),
    symbol: Annotated[str | None, Query(max_length=limits.SYMBOL_LENGTH)] = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    partial: bool = False,
    currency: Literal["BRL", "USD"] | None = None,
    vendor: Annotated[
        str | None, Query(max_length=limits.NAME_LENGTH, description="If its marks are not official")
    ] = None,
    opening: Annotated[Day | None, Query(description="For its contracts that have none")] = None,
    opening_terms: OpeningTerms | None = None,
) -> Receipt:
    """Takes a file as the whole body, and loads it as `gatilho load` would. It ends no day."""
    body = await request.body()
    symbols, vendors = ({"": each} if each else {} for each in (symbol, vendor))
    opened = opening_of(opening, opening_terms)
    context = ReadContext(FileOptions(symbols, decimal, dates, partial, None, currency, vendors, opened))
    submission = Submission(request, service, "file")
    async with saved(body, name, context) as path:
        async for items in batches_of(path, context):
            await submission.take(items)
    return await submission.receipt(response, context.warnings)

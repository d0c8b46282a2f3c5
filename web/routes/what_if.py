"""What a move in prices would do to the live contracts."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from ...desk.estimates.future_cash import what_if
from ...desk.lists import ContractFilter
from ...engine.what_if.comparison import to_move
from ...models.records import Refused
from ...models.what_if import WhatIf
from ..service import Indexed, problems

router = APIRouter(prefix="/v1", tags=["estimates"])


@router.get("/what-if", response_model=WhatIf, responses=problems(400))
async def get_what_if(
    view: Indexed,
    move: Annotated[str, Query(description="In percent, such as -10", examples=["-10"])],
    underlying: Annotated[str | None, Query(description="Left out: all move")] = None,
    book: str | None = None,
    party: str | None = None,
    product: str | None = None,
) -> Response:
    """Which contracts would knock, and how each party's cash at expiry would change. It changes nothing."""
    try:
        answer = await what_if(view, to_move(move), ContractFilter(underlying, book, party, product=product))
    except Refused as refusal:
        raise HTTPException(400, str(refusal)) from None
    return Response(answer, media_type="application/json")

"""What a move in prices would do to the live contracts."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from ...engine.what_if.comparison import to_move
from ...models import limits
from ...models.records import Refused
from ...models.what_if import WhatIf
from ..access.callers import Asking
from ..desk import queries
from ..desk.queries import Filter
from ..estimates.future_cash import what_if
from ..service import problems
from .lists import Indexed

router = APIRouter(prefix="/v1", tags=["estimates"])


@router.get("/what-if", responses=problems(400))
async def get_what_if(
    service: Indexed,
    caller: Asking,
    move: Annotated[str, Query(description="In percent, such as -10", examples=["-10"])],
    underlying: Annotated[str | None, Query(description="Left out: all move")] = None,
    book: str | None = None,
    party: str | None = None,
) -> WhatIf:
    """Which contracts would knock, and how each party's cash at expiry would change. It changes nothing."""
    wanted, most = Filter(underlying, book, party, None, caller.scope), limits.WHAT_IF_CONTRACTS
    try:
        percent = to_move(move)
        ids = await service.desk.query(lambda db: queries.live_ids(db, wanted, most + 1))
        if len(ids) > most:
            raise Refused(f"more than {most:,} live contracts match: choose an underlying, a book or a party")
        async with service.one_what_if:
            return await what_if(service.monitor, ids, percent, underlying or None)
    except Refused as refusal:
        raise HTTPException(400, str(refusal)) from None

"""Events out: by the page, as a stream, and for one contract."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

import msgspec
from fastapi import APIRouter, Header, HTTPException, Query, Response
from fastapi.responses import StreamingResponse

from ...engine.json_encoding import encode
from ...engine.partition.storage import OutboxKind
from ...state.monitor import TRANSIENT_FAULTS
from ...state.outbox import BadCursor, Cursor, NotThereYet, OtherHistory
from ..service import ContractView, EventPage, Served, Service, problems

router = APIRouter(prefix="/v1", tags=["events"])

_POLL_SECONDS = 0.05
_KEEP_ALIVE_SECONDS = 15
_OTHER_HISTORY = (
    "this cursor is of a history that the monitor does not have: it has been restored from a backup, or it is another "
    "monitor. Read again with no cursor. Replace your copy of the events, and pay only the payments whose ids you have "
    "not paid"
)

After = Annotated[str | None, Query(description="A cursor. Left out: from the first")]
PageSize = Annotated[int, Query(ge=1, le=10_000)]


@router.get("/events", response_model=EventPage, responses=problems(400, 409))
async def get_events(service: Served, after: After = None, limit: PageSize = 1_000) -> Response:
    """Each event once, and each contract's in `seq` order. An empty page means that there are no more yet."""
    return await page_of("event", service, after, limit)


async def page_of(kind: OutboxKind, service: Service, after: str | None, limit: int) -> Response:
    cursor = _cursor(service, after)
    items = [msgspec.Raw(item) for _, item in await _read(service, cursor, limit, kind)]
    return Response(encode({f"{kind}s": items, "next": str(cursor)}), media_type="application/json")


@router.get(
    "/events/stream",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}, **problems(400, 409)},
)
async def stream_events(
    service: Served, after: After = None, last_event_id: Annotated[str | None, Header()] = None
) -> StreamingResponse:
    """Server-sent events. Each `id` is a cursor, so a client that comes back with it misses nothing."""
    cursor = _cursor(service, last_event_id or after)
    await _read(service, cursor, 0)  # A refusal needs its status, which cannot be sent once the stream has begun.

    async def stream() -> AsyncIterator[bytes]:
        yield b"retry: 1000\n\n"
        spoke = time.monotonic()
        with suppress(HTTPException, *TRANSIENT_FAULTS):  # The client comes back with its cursor.
            while not service.stopping:
                if events := await _read(service, cursor, 1_000):
                    yield b"".join(b"id: %s\ndata: %s\n\n" % (place.encode(), event) for place, event in events)
                    continue
                if time.monotonic() - spoke > _KEEP_ALIVE_SECONDS:
                    spoke = time.monotonic()
                    yield b": still here\n\n"
                await asyncio.sleep(_POLL_SECONDS)

    return StreamingResponse(stream(), media_type="text/event-stream", headers={"x-accel-buffering": "no"})


@router.get("/contracts/{contract_id:path}", response_model=ContractView, responses=problems(404))
async def get_contract(contract_id: str, service: Served) -> Response:
    """A contract's terms as they are now agreed, and its whole timeline."""
    found = await service.events.timeline(contract_id)
    if found is None:
        raise HTTPException(404, f"no contract {contract_id[:80]!r} is registered")
    view = {
        "id": contract_id,
        "status": found.ledger.status,
        "terms": found.contract.terms(),
        "held": found.ledger.waiting,
    }
    return Response(encode(view | {"events": list(map(msgspec.Raw, found.events))}), media_type="application/json")


def _cursor(service: Service, text: str | None) -> Cursor:
    try:
        return service.events.cursor(text)
    except BadCursor as error:
        raise HTTPException(400, str(error)) from None


async def _read(service: Service, cursor: Cursor, limit: int, kind: OutboxKind = "event") -> list[tuple[str, bytes]]:
    """While Redis is being rebuilt, a cursor that it has not yet reached gives nothing."""
    try:
        try:
            return await service.events.read(cursor, limit, kind)
        except NotThereYet:
            return await service.events.read(cursor, limit, kind) if await service.monitor.has_caught_up() else []
    except (NotThereYet, OtherHistory):
        raise HTTPException(409, _OTHER_HISTORY) from None

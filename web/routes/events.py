"""Events out: by the page, as a stream, and for one contract."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

import msgspec
from fastapi import APIRouter, Header, HTTPException, Query, Response
from fastapi.responses import StreamingResponse
from redis.exceptions import RedisError

from ...engine.json_encoding import encode
from ...engine.partition.storage import OutboxKind
from ...state.outbox import BadCursor, cursor_of
from ..service import ContractView, EventPage, Served, Service, problems

router = APIRouter(prefix="/v1", tags=["events"])

_POLL_SECONDS = 0.05
_KEEP_ALIVE_SECONDS = 15

After = Annotated[str | None, Query(description="A cursor. Left out: from the first")]
PageSize = Annotated[int, Query(ge=1, le=10_000)]


@router.get("/events", response_model=EventPage, responses=problems(400))
async def get_events(service: Served, after: After = None, limit: PageSize = 1_000) -> Response:
    """Each event once, and each contract's in `seq` order. An empty page means that there are no more yet."""
    return await page_of("event", service, after, limit)


async def page_of(kind: OutboxKind, service: Service, after: str | None, limit: int) -> Response:
    positions = _positions(service, after)
    items = [msgspec.Raw(item) for _, item in await service.events.read(positions, limit, kind)]
    return Response(encode({f"{kind}s": items, "next": cursor_of(positions)}), media_type="application/json")


@router.get(
    "/events/stream",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}, **problems(400)},
)
async def stream_events(
    service: Served, after: After = None, last_event_id: Annotated[str | None, Header()] = None
) -> StreamingResponse:
    """Server-sent events. Each `id` is a cursor, so a client that comes back with it misses nothing."""
    positions = _positions(service, last_event_id or after)

    async def stream() -> AsyncIterator[bytes]:
        yield b"retry: 1000\n\n"
        spoke = time.monotonic()
        with suppress(RedisError):  # The client comes back with its cursor.
            while not service.stopping:
                if events := await service.events.read(positions, 1_000):
                    yield b"".join(b"id: %s\ndata: %s\n\n" % (cursor.encode(), event) for cursor, event in events)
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


def _positions(service: Service, cursor: str | None) -> list[int]:
    try:
        return service.events.positions(cursor)
    except BadCursor as error:
        raise HTTPException(400, str(error)) from None

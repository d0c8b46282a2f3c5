"""Events out: by the page, as a stream, and for one contract."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import date
from typing import Annotated

import msgspec
from fastapi import APIRouter, Depends, Header, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from ...desk.contracts import feed
from ...desk.contracts.feed import Wanted
from ...desk.contracts.single import contract_seen
from ...desk.latest_events import AT_A_TIME, Found
from ...desk.reader import View
from ...desk.visibility.filter import Visibility
from ...engine.partition.storage import OutboxKind
from ...models.events import EVENT_TYPES
from ...models.identity import Caller
from ...models.messages import Message
from ...models.strict import unknown
from ...state.monitor import TRANSIENT_FAULTS
from ...state.outbox import BadCursor, Cursor, NotThereYet, OtherHistory
from ...words.voice import ENGLISH
from ..service import ByCursor, ContractView, EventPage, FromState, Served, Service, json_answer, problems

router = APIRouter(prefix="/v1", tags=["events"])

_IDLE_SECONDS = 3
"""How often an idle stream checks that its caller is still admitted."""
_KEEP_ALIVE_SECONDS = 15
_SEARCH_SECONDS = 5
_OTHER_HISTORY = Message(
    "this cursor is of a history that the monitor does not have: it has been restored from a backup, or it is another "
    "monitor. Read again with no cursor. Replace your copy of the events, "
    "and pay only the payments whose ids you have not paid"
)

After = Annotated[str | None, Query(description="A cursor. Left out: from the first")]
PageSize = Annotated[int, Query(ge=1, le=10_000)]


async def _wanted(
    type: Annotated[list[str] | None, Query(description="May be given more than once")] = None,
    contract_id: str | None = None,
    underlying: str | None = None,
    book: str | None = None,
    party: str | None = None,
    start: Annotated[date | None, Query(description="Of the event's `date`, like `end`")] = None,
    end: date | None = None,
    product: str | None = None,
    reference: str | None = None,
) -> Wanted:
    for name in set(type or ()).difference(EVENT_TYPES):
        raise HTTPException(400, unknown("type", name, EVENT_TYPES))
    return Wanted(type or (), contract_id, underlying, book, party, start, end, product, reference)


Filtered = Annotated[Wanted, Depends(_wanted)]


@router.get("/events", response_model=EventPage, responses=problems(400, 409))
async def get_events(
    service: Served, view: ByCursor, wanted: Filtered, after: After = None, limit: PageSize = 1_000
) -> Response:
    """Each event once, and each contract's in `seq` order. An empty page without `more` means that none is left."""
    return await page_of("event", service, view, wanted, after, limit)


async def page_of(
    kind: OutboxKind, service: Service, view: View, wanted: Wanted, after: str | None, limit: int
) -> Response:
    cursor, more = _cursor(service, view.caller, after), {}
    if feed.is_unfiltered(view, wanted):
        found = await _read(view, cursor, limit, kind)
    else:
        found, deadline = Found(), time.monotonic() + _SEARCH_SECONDS
        while len(found) < limit and (some := await _read(view, cursor, AT_A_TIME, kind)):
            found += await feed.chosen(view, wanted, some, kind)
            if time.monotonic() > deadline:
                more = {} if found else {"more": True}
                break
    following = found[limit - 1][0] if len(found) > limit else str(cursor)
    page = {
        f"{kind}s": [_worded(view, item) for _, item in found[:limit]],
        "next": cursor_for(view.caller, service, following),
    }
    return json_answer(page | more)


@router.get(
    "/events/stream",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}, **problems(400, 409)},
)
async def stream_events(
    request: Request,
    service: Served,
    view: ByCursor,
    wanted: Filtered,
    after: After = None,
    last_event_id: Annotated[str | None, Header()] = None,
) -> StreamingResponse:
    """Server-sent events. Each `id` is a cursor, so a client that comes back with it misses nothing."""
    cursor, latest = _cursor(service, view.caller, last_event_id or after), service.desk.latest_events
    await _read(view, cursor, 0)  # A refusal needs its status, which cannot be sent once the stream has begun.

    async def stream() -> AsyncIterator[bytes]:
        yield b"retry: 1000\n\n"
        spoke = time.monotonic()
        # However it ends, the client comes back with its cursor.
        with suppress(NotThereYet, OtherHistory, *TRANSIENT_FAULTS):
            has_news = True
            while not latest.is_closed:
                read = await latest.read(cursor) if has_news else []
                if await service.access.caller_of(request) != view.caller:
                    return  # The token was revoked, the login has ended, or the user was changed.
                if read and (events := await feed.chosen(view, wanted, read)):
                    spoke = time.monotonic()
                    places = (cursor_for(view.caller, service, place).encode() for place, _ in events)
                    yield b"".join(b"id: %s\ndata: %s\n\n" % (at, e) for at, (_, e) in zip(places, events, strict=True))
                elif time.monotonic() - spoke > _KEEP_ALIVE_SECONDS:
                    spoke = time.monotonic()
                    yield b": still here\n\n"
                has_news = len(read) == AT_A_TIME or await latest.wait(cursor, _IDLE_SECONDS)

    return StreamingResponse(stream(), media_type="text/event-stream", headers={"x-accel-buffering": "no"})


@router.get("/contracts/{contract_id:path}", response_model=ContractView, responses=problems(404))
async def get_contract(contract_id: str, view: FromState) -> Response:
    """A contract's terms as they are now agreed, and its whole timeline."""
    return json_answer((await contract_seen(view, contract_id)).as_json(view.voice))


def _worded(view: View, raw: bytes) -> object:
    return msgspec.Raw(raw) if view.voice == ENGLISH else view.voice.event(msgspec.json.decode(raw))


def cursor_for(caller: Caller, service: Service, cursor: str) -> str:
    """A cursor counts everybody's events, so a limited user gets it encrypted."""
    return cursor if Visibility(caller.scope).sees_everything else service.access.callers.seal("cursor", cursor)


def _cursor(service: Service, caller: Caller, text: str | None) -> Cursor:
    try:
        if (
            text
            and text != "0"
            and (not Visibility(caller.scope).sees_everything or (caller.name and not text[0].isdigit()))
        ):
            if (opened := service.access.callers.unseal("cursor", text)) is None:
                raise BadCursor(Message("{text!r} is not a cursor that this monitor gave you", text=text[:80]))
            text = opened
        return service.desk.events.cursor(text)
    except BadCursor as error:
        raise HTTPException(400, str(error)) from None


async def _read(view: View, cursor: Cursor, limit: int, kind: OutboxKind = "event") -> Found:
    try:
        return await feed.read(view, cursor, limit, kind)
    except (NotThereYet, OtherHistory):
        raise HTTPException(409, _OTHER_HISTORY) from None

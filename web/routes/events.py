"""Events out: by the page, as a stream, and for one contract."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, Header, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from ...engine.json_encoding import encode
from ...engine.partition.storage import OutboxKind
from ...models.events import EVENT_TYPES
from ...models.identity import Scope
from ...models.strict import unknown
from ...state.monitor import TRANSIENT_FAULTS
from ...state.outbox import BadCursor, Cursor, NotThereYet, OtherHistory, Timeline
from ...state.views.labels import Item, Labels, labels_for, labels_from, ledger_within, shows
from ..access.callers import Asking, Caller
from ..access.middleware import note_refusal
from ..service import ContractView, EventPage, Served, Service, problems

router = APIRouter(prefix="/v1", tags=["events"])

_POLL_SECONDS = 0.05
_KEEP_ALIVE_SECONDS = 15
_SEARCH_SECONDS = 5
_AT_A_TIME = 1_000
_OTHER_HISTORY = (
    "this cursor is of a history that the monitor does not have: it has been restored from a backup, or it is another "
    "monitor. Read again with no cursor. Replace your copy of the events, and pay only the payments whose ids you have "
    "not paid"
)

After = Annotated[str | None, Query(description="A cursor. Left out: from the first")]
PageSize = Annotated[int, Query(ge=1, le=10_000)]
Found = list[tuple[str, bytes]]
"""Items, each with the cursor that follows it."""


@dataclass(frozen=True)
class EventFilter:
    type: Annotated[list[str] | None, Query(description="May be given more than once")] = None
    contract_id: str | None = None
    underlying: str | None = None
    book: str | None = None
    party: str | None = None
    start: Annotated[date | None, Query(description="Of the event's `date`, like `end`")] = None
    end: date | None = None

    def __post_init__(self) -> None:
        for name in set(self.type or ()).difference(EVENT_TYPES):
            raise HTTPException(400, unknown("type", name, EVENT_TYPES))

    def admits(self, event: Item) -> bool:
        if self.type and event["type"] not in self.type:
            return False
        in_span = not (self.start or self.end) or str(self.start or "") <= event["date"] <= str(self.end or date.max)
        return in_span and self.contract_id in (None, event["contract_id"])

    def admits_contract(self, item: Item, labels: Labels | None) -> bool:
        scope = Scope.of(filter(None, [self.book]), filter(None, [self.party]))
        return shows(scope, item, labels) and self.underlying in (None, labels and labels.underlying)


NO_FILTER = EventFilter()
Filtered = Annotated[EventFilter, Depends()]


@router.get("/events", response_model=EventPage, responses=problems(400, 409))
async def get_events(
    service: Served, caller: Asking, wanted: Filtered, after: After = None, limit: PageSize = 1_000
) -> Response:
    """Each event once, and each contract's in `seq` order. An empty page without `more` means that none is left."""
    return await page_of("event", service, caller, wanted, after, limit)


async def page_of(
    kind: OutboxKind, service: Service, caller: Caller, wanted: EventFilter, after: str | None, limit: int
) -> Response:
    cursor, more = _cursor(service, caller, after), {}
    if wanted == NO_FILTER and not caller.scope:
        found = await _read(service, cursor, limit, kind)
    else:
        found, deadline = Found(), time.monotonic() + _SEARCH_SECONDS
        while len(found) < limit and (some := await _read(service, cursor, _AT_A_TIME, kind)):
            found += await _chosen(service, caller, wanted, some)
            if time.monotonic() > deadline:
                more = {} if found else {"more": True}
                break
    following = found[limit - 1][0] if len(found) > limit else str(cursor)
    page = {
        f"{kind}s": [msgspec.Raw(item) for _, item in found[:limit]],
        "next": cursor_for(caller, service, following),
    }
    return Response(encode(page | more), media_type="application/json")


@router.get(
    "/events/stream",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}, **problems(400, 409)},
)
async def stream_events(
    request: Request,
    service: Served,
    caller: Asking,
    wanted: Filtered,
    after: After = None,
    last_event_id: Annotated[str | None, Header()] = None,
) -> StreamingResponse:
    """Server-sent events. Each `id` is a cursor, so a client that comes back with it misses nothing."""
    cursor = _cursor(service, caller, last_event_id or after)
    await _read(service, cursor, 0)  # A refusal needs its status, which cannot be sent once the stream has begun.

    async def stream() -> AsyncIterator[bytes]:
        yield b"retry: 1000\n\n"
        spoke = time.monotonic()
        with suppress(HTTPException, *TRANSIENT_FAULTS):  # The client comes back with its cursor.
            while not service.stopping:
                read = await _read(service, cursor, _AT_A_TIME)
                if service.access.caller_of(request) != caller:  # The token was revoked, or the user was changed.
                    return
                if events := await _chosen(service, caller, wanted, read):
                    spoke = time.monotonic()
                    places = (cursor_for(caller, service, place).encode() for place, _ in events)
                    yield b"".join(b"id: %s\ndata: %s\n\n" % (at, e) for at, (_, e) in zip(places, events, strict=True))
                elif time.monotonic() - spoke > _KEEP_ALIVE_SECONDS:
                    spoke = time.monotonic()
                    yield b": still here\n\n"
                await asyncio.sleep(0 if read else _POLL_SECONDS)

    return StreamingResponse(stream(), media_type="text/event-stream", headers={"x-accel-buffering": "no"})


@router.get("/contracts/{contract_id:path}", response_model=ContractView, responses=problems(404))
async def get_contract(contract_id: str, request: Request, service: Served) -> Response:
    """A contract's terms as they are now agreed, and its whole timeline."""
    found = await timeline_for(request, service, contract_id)
    return Response(encode(contract_view(contract_id, found)), media_type="application/json")


def contract_view(contract_id: str, found: Timeline) -> dict[str, Any]:
    """A transferred contract's terms name its present parties."""
    terms, parties = found.contract.terms(), found.ledger.transferred_to
    return {
        "id": contract_id,
        "status": found.ledger.status,
        "terms": terms | (dict(zip(("holder", "writer"), parties, strict=True)) if parties else {}),
        "held": found.ledger.waiting,
        "held_sums": found.ledger.held_sums(contract_id),
        "events": list(map(msgspec.Raw, found.events)),
    }


async def timeline_for(request: Request, service: Service, contract_id: str) -> Timeline:
    """To a limited user, another's contract is one that does not exist."""
    found, scope = await service.events.timeline(contract_id), request.state.caller.scope
    if found and not scope:
        return found
    if found:
        labels = labels_from(found.contract.resolved, found.ledger)
        if scope.admits(labels.book, labels.holder, labels.writer):
            events = [each for each in found.events if shows(scope, msgspec.json.decode(each), labels)]
            return found._replace(events=events, ledger=ledger_within(scope, found.ledger, labels))
        note_refusal(request, f"contract {contract_id} is outside the user's books and parties")
    raise HTTPException(404, f"no contract {contract_id[:80]!r} is registered")


def cursor_for(caller: Caller, service: Service, cursor: str) -> str:
    """A cursor counts everybody's events, so a limited user gets it encrypted."""
    return service.access.callers.seal("cursor", cursor) if caller.scope else cursor


def _cursor(service: Service, caller: Caller, text: str | None) -> Cursor:
    try:
        if text and text != "0" and (caller.scope or (caller.name and not text[0].isdigit())):
            if (opened := service.access.callers.unseal("cursor", text)) is None:
                raise BadCursor(f"{text[:80]!r} is not a cursor that this monitor gave you")
            text = opened
        return service.events.cursor(text)
    except BadCursor as error:
        raise HTTPException(400, str(error)) from None


async def _chosen(service: Service, caller: Caller, wanted: EventFilter, found: Found) -> Found:
    if wanted == NO_FILTER and not caller.scope:
        return found
    decoded: list[tuple[tuple[str, bytes], dict[str, Any]]] = [(each, msgspec.json.decode(each[1])) for each in found]
    decoded = [(each, item) for each, item in decoded if wanted.admits(item)]
    needs_labels = caller.scope or wanted.book or wanted.party or wanted.underlying
    items = [item for _, item in decoded] if needs_labels else []
    labels = await labels_for(service.monitor.store, service.monitor.partitions, items)
    return [
        each
        for each, item in decoded
        if shows(caller.scope, item, known := labels.get(item["contract_id"])) and wanted.admits_contract(item, known)
    ]


async def _read(service: Service, cursor: Cursor, limit: int, kind: OutboxKind = "event") -> Found:
    """While Redis is being rebuilt, a cursor that it has not yet reached gives nothing."""
    try:
        try:
            return await service.events.read(cursor, limit, kind)
        except NotThereYet:
            return await service.events.read(cursor, limit, kind) if await service.monitor.has_caught_up() else []
    except (NotThereYet, OtherHistory):
        raise HTTPException(409, _OTHER_HISTORY) from None

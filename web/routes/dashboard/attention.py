"""The page of things that wait for a person."""

import json
from datetime import date
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field

from ....models.strict import Strict
from ....models.values import Note
from ....state.views import market_views
from ....state.views.display import DisplayStore
from ...access.callers import Asking
from ...desk.queries import Row
from ...estimates.disputed_cash import cash_by_source
from ...service import Served, Service
from .frame import ROWS, page
from .work_queue import MOST_COUNTED, acknowledge, work_queue

router = APIRouter(prefix="/desk", include_in_schema=False)


class Acknowledgement(Strict):
    keys: Annotated[list[str], Field(max_length=MOST_COUNTED)]
    why: Note | None = None


@router.get("/attention")
async def attention(service: Served, caller: Asking) -> Response:
    monitor, display, scope = service.monitor, DisplayStore(service.monitor.store), caller.scope
    queue = await work_queue(service, caller)
    service.recent.put(("to do", caller), queue.total)
    items = queue.items[: 2 * ROWS]
    for item in (each for each in items if "missing" in each):
        item["missing"] = await _still_missing(service, item)
    await _add_cash_by_source(service, [each for each in items if each.get("reason") == "sources_disagree"])
    return await page(
        service,
        caller,
        items=items,
        feeds=[] if scope else [feed.model_dump() for feed in await display.feeds()],
        destinations=[] if scope else [each.model_dump() for each in await display.destinations(service.destinations)],
        lag={} if scope else monitor.lag,
    )


@router.post("/acknowledge")
async def post_acknowledgement(acknowledgement: Acknowledgement, service: Served, caller: Asking) -> dict[str, int]:
    return {"acknowledged": await acknowledge(service, caller, acknowledgement.keys, acknowledgement.why)}


async def _add_cash_by_source(service: Service, disputes: list[Row]) -> None:
    vendors: dict[str, list[str]] = {}
    for item in disputes:
        item["vendors"] = sorted({each["vendor"] for each in item["figures"] if not each.get("used", True)})
        for example in item["examples"]:
            vendors[example["id"]] = sorted({*vendors.get(example["id"], ()), *item["vendors"]})
    asked = json.dumps([(item["figures"], item["examples"]) for item in disputes])
    outcomes = await service.recent.get(asked, partial(cash_by_source, service.monitor, vendors))
    for item in disputes:
        for example in item["examples"]:
            own = (each for each in outcomes.get(example["id"], ()) if each.vendor in (None, *item["vendors"]))
            example["outcomes"] = [each._asdict() for each in own]


async def _still_missing(service: Service, pending: Row) -> list[Row]:
    """The event says what was missing when it was emitted. Some of that may have come since."""
    store, partitions, lacks = service.monitor.store, service.monitor.partitions, list[Row]()
    for lack in pending["missing"][:10]:
        day = await market_views.day_of(store, partitions, lack["symbol"], date.fromisoformat(lack["date"]))
        figure = pending["figure"] if lack["symbol"] == pending["underlying"] else "close"
        if (day.figure(figure) or 0) <= 0:
            lacks.append(lack | {"figure": figure})
    return lacks

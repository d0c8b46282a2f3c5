"""The page of things that wait for a person."""

import json
import sys
from datetime import date
from functools import partial

from ...state.views import market_views
from ...state.views.display import KEPT, DisplayStore
from ..attention.refused_notices import refused_notices
from ..attention.work_queue import work_queue
from ..estimates.disputed_cash import cash_by_source
from ..index import open_items
from ..index.queries import Row
from ..reader import View
from ..tables.table import ROWS, Asked, Table

_REJECTS = 10


async def attention(view: View, asked: Asked, chosen: str | None) -> Row:
    """`chosen` is the key of an item, whose contracts or rejects are then listed in full."""
    display, sees_everything = DisplayStore(view.store), view.visibility.sees_everything
    queue = await work_queue(view, sys.maxsize if chosen else asked.start + ROWS)
    view.desk.recent.put(("to do", view.caller), queue.total)
    start = asked.start_within(queue.total, ROWS)
    items = [each for each in queue.items if each["key"] == chosen] if chosen else queue.items[start : start + ROWS]
    for item in (each for each in items if "rejects" in each and not chosen):
        item["rejects"] = item["rejects"][:_REJECTS]
    for item in (each for each in items if each["kind"] == "notice_refused" and chosen):
        item["notices"] = [each.model_dump() for each in (await refused_notices(view, item["subject"]))[:KEPT]]
    for item in (each for each in items if "missing" in each):
        item["missing"] = await _still_missing(view, item)
    await _add_cash_by_source(view, [each for each in items if each.get("reason") == "sources_disagree"])
    return {
        "items": items,
        "tables": {"items": {"total": queue.total, "start": start, "size": ROWS}},
        "sharing": _sharing(view, chosen) if chosen else None,
        "keeps": KEPT,
        "is_cut": sees_everything and await display.has_dropped_any(),
        "feeds": [feed.model_dump() for feed in await display.feeds()] if sees_everything else [],
        "destinations": [
            each.model_dump() for each in await display.destinations(view.desk.destinations if sees_everything else [])
        ],
        "lag": view.desk.monitor.lag if sees_everything else {},
    }


def _sharing(view: View, cause: str) -> Table:
    items, values = open_items.items_within(view.scope)
    sql = f"SELECT contract AS id, held, deadline AS pay_date FROM {items} WHERE cause = ?"
    return Table(sql, [*values, cause], "pay_date, id", ("id", "held", "pay_date"), ("id",))


async def _add_cash_by_source(view: View, disputes: list[Row]) -> None:
    vendors: dict[str, list[str]] = {}
    for item in disputes:
        item["vendors"] = sorted({each["vendor"] for each in item["figures"] if not each.get("used", True)})
        for example in item["examples"]:
            vendors[example["id"]] = sorted({*vendors.get(example["id"], ()), *item["vendors"]})
    asked = json.dumps([(item["figures"], item["examples"]) for item in disputes])
    outcomes = await view.desk.recent.get((asked, view.scope), partial(cash_by_source, view, vendors))
    for item in disputes:
        for example in item["examples"]:
            own = (each for each in outcomes.get(example["id"], ()) if each.vendor in (None, *item["vendors"]))
            example["outcomes"] = [each._asdict() for each in own]


async def _still_missing(view: View, pending: Row) -> list[Row]:
    """The event says what was missing when it was emitted. Some of that may have come since."""
    store, partitions, lacks = view.store, view.partitions, list[Row]()
    for lack in pending["missing"]:
        day = await market_views.day_of(store, partitions, lack["symbol"], date.fromisoformat(lack["date"]))
        figure = pending["figure"] if lack["symbol"] == pending["underlying"] else "close"
        if (day.figure(figure) or 0) <= 0:
            lacks.append(lack | {"figure": figure})
    return lacks

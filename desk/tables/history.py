"""What has happened: knocks, and what people have done."""

import json

from ..index import audit
from ..index.queries import Row
from ..lists import AuditFilter, worded_act
from ..reader import View
from ..visibility.in_sql import FOUND_BY_NAME, Filter
from .table import ROWS, Table

_FIELDS = ", ".join(
    f"json_extract(CAST(event AS TEXT), '$.{name}') AS {name}"
    for name in ("type", "date", "direction", "level", "price")
)
_OF_A_KNOCK = ("contract_id", "underlying", "holder", "writer", "book", "type", "direction", "level", "price", "date")
_OF_AN_ACT = ("at", "user", "approved_by", "act", "subject", "detail", "refusal", "by", "why", "request", "route")


def knocks(view: View, wanted: Filter, size: int = ROWS) -> Table:
    """The latest to have come or been reversed first, whatever their days and their contracts' statuses."""
    matches, values = wanted.as_sql()
    own = f"SELECT id, holder, writer, book, payoff FROM contracts WHERE {matches}"
    sql = (
        f"SELECT knocks.rowid AS arrival, contract AS contract_id, underlying, holder, writer, book, payoff, "
        f"{_FIELDS}, event, provisional, reversed FROM knocks CROSS JOIN ({own}) AS own ON contract = own.id"
    )
    if wanted.underlying:
        sql += f" WHERE knocks.underlying {FOUND_BY_NAME}"

    async def finish(rows: list[Row]) -> list[Row]:
        return await view.visibility.keep(view.store, view.partitions, [_knock(view, row) for row in rows])

    values = [*values, *filter(None, [wanted.underlying])]
    return Table(
        sql,
        values,
        "arrival DESC",
        _OF_A_KNOCK,
        _OF_A_KNOCK[:5],
        ("time", "provisional", "reversed_by"),
        finish,
        size=size,
    )


def _knock(view: View, row: Row) -> Row:
    """Its place in the order of arrival would tell a limited user how many other knocks there are."""
    event, why = json.loads(row.pop("event")), row.pop("reversed")
    del row["arrival"]
    reversal = why and view.voice.event({"reverses": event["id"], "why": why})
    flags = {"provisional": bool(row["provisional"]), "reversed": reversal, "reversed_by": reversal and reversal["why"]}
    return {"time": None} | row | event | flags


def acts(view: View, chosen: AuditFilter) -> Table:
    """Newest first."""
    matches, values = chosen.within(view)

    async def finish(rows: list[Row]) -> list[Row]:
        return [worded_act(view, row) for row in rows]

    sql = f"SELECT *, {audit.BOOKED} AS booked FROM acts WHERE {matches}"
    return Table(sql, values, "key DESC", _OF_AN_ACT, (*_OF_AN_ACT[1:], "booked"), ("booked",), finish)

"""The knocks in the desk's index. One that is reversed stays, with the cause."""

import json
from itertools import islice

import msgspec

from ...models.identity import Scope
from ..visibility.in_sql import Filter, contracts_within
from .queries import Db, Row

KNOCKS = ("knocked_in", "knocked_out")
_LOOKED_AT = 300
_KEPT = ("id", "contract_id", "type", "date", "time", "direction", "level", "price", "records")


def add(db: Db, event: Row) -> None:
    """A knock on an official figure sorts after those of its day's quotes."""
    kept = msgspec.json.encode({name: event[name] for name in _KEPT if name in event})
    db.execute(
        "INSERT INTO knocks SELECT ?, id, underlying, ?, ?, ?, NULL FROM contracts WHERE id = ?",
        (
            event["id"],
            event["date"] + event.get("time", f"{'':10}T24")[10:],
            kept,
            event["provisional"],
            event["contract_id"],
        ),
    )


def confirm(db: Db, knock_id: str) -> None:
    db.execute("UPDATE knocks SET provisional = 0 WHERE id = ?", (knock_id,))


def reverse(db: Db, reversal: Row) -> None:
    sql = "REPLACE INTO knocks SELECT id, contract, underlying, at, event, 0, ? FROM knocks WHERE id = ?"
    db.execute(sql, (reversal["why"], reversal["reverses"]))


def recent(db: Db, wanted: Filter, limit: int) -> list[Row]:
    """By the time of their prices: of the latest few hundred within the scope, those that the filter admits."""
    (within, scoped), (matches, values) = contracts_within(wanted.scope), wanted.as_sql()
    index, chosen = ("of_underlying", "underlying = ?") if wanted.underlying else ("in_time", "'' = ?")
    rows = db.execute(
        f"SELECT * FROM (SELECT event, provisional, reversed, contracts.* FROM (SELECT * FROM knocks INDEXED BY "
        f"knocks_{index} WHERE {chosen}) CROSS JOIN contracts ON contract = contracts.id WHERE {within} "
        f"ORDER BY at DESC LIMIT ?) WHERE {matches}",
        [wanted.underlying or "", *scoped, _LOOKED_AT, *values],
    )
    return [_knock(dict(row)) for row in islice((row for row in rows if wanted.status in (None, row["status"])), limit)]


def news(db: Db, scope: Scope | None, limit: int) -> list[Row]:
    """The latest to have been emitted or reversed, whatever their days."""
    within, values = contracts_within(scope)
    rows = db.execute(
        "SELECT event, provisional, reversed, contracts.underlying FROM knocks CROSS JOIN contracts "
        f"ON contract = contracts.id WHERE {within} ORDER BY knocks.rowid DESC LIMIT ?",
        [*values, limit],
    )
    return [_knock(dict(row)) for row in rows]


def _knock(row: Row) -> Row:
    knock = json.loads(row["event"]) | {"underlying": row["underlying"], "provisional": bool(row["provisional"])}
    return knock | {"reversed": row["reversed"] and {"reverses": knock["id"], "why": row["reversed"]}}

"""The knocks in the desk's index. One that is reversed stays, with the cause."""

import json
from itertools import islice

import msgspec

from ...models.identity import Scope
from .event_terms import Fields
from .queries import Db, Filter, Row

KNOCKS = ("knocked_in", "knocked_out")
_LOOKED_AT = 300
_KEPT = ("id", "contract_id", "type", "date", "time", "direction", "level", "price", "records", "command")


def add(db: Db, event: Fields) -> None:
    """A knock on an official figure sorts after those of its day's quotes."""
    kept = msgspec.json.encode({name: event[name] for name in _KEPT if name in event})
    db.execute(
        "INSERT INTO knocks SELECT ?, contract, json_extract(CAST(terms AS TEXT), '$.underlying'), ?, ?, ?, NULL "
        "FROM terms WHERE contract = ?",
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


def reverse(db: Db, knock_id: str, why: str) -> None:
    db.execute(
        "REPLACE INTO knocks SELECT id, contract, underlying, at, event, 0, ? FROM knocks WHERE id = ?", (why, knock_id)
    )


def recent(db: Db, wanted: Filter, limit: int) -> list[Row]:
    """By the time of their prices: of the latest few hundred within the scope, those that the filter admits."""
    (within, scoped), (matches, values) = Filter(scope=wanted.scope).as_sql(), wanted.as_sql()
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
    within, values = Filter(scope=scope).as_sql()
    rows = db.execute(
        "SELECT event, provisional, reversed, contracts.underlying FROM knocks CROSS JOIN contracts "
        f"ON contract = contracts.id WHERE {within} ORDER BY knocks.rowid DESC LIMIT ?",
        [*values, limit],
    )
    return [_knock(dict(row)) for row in rows]


def _knock(row: Row) -> Row:
    knock = json.loads(row["event"]) | {"underlying": row["underlying"], "provisional": bool(row["provisional"])}
    return knock | {"reversed": row["reversed"] and {"reverses": knock["id"], "why": row["reversed"]}}

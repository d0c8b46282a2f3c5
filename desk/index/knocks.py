"""The knocks in the desk's index. One that is reversed stays, with the cause."""

import msgspec

from ...models.identity import Scope
from ..visibility.in_sql import contracts_within
from .queries import Db, Row

KNOCKS = ("knocked_in", "knocked_out")
_UNDERLYING = "SELECT underlying FROM contracts WHERE id = ?"
_KEPT = (
    "id",
    "contract_id",
    "type",
    "date",
    "time",
    "direction",
    "level",
    "price",
    "records",
    "performance",
    "at_level",
)


def row_of(db: Db, event: Row) -> tuple[object, ...]:
    """A knock on an official figure sorts after those of its day's quotes. An old one does not name its underlying."""
    kept, contract = msgspec.json.encode({name: event[name] for name in _KEPT if name in event}), event["contract_id"]
    underlying = event.get("underlying") or db.execute(_UNDERLYING, (contract,)).fetchone()[0]
    at = event["date"] + event.get("time", f"{'':10}T24")[10:]
    return event["id"], contract, underlying, at, kept, event["provisional"], None


def confirm(db: Db, knock_id: str) -> None:
    db.execute("UPDATE knocks SET provisional = 0 WHERE id = ?", (knock_id,))


def reverse(db: Db, reversal: Row) -> None:
    sql = "REPLACE INTO knocks SELECT id, contract, underlying, at, event, 0, ? FROM knocks WHERE id = ?"
    db.execute(sql, (reversal["why"], reversal["reverses"]))


def count_changes(db: Db, scope: Scope | None) -> int:
    """Of knocks and their reversals, so far. Each takes the next row id."""
    within, values = contracts_within(scope)
    own = (
        f"SELECT count(*) + count(reversed) FROM knocks CROSS JOIN contracts ON contract = contracts.id WHERE {within}"
    )
    return db.execute(own if scope else "SELECT ifnull(max(rowid), 0) FROM knocks", values).fetchone()[0]

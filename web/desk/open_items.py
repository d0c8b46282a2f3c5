"""Doubts and pending valuations in the desk's index, grouped by cause, and the cash that they hold back."""

import json
from collections import Counter
from decimal import Decimal
from hashlib import blake2b

from ...models.identity import Scope
from ...models.values import plain
from ...rules.exact import total_of
from .event_terms import Fields
from .queries import Db, Filter, Row, rows_of, terms_of

_SAME_CASH = "reason, amount, pay_date, ifnull(payer, ''), ifnull(receiver, '')"
_WITHIN = """(
  SELECT cause, count(*) AS contracts, sum_exactly(held) AS held, min(deadline) AS deadline
  FROM open_items CROSS JOIN contracts ON contract = id WHERE {} GROUP BY cause
)"""


def refresh(db: Db, contract_id: str) -> None:
    """Call this when a contract's doubts, settlements or payments have changed."""
    for table in ("open_items", "held"):
        db.execute(f"DELETE FROM {table} WHERE contract = ?", (contract_id,))
    held = _held(db, contract_id)
    db.executemany("INSERT INTO held VALUES (?, ?, ?, ?, ?, ?)", ((contract_id, *each) for each in held))
    sql = "SELECT event FROM facts WHERE contract = ? AND type IN ('doubted', 'valuation_pending')"
    if events := db.execute(sql, (contract_id,)).fetchall():
        terms, amount = terms_of(db, contract_id), total_of(Decimal(each[-1]) for each in (["0.00"], *held))
        deadline = min((each[1] for each in held), default=terms["pay_date"])
        rows = ((contract_id, _cause(json.loads(event), terms), plain(amount), deadline, event) for (event,) in events)
        db.executemany("INSERT OR IGNORE INTO open_items VALUES (?, ?, ?, ?, ?)", rows)


def count(db: Db, scope: Scope | None, most: int) -> int:
    source, values = _causes(scope)
    return db.execute(f"SELECT count(*) FROM (SELECT 1 FROM {source} LIMIT ?)", [*values, most]).fetchone()[0]


def causes(db: Db, scope: Scope | None, limit: int, examples: int) -> list[Row]:
    """Those that are due first and those that hold the most, each with one event and its first few contracts."""
    (source, values), (within, _) = _causes(scope), Filter(scope=scope).as_sql()
    found = {
        row["cause"]: row
        for order in ("deadline", "CAST(held AS REAL) DESC")
        for row in rows_of(db, f"SELECT * FROM {source} ORDER BY {order} LIMIT ?", *values, limit)
    }
    for cause, row in found.items():
        sql = "SELECT id, held, event FROM open_items INDEXED BY of_cause CROSS JOIN contracts ON contract = id"
        items = db.execute(
            f"{sql} WHERE cause = ? AND {within} ORDER BY deadline LIMIT ?", [cause, *values, examples]
        ).fetchall()
        row |= {"examples": [{"id": name, "held": held} for name, held, _ in items]}
        row |= {"event": json.loads(items[0]["event"]), "terms": terms_of(db, items[0]["id"])}
    return list(found.values())


def _causes(scope: Scope | None) -> tuple[str, list[str]]:
    within, values = Filter(scope=scope).as_sql()
    return _WITHIN.format(within) if scope else "causes", values


def _cause(event: Fields, terms: Fields) -> str:
    """A contract's own terms, and the prices that a participant gives it, are no other contract's concern."""
    is_shared = terms.get("source", "ptax") == "ptax" and (
        event.get("missing") or event.get("reason", "odd_terms") != "odd_terms"
    )
    parts = [event.get(name) for name in ("type", "reason", "symbol", "days", "missing")]
    parts += [terms.get("price_kind"), None if is_shared else event["contract_id"]]
    return blake2b(json.dumps(parts).encode(), digest_size=8).hexdigest()


def _held(db: Db, contract_id: str) -> list[tuple[str, str, str, str, str]]:
    """Provisional settlements that were never paid, and payments whose settlements no longer stand."""
    sql = f"SELECT {_SAME_CASH} FROM payments AS paid WHERE contract_id = ? AND reverses IS NULL"
    unreturned = f"{sql} AND NOT EXISTS (SELECT 1 FROM payments WHERE id = paid.id || '-back')"
    paid = Counter(tuple(row) for row in db.execute(unreturned, (contract_id,)))
    held: list[tuple[str, str, str, str, str]] = []
    standing = f"SELECT provisional, {_SAME_CASH} FROM cash WHERE contract = ? ORDER BY provisional"
    for provisional, *cash in db.execute(standing, (contract_id,)):
        _, amount, day, payer, receiver = cash
        if paid[tuple(cash)]:
            paid[tuple(cash)] -= 1
        elif provisional:
            held.append(("waiting", day, payer, receiver, amount))
    return held + [("owed_back", day, receiver, payer, amount) for _, amount, day, payer, receiver in paid.elements()]

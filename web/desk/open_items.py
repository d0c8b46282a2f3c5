"""Doubts and pending valuations in the desk's index, grouped by cause, and the cash that they hold back."""

import json
from collections.abc import Iterable
from decimal import Decimal
from hashlib import blake2b

from ...engine.doubts.findings import OF_THE_CONTRACT
from ...models.events import HeldSum
from ...models.identity import Scope
from ...models.values import plain
from ...rules.exact import total_of
from ...state.views.held_cash import HeldInDeal
from .event_terms import Fields
from .queries import Db, Filter, Row, rows_of, terms_of

_NO_CASH = Decimal("0.00")
_WITHIN = """(
  SELECT cause, count(*) AS contracts, sum_exactly(held) AS held, min(deadline) AS deadline
  FROM open_items CROSS JOIN contracts ON contract = id WHERE {} GROUP BY cause
)"""


def refresh(db: Db, deal: HeldInDeal) -> None:
    """An item has the sums that wait for it, also another leg's. A sum counts once for each cause."""
    sql = "SELECT event FROM facts WHERE contract = ? AND type IN ('doubted', 'valuation_pending')"
    counted: set[tuple[str, str]] = set()
    for name in deal:
        _replace_held(db, name, deal[name])
        db.execute("DELETE FROM open_items WHERE contract = ?", (name,))
        for (raw,) in db.execute(sql, (name,)).fetchall():
            event, terms = json.loads(raw), terms_of(db, name)
            cause = _cause(event, terms)
            waiting = [each for sums in deal.values() for each in sums if _waits_for(each, event)]
            amounts = [each.amount for each in waiting if (cause, each.settlement) not in counted]
            counted.update((cause, each.settlement) for each in waiting)
            deadline = min((str(each.pay_date) for each in waiting), default=terms["pay_date"])
            row = name, cause, plain(total_of([_NO_CASH, *amounts])), deadline, raw
            db.execute("INSERT OR IGNORE INTO open_items VALUES (?, ?, ?, ?, ?)", row)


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


def _replace_held(db: Db, contract_id: str, sums: Iterable[HeldSum]) -> None:
    db.execute("DELETE FROM held WHERE contract = ?", (contract_id,))
    for each in sums:
        kind = "owed_back" if each.pay_back else "waiting"
        row = contract_id, kind, str(each.pay_date), each.payer or "", each.receiver or "", plain(each.amount)
        db.execute("INSERT INTO held VALUES (?, ?, ?, ?, ?, ?)", row)


def _waits_for(held: HeldSum, event: Fields) -> bool:
    own = (each for each in held.waits_for if each.contract_id == event["contract_id"])
    if event["type"] == "valuation_pending":
        return any(each.reason == "valuation_pending" for each in own)
    return any((each.reason, each.symbol) == (event["reason"], event["symbol"]) for each in own)


def _cause(event: Fields, terms: Fields) -> str:
    """A contract's own terms and commands, a participant's prices among them, are no other contract's concern."""
    is_shared = terms.get("source", "ptax") == "ptax" and (
        event.get("missing") or event.get("reason") not in (None, *OF_THE_CONTRACT)
    )
    parts = [event.get(name) for name in ("type", "reason", "symbol", "days", "missing")]
    parts += [terms.get("price_kind"), None if is_shared else event["contract_id"]]
    parts += [event["figures"]] if event.get("reason") == "sources_disagree" else []  # One day may have two disputes.
    return blake2b(json.dumps(parts).encode(), digest_size=8).hexdigest()

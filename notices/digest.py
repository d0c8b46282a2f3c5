"""The morning digest: what expires, fixes and pays today, and what waits for a person."""

from datetime import date
from decimal import Decimal
from typing import Any

from ..models.values import plain
from ..rules.exact import total_of
from ..web.desk.cash_queries import cash_within
from ..web.desk.queries import Db, Filter
from .settings import Destination

_NAMED = 10
_OF_CONTRACTS = "SELECT DISTINCT contracts.id FROM {} AND {} ORDER BY 1"
_SOURCES = {
    "expiries": "due CROSS JOIN contracts ON contract = contracts.id WHERE kind = 'expiry' AND date = '{}'",
    # A fixing is made on the day of its price, which may come before its own date.
    "fixings": "due CROSS JOIN contracts ON contract = contracts.id WHERE kind = 'fixing' AND price_day = '{}'",
    "doubts": "facts INDEXED BY doubts CROSS JOIN contracts ON contract = contracts.id WHERE type = 'doubted'",
    "pending": "contracts WHERE status = 'pending_valuation'",
}


def digest(db: Db, today: date, rule: Destination, requests: list[str]) -> dict[str, Any]:
    """Each part has a count and the first few ids. The rule's amounts do not apply."""
    underlyings = f"underlying IN ({', '.join('?' * len(rule.underlyings))})" if rule.underlyings else "1"
    within, values = Filter(scope=rule.scope).as_sql()
    parts: dict[str, Any] = {"date": str(today)}
    for name, source in _SOURCES.items():
        sql = _OF_CONTRACTS.format(source.format(today), f"{within} AND {underlyings}")
        parts[name] = _part([row[0] for row in db.execute(sql, [*values, *rule.underlyings])])
    within, values = cash_within(rule.scope, "contract_id")
    due = db.execute(
        "SELECT contract_id, amount FROM payments WHERE due_date = ? AND "
        f"{within} AND (SELECT {underlyings} FROM contracts WHERE contracts.id = contract_id) ORDER BY id",
        [str(today), *values, *rule.underlyings],
    ).fetchall()
    total = total_of(Decimal(amount) for _, amount in due)
    parts["payments"] = _part([name for name, _ in due]) | {"amount": plain(total)}
    return parts if rule.scope else parts | {"requests": _part(requests)}


def _part(ids: list[str]) -> dict[str, Any]:
    return {"count": len(ids), "first": ids[:_NAMED]}

"""The morning digest: what expires, fixes and pays today, and what waits for a person."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from typing import Any

from ...models.identity import Scope
from ...models.values import names_in, plain
from ...rules.calendar import DAY
from ...rules.exact import total_of
from ..index import calendar
from ..index.open_items import doubted_contracts
from ..index.queries import Db
from ..reader import View
from ..visibility.in_sql import FOUND_BY_NAME, Filter, cash_within, contracts_within

_NAMED = 10
_OF_CONTRACTS = "SELECT DISTINCT contracts.id FROM {} AND {} ORDER BY 1"
_SOURCES = {
    "expiries": "due CROSS JOIN contracts ON contract = contracts.id WHERE kind = 'expiry' AND date = '{}'",
    # A fixing is made on the day of its price, which may come before its own date.
    "fixings": "due CROSS JOIN contracts ON contract = contracts.id WHERE kind = 'fixing' AND price_day = '{}'",
    "observations": "due CROSS JOIN contracts ON contract = contracts.id WHERE kind = 'observation' AND date = '{}'",
    "pending": "contracts WHERE status = 'pending_valuation'",
}


async def digest(view: View, today: date, underlyings: Sequence[str], days_ahead: int = 0) -> dict[str, Any]:
    """Each part has a count and the first few ids. With no `underlyings`, all count."""
    parts = await view.ask(lambda db: parts_of_digest(db, today, view.scope, underlyings))
    if days_ahead:
        span, wanted = (today + DAY, today + days_ahead * DAY), Filter(scope=view.scope)
        rows = await view.ask(lambda db: calendar.entries(db, *span, today, wanted))
        chosen = (row for row in rows if not underlyings or {*names_in(row["underlying"])} & {*underlyings})
        parts["ahead"] = [
            {"date": day, "kind": kind} | _part(list(dict.fromkeys(row["contract_id"] for row in some)))
            for (day, kind), some in groupby(chosen, key=itemgetter("date", "kind"))
        ]
    if view.visibility.sees_everything:
        parts["requests"] = _part([request.id for request in await view.desk.requests.waiting()])
    return parts


def parts_of_digest(db: Db, today: date, scope: Scope | None, named: Sequence[str]) -> dict[str, Any]:
    underlyings = "({})".format(" OR ".join([f"underlying {FOUND_BY_NAME}"] * len(named)) or 1)
    within, values = contracts_within(scope)
    sources = {name: (f"{source.format(today)} AND {within}", values) for name, source in _SOURCES.items()}
    parts: dict[str, Any] = {"date": str(today)}
    for name, (source, values) in (sources | {"doubts": doubted_contracts(scope)}).items():
        parts[name] = _part(
            [row[0] for row in db.execute(_OF_CONTRACTS.format(source, underlyings), [*values, *named])]
        )
    within, values = cash_within(scope, "contract_id")
    due = db.execute(
        "SELECT contract_id, amount FROM payments WHERE due_date = ? AND "
        f"{within} AND (SELECT {underlyings} FROM contracts WHERE contracts.id = contract_id) ORDER BY id",
        [str(today), *values, *named],
    ).fetchall()
    total = total_of(Decimal(amount) for _, amount in due)
    parts["payments"] = _part([name for name, _ in due]) | {"amount": plain(total)}
    return parts


def _part(ids: list[str]) -> dict[str, Any]:
    return {"count": len(ids), "first": ids[:_NAMED]}

"""What the pages ask of the index about settlements and payments."""

import heapq
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple

from ...models.identity import Scope
from ..visibility.in_sql import cash_within
from .queries import Db, Row, first_of, rows_of


def held_within(db: Db, scope: Scope) -> Decimal:
    within, values = cash_within(scope, "contract")
    return Decimal(db.execute(f"SELECT sum_exactly(amount) FROM held WHERE {within}", values).fetchone()[0] or 0)


def of_contract(db: Db, name: str, scope: Scope | None) -> list[list[Row]]:
    """Its settlements that stand, its payments, and the cash that it holds back."""
    found: list[list[Row]] = []
    for table, column in (("cash", "contract"), ("payments", "contract_id"), ("held", "contract")):
        own, parties = cash_within(scope, column)
        found.append(list(rows_of(db, f"SELECT * FROM {table} WHERE {column} = ? AND {own}", name, *parties)))
    return found


def settlements(
    db: Db, after: tuple[str, str], end: str, party: str | None, scope: Scope | None, limit: int
) -> list[Row]:
    """Those that stand, by pay date and id, from after that pair."""
    return _by_date(db, _CashTable("cash", "pay_date", "contract", "by"), after, end, party, scope, limit)


def payments(db: Db, after: tuple[str, str], end: str, party: str | None, scope: Scope | None, limit: int) -> list[Row]:
    """By due date and id, from after that pair."""
    return _by_date(db, _CashTable("payments", "due_date", "contract_id", "due_by"), after, end, party, scope, limit)


class _CashTable(NamedTuple):
    name: str
    date_column: str
    contract_column: str
    by_party: str
    """How the names of its indexes on payer and receiver begin."""


def _by_date(
    db: Db, table: _CashTable, after: tuple[str, str], end: str, party: str | None, scope: Scope | None, limit: int
) -> list[Row]:
    column, (within, values) = table.date_column, cash_within(scope, table.contract_column)
    rest = f"{within} AND ({column}, id) > (?, ?) AND {column} <= ? ORDER BY {column}, id"
    select, values = f"SELECT * FROM {table.name} INDEXED BY", [*values, *after, end]
    walks = [
        rows_of(db, f"{select} {table.by_party}_{side} WHERE {side} = ? AND {rest}", each, *values)
        for each in ([party] if party else scope.parties if scope else ())
        for side in ("payer", "receiver")
    ] or [rows_of(db, f"{select} by_{column} WHERE {rest}", *values)]
    return first_of(heapq.merge(*walks, key=itemgetter(column, "id")), limit)

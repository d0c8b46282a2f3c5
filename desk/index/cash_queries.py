"""What the pages ask of the index about settlements and payments."""

import heapq
from decimal import Decimal
from itertools import islice, product
from operator import itemgetter
from typing import NamedTuple

from ...models.identity import Scope
from ..visibility.in_sql import cash_within
from .queries import Db, Row, first_of, rows_of

KINDS = ("confirmed", "refund", "waiting", "owed_back")
_CASH_WITHIN = """(
  SELECT kind, day, payer, receiver, sum_exactly(amount) AS amount FROM (
    SELECT * FROM held UNION ALL SELECT contract_id, iif(reverses IS NULL, 'confirmed', 'refund'), due_date,
      ifnull(payer, ''), ifnull(receiver, ''), amount FROM payments
  ) WHERE {} GROUP BY kind, day, payer, receiver
)"""


def pairs(db: Db, start: str, end: str, party: str | None, scope: Scope | None, limit: int) -> list[Row]:
    """The first sums of each kind, by day and pair of parties. Cash that is held back is there however overdue."""
    within, values = cash_within(scope, "contract")
    found: dict[tuple[str, ...], Row] = {}
    for kind, side in product(KINDS, ("payer", "receiver") if party else ("''",)):
        sql = f"SELECT * FROM {_CASH_WITHIN.format(within) if scope else 'pairs'} WHERE {side} = ? AND kind = ?"
        since = start if kind in ("confirmed", "refund") else ""
        sql += " AND day BETWEEN ? AND ? ORDER BY day, payer, receiver LIMIT ?"
        found |= {tuple(row.values()): row for row in rows_of(db, sql, *values, party or "", kind, since, end, limit)}
    return list(found.values())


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


def totals(db: Db, start: str, end: str, party: str | None, scope: Scope | None, limit: int) -> list[Row]:
    within, values = cash_within(scope, "contract")
    sides = " UNION ALL ".join(
        f"SELECT pay_date, {side} AS party, {pays} AS pays, {receives} AS receives FROM cash "
        f"WHERE NOT provisional AND {within}"
        for side, pays, receives in (("payer", "amount", "'0.00'"), ("receiver", "'0.00'", "amount"))
    )
    sums = "sum_exactly(pays) AS pays, sum_exactly(receives) AS receives"
    summed = f"(SELECT pay_date, party, {sums} FROM ({sides}) GROUP BY pay_date, party)"
    where = "party = ? AND " * bool(party) + "pay_date BETWEEN ? AND ?"
    sql = f"SELECT *, add_exactly(receives, pays, -1) AS net FROM {summed if scope else 'totals'} WHERE {where}"
    rows = rows_of(db, f"{sql} ORDER BY pay_date, party", *values, *values, *filter(None, [party]), start, end)
    return list(islice(rows, limit))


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

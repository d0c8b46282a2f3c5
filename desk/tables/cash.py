"""The lists of cash, of what may bring cash, and of payment runs."""

from collections.abc import Callable, Sequence

from ...engine.json_encoding import encode
from ...models.identity import Scope
from ..index.queries import Db, Row
from ..index.treasury import WITH_STATES
from ..lists import Span
from ..visibility.in_sql import Filter, cash_within, doubts_within
from .table import Table

_KINDS = ("confirmed", "refund", "waiting", "owed_back", "estimated")
_PAID = "kind IN ('confirmed', 'refund')"
_OF_CASH = ("contract_id", "reason", "amount", "payer", "receiver", "id")
_NAMES = ("contract_id", "payer", "receiver", "id")
_SUMS_WITHIN = """SELECT kind, day, payer, receiver, amount FROM (
  SELECT * FROM held UNION ALL SELECT contract_id, iif(reverses IS NULL, 'confirmed', 'refund'), due_date,
    ifnull(payer, ''), ifnull(receiver, ''), amount FROM payments
) WHERE {}"""


def _of_the_party(span: Span) -> tuple[str, list[str]]:
    return ("(payer = ? OR receiver = ?)", [span.party] * 2) if span.party else ("1", [])


def _stored_count(table: str, span: Span, scope: Scope | None) -> Callable[[Db], int] | None:
    """The index keeps a count of everybody's rows alone."""
    sql = "SELECT ifnull(sum(entries), 0) FROM per_day WHERE list = ? AND day BETWEEN ? AND ?"
    if scope or span.party:
        return None
    return lambda db: db.execute(sql, (table, str(span.start), str(span.end))).fetchone()[0]


def _sums(span: Span, scope: Scope | None) -> tuple[str, list[object]]:
    """Payments by due date, and the cash that is held back, however overdue."""
    party, named = _of_the_party(span)
    within, values = cash_within(scope, "contract")
    source = f"({_SUMS_WITHIN.format(within)})" if scope else "pairs"
    days = f"({_PAID} AND day BETWEEN ? AND ? OR kind IN ('waiting', 'owed_back') AND day <= ?)"
    sql = f"SELECT * FROM {source} WHERE {days} AND {party}"
    return sql, [*values, str(span.start), str(span.end), str(span.end), *named]


def pairs(span: Span, scope: Scope | None, estimates: Sequence[tuple[object, ...]]) -> Table:
    """One row for each day, payer and receiver. Each estimate is a day, a payer, a receiver and an amount."""
    sums, values = _sums(span, scope)
    cells = ", ".join(f"json_extract(value, '$[{place}]')" for place in range(4))
    kinds = ", ".join(f"sum_exactly(amount) FILTER (WHERE kind = '{kind}') AS {kind}" for kind in _KINDS)
    source = f"{sums} UNION ALL SELECT 'estimated', {cells} FROM json_each(?)"
    sql = f"SELECT day, payer, receiver, {kinds} FROM ({source}) GROUP BY day, payer, receiver"
    columns = ("day", "payer", "receiver", *_KINDS)
    return Table(sql, [*values, encode(estimates).decode()], "day, payer, receiver", columns, columns[1:3])


def totals(span: Span, scope: Scope | None) -> Table:
    """Of the payments, by due date and party, as the exports have them."""
    sums, values = _sums(span, scope)
    sides = " UNION ALL ".join(
        f"SELECT day, {side} AS party, {pays} AS pays, {receives} AS receives FROM ({sums}) WHERE {_PAID}"
        for side, pays, receives in (("payer", "amount", "'0.00'"), ("receiver", "'0.00'", "amount"))
    )
    summed = (
        "SELECT day AS due_date, party, sum_exactly(pays) AS pays, sum_exactly(receives) AS receives "
        f"FROM ({sides}) WHERE ifnull(party = ?, 1) GROUP BY day, party"
    )
    sql = f"SELECT *, add_exactly(receives, pays, -1) AS net FROM ({summed})"
    columns = ("due_date", "party", "pays", "receives", "net")
    return Table(sql, [*values, *values, span.party or None], "due_date, party", columns, ("party",))


def payments(span: Span, scope: Scope | None) -> Table:
    party, named = _of_the_party(span)
    within, values = cash_within(scope, "contract_id")
    sql = f"SELECT * FROM payments WHERE due_date BETWEEN ? AND ? AND {party} AND {within}"
    values = [str(span.start), str(span.end), *named, *values]
    columns, count = ("due_date", *_OF_CASH, "reverses"), _stored_count("payments", span, scope)
    return Table(sql, values, "due_date, id", columns, _NAMES, count=count)


def settlements(span: Span, scope: Scope | None, after: str) -> Table:
    """Those that stand. `after` is a pay date and an id, written together."""
    party, named = _of_the_party(span)
    within, values = cash_within(scope, "contract")
    days = "pay_date BETWEEN ? AND ?" + " AND pay_date || id > ?" * bool(after)
    sql = f"SELECT *, contract AS contract_id FROM cash WHERE {days} AND {party} AND {within}"
    values = [str(span.start), str(span.end), *filter(None, [after]), *named, *values]

    async def finish(rows: list[Row]) -> list[Row]:
        return [row | {"provisional": bool(row["provisional"])} for row in rows]

    columns, count = ("pay_date", *_OF_CASH, "provisional"), None if after else _stored_count("cash", span, scope)
    return Table(sql, values, "pay_date, id", columns, _NAMES, finish=finish, count=count)


def coming(span: Span, scope: Scope | None) -> Table:
    """Expiries, fixings and rebates."""
    matches, values = Filter(party=span.party, scope=scope).as_sql()
    columns = ("date", "kind", "id", "underlying", "holder", "writer")
    sql = (
        "SELECT date, kind, contract AS id, underlying, holder, writer "
        "FROM due LEFT JOIN contracts ON contract = contracts.id WHERE date BETWEEN ? AND ?"
    )
    values, count = [str(span.start), str(span.end), *values], _stored_count("due", span, scope)
    return Table(f"{sql} AND {matches}", values, "date, kind, id", columns, columns[2:], count=count)


def waiting_commands(scope: Scope | None, party: str | None = None, deal: str | None = None) -> Table:
    """Whatever their days. `deal` is a contract or a structure. A limited party is not told who comes in."""
    within, values = doubts_within(scope)
    new = "NULL AS new_holder, NULL AS new_writer" if scope and scope.parties else "new_holder, new_writer"
    sql = (
        f"SELECT contract AS contract_id, command, kind, date, reduces_by AS quantity, {new}, amount, payer, receiver, "
        f"pay_date FROM waiting CROSS JOIN contracts ON contract = id WHERE {within} "
        "AND (? IS NULL OR ? IN (holder_then, writer_then, new_holder, new_writer))"
    )
    if deal:
        sql += " AND contract IN (SELECT id FROM contracts WHERE id = ? OR structure = ?)"
    party = None if scope and scope.parties else party or None
    columns = ("date", "contract_id", "kind", "quantity", "new_holder", "new_writer", "amount", "payer", "receiver")
    values = [*values, party, party, *[deal, deal] * bool(deal)]
    return Table(
        sql, values, "date, contract_id, command", (*columns, "pay_date", "command"), ("contract_id", *_NAMES[1:3])
    )


def runs() -> Table:
    columns = ("id", "due_by", "amount", "by", "approved_by", "sent", "settled", "failed")
    return Table(f"SELECT *, {WITH_STATES} FROM runs", (), "number DESC", columns, ("id", "by", "approved_by"), size=5)


def instructions(run: str | None, state: str | None) -> Table:
    given = {name: value for name, value in (("run", run), ("state", state)) if value}
    sql = f"SELECT rowid AS place, * FROM instructions WHERE 1{''.join(f' AND {name} = ?' for name in given)}"
    columns = ("id", "payer", "receiver", "reference", "contract_id", "run", "due_date", "payments", "amount", "state")
    return Table(sql, list(given.values()), "place", columns, columns[:5])

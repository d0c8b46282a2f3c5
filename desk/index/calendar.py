"""What fixes, opens, closes, expires and pays between two days."""

from collections.abc import Iterable, Iterator
from datetime import date

from ..visibility.in_sql import Filter, cash_within
from .queries import Db, Row, rows_of

KINDS = ("fixing", "observation", "window_opens", "window_closes", "rebate", "expiry", "may_pay", "held", "payment")
_OF_THE_CONTRACT = "contracts.id AS contract_id, underlying, book, contracts.structure, contracts.product"
_TO_COME = (
    "SELECT contract, date, kind FROM due",
    "SELECT contract, pay_date AS date, 'may_pay' AS kind FROM due",
    "SELECT DISTINCT id AS contract, opens AS date, 'window_opens' AS kind FROM watched WHERE approach != 'either'",
    "SELECT DISTINCT id AS contract, closes AS date, 'window_closes' AS kind FROM watched WHERE approach != 'either'",
)
_PAID = "SELECT contract_id AS contract, due_date AS date, 'payment' AS kind, payer, receiver, amount FROM payments"
_HELD = "SELECT contract, day AS date, 'held' AS kind, payer, receiver, amount FROM held"
_JOINED = "CROSS JOIN contracts ON contract = contracts.id WHERE date BETWEEN ? AND ?"
_EMPTY: Row = dict.fromkeys(("holder", "writer", "payer", "receiver", "amount"))


def entries(db: Db, start: date, end: date, first_open_day: date, wanted: Filter) -> list[Row]:
    """By day. Cash goes by its own payer and receiver, and the rest by the contract's present parties."""
    (matches, values), rows = (
        wanted.as_sql(),
        [*_cash(db, _PAID, start, end, wanted), *_cash(db, _HELD, start, end, wanted)],
    )
    for source in _TO_COME:
        sql = f"SELECT DISTINCT date, kind, holder, writer, {_OF_THE_CONTRACT} FROM ({source}) {_JOINED} AND {matches}"
        rows += rows_of(db, sql, str(max(start, first_open_day)), str(end), *values)
    return _in_order(rows)


def held(db: Db, end: date, wanted: Filter) -> list[Row]:
    """However overdue."""
    return _in_order(_cash(db, _HELD, date.min, end, wanted))


def _cash(db: Db, source: str, start: date, end: date, wanted: Filter) -> Iterator[Row]:
    matches, values = Filter(wanted.underlying, wanted.book, product=wanted.product).as_sql()
    own, parties = cash_within(wanted.scope, "contract")
    seen = f"SELECT * FROM ({source}) WHERE {own} AND ifnull(? IN (payer, receiver), ?)"
    columns = f"date, kind, nullif(payer, '') AS payer, nullif(receiver, '') AS receiver, amount, {_OF_THE_CONTRACT}"
    sql = f"SELECT {columns} FROM ({seen}) {_JOINED} AND {matches}"
    return rows_of(db, sql, *parties, wanted.party, not wanted.party, str(start), str(end), *values)


def _in_order(rows: Iterable[Row]) -> list[Row]:
    def key(row: Row) -> tuple[object, ...]:
        return row["date"], KINDS.index(row["kind"]), row["contract_id"], row["amount"] or ""

    return sorted((_EMPTY | row for row in rows), key=key)

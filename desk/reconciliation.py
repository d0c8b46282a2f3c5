"""Compares somebody else's statement with the statuses and the settlements in the index."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ..files.books.reconciliation import Break, Cash, breaks_between, unnamed_breaks
from ..files.books.statements import StatementRow
from .index import cash_queries, queries
from .index.queries import Db, Row
from .reader import View


async def reconcile(view: View, rows: list[StatementRow], origin: str, *, whole_book: bool) -> list[Break]:
    """With `whole_book`, a contract that the statement lacks is a break too."""

    def compare(db: Db) -> list[Break]:
        named = {row.contract_id for row in rows}
        ours = list(cash_queries.positions(db, named, view.scope))
        statuses, cash = {name: status for name, status, _ in ours}, {name: cash_of(some) for name, _, some in ours}
        others = queries.ids_within(db, view.scope) if whole_book else ()
        return [*breaks_between(rows, statuses, cash), *unnamed_breaks(others, named, origin)]

    return await view.ask(compare)


def cash_of(settlements: Iterable[Row]) -> list[Cash]:
    return [Cash(each["reason"], Decimal(each["amount"]), date.fromisoformat(each["pay_date"])) for each in settlements]

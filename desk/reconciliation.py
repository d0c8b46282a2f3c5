"""Compares somebody else's statement with the statuses and the cash in the index."""

import asyncio
import json
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path

from ..files.context import ReadContext
from ..files.statements.ours import OurCash, OurContract, Ours, Sum
from ..files.statements.reading import read_statement
from ..files.statements.reconciliation import Compared, Reconciliation, reconciled
from ..models.identity import Scope
from ..rules.exact import total_of
from .index import cash_queries, queries
from .index.queries import Db, Row
from .reader import View
from .visibility.in_sql import Filter


async def reconcile(view: View, path: Path, context: ReadContext, wanted: Compared) -> Reconciliation:
    statement = await asyncio.to_thread(read_statement, path, context)
    found = await view.ask(lambda db: reconciled(statement, _ours(db, view.scope), wanted, context.warnings))
    found.warnings = list(map(view.voice.say, found.warnings))
    for each in found.breaks:
        each.origin = view.voice.place(each.origin)
    return found


def _ours(db: Db, scope: Scope | None) -> Ours:
    def cash_of(name: str) -> OurCash:
        settlements, payments, held = cash_queries.of_contract(db, name, scope)
        total = total_of(Decimal(each["amount"]) for each in held)
        return OurCash(_sums(settlements, "pay_date"), _sums(payments, "due_date"), total)

    return Ours({row["id"]: _contract(row) for row in queries.all_contracts(db, Filter(scope=scope))}, cash_of)


def _contract(row: Row) -> OurContract:
    names = [*filter(None, [row["structure"]]), *json.loads(row["references"] or "{}").values()]
    return OurContract(row["status"], row["book"], row["holder"], row["writer"], names)


def _sums(rows: Iterable[Row], day: str) -> list[Sum]:
    return [
        Sum(
            date.fromisoformat(row[day]),
            row["reason"],
            Decimal(row["amount"]),
            row["payer"] or None,
            row["receiver"] or None,
        )
        for row in rows
    ]

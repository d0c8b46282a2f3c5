"""Contracts, settlements, payments and the audit trail, by the page and whole."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from ..engine.treasury.netting import netted
from ..models.events import Status
from ..models.treasury.runs import RunPayment
from .index import audit, cash_queries, queries
from .index.queries import Db, Row
from .reader import View
from .visibility.in_sql import Filter

_AT_A_TIME = 5_000
FIRST_DAY, LAST_DAY = date(2000, 1, 1), date(2099, 12, 31)


@dataclass(frozen=True)
class ContractFilter:
    underlying: str | None = None
    book: str | None = None
    party: str | None = None
    status: Status | None = None
    product: str | None = None
    reference: str | None = None

    def within(self, view: View) -> Filter:
        return Filter(self.underlying, self.book, self.party, self.status, view.scope, self.product, self.reference)


@dataclass(frozen=True)
class Span:
    """A range of settlements' pay dates, or of payments' due dates, with both ends included."""

    start: date = FIRST_DAY
    end: date = LAST_DAY
    party: str | None = None


@dataclass(frozen=True)
class AuditFilter:
    """`start` and `end` are days in São Paulo, both included."""

    start: date = FIRST_DAY
    end: date = LAST_DAY
    user: str | None = None
    act: str | None = None
    subject: str | None = None

    def within(self, view: View) -> tuple[str, list[str]]:
        assert view.visibility.sees_everything, "the audit trail is closed to limited users"
        return audit.matching((str(self.start), str(self.end)), self.user, self.act, self.subject)


async def contract_page(view: View, wanted: ContractFilter, starting: str, after: str, limit: int) -> dict[str, Any]:
    rows = await view.ask(lambda db: queries.contracts(db, wanted.within(view), starting, after, limit + 1))
    return {"contracts": rows[:limit], "next": rows[-2]["id"] if len(rows) > limit else None}


async def settlement_page(view: View, span: Span, after: str, limit: int) -> dict[str, Any]:
    start = max((after[:10], after[10:]), (str(span.start), ""))

    def page(db: Db) -> dict[str, Any]:
        found = cash_queries.settlements(db, start, str(span.end), span.party, view.scope, limit + 1)
        rows = [
            row
            | {
                "contract_id": row["contract"],
                "payer": row["payer"] or None,
                "receiver": row["receiver"] or None,
                "provisional": bool(row["provisional"]),
            }
            for row in found[:limit]
        ]
        return {"settlements": rows, "next": "{pay_date}{id}".format_map(rows[-1]) if len(found) > limit else None}

    return await view.ask(page)


async def all_settlements(view: View, span: Span) -> AsyncIterator[list[Row]]:
    after: str | None = ""
    while after is not None:
        page = await settlement_page(view, span, after, _AT_A_TIME)
        after = page["next"]
        yield page["settlements"]


async def payments_after(view: View, span: Span, after: tuple[str, str] | None, limit: int) -> list[Row]:
    start = after or (str(span.start), "")
    return await view.ask(lambda db: cash_queries.payments(db, start, str(span.end), span.party, view.scope, limit))


async def all_payments(view: View, span: Span) -> AsyncIterator[list[Row]]:
    after = None
    while rows := await payments_after(view, span, after, _AT_A_TIME):
        after = rows[-1]["due_date"], rows[-1]["id"]
        yield rows


async def netted_payments(view: View, span: Span) -> AsyncIterator[list[Row]]:
    """For each due date. A pair whose payments cancel out has no row."""
    by_day: dict[str, list[RunPayment]] = {}
    async for page in all_payments(view, span):
        for row in page:
            by_day.setdefault(row["due_date"], []).append(run_payment(row))
    for due_date, payments in by_day.items():
        nets = (each for each in netted(payments) if each.amount)
        yield [
            each._asdict() | {"due_date": due_date, "payments": len(each.payments), "contract_id": each.contract_id}
            for each in nets
        ]


def run_payment(row: Row) -> RunPayment:
    return RunPayment.model_validate({name: row[name] for name in RunPayment.model_fields})


async def audit_page(view: View, chosen: AuditFilter, after: str, limit: int) -> dict[str, Any]:
    rows = await view.ask(lambda db: audit.entries(db, chosen.within(view), after, limit + 1))
    entries = [worded_act(view, row) for row in rows[:limit]]
    return {"entries": entries, "next": rows[-2]["key"] if len(rows) > limit else None}


def worded_act(view: View, row: Row) -> Row:
    sentences = (name for name in ("detail", "refusal") if row[name] and row[name][0] != "{")
    return row | {name: view.voice.stored(row[name]) for name in sentences} | {"claimed": bool(row["claimed"])}


async def whole_audit(view: View, chosen: AuditFilter) -> AsyncIterator[list[Row]]:
    after: str | None = ""
    while after is not None:
        page = await audit_page(view, chosen, after, _AT_A_TIME)
        after = page["next"]
        yield page["entries"]

"""Contracts, settlements, payments and the audit trail, by the page and whole."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from ..models.events import Status
from .index import audit, cash_queries, queries
from .index.queries import Row
from .netting import Netting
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

    def within(self, view: View) -> Filter:
        return Filter(self.underlying, self.book, self.party, self.status, view.scope)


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


async def contract_page(view: View, wanted: ContractFilter, starting: str, after: str, limit: int) -> dict[str, Any]:
    rows = await view.ask(lambda db: queries.contracts(db, wanted.within(view), starting, after, limit + 1))
    return {"contracts": rows[:limit], "next": rows[-2]["id"] if len(rows) > limit else None}


async def settlement_page(view: View, span: Span, after: str, limit: int) -> dict[str, Any]:
    start = max((after[:10], after[10:]), (str(span.start), ""))
    found = await view.ask(
        lambda db: cash_queries.settlements(db, start, str(span.end), span.party, view.scope, limit + 1)
    )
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
    netting = Netting()
    async for page in all_payments(view, span):
        netting.add(page)
    yield netting.rows()


async def audit_page(view: View, chosen: AuditFilter, after: str, limit: int) -> dict[str, Any]:
    assert view.visibility.sees_everything, "the audit trail is closed to limited users"
    span, named = (str(chosen.start), str(chosen.end)), (chosen.user, chosen.act, chosen.subject)
    rows = await view.ask(lambda db: audit.entries(db, span, *named, after, limit + 1))
    for row in rows:
        row |= {
            name: view.voice.stored(row[name]) for name in ("detail", "refusal") if row[name] and row[name][0] != "{"
        }
    return {"entries": rows[:limit], "next": rows[-2]["key"] if len(rows) > limit else None}


async def whole_audit(view: View, chosen: AuditFilter) -> AsyncIterator[list[Row]]:
    after: str | None = ""
    while after is not None:
        page = await audit_page(view, chosen, after, _AT_A_TIME)
        after = page["next"]
        yield page["entries"]

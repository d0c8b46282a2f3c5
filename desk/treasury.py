"""Puts the next payment run together, and reads the runs that have been made."""

from collections.abc import AsyncIterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pydantic import BaseModel, Field

from ..engine.treasury.netting import instructions_of
from ..engine.treasury.run_book import parts_of_run
from ..models.messages import Message
from ..models.records import Refused
from ..models.treasury.runs import Instruction, PaymentRun
from ..models.values import Exact
from ..rules.calendar import DAY
from ..rules.exact import total_of
from ..state.partition_store import ended_day
from .index import treasury
from .index.queries import Row
from .lists import run_payment
from .reader import NotFound, View

_NO_CASH = Decimal("0.00")


class RunPreview(BaseModel):
    id: str | None = Field(description="The id that the run would have. Give it back as `seen`. Null if nothing is due")
    due_by: date
    is_first: bool = Field(description="True if no run has been made, so that `since` may be given")
    payments: int
    amount: Exact = Field(description="The sum of the instructions")
    overdue: int = Field(description="How many of the payments were due on a day that has ended")
    retried: int = Field(description="How many were in an instruction that failed")
    instructions: list[Instruction]


class Draft(NamedTuple):
    preview: RunPreview
    records: list[PaymentRun]


async def draft(view: View, due_by: date, since: date | None) -> Draft:
    """The run of all the payments that are due by that day, and are in no live instruction."""
    assert view.visibility.sees_everything, "an instruction nets all the books of two parties"
    ended = await ended_day(view.store, view.partitions)
    version, rows = await view.ask(lambda db: (treasury.version(db), list(treasury.free_payments(db, since, due_by))))
    if since and version:
        raise Refused(Message("since: only the first run may leave earlier payments out"))
    if since and not (ended and since <= ended + DAY):
        raise Refused(Message("since: a day before {since} has not ended, and may still gain payments", since=since))
    records = parts_of_run(payments := list(map(run_payment, rows)), due_by, since, version)
    instructions = [each for each, _ in instructions_of(records[0].id, payments)] if records else []
    preview = RunPreview(
        id=records[0].id if records else None,
        due_by=due_by,
        is_first=not version,
        payments=len(payments),
        amount=total_of([_NO_CASH, *(each.amount for each in instructions)]),
        overdue=sum(each.due_date <= (ended or date.min) for each in payments),
        retried=sum(row["was"] == "failed" for row in rows),
        instructions=instructions,
    )
    return Draft(preview, records)


async def find_run(view: View, name: str) -> Row | None:
    return await view.ask(lambda db: treasury.run(db, name))


async def run_seen(view: View, name: str) -> Row:
    if (run := await find_run(view, name)) is None:
        raise NotFound(Message("there is no run {name!r}", name=name[:80]))
    return run


async def run_page(view: View, after: int | None, limit: int) -> Row:
    rows = await view.ask(lambda db: treasury.runs(db, after, limit + 1))
    return {"runs": rows[:limit], "next": rows[-2]["number"] if len(rows) > limit else None}


async def instruction_page(view: View, run: str | None, state: str | None, after: str, limit: int) -> Row:
    rows = await view.ask(lambda db: treasury.instructions(db, run, state, after, limit + 1))
    return {"instructions": rows[:limit], "next": rows[-2]["id"] if len(rows) > limit else None}


async def instructions_to_send(view: View, run: str) -> AsyncIterator[list[Row]]:
    """Whatever has happened to them since. Those whose payments cancel out are left out."""
    rows = await view.ask(lambda db: treasury.instructions(db, run, None, "", -1))
    yield [row | {"instruction": row["id"]} for row in rows if row["state"] != "netted"]


async def payments_of_run(view: View, run: str) -> AsyncIterator[list[Row]]:
    yield await view.ask(lambda db: treasury.members(db, run))

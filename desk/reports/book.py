"""The book as it was known at the end of a day. Later corrections and late bookings do not change it."""

import asyncio
from collections.abc import AsyncIterator
from datetime import date

from ...engine.json_encoding import encode
from ...engine.position.as_known import Events, as_known, known_by
from ...models.events import parse_event
from ...models.messages import Message
from ...models.values import names_in
from ...state.partition_store import ended_day
from ..contracts.single import SeenContract, contracts_seen
from ..index import queries
from ..index.queries import Row
from ..lists import ContractFilter
from ..reader import View
from .report import Facts, Part, Report, heading_facts

_TERMS = ("product", "book", "holder", "writer", "underlying", "payoff", "right", "strike", "quantity", "expiry")
COLUMNS = ("contract_id", "status", "structure", *_TERMS, "trade_date", "percent_of", "nominal")
_LIVE = (*queries.LIVE, "pending_valuation")
_AT_A_TIME = 500


async def book_report(view: View, day: date, wanted: ContractFilter, *, ended_too: bool) -> Report:
    rows = await book_rows(view, day, wanted, date.min if ended_too else None)
    facts = [*heading_facts(view, wanted), *await may_still_change(view, day)]
    title = Message("The book as it was known at the end of {day}", day=day)
    return Report("book", title, facts, [Part("contracts", Message("Contracts"), COLUMNS, rows)])


async def may_still_change(view: View, day: date) -> Facts:
    if day <= (await ended_day(view.store, view.partitions) or date.min):
        return []
    return [(Message("Note"), Message("{day} has not ended, so this may still change.", day=day))]


async def book_rows(view: View, day: date, wanted: ContractFilter, ended_since: date | None) -> list[Row]:
    """The contracts that were live, and those that had ended but have an event of `ended_since` or later."""
    rows: list[Row] = []
    async for seen in _candidates(view, wanted):
        if not (events := known_by(day, events_of(seen), seen.ledger)):
            continue
        known = as_known(events, seen.terms)
        is_recent = ended_since and any(event.date >= ended_since for event in events)
        row = {name: known.terms.get(name) for name in COLUMNS}
        row |= {"contract_id": seen.id, "status": known.status, "structure": known.structure}
        if (known.status in _LIVE or is_recent) and _was_wanted(row, wanted):
            rows.append(row | {"payoff": row["payoff"] or "vanilla", "expiry": str(row["expiry"])})
    return rows


def events_of(seen: SeenContract) -> Events:
    return [parse_event(encode(each)) for each in seen.events]


def _was_wanted(row: Row, wanted: ContractFilter) -> bool:
    is_same = all(getattr(wanted, name) in (None, row[name]) for name in ("book", "product"))
    return (
        is_same
        and wanted.underlying in (None, *names_in(row["underlying"]))
        and wanted.party in (None, row["holder"], row["writer"])
    )


async def _candidates(view: View, wanted: ContractFilter) -> AsyncIterator[SeenContract]:
    """Those that are wanted now, and those that may have been before a transfer or an amendment."""
    now = await view.ask(lambda db: [row["id"] for row in queries.all_contracts(db, wanted.within(view))])
    ids = sorted({*now, *await view.ask(lambda db: queries.passed_on(db, view.scope))})
    for start in range(0, len(ids), _AT_A_TIME):
        for seen in await contracts_seen(view, ids[start : start + _AT_A_TIME]):
            yield seen
            await asyncio.sleep(0)  # Its caller works on each, and a knock must not wait for all of that.

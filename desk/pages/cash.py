"""The pages of payments: those to make, those held back, those that coming expiries should bring, and the runs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain

from ...engine.lifecycle.facts import Settlement
from ...rules.exact import ZERO, total_of
from ..estimates.future_cash import at_last_prices
from ..index import queries, treasury
from ..index.queries import Row
from ..lists import Span
from ..reader import View
from ..tables import cash
from ..treasury import run_seen
from ..visibility.in_sql import Filter

_ESTIMATED = 5_000
_CONTRACTS_A_SECOND = 200
"""An estimate is kept for a second for each so many contracts, since it shares the processor with the monitor."""


async def cash_page(view: View, span: Span, after: str) -> Row:
    wanted, scope = Filter(party=span.party, scope=view.scope), view.scope
    paying = await view.ask(lambda db: queries.paying(db, str(span.start), str(span.end), wanted, _ESTIMATED + 1))
    ids = sorted({name for _, name in paying[:_ESTIMATED]})
    estimates = await _estimates(view, ids)

    async def with_amounts(rows: list[Row]) -> list[Row]:
        known = estimates | await _estimates(view, sorted({row["id"] for row in rows}.difference(ids)))
        return [row | {"amount": _amount(row, known.get(row["id"]))} for row in rows]

    return {
        "pairs": cash.pairs(span, scope, _by_day_and_pair(estimates.values(), span)),
        "estimates_stop_at": paying[-1][0] if len(paying) > _ESTIMATED else None,
        "not_estimated": [name for name in ids if name not in estimates],
        "payments": cash.payments(span, scope),
        "totals": cash.totals(span, scope),
        "settlements": cash.settlements(span, scope, after),
        "due": replace(cash.coming(span, scope), added=("amount",), finish=with_amounts),
        "waiting": cash.waiting_commands(scope, span.party),
        **(await _runs(view, span) if view.visibility.sees_everything else {"treasury": None}),
    }


async def treasury_page(view: View, run: str | None, state: str | None) -> Row:
    """The totals are those of today."""
    if run:
        await run_seen(view, run)
    return {"instructions": cash.instructions(run, state), **await _runs(view, Span(view.today, view.today))}


async def _runs(view: View, span: Span) -> Row:
    """For all parties, since a run is."""
    totals = await view.ask(lambda db: treasury.totals(db, view.today, span.start, span.end))
    return {"treasury": {"totals": totals}, "runs": cash.runs()}


async def _estimates(view: View, ids: Sequence[str]) -> dict[str, list[Settlement]]:
    seconds = max(3, len(ids) / _CONTRACTS_A_SECOND)
    return await view.desk.recent.get(("estimates", view.scope, *ids), lambda: at_last_prices(view, ids), seconds)


def _by_day_and_pair(estimates: Iterable[list[Settlement]], span: Span) -> list[tuple[date, str, str, Decimal]]:
    amounts: defaultdict[tuple[date, str, str], list[Decimal]] = defaultdict(list)
    for each in chain.from_iterable(estimates):
        amounts[each.pay_date, each.payer or "", each.receiver or ""].append(each.amount.value.copy_abs())
    return [
        (day, payer, receiver, total_of(some))
        for (day, payer, receiver), some in amounts.items()
        if span.start <= day <= span.end and (not span.party or span.party in (payer, receiver))
    ]


def _amount(due: Row, coming: list[Settlement] | None) -> Decimal | None:
    """To the holder. An average's fixing has none."""
    same = (
        each
        for each in coming or ()
        if str(each.day) == due["date"] and (each.reason == "fixing") == (due["kind"] == "fixing")
    )
    amounts = [each.amount.value for each in same]
    return (
        total_of([ZERO.scaleb(-2), *amounts]) if amounts or (coming is not None and due["kind"] != "fixing") else None
    )

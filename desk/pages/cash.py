"""The page of payments: those to make, those held back, and those that coming expiries should bring."""

from collections.abc import Iterable
from decimal import Decimal

from ...engine.lifecycle.facts import Settlement
from ...rules.exact import ZERO, exact, total_of
from ..estimates.future_cash import at_last_prices
from ..index import cash_queries, queries
from ..index.queries import Row
from ..lists import Span, payments_after, settlement_page
from ..reader import View
from ..treasury import instruction_page, overview, run_seen
from ..visibility.in_sql import Filter
from .frame import ROWS

_PAIRS = _ESTIMATED = 200


async def cash_page(view: View, span: Span, after: str) -> Row:
    start, end, wanted = str(span.start), str(span.end), Filter(party=span.party, scope=view.scope)
    sums, totals, due, paying = await view.ask(
        lambda db: (
            cash_queries.pairs(db, start, end, span.party, view.scope, _PAIRS + 1),
            cash_queries.totals(db, start, end, span.party, view.scope, 2 * ROWS + 1),
            queries.due(db, start, end, wanted, ROWS + 1),
            queries.paying(db, start, end, wanted, _ESTIMATED + 1),
        )
    )
    ids = sorted({row["id"] for row in (*due, *paying[:_ESTIMATED])})
    estimates = await view.desk.recent.get(("estimates", view.scope, *ids), lambda: at_last_prices(view, ids))
    pairs = _by_day_and_pair([*sums, *_estimated(span, (each for cash in estimates.values() for each in cash))])
    payments = await payments_after(view, span, None, ROWS + 1)
    return dict(
        treasury=await overview(view, span.start, span.end) if view.visibility.sees_everything else None,
        pairs=pairs[:_PAIRS],
        more_pairs=len(pairs) > _PAIRS,
        estimates_stop_at=paying[-1]["date"] if len(paying) > _ESTIMATED else None,
        not_estimated=[name for name in ids if name not in estimates][:ROWS],
        payments=payments[:ROWS],
        more_payments=len(payments) > ROWS,
        totals=totals[: 2 * ROWS],
        more_totals=len(totals) > 2 * ROWS,
        due=[row | {"amount": _amount(row, estimates.get(row["id"]))} for row in due[:ROWS]],
        more_due=len(due) > ROWS,
        **await settlement_page(view, span, after, ROWS),
    )


async def treasury_page(view: View, run: str | None, state: str | None, after: str, before: int | None) -> Row:
    """`after` is an instruction's id, and `before` a run's number. The totals are those of today."""
    if run:
        await run_seen(view, run)
    instructions = await instruction_page(view, run, state, after, ROWS)
    return {"treasury": await overview(view, view.today, view.today, before), **instructions}


def _estimated(span: Span, settlements: Iterable[Settlement]) -> Iterable[Row]:
    for each in settlements:
        parties = {"payer": each.payer or "", "receiver": each.receiver or ""}
        if span.start <= each.pay_date <= span.end and (span.party or each.payer or "") in parties.values():
            yield {"kind": "estimated", "day": str(each.pay_date), "amount": each.amount.value.copy_abs(), **parties}


@exact
def _by_day_and_pair(sums: Iterable[Row]) -> list[Row]:
    """One row for each day, payer and receiver, with a column for each kind of cash."""
    rows: dict[tuple[str, str, str], Row] = {}
    for each in sums:
        key = {name: each[name] for name in ("day", "payer", "receiver")}
        row = rows.setdefault((each["day"], each["payer"], each["receiver"]), key)
        row[each["kind"]] = row.get(each["kind"], ZERO) + Decimal(each["amount"])
    return [rows[key] for key in sorted(rows)]


def _amount(due: Row, cash: list[Settlement] | None) -> Decimal | None:
    """To the holder. An average's fixing has none."""
    same = (
        each
        for each in cash or ()
        if str(each.day) == due["date"] and (each.reason == "fixing") == (due["kind"] == "fixing")
    )
    amounts = [each.amount.value for each in same]
    return total_of([ZERO.scaleb(-2), *amounts]) if amounts or (cash is not None and due["kind"] != "fixing") else None

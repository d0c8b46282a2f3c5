"""The page of payments: those to make, those held back, and those that coming expiries should bring."""

from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal

from fastapi import APIRouter, Response

from ....engine.lifecycle.facts import Settlement
from ....rules.exact import ZERO, exact, total_of
from ...access.callers import Asking
from ...desk import cash_queries, queries
from ...desk.queries import Filter, Row
from ...estimates.future_cash import at_last_prices
from ...service import Served
from ..lists import Span, Spanned, settlement_page
from ..payments import payments_after
from .frame import ROWS, page

router = APIRouter(prefix="/desk", include_in_schema=False)

_PAIRS = _ESTIMATED = 200
_PAID_WITHIN = timedelta(days=45)
"""An expiry this long before the first day asked for can still be paid on that day."""


@router.get("/cash")
async def cash_page(service: Served, caller: Asking, span: Spanned, after: str = "") -> Response:
    await service.desk.catch_up()
    start, end, wanted = str(span.start), str(span.end), Filter(party=span.party, scope=span.scope)
    earlier = str(max(span.start, span.start.min + _PAID_WITHIN) - _PAID_WITHIN)
    sums, totals, due, paying = await service.desk.query(
        lambda db: (
            cash_queries.pairs(db, start, end, span.party, span.scope, _PAIRS + 1),
            cash_queries.totals(db, start, end, span.party, span.scope, 2 * ROWS + 1),
            queries.due(db, start, end, wanted, ROWS + 1),
            queries.due(db, earlier, end, wanted, _ESTIMATED + 1),
        )
    )
    ids = sorted({row["id"] for row in (*due, *paying[:_ESTIMATED])})
    estimates = await service.recent.get(("estimates", *ids), lambda: at_last_prices(service.monitor, ids))
    pairs = _by_day_and_pair([*sums, *_estimated(span, (each for cash in estimates.values() for each in cash))])
    payments = await payments_after(service, span, None, ROWS + 1)
    return await page(
        service,
        caller,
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
        **await settlement_page(service, span, after, ROWS),
    )


def _estimated(span: Span, settlements: Iterable[Settlement]) -> Iterable[Row]:
    for each in settlements:
        parties = {"payer": each.payer or "", "receiver": each.receiver or ""}
        is_own = not (span.scope and span.scope.parties) or {*span.scope.parties} & {*parties.values()}
        if span.start <= each.pay_date <= span.end and (span.party or each.payer or "") in parties.values() and is_own:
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

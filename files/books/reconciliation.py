"""The breaks between a statement and our own statuses and amounts."""

from collections.abc import Container, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import Message
from ...rules.exact import ZERO, exact
from .statements import StatementRow

_FINAL = ("exercise", "rebate")


class Cash(NamedTuple):
    reason: str
    amount: Decimal
    pay_date: date


class Break(NamedTuple):
    contract: str
    what: str
    ours: object
    theirs: object
    where: str


@exact
def breaks_between(
    rows: list[StatementRow], statuses: Mapping[str, str], cash: Mapping[str, Iterable[Cash]]
) -> list[Break]:
    """`statuses` and `cash` are ours, by contract: `cash` has the settlements that stand."""
    breaks: list[Break] = []
    amounts: dict[tuple[str, str | None], list[StatementRow]] = {}
    for row in rows:
        status = statuses.get(row.contract_id)
        if status is None:
            breaks.append(Break(row.contract_id, "contract", "absent", row.status or "present", row.origin))
            continue
        if row.status not in (None, status):
            breaks.append(Break(row.contract_id, "status", status, row.status, row.origin))
        if row.amount is not None:
            amounts.setdefault((row.contract_id, row.reason), []).append(row)
    for (contract, reason), theirs in amounts.items():
        ours = [each for each in cash[contract] if each.reason in ((reason,) if reason else _FINAL)]
        breaks += _cash_breaks(contract, reason or "final", ours, theirs)
    return breaks


def unnamed_breaks(statuses: Iterable[tuple[str, str]], named: Container[str], origin: str) -> list[Break]:
    """For those of our contracts, each with its status, that a statement of the whole book lacks."""
    return [Break(name, "contract", status, "absent", origin) for name, status in statuses if name not in named]


def _cash_breaks(contract: str, reason: str, ours: list[Cash], theirs: list[StatementRow]) -> Iterator[Break]:
    """A statement signs amounts from its own side, so signs are not compared."""
    our_total = sum((each.amount for each in ours), ZERO)
    their_total = sum((abs(row.amount or ZERO) * (-1 if row.is_pay_back else 1) for row in theirs), ZERO)
    if our_total != their_total:
        yield Break(
            contract, Message("{reason} amount", reason=reason), f"{our_total:.2f}", their_total, theirs[0].origin
        )
    our_days = sorted({each.pay_date for each in ours})
    returned = {row.pay_date for row in theirs if row.is_pay_back}
    for row in theirs:
        if row.pay_date and our_days and row.pay_date not in (*our_days, *returned):
            yield Break(
                contract,
                Message("{reason} pay date", reason=reason),
                " ".join(map(str, our_days)),
                row.pay_date,
                row.origin,
            )

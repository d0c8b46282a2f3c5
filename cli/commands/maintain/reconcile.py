"""`gatilho reconcile`: compares the monitor's statuses and amounts with somebody else's statement."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from ....files.books.statements import StatementRow, read_statement
from ....files.context import ReadContext
from ....models.events import Reversed, Settlement
from ....rules.exact import ZERO, exact
from ... import options
from ...reports.event_sources import all_events
from ...reports.event_text import AnyEvent
from ...settings import settings
from ...terminal import REJECTED, complain, count, out, print_table

_FINAL = ("exercise", "rebate")


class Break(NamedTuple):
    contract: str
    what: str
    ours: object
    theirs: object
    where: str


def reconcile(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or a workbook: contract_id, and status or amount.")],
    url: options.Url = None,
    events: options.EventsFile = None,
    whole_book: Annotated[
        bool, typer.Option("--whole-book", help="A contract that the file lacks is a break too.")
    ] = False,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
) -> None:
    """Compare statuses and amounts with a registrar's or a counterparty's statement, and list the breaks."""
    context = ReadContext(options.file_options(None, decimal, dates))
    rows = read_statement(file, context)
    for warning in context.warnings:
        complain("warning", warning)
    statuses, cash = _positions(all_events(settings(url=url), events))
    named = {row.contract_id for row in rows}
    unnamed = sorted(statuses.keys() - named)
    breaks = _breaks(rows, statuses, cash)
    if whole_book:
        breaks += [Break(contract, "contract", statuses[contract], "absent", str(file)) for contract in unnamed]
    if breaks:
        print_table(Break._fields, breaks, numbers=(2, 3))
    others = f" {len(unnamed):,} of the monitor's are not in the file." if unnamed and not whole_book else ""
    out.print(f"Compared {count(len(named), 'contract')}: {count(len(breaks), 'break')}.{others}")
    raise typer.Exit(REJECTED if breaks else 0)


def _positions(events: Iterable[AnyEvent]) -> tuple[dict[str, str], dict[str, dict[str, Settlement]]]:
    """Each contract's status, and its settlements that stand."""
    statuses: dict[str, str] = {}
    cash: dict[str, dict[str, Settlement]] = {}
    for event in events:
        statuses[event.contract_id] = event.status
        standing = cash.setdefault(event.contract_id, {})
        if isinstance(event, Settlement):
            standing[event.id] = event
        elif isinstance(event, Reversed):
            standing.pop(event.reverses, None)
    return statuses, cash


@exact
def _breaks(rows: list[StatementRow], statuses: dict[str, str], cash: dict[str, dict[str, Settlement]]) -> list[Break]:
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
        ours = [each for each in cash[contract].values() if each.reason in ((reason,) if reason else _FINAL)]
        breaks += _cash_breaks(contract, reason or "final", ours, theirs)
    return breaks


def _cash_breaks(contract: str, reason: str, ours: list[Settlement], theirs: list[StatementRow]) -> Iterator[Break]:
    """A statement signs amounts from its own side, so signs are not compared."""
    our_total = sum((each.amount for each in ours), ZERO)
    their_total = sum((abs(row.amount or ZERO) * (-1 if row.is_pay_back else 1) for row in theirs), ZERO)
    if our_total != their_total:
        yield Break(contract, f"{reason} amount", f"{our_total:.2f}", their_total, theirs[0].origin)
    our_days = sorted({each.pay_date for each in ours})
    returned = {row.pay_date for row in theirs if row.is_pay_back}
    for row in theirs:
        if row.pay_date and our_days and row.pay_date not in (*our_days, *returned):
            yield Break(contract, f"{reason} pay date", " ".join(map(str, our_days)), row.pay_date, row.origin)

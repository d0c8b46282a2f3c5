"""`gatilho reconcile`: compares the monitor's statuses and amounts with somebody else's statement."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from ....files.books.reconciliation import Break, Cash, breaks_between
from ....files.books.statements import read_statement
from ....files.context import ReadContext
from ....models.events import Reversed, Settlement
from ... import options
from ...reports.event_sources import all_events
from ...reports.event_text import AnyEvent
from ...settings import settings
from ...terminal import REJECTED, complain, count, out, print_table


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
    breaks = breaks_between(rows, statuses, {name: standing.values() for name, standing in cash.items()})
    if whole_book:
        breaks += [Break(contract, "contract", statuses[contract], "absent", str(file)) for contract in unnamed]
    if breaks:
        print_table(Break._fields, breaks, numbers=(2, 3))
    others = f" {len(unnamed):,} of the monitor's are not in the file." if unnamed and not whole_book else ""
    out.print(f"Compared {count(len(named), 'contract')}: {count(len(breaks), 'break')}.{others}")
    raise typer.Exit(REJECTED if breaks else 0)


def _positions(events: Iterable[AnyEvent]) -> tuple[dict[str, str], dict[str, dict[str, Cash]]]:
    """Each contract's status, and its settlements that stand."""
    statuses: dict[str, str] = {}
    cash: dict[str, dict[str, Cash]] = {}
    for event in events:
        statuses[event.contract_id] = event.status
        standing = cash.setdefault(event.contract_id, {})
        if isinstance(event, Settlement):
            standing[event.id] = Cash(event.reason, event.amount, event.pay_date)
        elif isinstance(event, Reversed):
            standing.pop(event.reverses, None)
    return statuses, cash

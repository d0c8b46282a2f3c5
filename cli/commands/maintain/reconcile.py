"""`gatilho reconcile`: compares the monitor's statuses and amounts with somebody else's statement."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

import typer

from ....engine.ledger.standing_events import standing_cash
from ....files.books.reconciliation import Break, Cash, breaks_between, unnamed_breaks
from ....files.books.statements import read_statement
from ....files.context import ReadContext
from ... import options
from ...reports.event_sources import events_in
from ...settings import settings
from ...terminal import REJECTED, complain, count, out, print_table

_Ours = tuple[dict[str, str], dict[str, list[Cash]]]
"""By contract: its status, and its settlements that stand."""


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
    statuses, cash = _of_a_replay(events) if events else _of_a_monitor(url)
    named = {row.contract_id for row in rows}
    unnamed = sorted(statuses.keys() - named)
    breaks = breaks_between(rows, statuses, cash)
    if whole_book:
        breaks += unnamed_breaks(sorted(statuses.items()), named, str(file))
    if breaks:
        print_table(Break._fields, breaks, numbers=(2, 3))
    others = f" {len(unnamed):,} of the monitor's are not in the file." if unnamed and not whole_book else ""
    out.print(f"Compared {count(len(named), 'contract')}: {count(len(breaks), 'break')}.{others}")
    raise typer.Exit(REJECTED if breaks else 0)


def _of_a_replay(file: Path) -> _Ours:
    events, cash = list(events_in(file)), defaultdict[str, list[Cash]](list)
    for each, _ in standing_cash(events):
        cash[each.contract_id].append(Cash(each.reason, each.amount, each.pay_date))
    return {event.contract_id: event.status for event in events}, cash


def _of_a_monitor(url: str | None) -> _Ours:
    from ....desk.reconciliation import cash_of
    from ...http_client import Client

    client, cash = Client(settings(url=url)), defaultdict[str, list[Cash]](list)
    statuses = {each["id"]: each["status"] for each in client.contracts()}
    for each in client.settlements():
        cash[each["contract_id"]] += cash_of([each])
    return statuses, cash

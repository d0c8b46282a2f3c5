"""`gatilho reconcile`: compares the monitor's statuses and amounts with somebody else's statement."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ....engine.ledger.standing_events import StandingCash, standing_cash
from ....engine.position.as_known import as_known
from ....files.context import ReadContext
from ....files.statements.ours import OurCash, OurContract, Ours, Sum
from ....files.statements.reading import read_statement
from ....files.statements.reconciliation import Compared, Reconciliation, reconciled
from ....rules.exact import total_of
from ... import options
from ...reports.event_sources import events_in
from ...reports.event_text import AnyEvent
from ...settings import settings
from ...terminal import REJECTED, complain, count, out, print_table, printable


def reconcile(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or a workbook: contract_id, and status or amount.")],
    url: options.Url = None,
    events: options.EventsFile = None,
    party: options.Party = None,
    book: options.Book = None,
    start: options.Start = None,
    end: options.End = None,
    side: Annotated[str | None, typer.Option(metavar="PARTY", help="Who receives the positive amounts.")] = None,
    whole_book: Annotated[
        bool, typer.Option("--whole-book", help="A contract that the file lacks is a break too.")
    ] = False,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
) -> None:
    """Compare statuses and amounts with a registrar's or a counterparty's statement, and list the breaks."""
    context = ReadContext(options.file_options(None, decimal, dates))
    statement = read_statement(file, context)  # Also for a monitor, so that a bad file needs none to be refused.
    wanted: dict[str, Any] = {"party": party, "book": book, "start": start, "end": end, "side": side}
    wanted["whole_book"] = whole_book
    if events:
        found = reconciled(statement, _of_a_replay(events), Compared.model_construct(**wanted), context.warnings)
    else:
        from ...http_client import Client

        client, name = Client(settings(url=url)), str(file)[-200:]
        found = Reconciliation.model_validate(
            client.reconcile(file.read_bytes(), name=name, decimal=decimal, dates=dates, **wanted)
        )
    _print(found)
    raise typer.Exit(0 if found.is_clear else REJECTED)


def _print(found: Reconciliation) -> None:
    for warning in found.warnings:
        complain("warning", warning)
    if found.breaks:
        rows = (
            (
                each.contract,
                f"{each.reason or ''} {each.what.replace('_', ' ')}".strip(),
                each.ours,
                each.theirs,
                each.origin,
            )
            for each in found.breaks
        )
        print_table(("contract", "what", "ours", "theirs", "where"), rows, numbers=(2, 3))
    if found.held:
        print_table(("contract", "cash that is still held back"), found.held.items(), numbers=(1,))
    if found.not_compared:
        out.print(f"Columns that were not compared: {printable(', '.join(found.not_compared))}.")
    others = f" {found.not_named:,} of the monitor's are not in the file." if found.not_named else ""
    verdict = count(len(found.breaks), "break") if found.breaks or found.is_clear else "NOT RECONCILED"
    out.print(f"Compared {count(found.compared, 'contract')}: {verdict}.{others}")


def _of_a_replay(file: Path) -> Ours:
    timelines, contracts = defaultdict[str, list[AnyEvent]](list), dict[str, OurContract]()
    for event in events_in(file):
        timelines[event.contract_id].append(event)
    for name, events in timelines.items():
        known = as_known(events)
        names = [*filter(None, [known.structure]), *known.terms.get("references", {}).values()]
        book, holder, writer = map(known.terms.get, ("book", "holder", "writer"))
        contracts[name] = OurContract(known.status, book, holder, writer, names)
    return Ours(contracts, {name: _cash(standing_cash(events)) for name, events in timelines.items()}.__getitem__)


def _cash(standing: list[StandingCash]) -> OurCash:
    sums = [Sum(each.pay_date, each.reason, each.amount, each.payer, each.receiver) for each, _ in standing]
    return OurCash(sums, None, total_of(each.amount for each, is_held in standing if is_held))

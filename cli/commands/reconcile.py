"""`gatilho reconcile`: compares the monitor's statuses and amounts with somebody else's statement."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from ...files.books.statements import Claim, read_statement
from ...models.events import Event, Reversed, Settlement
from ...rules.exact import ZERO, exact
from .. import options
from ..event_sources import all_events
from ..settings import settings
from ..terminal import REJECTED, count, out, print_table

_FINAL = ("exercise", "rebate")


class Break(NamedTuple):
    contract: str
    what: str
    ours: object
    theirs: object
    where: str


def reconcile(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: contract_id, and status or amount.")],
    url: options.Url = None,
    events: options.EventsFile = None,
    whole_book: Annotated[
        bool, typer.Option("--whole-book", help="A contract that the file lacks is a break too.")
    ] = False,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
) -> None:
    """Compare statuses and amounts with a registrar's or a counterparty's statement, and list the breaks."""
    claims = read_statement(file, options.file_options(None, decimal, dates))
    statuses, cash = _positions(all_events(settings(url=url), events))
    named = {claim.contract_id for claim in claims}
    unnamed = sorted(statuses.keys() - named)
    breaks = _breaks(claims, statuses, cash)
    if whole_book:
        breaks += [Break(contract, "contract", statuses[contract], "absent", str(file)) for contract in unnamed]
    if breaks:
        print_table(Break._fields, breaks, numbers=(2, 3))
    others = f" {len(unnamed):,} of the monitor's are not in the file." if unnamed and not whole_book else ""
    out.print(f"Compared {count(len(named), 'contract')}: {count(len(breaks), 'break')}.{others}")
    raise typer.Exit(REJECTED if breaks else 0)


def _positions(events: Iterable[Event]) -> tuple[dict[str, str], dict[str, dict[str, Settlement]]]:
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
def _breaks(claims: list[Claim], statuses: dict[str, str], cash: dict[str, dict[str, Settlement]]) -> list[Break]:
    breaks: list[Break] = []
    amounts: dict[tuple[str, str | None], list[Claim]] = {}
    for claim in claims:
        status = statuses.get(claim.contract_id)
        if status is None:
            breaks.append(Break(claim.contract_id, "contract", "absent", claim.status or "present", claim.origin))
            continue
        if claim.status not in (None, status):
            breaks.append(Break(claim.contract_id, "status", status, claim.status, claim.origin))
        if claim.amount is not None:
            amounts.setdefault((claim.contract_id, claim.reason), []).append(claim)
    for (contract, reason), theirs in amounts.items():
        ours = [each for each in cash[contract].values() if each.reason in ((reason,) if reason else _FINAL)]
        breaks += _cash_breaks(contract, reason or "final", ours, theirs)
    return breaks


def _cash_breaks(contract: str, reason: str, ours: list[Settlement], theirs: list[Claim]) -> Iterator[Break]:
    """A statement signs amounts from its own side, so signs are not compared."""
    our_total = sum((each.amount for each in ours), ZERO)
    their_total = sum((abs(claim.amount or ZERO) for claim in theirs), ZERO)
    if our_total != their_total:
        yield Break(contract, f"{reason} amount", f"{our_total:.2f}", their_total, theirs[0].origin)
    our_days = sorted({each.pay_date for each in ours})
    for claim in theirs:
        if claim.pay_date and our_days and claim.pay_date not in our_days:
            yield Break(contract, f"{reason} pay date", " ".join(map(str, our_days)), claim.pay_date, claim.origin)

"""`gatilho runs`: payment runs, and what became of their instructions."""

import sys
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from ....models import limits
from ....models.records import Incoming, Reject, build_record
from ....models.treasury.runs import InstructionState
from ... import options
from ...settings import settings
from ...terminal import REJECTED, Usage, complain, count, out, print_table, print_waiting
from .reports import Language, save

if TYPE_CHECKING:
    from ...http_client import Client

app = typer.Typer(no_args_is_help=True, help="Net the payments that are due into instructions, and follow them.")

_DueBy = Annotated[date, typer.Argument(parser=options.parse_day, metavar="DUE_BY")]
_Since = Annotated[
    date | None,
    typer.Option(
        parser=options.parse_day, metavar="DATE", help="For the first run: leave earlier payments out for good."
    ),
]
_By = Annotated[str | None, typer.Option(help="Who answers for it.")]
_Why = Annotated[str | None, typer.Option(help="For the audit trail.")]
_On = Annotated[date | None, typer.Option("--date", parser=options.parse_day, metavar="DATE", help="When it happened.")]
_Revision = Annotated[int, typer.Option(min=0, max=limits.REVISION, help="A higher one corrects an earlier result.")]


@app.command()
def preview(due_by: _DueBy, since: _Since = None, url: options.Url = None) -> None:
    """Print the run of all the payments that are due by a day, and are in no instruction. Nothing is changed."""
    _previewed(_client(url), due_by, since)


@app.command()
def make(
    due_by: _DueBy,
    since: _Since = None,
    seen: Annotated[str | None, typer.Option(metavar="RUN", help="The id that `preview` printed.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    by: _By = None,
    why: _Why = None,
    url: options.Url = None,
) -> None:
    """Freeze the payments that are due by a day into instructions."""
    client = _client(url)
    if seen is None:
        if (seen := _previewed(client, due_by, since)) is None:
            return
        if not (yes or sys.stdin.isatty()):
            raise Usage(f"to make the run that is shown above, say --seen {seen}")
        if not yes:
            typer.confirm("Make it?", abort=True)
    made = client.make_run(due_by=due_by, since=since, seen=seen, by=by, why=why)
    out.print(
        f"Made run {seen}." if made["run"] else f"Run {seen} waits for a second person, as request {made['request']}."
    )


@app.command("list")
def list_runs(url: options.Url = None) -> None:
    """Print the runs, newest first."""
    counts = ("sent", "settled", "failed")
    rows = [
        (run["id"], run["due_by"], _money(run), *map(run.get, counts), run["by"] or "") for run in _client(url).runs()
    ]
    print_table(("run", "due by", "amount", *counts, "by"), rows, numbers=(2, 3, 4, 5))


@app.command()
def show(
    run: Annotated[str | None, typer.Argument(metavar="[RUN]", help="Default: all.")] = None,
    state: InstructionState | None = None,
    url: options.Url = None,
) -> None:
    """Print instructions, each with its state."""
    client = _client(url)
    if run:
        client.get(f"/v1/runs/{quote(run, safe='')}")  # An unknown run is an error, and not an empty list.
    _print(client.instructions(run=run, state=state))


@app.command()
def export(
    run: str,
    output: Annotated[Path, typer.Argument(metavar="FILE", help="Ending in .csv or .xlsx.")],
    payments: Annotated[bool, typer.Option("--payments", help="One row for each payment.")] = False,
    language: Language = "en",
    url: options.Url = None,
) -> None:
    """Write a run's instructions for the bank. The bytes are the same every time."""
    save(url, f"/v1/runs/{quote(run, safe='')}/export", output, ("csv", "xlsx"), language, payments=payments)


@app.command()
def settled(
    instruction: str,
    reference: Annotated[str, typer.Argument(help="The bank's.")],
    day: _On = None,
    revision: _Revision = 0,
    by: _By = None,
    why: _Why = None,
    url: options.Url = None,
) -> None:
    """Mark an instruction as settled."""
    _mark(url, instruction, "settled", reference=reference, date=day, revision=revision, by=by, why=why)


@app.command()
def failed(
    instruction: str,
    day: _On = None,
    revision: _Revision = 0,
    by: _By = None,
    why: _Why = None,
    url: options.Url = None,
) -> None:
    """Mark an instruction as failed. Its payments go into the next run."""
    _mark(url, instruction, "failed", date=day, revision=revision, by=by, why=why)


def _client(url: str | None) -> "Client":
    from ...http_client import Client

    return Client(settings(url=url))


def _mark(url: str | None, instruction: str, state: str, **fields: object) -> None:
    record = build_record({"type": "instruction_result", "instruction": instruction, "state": state, **fields})
    client = _client(url)
    rejects: list[Reject] = list(client.send([Incoming(state, record)]))
    for reject in rejects:
        complain("rejected", reject)
    if rejects:
        raise typer.Exit(REJECTED)
    print_waiting(client.waiting)
    if client.waiting:
        return
    # With Kafka a refusal comes later than the receipt, so the state itself is read back.
    found = (each for each in client.instructions(run=instruction.rpartition("-")[0]) if each["id"] == instruction)
    if next(found, {"state": None})["state"] != state:
        complain(
            "rejected", f"{instruction} is not marked {state}: see the monitor's rejects, or give a higher revision"
        )
        raise typer.Exit(REJECTED)
    out.print(f"{instruction} is marked {state}.")


def _previewed(client: "Client", due_by: date, since: date | None) -> str | None:
    run = client.get("/v1/runs/preview", due_by=due_by, since=since)
    if run["id"] is None:
        out.print(f"Nothing is due by {due_by}.")
        return None
    _print(each | {"state": "netted" if each["state"] == "netted" else ""} for each in run["instructions"])
    out.print(
        f"Run {run['id']}: {count(run['payments'], 'payment')} in {count(len(run['instructions']), 'instruction')}, "
        f"for {_money(run)}. Of the payments, {run['overdue']:,} are overdue and {run['retried']:,} failed before."
    )
    if run["is_first"] and run["overdue"]:
        complain("warning", "this is the first run. If the overdue payments were made by other means, say --since DATE")
    return run["id"]


def _print(instructions: Iterable[dict[str, Any]]) -> None:
    names = ("id", "due_date", "payer", "receiver", "amount", "payments", "state", "reference")
    rows = ([(each | {"amount": _money(each)})[name] or "" for name in names] for each in instructions)
    print_table(("instruction", "due", *names[2:]), rows, numbers=(4, 5))


def _money(item: dict[str, Any]) -> str:
    return f"{Decimal(item['amount']):,.2f}"

"""The `gatilho` command."""

import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer

from ..engine.journal import Incompatible
from ..files.context import Unreadable
from ..models.records import Refused
from .commands import check, events, feed, fetch, load, pricing, replay, series, serve, show, what_if
from .commands.access import notices, requests, users
from .commands.desk import reports, runs
from .commands.maintain import doctor, journal, reconcile, verify
from .logs import configure_logs
from .terminal import BAD_USAGE, FAILED, Usage, complain

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for panel, commands in {
    "Run": (serve.demo, serve.serve, replay.replay),
    "Send": (load.load, fetch.fetch, load.close_day, load.accept, check.check, check.template),
    "Look": (show.show, show.explain, what_if.what_if, events.events, events.payments, series.series),
    "Price": (pricing.settlement_price, pricing.model_price, pricing.premium),
    "Maintain": (
        doctor.doctor,
        verify.verify,
        reconcile.reconcile,
        journal.backup,
        journal.restore,
        journal.repartition,
    ),
}.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(feed.app, name="feed", rich_help_panel="Send")
app.add_typer(runs.app, name="runs", rich_help_panel="Send")
app.add_typer(reports.app, name="report", rich_help_panel="Look")
for name, group in {"users": users, "requests": requests, "notices": notices}.items():
    app.add_typer(group.app, name=name, rich_help_panel="People")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gatilho {version('gatilho')}")
        raise typer.Exit


@app.callback()
def gatilho(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A barrier and lifecycle monitor for B3's flexible options."""
    configure_logs()


def main() -> None:
    try:
        app()
    except Exception as raised:
        error = _first_cause(raised)
        status = _exit_status(error)
        if status is None:
            raise
        if isinstance(error, MemoryError):
            complain("gatilho", "there is not enough memory for this: allow more, or split the files")
        elif isinstance(error, OSError) and error.filename:
            complain("gatilho", f"{error.filename}: {error.strerror}")
        else:
            complain("gatilho", str(error) or type(error).__name__)
        sys.exit(status)


def _first_cause(error: Any) -> Exception:
    return _first_cause(error.exceptions[0]) if hasattr(error, "exceptions") else error


def _exit_status(error: Exception) -> int | None:
    """The exit status for an expected error. None for a bug, which should print its traceback."""
    if isinstance(error, Usage | Unreadable | Refused) or (isinstance(error, OSError) and error.filename):
        return BAD_USAGE
    from ..state.monitor import TRANSIENT_FAULTS, Stalled

    return FAILED if isinstance(error, (Incompatible, Stalled, MemoryError, *TRANSIENT_FAULTS)) else None

"""Output to the terminal. Users' text is never interpreted as markup or as control codes."""

import sys
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TaskID, TextColumn
from rich.table import Table

from ..files import archives

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

REJECTED, BAD_USAGE, FAILED = 1, 2, 3
_LONG_READ_BYTES = 1_000_000


class Usage(Exception):
    """The command line or a setting is wrong."""


def printable(text: object) -> str:
    spelt = str(text)
    return spelt if spelt.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in spelt)


def complain(kind: str, message: object) -> None:
    err.print(f"{kind}: {printable(message)}", style="yellow" if kind in ("warning", "alert") else "red")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def print_waiting(requests: Mapping[str, int]) -> None:
    for request, records in requests.items():
        out.print(f"Waiting for a second person: {count(records, 'record')}, as request {request}.")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, numbers: Sequence[int] = ()) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index in numbers else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    Console(markup=False, highlight=False, emoji=False, width=None if out.is_terminal else 240).print(table)


@contextmanager
def progress_bars() -> Generator[archives.Progress | None]:
    """A bar for each large file, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    bars: dict[str, TaskID] = {}
    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:

        def show(name: str, size: int, done: int) -> None:
            if size >= _LONG_READ_BYTES:
                if name not in bars:
                    bars[name] = progress.add_task(printable(name), total=size)
                progress.update(bars[name], completed=done)

        yield show

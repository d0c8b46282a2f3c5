"""`gatilho check` and `gatilho template`: preparing files before they are loaded."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ...engine.in_memory import MemoryMonitor
from ...files.archives import InputFile, open_input_files
from ...files.books.template import write_template
from ...files.context import Item, Items, ReadContext, Unreadable
from ...files.loading.formats import read_files
from ...files.loading.ordering import RecordSorter
from ...models.records import Incoming
from .. import options
from ..terminal import BAD_USAGE, REJECTED, Usage, complain, count, out, progress_bars


def check(
    files: options.Files,
    symbol: options.Symbols = None,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
) -> None:
    """Report every problem in some files, by row and column. Nothing is sent."""
    context = ReadContext(options.file_options(symbol, decimal, dates, partial=True))
    kinds, problems = Counter[str](), 0
    unreadable: dict[str, Unreadable] = {}

    def report(name: str, error: Unreadable) -> None:
        if unreadable.setdefault(name, error) is error:
            complain("error", error)

    def counted(items: Items) -> Items:
        """Leave out what was read from a file before it turned out to be unreadable."""
        left_out = tuple(f"{name}," for name in unreadable)
        for item in items:
            if not item.origin.startswith(left_out):
                kinds.update(_kind(item))
                yield item

    with RecordSorter() as sorter, progress_bars() as progress, ExitStack() as opened:
        inputs: list[InputFile] = []
        for path in files:
            try:
                inputs += opened.enter_context(open_input_files([path], {}, progress))
            except Unreadable as error:
                report(str(path), error)
        for item in read_files(inputs, context, on_error=lambda file, error: report(file.name, error)):
            sorter.add(item)
        for _, _, rejects, _ in MemoryMonitor().run(counted(sorter.records(None, lambda day: True))):
            problems += len(rejects)
            for reject in rejects:
                complain("problem", reject)
    for warning in context.warnings:
        complain("warning", warning)
    read = ", ".join(count(number, kind.replace("_", " ")) for kind, number in kinds.most_common()) or "no records"
    out.print(f"Read {read}. {count(problems + len(unreadable), 'problem')}.")
    raise typer.Exit(BAD_USAGE if unreadable else REJECTED if problems else 0)


def template(
    path: Annotated[Path, typer.Argument(metavar="OUT.xlsx")] = Path("book.xlsx"),
    portuguese: Annotated[bool, typer.Option("--portuguese", help="Use B3's Portuguese terms.")] = False,
) -> None:
    """Write a workbook to fill in with contracts."""
    if path.exists():
        raise Usage(f"{path} exists already: name another file")
    write_template(path, portuguese=portuguese)
    out.print(f"Wrote {path}. Fill in one row a contract, then run: gatilho check {path}")


def _kind(item: Item) -> list[str]:
    return [item.record.type] if isinstance(item, Incoming) else []

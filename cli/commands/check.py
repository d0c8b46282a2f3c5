"""`gatilho check` and `gatilho template`: preparing files before they are loaded."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from ...engine.in_memory import MemoryMonitor
from ...files.archives import open_input_files
from ...files.books.template import write_template
from ...files.context import Item, ReadContext, Unreadable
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
    kinds, problems, unreadable = Counter[str](), 0, 0
    with RecordSorter() as sorter, progress_bars() as progress:
        readable: list[Path] = []
        for file in files:  # One by one first, so that an unreadable file hides no other's problems.
            try:
                with open_input_files([file], {}, progress) as sources:
                    for _ in read_files(sources, ReadContext(context.options, lambda symbol: False)):
                        pass
                readable.append(file)
            except Unreadable as error:
                complain("error", error)
                unreadable += 1
        with open_input_files(readable, {}, progress) as sources:
            for item in read_files(sources, context):
                sorter.add(item)
                kinds.update(_kind(item))
        for _, rejects, _ in MemoryMonitor().run(sorter.records(None, lambda day: True)):
            problems += len(rejects)
            for reject in rejects:
                complain("problem", reject)
    for warning in context.warnings:
        complain("warning", warning)
    read = ", ".join(count(number, kind.replace("_", " ")) for kind, number in kinds.most_common()) or "no records"
    out.print(f"Read {read}. {count(problems + unreadable, 'problem')}.")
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

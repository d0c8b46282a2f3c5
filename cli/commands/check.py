"""`gatilho check` and `gatilho template`: preparing files before they are loaded."""

from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, cast

import typer

from ...engine.in_memory import MemoryMonitor
from ...files.archives import InputFile, open_input_files
from ...files.books.comparison import Known, compare
from ...files.context import Item, Items, ReadContext, Unreadable
from ...files.loading.formats import read_files
from ...files.loading.ordering import RecordSorter
from ...files.loading.table_formats import desk_tables
from ...files.mappings.draft import draft
from ...files.mappings.recognition import Recognition
from ...files.mappings.template import write_template
from ...models.records import Agreed, Incoming, Reject
from .. import options
from ..reports.book_changes import print_comparison
from ..terminal import BAD_USAGE, REJECTED, Usage, complain, count, out, print_table, printable, progress_bars


def check(
    files: options.Files,
    symbol: options.Symbols = None,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
    mapping: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="How to read a desk's own tables. If there is no such file, draft it."),
    ] = None,
    currency: options.Currency = None,
    vendor: options.Vendors = None,
    opening: options.OpeningDay = None,
    opening_terms: options.Opened = None,
    previous: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An earlier copy of the book: show what is new, changed and gone."),
    ] = None,
) -> None:
    """Report every problem in some files, by row and column, and draft a mapping if one is needed. Nothing is sent."""
    existing = mapping if mapping and mapping.exists() else None
    opened = options.opening_of(opening, opening_terms)
    context = ReadContext(
        options.file_options(symbol, decimal, dates, True, existing, currency, vendor, opened), currencies={}
    )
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

    sorter = RecordSorter()
    with progress_bars() as progress, ExitStack() as opened:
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
        if not existing:
            _draft_mapping(inputs, mapping)
    if previous:
        _compare(context, previous)
    for warning in context.warnings:
        complain("warning", warning)
    read = ", ".join(count(number, kind.replace("_", " ")) for kind, number in kinds.most_common()) or "no records"
    out.print(f"Read {read}. {count(problems + len(unreadable), 'problem')}.")
    raise typer.Exit(BAD_USAGE if unreadable else REJECTED if problems else 0)


def _draft_mapping(inputs: list[InputFile], asked: Path | None) -> None:
    """Say what each desk's table seems to hold, and write that down as a mapping. No file is overwritten."""
    tables, other_sheets, first = list[Recognition](), list[str](), ""
    for file in inputs:
        with suppress(Unreadable):  # It has been reported.
            found, unread = desk_tables(file, any_header=asked is not None)
            tables, other_sheets, first = tables + found, other_sheets + unread, first or file.name * bool(found)
    if not tables:
        if asked:
            raise Usage(f"{asked} does not exist, and the files have no table to draft it from")
        return
    for each in tables:
        out.print(f"{printable(each.table.name)} looks like a table of {each.kind.name.replace('_', ' ')}:")
        by_name = each.kind.by_name()
        roles = [(p.heading, by_name[p.role].heading if p.role in by_name else p.role) for p in each.proposals]
        print_table(("column", "seems to be"), roles)
        if lacking := each.lacking():
            out.print(f"It lacks: {', '.join(column.heading for column in lacking)}.")
    path, text = asked or Path(f"{Path(first.rpartition('!')[2]).stem}.mapping.toml"), draft(tables, other_sheets)
    try:
        with path.open("x", encoding="utf-8") as written:
            written.write(text)
    except FileExistsError:
        out.print(
            f"{printable(path)} exists already, and was left as it is. To use it, say --mapping {printable(path)}"
        )
    except OSError as error:
        complain("error", f"{path}: {error.strerror}. To draft a mapping elsewhere, say --mapping NEW.toml")
    else:
        out.print(f'Wrote {printable(path)}. Answer each "?" in it, then check again with --mapping {printable(path)}')


def _compare(context: ReadContext, previous: Path) -> None:
    earlier = ReadContext(context.options)
    with open_input_files([previous], {}) as inputs:
        for item in read_files(inputs, earlier, contracts_only=True):
            if isinstance(item, Reject):
                complain("warning", f"not compared: {item}")
    known = {name: Known(cast(Agreed, row.record)) for name, row in earlier.book.items() if row}
    print_comparison(compare(context.book, known, list(known)), printable(previous))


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

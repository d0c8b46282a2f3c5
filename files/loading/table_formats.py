"""Tells what each table of a file holds, and reads it. No sheet is passed over without a word."""

import re
from collections.abc import Callable
from itertools import islice

from ...models.messages import Message, at
from ...models.records import Refused, Reject
from ..archives import InputFile
from ..b3 import consolidated_trades, index_pages, trade_tape
from ..books import contracts, corporate_actions, instruction_results, marks, notes, unwinds
from ..cells import Cells, parse_heading
from ..central_bank import olinda, selic_table, sgs
from ..context import Items, ReadContext, Unreadable
from ..mappings.columns import CONTRACTS, CORPORATE_ACTIONS, KINDS, NOTES, RESULTS, UNWINDS, TableKind
from ..mappings.layout import Layout, lay_out
from ..mappings.legs import lay_out_legs
from ..mappings.mapping_file import MappingFile, TableMapping
from ..mappings.recognition import Recognition, likeliest_kind, recognise, resembles_a_book, resembles_notes
from ..mappings.template import GUIDE_HEADER
from ..tables import Grid, IsHeader, Table, find_header, grids_of
from ..vendors import cepea, profit, side_by_side


def _is_a_book(names: set[str]) -> bool:
    """A heading may have a leg's number."""
    names = names | {re.sub(r"^(leg|perna)\d+|(leg|perna)?\d+$", "", name) for name in names}
    return contracts.is_header(names) or resembles_a_book(names)


_DESK_READERS: dict[str, Callable[[Layout, ReadContext], Items]] = {
    "notes": notes.read,
    "unwinds": unwinds.read,
    "corporate_actions": corporate_actions.read,
    "marks": marks.read,
    "instruction_results": instruction_results.read,
}
_MARKET_READERS: tuple[tuple[IsHeader, Callable[[Table, ReadContext], Items]], ...] = (
    (trade_tape.is_header, trade_tape.read),
    (consolidated_trades.is_header, consolidated_trades.read),
    (olinda.is_olinda_header, olinda.read_olinda_table),
    (selic_table.is_selic_header, selic_table.read_selic_table),
    (sgs.is_sgs_header, sgs.read_sgs_table),
    (index_pages.is_grid_header, index_pages.read_grid),
    (side_by_side.is_header, side_by_side.read),
)
_HEADERS: tuple[IsHeader, ...] = (
    _is_a_book,
    resembles_notes,
    unwinds.is_header,
    corporate_actions.is_header,
    instruction_results.is_header,
    cepea.is_header,
    *(is_header for is_header, _ in _MARKET_READERS),
)


class NoTable(Exception):
    """Nothing in a file is a table that we know."""


def read_tables(file: InputFile, context: ReadContext, mapping: MappingFile, *, contracts_only: bool) -> Items:
    tables, unread = _find(file, mapping, context)
    legs = [_layouts(table, mapping, context) for table in tables]
    layouts = [next(iter(each), None) for each in legs]
    unmapped = [layout for layout in layouts if layout and layout.unknown]
    # Ignoring a misspelt barrier column would book a vanilla. A table of ours with such a column refuses its file.
    # A sheet in other headings does so only if nothing else in the file can be read.
    for layout in unmapped:
        if len(unmapped) == len(tables) or contracts.is_header(set(layout.table.names)) or layout.mapping.columns:
            raise Unreadable(_needs_mapping(layout))
    if not tables and not any(mapping.passes_over(grid.sheet) for grid in grids_of(file)):
        raise NoTable
    for grid in unread:
        why = Message("is hidden") if grid.hidden else Message("has no header that Gatilho knows")
        context.warn(Message("{grid}: is NOT READ, since it {why}", grid=grid.name, why=why))
    for table, layout, of_legs in zip(tables, layouts, legs, strict=True):
        if len(tables) == 1 and next(iter(table.rows()), None) is None:  # A workbook may have sheets left blank.
            context.warn(Message("{table}: has a header and no rows", table=table.name))
        if layout is None:
            yield from () if contracts_only else _read_market(table, context)
        elif layout.unknown:
            yield Reject.of(
                table.name,
                b"",
                Refused(
                    Message(
                        "is NOT READ: {advice}",
                        advice=_needs_mapping(layout).removeprefix(f"{table.name}: "),
                    )
                ),
            )
        elif layout.kind is CONTRACTS or layout.kind is NOTES or not contracts_only:
            context.is_mapping_used |= bool(layout.mapping.columns)
            is_book = layout.kind is CONTRACTS
            yield from contracts.read(of_legs, context) if is_book else _DESK_READERS[layout.kind.name](layout, context)


def desk_tables(file: InputFile, *, any_header: bool) -> tuple[list[Recognition], list[str]]:
    """The tables that a mapping should describe, and the names of the sheets that are not read.

    There are none if every table reads as it is, unless `any_header`. That also takes a header of unknown words.
    """
    tables, unread = _find(file, MappingFile(), ReadContext())
    layouts = [
        layout for table in tables for layout in _layouts(table, MappingFile(), ReadContext(), leniently=True)[:1]
    ]
    found = [recognise(layout.table, layout.kind) for layout in layouts]
    if any_header and not tables:
        for grid in grids_of(file):
            if not grid.hidden and (table := _widest_header(grid)):
                found.append(recognise(table, likeliest_kind(table)))
        found = found if file.workbook_format else sorted(found, key=lambda each: -len(each.proposals))[:1]
    is_needed = any_header or any(layout.unknown for layout in layouts) or any(each.lacking() for each in found)
    drafted = {each.table.grid.sheet for each in found}
    return (found if is_needed else []), [grid.sheet or "" for grid in unread if grid.sheet not in drafted]


def _find(file: InputFile, mapping: MappingFile, context: ReadContext) -> tuple[list[Table], list[Grid]]:
    """The file's tables, and the worksheets that have none."""
    mapped = [{parse_heading(heading).name for heading in each.columns} for each in mapping.table]

    def is_header(names: set[str]) -> bool:
        return any(2 * len(names & each) > len(each) for each in mapped) or any(known(names) for known in _HEADERS)

    tables: list[Table] = []
    unread: list[Grid] = []
    for grid in grids_of(file):
        if mapping.passes_over(grid.sheet):
            continue
        table = None if grid.hidden else find_header(grid, is_header) or profit.headless_table(grid, context)
        if table and (_is_market(table) or mapping.for_table(table) or _desk_kind(table)):
            tables.append(table)
            if grid.delimiter:
                break
        elif not grid.delimiter and next(grid.raw_rows())[1] != GUIDE_HEADER:
            unread.append(grid)
    return tables, unread


def _desk_kind(table: Table) -> TableKind | None:
    names = set(table.names)
    if instruction_results.is_header(names):
        return RESULTS
    if unwinds.is_table(table):
        return UNWINDS
    if resembles_notes(names):
        return NOTES
    if _is_a_book(names):
        return CONTRACTS
    if unwinds.is_header(names):
        return UNWINDS
    return CORPORATE_ACTIONS if corporate_actions.is_header(names) else None


def _layouts(table: Table, mapping: MappingFile, context: ReadContext, *, leniently: bool = False) -> list[Layout]:
    """One, or one for each of a row's legs. A table of market data has none."""
    if entries := mapping.for_table(table):
        if (kind := KINDS[entries[0].holds]) is CONTRACTS:
            return lay_out_legs(table, entries, mapping, context)
        return [lay_out(table, kind, entries[0], mapping)]
    if (kind := _desk_kind(table)) is None:
        return []
    try:
        if kind is UNWINDS and not unwinds.is_table(table):
            raise Unreadable(
                Message(
                    "{table}: could be unwinds, or new trades. If unwinds, "
                    "head its dates Data da Antecipação or unwind_date, or give a mapping",
                    table=table.name,
                )
            )
        return lay_out_legs(table, [], MappingFile(), context) if kind is CONTRACTS else [lay_out(table, kind)]
    except Unreadable:
        if not leniently:
            raise
        return [Layout(table, kind, TableMapping(), mapping, unknown=table.headings)]


def _is_market(table: Table) -> bool:
    return cepea.is_table(table) or any(is_header(set(table.names)) for is_header, _ in _MARKET_READERS)


def _read_market(table: Table, context: ReadContext) -> Items:
    if cepea.is_table(table):
        return cepea.read(table, context)
    return next(read for is_header, read in _MARKET_READERS if is_header(set(table.names)))(table, context)


def _needs_mapping(layout: Layout) -> str:
    said = at(layout.table.name, layout.describe_unknown())
    if layout.mapping.columns:
        return Message('{said} Give each a role in the mapping, or "pass over"', said=said)
    columns = recognise(layout.table, layout.kind).lacking()
    lacking = ", ".join(f"{each.heading} ({each.portuguese})".removesuffix(" ()") for each in columns)
    said += (
        Message(" As a table of {name} it also lacks {lacking}.", name=layout.kind.name, lacking=lacking)
        if lacking
        else ""
    )
    return Message(
        "{said} Run gatilho check on it to draft a mapping, or start a heading with # to have it passed over", said=said
    )


def _widest_header(grid: Grid) -> Table | None:
    """The first row with the most cells of text, if it has three or more."""

    def texts(row: tuple[int, Cells]) -> int:
        return sum(isinstance(cell, str) and cell != "" for cell in row[1])

    widest = max(islice(grid.raw_rows(), 40), key=texts, default=None)
    return Table(grid, [str(cell) for cell in widest[1]], widest[0]) if widest and texts(widest) >= 3 else None

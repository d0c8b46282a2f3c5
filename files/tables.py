"""Delimited text and worksheets as tables: a header, wherever it stands, and rows of cells."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice, takewhile, zip_longest
from typing import NamedTuple

from ..models.messages import Message
from .archives import InputFile
from .cells import Cells, cleaned, parse_heading
from .context import Unreadable
from .text import lines, opening
from .workbooks.formats import sheets_of

RawRows = Callable[[], Iterator[tuple[int, Cells]]]
IsHeader = Callable[[set[str]], bool]
"""Gets the names of a row's cells, as `parse_heading` gives them."""

_TITLE_ROWS = 40
_TOTAL = re.compile(r"(grand |sub-? ?)?tota(l|is|ls)\b|soma\b|sum\b", re.I)


class Row(NamedTuple):
    origin: str
    cells: Cells
    fault: str | None = None
    """Why the cells cannot be trusted to stand under their headings."""

    def __str__(self) -> str:
        return ";".join(map(str, self.cells))

    @property
    def says_total(self) -> bool:
        """Whether a cell reads like "Total" or "Subtotal PETR4". A party's name could, so this alone proves nothing."""
        return any(isinstance(cell, str) and _TOTAL.match(cell) for cell in self.cells)


@dataclass
class Grid:
    """A worksheet, or a text file split at one delimiter, before its header is found."""

    name: str
    delimiter: str | None
    """None for a worksheet."""
    raw_rows: RawRows
    sheet: str | None = None
    hidden: bool = False


@dataclass
class Table:
    grid: Grid
    headings: list[str]
    header_row: int

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def names(self) -> list[str]:
        """The headings without their case, punctuation and units."""
        return [parse_heading(heading).name for heading in self.headings]

    def unit(self, column: int) -> str | None:
        return parse_heading(self.headings[column]).unit

    def above(self) -> list[Cells]:
        """The rows above the header."""
        return [cells for _, cells in takewhile(lambda row: row[0] < self.header_row, self.grid.raw_rows())]

    @property
    def title(self) -> str:
        return " ".join(str(cell) for cells in self.above() for cell in cells)

    def columns(self, fields: Mapping[str, str]) -> dict[str, int]:
        """Where each field stands, given the field for each heading's name. The caller must heed each `unit`."""
        found: dict[str, int] = {}
        for index, name in enumerate(self.names):
            if field := fields.get(name):
                self.place(found, field, index)
        return found

    def place(self, found: dict[str, int], field: str, index: int) -> None:
        if found.setdefault(field, index) != index:
            raise Unreadable(
                Message(
                    "{name}: the columns {headings!r} and {other_headings!r} both give {field}: keep one",
                    name=self.name,
                    headings=self.headings[found[field]],
                    other_headings=self.headings[index],
                    field=field,
                )
            )

    def rows(self) -> Iterator[Row]:
        """The rows under the header, padded to its width. Empty rows and repeats of the header are passed."""
        width = len(self.headings)
        unheaded = [index for index, heading in enumerate(self.headings) if not heading and index]
        for number, cells in self.grid.raw_rows():
            if number <= self.header_row or cells[:width] == self.headings or all(cell == "" for cell in cells):
                continue
            fault = None
            if len(cells) < width:
                if self.grid.delimiter and any(self.headings[len(cells) :]):
                    fault = Message("has {count} cells, and the header has {width}", count=len(cells), width=width)
                cells = cells + [""] * (width - len(cells))
            if any(cell != "" for cell in cells[width:]) or any(cells[index] != "" for index in unheaded):
                fault = Message("has a value under no heading: is a decimal comma splitting a number?")
            yield Row(f"{self.name}, row {number}", cells, fault)


def grids_of(file: InputFile) -> list[Grid]:
    """A workbook's sheets, or a text file with each delimiter that it may have."""
    if file.workbook_format:
        return [
            Grid(
                f"{file.name}, sheet {sheet.title}", None, partial(iter, sheet.rows.items()), sheet.title, sheet.hidden
            )
            for sheet in sheets_of(file)
        ]
    start = opening(file)
    return [Grid(file.name, each, partial(_text_rows, file, each)) for each in ",;\t|" if each in start]


def find_tables(file: InputFile, is_header: IsHeader, unread: Callable[[Grid], None]) -> Iterator[Table]:
    """A text file's table, or each visible worksheet's. `unread` is told of every other worksheet."""
    for grid in grids_of(file):
        if not grid.hidden and (table := find_header(grid, is_header)):
            yield table
            if grid.delimiter:
                return
        elif not grid.delimiter:
            unread(grid)


def find_header(grid: Grid, is_header: IsHeader) -> Table | None:
    rows = ((number, [str(cell) for cell in cells]) for number, cells in grid.raw_rows())
    for number, headings in islice(rows, _TITLE_ROWS):
        if is_header({parse_heading(heading).name for heading in headings}):
            if not grid.delimiter and (below := next(rows, None)) and _is_second_row(headings, below[1]):
                return Table(grid, _joined(headings, below[1]), below[0])
            return Table(grid, headings, number)
    return None


def _is_second_row(upper: list[str], lower: list[str]) -> bool:
    """A header of two rows has headings that are merged over both."""
    return upper != lower and sum(bool(a) and a == b for a, b in zip(upper, lower, strict=False)) >= 2


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """The heading "Barreira" over "Tipo" and "Nível" gives "Barreira Tipo" and "Barreira Nível"."""
    headings: list[str] = []
    group = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = "" if above == below else above or group
        headings.append(f"{group} {below}".strip())
    return headings


def _text_rows(file: InputFile, delimiter: str) -> Iterator[tuple[int, Cells]]:
    reader = csv.reader(
        (line + "\n" for line in lines(file, has_names=True)), delimiter=delimiter, skipinitialspace=True
    )
    last = 0
    try:
        for cells in reader:
            if reader.line_num - last > 20:
                raise Unreadable(
                    Message("{file}, row {last}: a quotation mark is never closed", file=file.name, last=last + 1)
                )
            yield last + 1, list(map(cleaned, cells))
            last = reader.line_num
    except csv.Error as error:
        raise Unreadable(Message("{file}, row {last}: {error}", file=file.name, last=last + 1, error=error)) from None

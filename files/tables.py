"""Delimited text and workbooks as tables: a header, wherever it stands, and rows of cells."""

import csv
import importlib
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from .archives import InputFile
from .context import Unreadable
from .text import folded, lines, opening

Cell = str | Decimal | date | bool
Cells = list[Cell]
RawRows = Callable[[], Iterator[tuple[int, Cells]]]

_TITLE_ROWS = 40
_BLANK = " \t\xa0\u2007\u202f\u200b\u200e\u200f\ufeff\x1a"


class Row(NamedTuple):
    origin: str
    cells: Cells
    fault: str | None = None
    """Why the cells cannot be trusted to stand under their headings."""

    def __str__(self) -> str:
        return ";".join(map(str, self.cells))


@dataclass
class Table:
    name: str
    headings: list[str]
    delimiter: str | None
    """None for a worksheet."""
    raw_rows: RawRows
    header_row: int

    def columns(self, fields: Mapping[str, str]) -> dict[str, int]:
        """Where each field stands, given the field for each folded heading."""
        found: dict[str, int] = {}
        for index, heading in enumerate(self.headings):
            if field := fields.get(folded(heading)):
                if field in found:
                    raise Unreadable(
                        f"{self.name}: the columns {self.headings[found[field]]!r} and {heading!r} "
                        f"both give {field}: keep one"
                    )
                found[field] = index
        return found

    def rows(self) -> Iterator[Row]:
        """The rows under the header, padded to its width. Empty rows and repeats of the header are passed."""
        width = len(self.headings)
        unheaded = [index for index, heading in enumerate(self.headings) if not heading and index]
        for number, cells in self.raw_rows():
            if number <= self.header_row or cells[:width] == self.headings or all(cell == "" for cell in cells):
                continue
            fault = None
            if len(cells) < width:
                if self.delimiter and any(self.headings[len(cells) :]):
                    fault = f"has {len(cells)} cells, and the header has {width}"
                cells += [""] * (width - len(cells))
            if any(cell != "" for cell in cells[width:]) or any(cells[index] != "" for index in unheaded):
                fault = "has a value under no heading: is a decimal comma splitting a number?"
            yield Row(f"{self.name}, row {number}", cells, fault)


def find_tables(file: InputFile, is_header: Callable[[set[str]], bool]) -> Iterator[Table]:
    """A text file's table, or each visible worksheet's, if `is_header` knows its folded headings."""
    if file.is_workbook:
        for title in _sheet_titles(file):
            rows = partial(_sheet_rows, file, title)
            if table := _headed(f"{file.name}, sheet {title}", rows, None, is_header):
                yield table
        return
    start = opening(file)
    for delimiter in ",;\t|":
        rows = partial(_text_rows, file, delimiter)
        if delimiter in start and (table := _headed(file.name, rows, delimiter, is_header)):
            yield table
            return


def _headed(name: str, rows: RawRows, delimiter: str | None, is_header: Callable[[set[str]], bool]) -> Table | None:
    for number, cells in islice(rows(), _TITLE_ROWS):
        headings = [str(cell) for cell in cells]
        if is_header({folded(heading[:200]) for heading in headings}):
            return Table(name, headings, delimiter, rows, number)
    return None


def _text_rows(file: InputFile, delimiter: str) -> Iterator[tuple[int, Cells]]:
    reader = csv.reader((line + "\n" for line in lines(file)), delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if reader.line_num - last > 20:
                raise Unreadable(f"{file.name}, row {last + 1}: a quotation mark is never closed")
            yield last + 1, [cell.strip().strip(_BLANK) for cell in cells]
            last = reader.line_num
    except csv.Error as error:
        raise Unreadable(f"{file.name}, row {last + 1}: {error}") from None


def _workbook(file: InputFile, stream: Any, *, values: bool) -> Any:
    openpyxl: Any = importlib.import_module("openpyxl")
    try:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(stream, read_only=True, data_only=values)
    except Exception as error:  # The library has no one class for a damaged workbook.
        raise Unreadable(f"{file.name}: the workbook is damaged ({error})") from None


def _sheet_titles(file: InputFile) -> list[str]:
    with file.open() as stream, closing(_workbook(file, stream, values=True)) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _sheet_rows(file: InputFile, title: str) -> Iterator[tuple[int, Cells]]:
    # A formula that was never calculated reads as an empty cell, so the formulas are read beside the values.
    with file.open() as first, file.open() as second:
        sheets = _workbook(file, first, values=True)[title], _workbook(file, second, values=False)[title]
        for sheet in sheets:
            sheet.reset_dimensions()
        try:
            for number, (values, formulas) in enumerate(zip(*(s.iter_rows() for s in sheets), strict=True), 1):
                yield number, [_cell(value, formula) for value, formula in zip(values, formulas, strict=True)]
        except (SyntaxError, ValueError, KeyError, IndexError) as error:
            raise Unreadable(f"{file.name}, sheet {title}: is damaged ({error})") from None


def _cell(cell: Any, formula: Any) -> Cell:
    value = cell.value
    if value is None:
        uncalculated = formula.data_type == "f" and cell.data_type != "str"
        return f"#UNCALCULATED({formula.value}): open and save the workbook" if uncalculated else ""
    if isinstance(value, bool | datetime):
        return value
    if isinstance(value, int | float):
        # Fifteen digits are what a spreadsheet shows; the rest is the noise of binary fractions.
        number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
        return f"{number.scaleb(2):f}%" if "%" in (cell.number_format or "") else number
    return value if isinstance(value, date) else str(value).strip().strip(_BLANK)

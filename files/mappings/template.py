"""A workbook for a desk to fill in with its contracts."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .columns import COLUMNS, CONTRACTS, NOTE_COLUMNS, NOTES, Column, TableKind
from .words import WORDS

_ROWS = 5_000
GUIDE_HEADER = ["Column", "In Portuguese", "Required", "Choices", "Meaning"]
_FORMATS = {"date": "yyyy-mm-dd", "text": "@", "symbol": "@", "dates": "@", "numbers": "@", "symbols": "@"}


def write_template(path: Path, *, portuguese: bool = False) -> None:
    """A sheet for options and one for notes, each with a guide. A column that has choices has a list of them."""
    openpyxl: Any = importlib.import_module("openpyxl")
    book = openpyxl.Workbook()
    book.active.title = "Contratos" if portuguese else "Contracts"
    _lay_out(book.active, book.create_sheet("Guide"), COLUMNS, CONTRACTS, portuguese)
    notes = book.create_sheet("COE" if portuguese else "Notes")
    _lay_out(notes, book.create_sheet("Guide to notes"), NOTE_COLUMNS, NOTES, portuguese)
    book.save(path)


def _lay_out(sheet: Any, guide: Any, columns: Sequence[Column], kind: TableKind, portuguese: bool) -> None:
    styles: Any = importlib.import_module("openpyxl.styles")
    validation: Any = importlib.import_module("openpyxl.worksheet.datavalidation")
    sheet.freeze_panes = "B2"
    guide.append(GUIDE_HEADER)
    for number, column in enumerate(columns, 1):
        cell = sheet.cell(1, number, column.portuguese if portuguese else column.heading)
        required = column.field in kind.required
        cell.font = styles.Font(bold=required)
        letter = cell.column_letter
        sheet.column_dimensions[letter].width = max(14, len(cell.value) + 3)
        sheet.column_dimensions[letter].number_format = _FORMATS.get(column.kind, "General")
        words = WORDS.get(column.field, {"yes": "sim", "no": "nao"} if column.kind == "flag" else {})
        choices = [(portuguese and other.split(",")[0].upper()) or word for word, other in words.items()]
        if choices:
            choose = validation.DataValidation(type="list", formula1=f'"{",".join(choices)}"', allow_blank=True)
            choose.add(f"{letter}2:{letter}{_ROWS}")
            sheet.add_data_validation(choose)
        guide.append([column.heading, column.portuguese, "yes" if required else "", ", ".join(choices), column.help])
    for letter, width in zip("ABCDE", (18, 30, 10, 60, 50), strict=True):
        guide.column_dimensions[letter].width = width

"""A workbook for a desk to fill in with its contracts."""

import importlib
from pathlib import Path
from typing import Any

from ..mappings.columns import COLUMNS, CONTRACTS
from ..mappings.words import WORDS

_ROWS = 5_000
GUIDE_HEADER = ["Column", "In Portuguese", "Required", "Choices", "Meaning"]
_FORMATS = {"date": "yyyy-mm-dd", "text": "@", "symbol": "@", "dates": "@", "numbers": "@"}


def write_template(path: Path, *, portuguese: bool = False) -> None:
    """One sheet to fill in, with a list to choose from wherever there is one, and one that explains it."""
    openpyxl: Any = importlib.import_module("openpyxl")
    validation: Any = importlib.import_module("openpyxl.worksheet.datavalidation")
    book = openpyxl.Workbook()
    sheet, guide = book.active, book.create_sheet("Guide")
    sheet.title, sheet.freeze_panes = "Contratos" if portuguese else "Contracts", "B2"
    guide.append(GUIDE_HEADER)
    for number, column in enumerate(COLUMNS, 1):
        cell = sheet.cell(1, number, column.portuguese if portuguese else column.heading)
        required = column.field in CONTRACTS.required
        cell.font = openpyxl.styles.Font(bold=required)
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
    book.save(path)

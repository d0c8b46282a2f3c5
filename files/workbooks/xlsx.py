"""Excel's .xlsx and .xlsm, through openpyxl."""

import importlib
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from typing import Any

from ...models.messages import Message
from ..cells import Cell, cleaned
from .sheet import Room, Sheet, number_cell

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)""")


def read(content: bytes, room: Room) -> Iterator[Sheet]:
    openpyxl: Any = importlib.import_module("openpyxl")

    def load(*, values: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)

    with closing(load(values=True)) as values, closing(load(values=False)) as formulas:
        for source in values.worksheets:
            # In its streaming mode the library does not tell merged cells, so they are found in the sheet's XML.
            with source._get_source() as stream:
                xml = stream.read()
            sheet = Sheet(source.title, source.sheet_state != "visible", room)
            source.reset_dimensions()
            # A formula that was never calculated reads as an empty cell, so the formulas are read beside the values.
            written = None
            if _FORMULA.search(xml):
                formulas[source.title].reset_dimensions()
                written = formulas[source.title].iter_rows()
            for number, row in enumerate(source.iter_rows(), 1):
                sheet.add(number, list(map(_cell, row, next(written) if written else row)))
            for letters, first, last in _MERGED.findall(xml):
                sheet.merge(int(first), int(last), openpyxl.utils.column_index_from_string(letters.decode()) - 1)
            yield sheet


def _cell(cell: Any, formula: Any) -> Cell:
    value = cell.value
    if value is None:
        uncalculated = formula.data_type == "f" and cell.data_type != "str"
        return (
            Message("#UNCALCULATED({value}): open and save the workbook", value=formula.value) if uncalculated else ""
        )
    if isinstance(value, bool | date):
        return value
    return number_cell(value, cell.number_format or "") if isinstance(value, int | float) else cleaned(str(value))

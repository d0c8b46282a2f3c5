"""Excel's old .xls, through xlrd."""

import importlib
import io
from collections.abc import Iterator
from typing import Any

from ..cells import Cell, cleaned
from .sheet import Room, Sheet, number_cell


def read(content: bytes, room: Room) -> Iterator[Sheet]:
    xlrd: Any = importlib.import_module("xlrd")
    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
        # Some exporters, such as CEPEA's, list one sector twice in the file's directory. Their cells are whole.
        ignore_workbook_corruption=True,
    )

    def value_of(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return number_cell(cell.value, (shown and shown.format_str) or "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else str(moment.time())
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cleaned(cell.value)

    for source in map(book.sheet_by_index, range(book.nsheets)):
        sheet = Sheet(source.name, bool(source.visibility), room)
        for number, row in enumerate(source.get_rows(), 1):
            sheet.add(number, [value_of(cell) for cell in row])
        for above, last, column, _ in source.merged_cells:
            sheet.merge(above + 1, last, column)
        book.unload_sheet(source.number)
        yield sheet

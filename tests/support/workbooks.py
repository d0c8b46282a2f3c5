"""Small workbooks in each format. A sheet is a list of rows, and `Shown` is a number with a format."""

import io
import zipfile
from datetime import date
from typing import NamedTuple
from xml.sax.saxutils import escape

import openpyxl
import xlwt


class Shown(NamedTuple):
    value: float
    number_format: str


NOT_AVAILABLE = "#N/A"


def xlsx(sheets, hidden=(), merged=()):
    """`merged` has (first row, last row, column), counted from 0, for the first sheet."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, value.value if isinstance(value, Shown) else value)
                if isinstance(value, Shown):
                    cell.number_format = value.number_format
    for first, last, column in merged:
        book.worksheets[0].merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    book.save(saved)
    return saved.getvalue()


def xls(sheets, hidden=(), merged=()):
    book, saved = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title in hidden)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                value = Shown(value, "dd/mm/yyyy") if isinstance(value, date) else value
                if isinstance(value, Shown):
                    sheet.write(r, c, value.value, xlwt.easyxf(num_format_str=value.number_format))
                elif value == NOT_AVAILABLE:
                    sheet.row(r).set_cell_error(c, 0x2A)
                elif value is not None:
                    sheet.write(r, c, value)
    for first, last, column in merged:
        book.get_sheet(0).merge(first, last, column, column)
    book.save(saved)
    return saved.getvalue()


def ods(sheets, hidden=(), merged=()):
    def cell(value, spanned):
        text, typed = value, 'office:value-type="string"'
        if value is None:
            return "<table:table-cell/>"
        if value == NOT_AVAILABLE:
            typed += ' table:formula="of:=NA()"'
        elif isinstance(value, Shown):
            kind = "percentage" if value.number_format.endswith("%") else "float"
            text = f"{value.value}{value.number_format.strip('0.#')}".replace('"', "")
            typed = f'office:value-type="{kind}" office:value="{value.value}"'
        elif isinstance(value, date):
            typed = f'office:value-type="date" office:date-value="{value.isoformat()}"'
        elif not isinstance(value, str):
            typed = f'office:value-type="float" office:value="{value}"'
        return f'<table:table-cell {typed} table:number-rows-spanned="{spanned}"><text:p>{escape(str(text))}</text:p></table:table-cell>'

    spans = {(first, column): last - first + 1 for first, last, column in merged}
    blank = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
    tables = "".join(
        f'<table:table table:name="{title}" table:style-name="{"off" if title in hidden else "on"}">'
        + "".join(
            f"<table:table-row>{''.join(cell(value, spans.get((r, c), 1)) for c, value in enumerate(row))}</table:table-row>"
            for r, row in enumerate(rows)
        )
        + f"{blank}</table:table>"
        for title, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text", "style")
    )
    styles = '<style:style style:name="off"><style:table-properties table:display="false"/></style:style>'
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles>"
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}

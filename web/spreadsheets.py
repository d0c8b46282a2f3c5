"""Rows as a CSV or XLSX download."""

import asyncio
import csv
import importlib
import io
import re
import zipfile
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple

from fastapi import Depends, HTTPException, Response
from fastapi.responses import StreamingResponse

from ..desk.helpers import MOST_IN_PLACE
from ..desk.index.queries import Row
from ..desk.reader import Desk
from ..models.messages import Message
from ..models.values import plain
from ..words.catalogue import Language
from ..words.exports import NUMBER_COLUMNS, heading, is_date_column, worded_row
from ..words.voice import Voice
from .service import problems

_WORKBOOK_ROWS = 200_000
_NUMBER, _DAY = re.compile(r"-?\d+(\.\d+)?"), re.compile(r"20\d\d-\d\d-\d\d")
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

ANSWERS: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}, _XLSX: {}}}, **problems(400)}


@dataclass(frozen=True)
class FileKind:
    """With a decimal comma, a CSV has semicolons between its cells."""

    format: Literal["csv", "xlsx"] = "csv"
    decimal: Literal["point", "comma"] = "point"
    language: Literal["en", "pt"] = "en"


AskedKind = Annotated[FileKind, Depends()]


class Sheet(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: list[Row]


async def download(
    desk: Desk, name: str, columns: Sequence[str], pages: AsyncIterator[list[Row]], kind: FileKind
) -> Response:
    if kind.format == "csv":
        return StreamingResponse(
            _csv(columns, pages, kind), 200, attachment(name, kind.format, kind.language), "text/csv"
        )
    rows: list[Row] = []
    async for page in pages:
        rows += page
        _check_size(name, rows)
    return await workbook(desk, name, [Sheet(_file_name(name, kind.language).capitalize(), columns, rows)], kind)


async def workbook(desk: Desk, name: str, sheets: Sequence[Sheet], kind: FileKind) -> Response:
    for sheet in sheets:
        _check_size(name, sheet.rows)
    is_large = sum(len(sheet.rows) for sheet in sheets) > MOST_IN_PLACE
    file = await (desk.workbook_helper.run(_written, sheets, kind) if is_large else _written(sheets, kind))
    return Response(file, 200, attachment(name, "xlsx", kind.language), _XLSX)


def attachment(name: str, ending: str, language: Language) -> dict[str, str]:
    return {"content-disposition": f'attachment; filename="{_file_name(name, language)}.{ending}"'}


def _file_name(name: str, language: Language) -> str:
    return heading(Voice(language), f"file_{name}").removeprefix("file_")


def _check_size(name: str, rows: Sequence[Row]) -> None:
    if len(rows) > _WORKBOOK_ROWS:
        said = Message("more than {limit:,} {name}: ask for fewer days, or for CSV", limit=_WORKBOOK_ROWS, name=name)
        raise HTTPException(400, said)


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return plain(value)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


async def _csv(columns: Sequence[str], pages: AsyncIterator[list[Row]], kind: FileKind) -> AsyncIterator[str]:
    comma, voice = kind.decimal == "comma", Voice(kind.language)

    def spelt(rows: Iterable[Iterable[str]]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=";" if comma else ",").writerows(rows)
        return text.getvalue()

    def cell(name: str, value: str) -> str:
        if name in NUMBER_COLUMNS and _NUMBER.fullmatch(value):
            return value.replace(".", ",") if comma else value
        # A spreadsheet would run this as a formula.
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value

    def lines(rows: list[Row]) -> str:
        worded = (worded_row(voice, row) for row in rows)
        return spelt((cell(name, _text(row[name])) for name in columns) for row in worded)

    yield "\ufeff" + spelt([[heading(voice, each) for each in columns]])
    async for page in pages:
        yield await asyncio.to_thread(lines, page)


async def _written(sheets: Sequence[Sheet], kind: FileKind) -> bytes:
    return await asyncio.to_thread(_workbook, sheets, kind)


def _workbook(sheets: Sequence[Sheet], kind: FileKind) -> bytes:
    openpyxl: Any = importlib.import_module("openpyxl")
    book, voice = openpyxl.Workbook(write_only=True), Voice(kind.language)

    def cell(sheet: Any, name: str, value: str) -> Any:
        made = openpyxl.cell.WriteOnlyCell(sheet, value or None)
        if is_date_column(name) and _DAY.fullmatch(value):
            made.value = date.fromisoformat(value)
            made.number_format = "dd/mm/yyyy" if kind.language == "pt" else "yyyy-mm-dd"
        elif (
            name in NUMBER_COLUMNS and _NUMBER.fullmatch(value) and len(value) <= 16
        ):  # A spreadsheet's number keeps 15 digits.
            made.value, made.number_format = Decimal(value), "#,##0.00" if name == "amount" else "General"
        elif value:
            made.data_type = "s"
        return made

    for title, columns, rows in sheets:
        sheet = book.create_sheet(title[:31])
        for number in range(1, len(columns) + 1):
            sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = 20
        sheet.append([heading(voice, each) for each in columns])
        for row in (worded_row(voice, each) for each in rows):
            sheet.append([cell(sheet, name, _text(row[name])) for name in columns])
    file = io.BytesIO()
    book.save(file)
    return _without_times(file)


def _without_times(workbook: io.BytesIO) -> bytes:
    """The library notes when it wrote each part. Without that, the same rows give the same bytes."""
    file = io.BytesIO()
    with zipfile.ZipFile(workbook) as parts, zipfile.ZipFile(file, "w") as timeless:
        for name in parts.namelist():
            content = parts.read(name)
            if name == "docProps/core.xml":
                content = re.sub(rb"<dcterms:(created|modified).*?</dcterms:\1>", b"", content)
            timeless.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()

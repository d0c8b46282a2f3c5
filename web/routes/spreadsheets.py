"""Rows of cash as a CSV or XLSX download."""

import asyncio
import csv
import importlib
import io
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal

from fastapi import Depends, HTTPException, Response
from fastapi.responses import StreamingResponse

from ...desk.index.queries import Row
from ...models.messages import Message
from ...words.exports import heading, worded_row
from ...words.voice import Voice
from ..service import problems

_WORKBOOK_ROWS = 200_000
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

ANSWERS: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}, _XLSX: {}}}, **problems(400)}


@dataclass(frozen=True)
class FileKind:
    """With a decimal comma, a CSV has semicolons between its cells."""

    format: Literal["csv", "xlsx"] = "csv"
    decimal: Literal["point", "comma"] = "point"
    language: Literal["en", "pt"] = "en"


AskedKind = Annotated[FileKind, Depends()]


async def download(name: str, columns: Sequence[str], pages: AsyncIterator[list[Row]], kind: FileKind) -> Response:
    """The column `amount` is a number, and those that end in `_date` are dates."""
    voice = Voice(kind.language)
    name, headings = heading(voice, f"file_{name}").removeprefix("file_"), [heading(voice, each) for each in columns]
    pages = ([worded_row(voice, row) for row in page] async for page in pages)
    named = {"content-disposition": f'attachment; filename="{name}.{kind.format}"'}
    if kind.format == "csv":
        return StreamingResponse(_csv(columns, headings, pages, kind), 200, named, "text/csv")
    rows: list[Row] = []
    async for page in pages:
        rows += page
        if len(rows) > _WORKBOOK_ROWS:
            raise HTTPException(
                400,
                Message(
                    "more than {limit:,} {name}: ask for fewer days, or for CSV",
                    limit=_WORKBOOK_ROWS,
                    name=name,
                ),
            )
    return Response(
        await asyncio.to_thread(_workbook, name.capitalize(), columns, headings, rows, kind), 200, named, _XLSX
    )


def _text(value: object) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


async def _csv(
    columns: Sequence[str], headings: Sequence[str], pages: AsyncIterator[list[Row]], kind: FileKind
) -> AsyncIterator[str]:
    comma = kind.decimal == "comma"

    def spelt(rows: Iterable[Iterable[str]]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=";" if comma else ",").writerows(rows)
        return text.getvalue()

    def cell(name: str, value: str) -> str:
        if name == "amount":
            return value.replace(".", ",") if comma else value
        # A spreadsheet would run this as a formula.
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value

    yield "\ufeff" + spelt([headings])
    async for page in pages:
        yield spelt((cell(name, _text(row[name])) for name in columns) for row in page)


def _workbook(title: str, columns: Sequence[str], headings: Sequence[str], rows: list[Row], kind: FileKind) -> bytes:
    openpyxl: Any = importlib.import_module("openpyxl")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(title)
    for number in range(1, len(columns) + 1):
        sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = 20
    sheet.append(headings)

    def cell(name: str, value: str) -> Any:
        made = openpyxl.cell.WriteOnlyCell(sheet, value or None)
        if name.endswith("_date"):
            made.value, made.number_format = (
                date.fromisoformat(value),
                "dd/mm/yyyy" if kind.language == "pt" else "yyyy-mm-dd",
            )
        elif name == "amount" and len(value) <= 16:  # A spreadsheet's number keeps 15 digits.
            made.value, made.number_format = Decimal(value), "#,##0.00"
        elif value:
            made.data_type = "s"
        return made

    for row in rows:
        sheet.append([cell(name, _text(row[name])) for name in columns])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()

"""OpenDocument's .ods. Its XML states each cell's type and value, so no styles or formulas need reading."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from ...models.messages import Message
from ..cells import PERCENT, Cell, Cells, Measure, cleaned
from .sheet import Room, Sheet, number_cell

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_MOST_COLUMNS = 16_384
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


def read(content: bytes, room: Room) -> Iterator[Sheet]:
    hidden_styles: set[str | None] = set()
    merged: list[tuple[int, int, int]] = []
    sheet, number = Sheet("", False, room), 1
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as stream:
        for happening, element in iterparse(stream, events=("start", "end")):
            if element.tag == f"{_TABLE}table" and happening == "start":
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                sheet, number, merged = Sheet(element.get(f"{_TABLE}name", ""), hidden, room), 1, []
            elif happening == "start":
                continue
            elif element.tag == f"{_STYLE}style":
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table-row":
                cells, repeats = _row(element, number, merged), _count(element, "number-rows-repeated")
                for repeat in range(repeats if any(cell != "" for cell in cells) else 0):
                    sheet.add(number + repeat, cells.copy())
                number += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                for span in merged:
                    sheet.merge(*span)
                yield sheet


def _row(row: Element, number: int, merged: list[tuple[int, int, int]]) -> Cells:
    cells: Cells = []
    column = 0
    for element in row:
        repeats = _count(element, "number-columns-repeated")
        if (cell := _cell(element)) != "":
            if column + repeats > _MOST_COLUMNS:
                raise ValueError(
                    Message("row {number} has more than {limit:,} columns", number=number, limit=_MOST_COLUMNS)
                )
            if (span := _count(element, "number-rows-spanned")) > 1:
                merged.append((number, number + span - 1, column))
            cells += [""] * (column - len(cells)) + [cell] * repeats
        column += repeats
    return cells


def _cell(cell: Element) -> Cell:
    text = cleaned("\n".join(map(_text, cell.iterfind(f"{_TEXT}p"))))
    formula = cell.get(f"{_TABLE}formula")
    if formula and text.startswith(("#", "Err:")):
        return f"#ERROR({text})"
    match cell.get(f"{_OFFICE}value-type"):
        case "float" | "currency":
            # The text is what the cell shows, so a percent sign in it was only written after the number.
            return number_cell(float(cell.attrib[f"{_OFFICE}value"]), f'"{text}"')
        case "percentage":
            number = number_cell(float(cell.attrib[f"{_OFFICE}value"]))
            return Measure(number.scaleb(2), PERCENT) if isinstance(number, Decimal) else number
        case "date":
            return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        case "time" if found := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
            return ":".join(found.groups())
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value") == "true"
        case None if formula and cell.find(f"{_TEXT}p") is None:
            return Message("#UNCALCULATED({formula}): open and save the workbook", formula=formula)
        case _:
            return text or cleaned(cell.get(f"{_OFFICE}string-value", ""))


def _text(paragraph: Element) -> str:
    inner = ((" " if part.tag == f"{_TEXT}s" else _text(part)) + (part.tail or "") for part in paragraph)
    return (paragraph.text or "") + "".join(inner)


def _count(element: Element, attribute: str) -> int:
    return max(1, int(element.get(f"{_TABLE}{attribute}", 1)))

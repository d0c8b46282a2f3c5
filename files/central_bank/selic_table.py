"""The table of daily Selic rates."""

from functools import partial
from typing import Any

from ..context import Items, ReadContext, item
from ..tables import Row, Table
from .fields import BANK_FORMATS, close_mark, ungrouped_number


def is_selic_header(headings: set[str]) -> bool:
    return headings >= {"data", "taxaaa", "fatordiario"}


def read_selic_table(table: Table, context: ReadContext) -> Items:
    columns = table.columns({"data": "date", "taxaaa": "rate"})

    def mark(row: Row) -> dict[str, Any]:
        return close_mark(
            "RATE:SELIC", BANK_FORMATS.day(row.cells[columns["date"]]), ungrouped_number(row.cells[columns["rate"]])
        )

    for row in table.rows():
        yield item(row.origin, partial(mark, row), row)

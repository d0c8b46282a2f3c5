"""The table of daily Selic rates."""

from functools import partial
from typing import Any

from ..context import Items, ReadContext, item
from ..number_and_date_formats import Formats
from ..tables import Row, Table
from .fields import close_mark


def is_selic_header(headings: set[str]) -> bool:
    return headings >= {"data", "taxaaa", "fatordiario"}


def read_selic_table(table: Table, context: ReadContext) -> Items:
    columns = table.columns({"data": "date", "taxaaa": "rate", "fatordiario": "factor"})
    formats = Formats.of(
        table, context.options, prices=[columns["rate"], columns["factor"]], dates=[columns["date"]], portuguese=True
    )

    def mark(row: Row) -> dict[str, Any]:
        if row.fault:
            raise ValueError(row.fault)
        rate = formats.measure(row.cells[columns["rate"]]).value
        return close_mark("RATE:SELIC", formats.day(row.cells[columns["date"]]), rate)

    for row in table.rows():
        yield item(row.origin, partial(mark, row), row)

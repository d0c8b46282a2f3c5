"""Profit's export of a chart with no header. Its columns are known by their order."""

import re
from itertools import islice

from ...models.messages import Message
from ..cells import Cells
from ..context import ReadContext, Unreadable
from ..number_and_date_formats import Formats
from ..tables import Grid, Table

_HEADINGS = ["Ativo", "Data", "Hora", "Abertura", "Máximo", "Mínimo", "Fechamento", "Volume", "Quantidade"]
_BAR = re.compile(r"[A-Za-z][\w$@]*\t\d\d?/\d\d?/\d{4}(?P<time>\t\d\d?:\d\d(:\d\d)?)?(\t\d[\d.,]*){6}\t*", re.A)
_ROWS_CHECKED = 200


def headless_table(grid: Grid, context: ReadContext) -> Table | None:
    """The table, if the first row is a symbol, a date, perhaps a time, four prices, the volume and the quantity."""
    first: Cells = next((cells for _, cells in islice(grid.raw_rows(), 10) if any(cells)), Cells())
    if not (bar := _BAR.fullmatch("\t".join(map(str, first)))):
        return None
    table = Table(grid, [heading for heading in _HEADINGS if bar["time"] or heading != "Hora"], 0)
    prices = range(opening := table.headings.index("Abertura"), opening + 4)
    formats = Formats.of(table, context.options, prices=prices, numbers=[opening + 4], dates=(), portuguese=True)
    for row in islice(table.rows(), _ROWS_CHECKED):
        try:
            first_price, high, low, last_price = (formats.number(row.cells[index]) for index in prices)
        except ValueError:
            continue  # The row is rejected when it is read.
        if not low <= min(first_price, last_price) <= max(first_price, last_price) <= high:
            raise Unreadable(
                Message(
                    "{origin}: has no header, and its prices are not open, high, low and close: add one",
                    origin=row.origin,
                )
            )
    return table

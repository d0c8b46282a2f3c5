"""Numbers, dates and marks, as all of the Banco Central's files spell them."""

from datetime import date
from decimal import Decimal
from typing import Any

from ...models.values import to_number
from ..cells import Cell
from ..number_and_date_formats import Formats

BANK_FORMATS = Formats("comma", "dmy")


def ungrouped_number(cell: Cell) -> Decimal:
    """The bank's services group no thousands, so a comma and a point are both decimal."""
    return to_number(cell.replace(",", ".") if isinstance(cell, str) else cell)


def close_mark(symbol: str, day: date, close: Decimal) -> dict[str, Any]:
    return {"type": "mark", "symbol": symbol, "date": day, "close": close}

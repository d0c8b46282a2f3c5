"""A worksheet in memory, whatever format it came from."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from ...models import limits
from ...models.messages import Message
from ..cells import CURRENCIES, PERCENT, Cell, Cells, Measure

_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].')
_FOREIGN = re.compile(r"US\$|USD|€|EUR")


@dataclass
class Sheet:
    title: str
    hidden: bool
    rows: dict[int, Cells] = field(default_factory=dict[int, Cells])
    """By row number, from 1. Empty rows are left out."""
    size: int = 0

    def add(self, number: int, cells: Cells) -> None:
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            self.rows[number] = cells
            self._grow(len(cells))

    def merge(self, first_row: int, last_row: int, column: int) -> None:
        """Repeat a cell down the rows that it is merged over. A number may be for each row or for all, so it is not."""
        top = self.rows.get(first_row, [])
        if column >= len(top) or top[column] == "":
            return
        is_number = isinstance(top[column], Decimal | Measure)
        shown = (
            Message("#MERGED with row {first_row}: give each row its own value", first_row=first_row)
            if is_number
            else top[column]
        )
        self._grow(last_row - first_row)
        for number in range(first_row + 1, last_row + 1):
            if cells := self.rows.get(number):
                self._grow(max(0, column + 1 - len(cells)))
                cells += [""] * (column + 1 - len(cells))
                cells[column] = shown

    def _grow(self, cells: int) -> None:
        self.size += cells
        if self.size > limits.SHEET_CELLS:
            raise ValueError(
                Message("sheet {title} has more than {limit:,} cells", title=self.title, limit=limits.SHEET_CELLS)
            )


def number_cell(value: int | float, number_format: str = "") -> Cell:
    """A number as its format shows it. `0%` shows 1.05 as 105%, but `0"%"` only writes the sign after 105."""
    # Fifteen digits are what a spreadsheet shows; the rest is the noise of binary fractions.
    number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
    if not number.is_finite():
        return "#NUM!"
    if "%" in number_format:
        return Measure(number.scaleb(2) if "%" in _LITERAL.sub("", number_format) else number, PERCENT)
    foreign = _FOREIGN.search(number_format.replace("\\", ""))
    return Measure(number, CURRENCIES[foreign[0]]) if foreign else number

"""A worksheet in memory, whatever format it came from."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from ...models import limits
from ...models.messages import Message
from ..cells import CURRENCIES, PERCENT, Cell, Cells, Measure

_CELLS_A_ROW = 4
"""A shorter row takes as much memory."""
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].')
_FOREIGN = re.compile(r"US\$|USD|€|EUR")


@dataclass
class Room:
    """For the cells of all of a workbook's sheets."""

    taken: int = 0

    def take(self, cells: int) -> None:
        self.taken += cells
        if self.taken > limits.WORKBOOK_CELLS:
            raise TooLarge(
                Message("a workbook may have {limit:,} cells at most: save it as CSV", limit=limits.WORKBOOK_CELLS)
            )


class TooLarge(ValueError):
    pass


@dataclass
class Sheet:
    title: str
    hidden: bool
    room: Room
    rows: dict[int, Cells] = field(default_factory=dict[int, Cells])
    """By row number, from 1. Empty rows are left out."""

    def add(self, number: int, cells: Cells) -> None:
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            self.rows[number] = cells
            self.room.take(max(len(cells), _CELLS_A_ROW))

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
        self.room.take(last_row - first_row)
        for number in range(first_row + 1, last_row + 1):
            if cells := self.rows.get(number):
                self.room.take(max(0, column + 1 - len(cells)))
                cells += [""] * (column + 1 - len(cells))
                cells[column] = shown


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

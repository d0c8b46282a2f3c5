"""The closing files (cotações de fechamento): the PTAX of many currencies, or of many days."""

import csv
import re
from functools import partial
from typing import Any

from ...models.messages import Message
from ...rules.parities import currency_type, ptax_symbol
from ..archives import InputFile
from ..context import Items, ReadContext, item
from ..text import lines, opening
from .fields import BANK_FORMATS, close_mark, ungrouped_number

_CLOSING = re.compile(r'\s*"?\d\d?/?\d\d/?\d{4}"? *([;,\t])[" ]*\d+[" ]*\1[" ]*[AB][" ]*\1[" ]*[A-Z]{3}[" ]*\1')


def is_closing_file(start: str) -> bool:
    return bool(_CLOSING.match(start))


def read_closing_file(file: InputFile, context: ReadContext) -> Items:
    """Every currency on one day, or one currency over a period: the selling rate in reais."""
    delimiter = found[1] if (found := _CLOSING.match(opening(file))) else ";"

    def mark(line: str) -> dict[str, Any]:
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error as error:
            raise ValueError(error) from None
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) != 8:
            raise ValueError(Message("has {count} cells, and a closing file has 8", count=len(cells)))
        day, _, kind, currency, _, selling = cells[:6]
        if kind != currency_type(currency):
            context.warn(
                Message(
                    "{file}: {currency} is of type {kind} here: say so in a participant's prices for it",
                    file=file.name,
                    currency=currency,
                    kind=kind,
                )
            )
        day = day if "/" in day else f"{day[:-6]}/{day[-6:-4]}/{day[-4:]}"
        return close_mark(ptax_symbol(currency), BANK_FORMATS.day(day), ungrouped_number(selling))

    for number, line in enumerate(lines(file), 1):
        if line.strip(";,\t "):
            yield item(f"{file.name}, line {number}", partial(mark, line), line)

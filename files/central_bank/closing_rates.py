"""The closing files (cotações de fechamento): the PTAX of many currencies, or of many days."""

import re
from functools import partial
from typing import Any

from ...rules.parities import currency_type, ptax_symbol
from ..archives import InputFile
from ..context import Items, ReadContext, item
from ..text import lines
from .fields import BANK_FORMATS, close_mark

_CLOSING = re.compile(r'\s*"?\d\d/?\d\d/?\d{4}"?;"?\d+"?;"?[AB]"?;"?[A-Z]{3}"?;')


def is_closing_file(start: str) -> bool:
    return bool(_CLOSING.match(start))


def read_closing_file(file: InputFile, context: ReadContext) -> Items:
    """Every currency on one day, or one currency over a period: the selling rate in reais."""

    def mark(line: str) -> dict[str, Any]:
        cells = [cell.strip(' "') for cell in line.rstrip("; ").split(";")]
        if len(cells) != 8:
            raise ValueError(f"has {len(cells)} cells, and a closing file has 8")
        day, _, kind, currency, _, selling = cells[:6]
        if kind != currency_type(currency):
            context.warn(f"{file.name}: {currency} is of type {kind} here: say so in a participant's prices for it")
        day = day if "/" in day else f"{day[:-6]}/{day[-6:-4]}/{day[-4:]}"
        return close_mark(ptax_symbol(currency), BANK_FORMATS.day(day), BANK_FORMATS.number(selling))

    for number, line in enumerate(lines(file), 1):
        if line.strip("; "):
            yield item(f"{file.name}, line {number}", partial(mark, line), line)

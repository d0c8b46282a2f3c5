"""What a cell of a table holds, and the unit that a heading gives to its column."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from .text import folded

PERCENT = "%"
SCALED = "a multiple"
"""The unit of a heading such as "Nocional (mil)", whose numbers need multiplying."""
CURRENCIES = {
    "R$": "BRL",
    "BRL": "BRL",
    "REAIS": "BRL",
    "US$": "USD",
    "U$": "USD",
    "USD": "USD",
    "€": "EUR",
    "EUR": "EUR",
}

_SPACES = dict.fromkeys(map(ord, "\xa0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000"), " ")
_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u2060\ufeff"))
_PLAIN = _SPACES | _INVISIBLE
_ERROR = re.compile(r"#(N/[AD]|REF!|DIV/0!|VAL(UE|OR)!|N[AO]ME\?|N[UÚ]M!|NUL[LO]!|UNCALCULATED|MERGED|ERROR|#+$)")
_NOTHING = re.compile(r"(R\$ ?)?[-\u2010-\u2015\u2212]+|n[/.] ?[ad]\.?|null", re.I)
_UNIT = re.compile(r"(?:\b(?:em|in) )?(%|R\$|US?\$|\$|€|(?<![^\W_])(?:BRL|USD|EUR|reais)(?![^\W_]))", re.I)
_SCALE = re.compile(
    r"\b(mil|milhares|milh[oõ]es|mm|mi|thousands?|millions?|bps?|cents|centavos|lotes|lots)\b|000|\(k\)|[¢‰]"
)


@dataclass(frozen=True, slots=True)
class Measure:
    """A number with its unit: `PERCENT`, a currency's code, or None. 105% is `Measure(105, PERCENT)`."""

    value: Decimal
    unit: str | None

    def __str__(self) -> str:
        return f"{self.value:f}%" if self.unit == PERCENT else f"{self.unit or ''} {self.value:f}".lstrip()


Cell = str | Decimal | Measure | date | bool
Cells = list[Cell]


class Heading(NamedTuple):
    """The heading "Trigger Out (%)" has the name "triggerout" and the unit `PERCENT`."""

    name: str
    unit: str | None


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = text[:200]
    units = {CURRENCIES.get(unit.upper(), unit) for unit in _UNIT.findall(text)} - {"$"}
    if _SCALE.search(text.lower()):
        return Heading(folded(text), SCALED)
    if len(units) > 1:
        return Heading(folded(text), PERCENT if PERCENT in units else None)
    return Heading(folded(_UNIT.sub("", text)) or folded(text), next(iter(units), None))


def cleaned(text: str) -> str:
    """A cell's text without spaces at its ends, and with every kind of space inside it made a plain one."""
    return (text if text.isascii() else text.translate(_PLAIN)).strip(" \t\r\n\x1a")


def is_error(cell: Cell) -> bool:
    """Whether a spreadsheet shows an error here, such as #REF!. That is never taken for an empty cell."""
    return isinstance(cell, str) and bool(_ERROR.match(cell))


def is_nothing(cell: Cell) -> bool:
    """Whether a cell is empty, or has a dash or N/A in place of a value."""
    return cell == "" or (isinstance(cell, str) and bool(_NOTHING.fullmatch(cell)))

"""Indic.txt, B3's older daily file of rates, indices and farm prices."""

import re
from functools import partial
from typing import Any

from ...models.messages import Message
from ..archives import InputFile
from ..context import Items, ReadContext, Unreadable, item
from ..text import lines
from .fixed_width import compact_date, fixed_point

_INDICATORS = {
    "RTIDI-09": "INDEX:IDI",
    "RTIDI-03": "INDEX:IDI-03",
    "RTDI1": "RATE:DI",
    "RTSEL": "RATE:SELIC",
    "MEDOL-T1": "PTAX:USD",
    "BVIBOVESPA": "IBOV",
}


def is_indicators(start: str) -> bool:
    return bool(re.match(r"\s*\d{6}00101\d{8}[A-Z]{2}.{25}[+-]\d{26}", start))


def read_indicators(file: InputFile, context: ReadContext) -> Items:
    """The rates and indices that contracts settle on, and the agricultural indicators as `IA:<code>`."""
    for number, line in enumerate(lines(file), 1):
        if len(line.rstrip()) < 73 and line.strip():
            raise Unreadable(
                Message(
                    "{file}, line {number}: has {count} characters, too few for Indic.txt",
                    file=file.name,
                    number=number,
                    count=len(line),
                )
            )
        code = line[19:46].rstrip()
        symbol = _INDICATORS.get(code) or (f"IA:{code[2:]}" if code.startswith("IA") else None)
        if symbol and line[47:71].strip("0"):
            yield item(f"{file.name}, line {number}", partial(_indicator_mark, symbol, line), line)


def _indicator_mark(symbol: str, line: str) -> dict[str, Any]:
    return {
        "type": "mark",
        "symbol": symbol,
        "date": compact_date(line[11:19]),
        "close": fixed_point(line[46:71], int(line[71:73])),
    }

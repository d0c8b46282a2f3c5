"""BD_Final, B3's older daily bulletin of futures and options."""

import re
from functools import partial
from typing import Any

from ...models.messages import Message
from ..archives import InputFile
from ..context import Items, ReadContext, Unreadable, item
from ..text import lines
from .fixed_width import compact_date, fixed_point


def is_bulletin(start: str) -> bool:
    return bool(re.match(r"\s*\d{6}00101\d{8}PR.{400}", start))


def read_bulletin(file: InputFile, context: ReadContext) -> Items:
    """Each future's and option's range, last trade and settlement price. Zeros mean that there was none."""
    for number, line in enumerate(lines(file), 1):
        if len(line) < 474 and line.strip():
            raise Unreadable(
                Message(
                    "{file}, line {number}: has {count} characters, too few for BD_Final",
                    file=file.name,
                    number=number,
                    count=len(line),
                )
            )
        if line[158:166].strip("0") or line[231:244].strip("0"):
            yield item(f"{file.name}, line {number}", partial(_bulletin_mark, line), line)


def _bulletin_mark(line: str) -> dict[str, Any]:
    places = int(line[315])
    figures = {
        "low": fixed_point(line[157:166], places),
        "high": fixed_point(line[166:175], places),
        "close": fixed_point(line[189:198], places),
        "settlement": fixed_point(line[230:244], int(line[316])),
    }
    symbol = line[454:474].strip() or line[434:454].strip() or line[21:24] + line[26:30].strip()
    mark = {"type": "mark", "symbol": symbol, "date": compact_date(line[11:19])}
    return mark | {name: value for name, value in figures.items() if value}

"""COTAHIST, B3's daily prices of the cash market."""

import re
from functools import partial
from typing import Any

from ...models.messages import Message, at
from ..archives import InputFile
from ..context import Items, ReadContext, Unreadable, item
from ..text import lines
from .fixed_width import compact_date, fixed_point
from .listings import Listings


def is_cotahist(start: str) -> bool:
    return bool(re.match(r"\s*00COTAHIST|01\d{10}.{233}[ \t]*\n", start))


def read_cotahist(file: InputFile, context: ReadContext) -> Items:
    """The cash market's high, low and close for one share. Older prices are quoted for a lot of FATCOT shares."""
    count, frames, promised, latest = 0, 0, None, ""
    wanted: dict[str, bool] = {}
    for number, line in enumerate(lines(file), 1):
        if len(line) > 245 and line[245:].isspace():
            line = line[:245]
        if len(line) == 245 and line.startswith("01"):
            count += 1
            if line[24:27] != "010":
                continue
            if (take := wanted.get(symbol := line[12:24])) is None:
                take = wanted[symbol] = context.wanted(symbol.rstrip())
            if take:
                yield item(f"{file.name}, line {number}", partial(_cash_mark, line), line)
            elif line[2:10] > latest:
                latest = line[2:10]
        elif line.startswith(("00COTAHIST", "99COTAHIST")):
            frames += 1
            if line.startswith("99"):
                promised = (promised or 0) + (int(line[31:42]) if line[31:42].isdecimal() else 0)
        elif line.strip():
            raise Unreadable(
                Message(
                    "{file}, line {number}: has {count} characters, not COTAHIST's 245: cut short?",
                    file=file.name,
                    number=number,
                    count=len(line),
                )
            )
    # The trailer used to count the header and itself. In newer files it counts the quotes alone.
    if promised not in (count, count + frames):
        told = (
            Message("it has no trailer")
            if promised is None
            else Message("its trailer counts {promised:,} records", promised=promised)
        )
        raise Unreadable(
            Message(
                "{file}: is not whole: {told}, and it has {count:,}. Download it again",
                file=file.name,
                told=told,
                count=count + frames,
            )
        )
    if latest:
        try:
            context.saw(compact_date(latest))
        except ValueError as error:
            raise Unreadable(at(file.name, error)) from None


def add_listings(file: InputFile, listings: Listings) -> None:
    """Note the ISIN and the class of each ticker of the cash market."""
    cash_market = (line for line in lines(file) if line.startswith("01") and line[24:27] == "010")
    for ticker, isin, specification in {(line[12:24], line[230:242], line[39:49]) for line in cash_market}:
        listings.add(ticker.rstrip(), isin, specification.partition(" ")[0])


def _cash_mark(line: str) -> dict[str, Any]:
    lot = line[210:217].lstrip("0")
    if not re.fullmatch("10*", lot):
        raise ValueError(Message("the quotation factor {line!r} is not a power of ten", line=line[210:217]))
    prices = {"high": line[69:82], "low": line[82:95], "close": line[108:121]}
    figures = {name: fixed_point(digits, 1 + len(lot)) for name, digits in prices.items()}
    distribution = {"distribution": int(line[242:245])} if line[242:245].isdecimal() else {}
    return {"type": "mark", "symbol": line[12:24].rstrip(), "date": compact_date(line[2:10]), **figures} | distribution

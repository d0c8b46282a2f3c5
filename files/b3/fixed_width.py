"""B3's fixed-width files: COTAHIST, the BD_Final bulletin and Indic.txt. Slices are its layouts', less one."""

import re
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from ..archives import Source
from ..context import Items, Reading, Unreadable, item
from ..text import lines

_INDICATORS = {
    "RTIDI-09": "INDEX:IDI",
    "RTIDI-03": "INDEX:IDI-03",
    "RTDI1": "RATE:DI",
    "RTSEL": "RATE:SELIC",
    "MEDOL-T1": "PTAX:USD",
    "BVIBOVESPA": "IBOV",
}


def is_cotahist(start: str) -> bool:
    return bool(re.match(r"\s*00COTAHIST|01\d{10}.{233}\n", start))


def is_bulletin(start: str) -> bool:
    return bool(re.match(r"\s*\d{6}00101\d{8}PR.{400}", start))


def is_indicators(start: str) -> bool:
    return bool(re.match(r"\s*\d{6}00101\d{8}[A-Z]{2}.{25}[+-]\d{26}", start))


def read_cotahist(source: Source, reading: Reading) -> Items:
    """The cash market's high, low and close, a share: older prices are for a lot of FATCOT shares."""
    count, promised, latest = 0, None, ""
    wanted: dict[str, bool] = {}
    for number, line in enumerate(lines(source), 1):
        if len(line) == 245 and line.startswith("01"):
            count += 1
            if line[24:27] != "010":
                continue
            if (take := wanted.get(symbol := line[12:24])) is None:
                take = wanted[symbol] = reading.wanted(symbol.rstrip())
            if take:
                yield item(f"{source.name}, line {number}", partial(_cash_mark, line), line)
            elif line[2:10] > latest:
                latest = line[2:10]
        elif line.startswith(("00COTAHIST", "99COTAHIST")):
            count += 1
            if line.startswith("99"):
                promised = (promised or 0) + (int(line[31:42]) if line[31:42].isdecimal() else 0)
        elif line.strip():
            raise Unreadable(
                f"{source.name}, line {number}: has {len(line)} characters, not COTAHIST's 245: cut short?"
            )
    if promised != count:
        told = "it has no trailer" if promised is None else f"its trailer counts {promised:,} records"
        raise Unreadable(f"{source.name}: is not whole: {told}, and it has {count:,}. Download it again")
    if latest:
        try:
            reading.saw(_day(latest))
        except ValueError as error:
            raise Unreadable(f"{source.name}: {error}") from None


def read_bulletin(source: Source, reading: Reading) -> Items:
    """Each future's and option's range, last trade and settlement price. Zeros mean that there was none."""
    for number, line in enumerate(lines(source), 1):
        if len(line) < 474 and line.strip():
            raise Unreadable(f"{source.name}, line {number}: has {len(line)} characters, too few for BD_Final")
        if line[158:166].strip("0") or line[231:244].strip("0"):
            yield item(f"{source.name}, line {number}", partial(_bulletin_mark, line), line)


def read_indicators(source: Source, reading: Reading) -> Items:
    """The rates and indices that contracts settle on, and the agricultural indicators as `IA:<code>`."""
    for number, line in enumerate(lines(source), 1):
        if len(line.rstrip()) < 73 and line.strip():
            raise Unreadable(f"{source.name}, line {number}: has {len(line)} characters, too few for Indic.txt")
        code = line[19:46].rstrip()
        symbol = _INDICATORS.get(code) or (f"IA:{code[2:]}" if code.startswith("IA") else None)
        if symbol and line[47:71].strip("0"):
            yield item(f"{source.name}, line {number}", partial(_indicator_mark, symbol, line), line)


def _cash_mark(line: str) -> dict[str, Any]:
    lot = line[210:217].lstrip("0")
    if not re.fullmatch("10*", lot):
        raise ValueError(f"the quotation factor {line[210:217]!r} is not a power of ten")
    prices = {"high": line[69:82], "low": line[82:95], "close": line[108:121]}
    figures = {name: _number(digits, 1 + len(lot)) for name, digits in prices.items()}
    return {"type": "mark", "symbol": line[12:24].rstrip(), "date": _day(line[2:10]), **figures}


def _bulletin_mark(line: str) -> dict[str, Any]:
    places = int(line[315])
    figures = {
        "low": _number(line[157:166], places),
        "high": _number(line[166:175], places),
        "close": _number(line[189:198], places),
        "settlement": _number(line[230:244], int(line[316])),
    }
    symbol = line[454:474].strip() or line[434:454].strip() or line[21:24] + line[26:30].strip()
    mark = {"type": "mark", "symbol": symbol, "date": _day(line[11:19])}
    return mark | {name: value for name, value in figures.items() if value}


def _indicator_mark(symbol: str, line: str) -> dict[str, Any]:
    return {
        "type": "mark",
        "symbol": symbol,
        "date": _day(line[11:19]),
        "close": _number(line[46:71], int(line[71:73])),
    }


def _number(digits: str, places: int) -> Decimal:
    if not re.fullmatch(r"[+-]?\d+", digits, re.A):
        raise ValueError(f"{digits!r} is not a price")
    return Decimal(f"{digits}e-{places}")


def _day(digits: str) -> date:
    try:
        return date.fromisoformat(digits)
    except ValueError:
        raise ValueError(f"{digits!r} is not a date") from None

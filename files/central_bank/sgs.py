"""Time series from SGS, in CSV or JSON: the PTAX, DI and Selic."""

import re
from datetime import date
from decimal import Context, Decimal
from functools import partial
from typing import Any

from ...rules.exact import round_half_up
from ...rules.rates import daily_factor
from ..context import Items, ReadContext, item
from ..number_and_date_formats import Formats
from ..tables import Row, Table
from ..text import folded
from .fields import BANK_FORMATS, close_mark, ungrouped_number

_SGS_SERIES = {"1": "PTAX:USD", "11": "RATE:SELIC", "1178": "RATE:SELIC", "12": "RATE:DI", "4389": "RATE:DI"}


def is_sgs_header(headings: set[str]) -> bool:
    named = headings - {""}
    return "data" in named and len(named) == 2 and any(h == "valor" or h[0].isdigit() for h in named)


def read_sgs_table(table: Table, context: ReadContext) -> Items:
    day = [folded(heading) for heading in table.headings].index("data")
    value = next(index for index, heading in enumerate(table.headings) if heading and index != day)
    series = re.match(r"\d+", table.headings[value])
    symbol = _SGS_SERIES.get(series[0] if series else "") or context.symbol_for(table.name, "RATE:SELIC")
    formats = Formats.of(table, context.options, numbers=[value], dates=[day], portuguese=True)

    def mark(row: Row) -> dict[str, Any]:
        if row.fault:
            raise ValueError(row.fault)
        return _series_mark(symbol, formats.day(row.cells[day]), formats.number(row.cells[value]))

    for row in table.rows():
        if row.cells[day] != "Fonte" and row.cells[value] not in ("", "-"):
            yield item(row.origin, partial(mark, row), row)


def is_sgs_json(start: str) -> bool:
    return start.lstrip().startswith("[") and '"data"' in start and '"valor"' in start


def read_sgs_json(name: str, series: Any, context: ReadContext) -> Items:
    symbol = context.symbol_for(name, "PTAX:USD (series 1), RATE:SELIC (11, 1178) or RATE:DI (12, 4389)")

    def mark(point: Any) -> dict[str, Any]:
        return _series_mark(symbol, BANK_FORMATS.day(point["data"]), ungrouped_number(point["valor"]))

    for number, point in enumerate(series, 1):
        yield item(f"{name}, item {number}", partial(mark, point), point)


def _series_mark(symbol: str, day: date, value: Decimal) -> dict[str, Any]:
    """A rate below 1% is a daily one (series 11 and 12). It becomes the yearly rate that has its factor."""
    if symbol.startswith("RATE:") and 0 < value < 1:
        wide = Context(prec=50)
        factor = wide.add(1, value.scaleb(-2))
        value = round_half_up(wide.subtract(wide.power(factor, 252), 1).scaleb(2, wide), 2)
        if daily_factor(value) != factor:
            raise ValueError(f"valor: no yearly rate of two decimals has the daily factor {factor}")
    return close_mark(symbol, day, value)

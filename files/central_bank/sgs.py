"""Time series from SGS, in CSV or JSON: the PTAX, DI and Selic."""

import re
from datetime import date
from decimal import Context, Decimal
from functools import partial
from typing import Any

from ...models.messages import Message
from ...rules.exact import round_half_up
from ...rules.rates import daily_factor
from ..cells import PERCENT, is_nothing
from ..context import Items, ReadContext, Unreadable, item
from ..number_and_date_formats import Formats
from ..tables import Row, Table
from .fields import BANK_FORMATS, close_mark, ungrouped_number

_SERIES = {"1": "PTAX:USD", "11": "RATE:SELIC", "1178": "RATE:SELIC", "12": "RATE:DI", "4389": "RATE:DI"}
_LOW_INFLATION_SINCE = date(1995, 1, 1)
_YEARLY_QUOTES_SINCE = date(2000, 1, 1)
"""From here on, every daily rate comes from a yearly one of two decimals."""


def is_sgs_header(headings: set[str]) -> bool:
    series = headings - {"", "data"}
    return "data" in headings and (series == {"valor"} or (bool(series) and all(h[0].isdigit() for h in series)))


def read_sgs_table(table: Table, context: ReadContext) -> Items:
    day = table.names.index("data")
    columns = [index for index, heading in enumerate(table.headings) if heading and index != day]
    symbols = {index: _symbol(table, index, context, is_alone=len(columns) == 1) for index in columns}
    formats = Formats.of(table, context.options, numbers=columns, dates=[day], portuguese=True)

    def mark(row: Row, index: int) -> dict[str, Any]:
        if row.fault:
            raise ValueError(row.fault)
        value = formats.measure(row.cells[index], PERCENT if table.unit(index) == PERCENT else None)
        if value.unit == PERCENT and not symbols[index].startswith("RATE:"):
            raise ValueError(
                Message("{value} is a percentage, and {symbols} is no rate", value=value, symbols=symbols[index])
            )
        return _series_mark(symbols[index], formats.day(row.cells[day]), value.value)

    for row in table.rows():
        for index in columns:
            if str(row.cells[day]).lower() != "fonte" and (row.fault or not is_nothing(row.cells[index])):
                yield item(row.origin, partial(mark, row, index), row)


def _symbol(table: Table, column: int, context: ReadContext, *, is_alone: bool) -> str:
    heading = table.headings[column]
    if re.search(r"%\s*a\.?\s?m\b", heading, re.I):
        raise Unreadable(
            Message(
                "{table}: {heading!r} is a monthly rate: take series 11 or 1178, 12 or 4389",
                table=table.name,
                heading=heading[:80],
            )
        )
    known = _SERIES.get(found[0] if (found := re.match(r"\d+", heading)) else "")
    if not known and not is_alone:
        raise Unreadable(
            Message(
                "{table}: {heading!r} is no series that we know: put it in a file of its own",
                table=table.name,
                heading=heading[:80],
            )
        )
    if known and context.symbol_given_for(table.name) not in (None, known):
        raise Unreadable(
            Message(
                "{table}: its heading says that it is {known}, and --symbol says otherwise",
                table=table.name,
                known=known,
            )
        )
    return known or context.symbol_for(table.name, "RATE:SELIC")


def is_sgs_json(start: str) -> bool:
    return start.lstrip().startswith("[") and '"data"' in start and '"valor"' in start


def read_sgs_json(name: str, series: Any, context: ReadContext) -> Items:
    symbol = context.symbol_for(name, "PTAX:USD (series 1), RATE:SELIC (11, 1178) or RATE:DI (12, 4389)")

    def mark(point: Any) -> dict[str, Any]:
        return _series_mark(symbol, BANK_FORMATS.day(point["data"]), ungrouped_number(point["valor"]))

    for number, point in enumerate(series, 1):
        yield item(f"{name}, item {number}", partial(mark, point), point)


def _series_mark(symbol: str, day: date, value: Decimal) -> dict[str, Any]:
    """A reply does not say whether a rate is daily (series 11 and 12) or yearly, but its size and its date do.

    Until 1995 a day's rate was below 10%, and a year's above. Since then a day's has been below 0.5%, and a year's
    above 1.5%.
    """
    if symbol.startswith("RATE:") and value > 0:
        daily_below, yearly_from = (10, 10) if day < _LOW_INFLATION_SINCE else (Decimal("0.5"), Decimal("1.5"))
        if value < daily_below:
            value = _yearly(value, most_decimals=2 if day >= _YEARLY_QUOTES_SINCE else 8)
        elif value < yearly_from:
            raise ValueError(
                Message(
                    "valor: {value}% is too high for a day and too low for a year: is it a monthly rate?", value=value
                )
            )
    return close_mark(symbol, day, value)


def _yearly(daily: Decimal, most_decimals: int) -> Decimal:
    """The yearly rate with the fewest decimals, from two, that has this daily one: 0.050788 gives 13.65."""
    wide = Context(prec=50)
    factor = wide.add(1, daily.scaleb(-2))
    yearly = wide.subtract(wide.power(factor, 252), 1).scaleb(2, wide)
    for places in range(2, most_decimals + 1):
        if daily_factor(rounded := round_half_up(yearly, places)) == factor:
            return rounded
    raise ValueError(
        Message(
            "valor: no yearly rate of {limit} decimals has the daily factor {factor}",
            limit=most_decimals,
            factor=factor,
        )
    )

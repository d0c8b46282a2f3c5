"""Tables that name their securities in a row of their own, and may have several side by side: yfinance, Bloomberg."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from ...models.market import FIGURES
from ...models.messages import Message
from ..cells import parse_heading
from ..context import Items, ReadContext, Unreadable, b3_ticker, ticker
from ..tables import Table
from . import price_tables
from .price_tables import FIELDS, Series

_PRICES = (*FIGURES, "price")
_YAHOO_TICKER = re.compile(r"[\w^=.-]*[A-Z][\w^=.-]*", re.A)
_BLOOMBERG_TICKER = re.compile(r"\S.* (Equity|Index|Curncy|Comdty)", re.I)
_INDICES = {"^BVSP": "IBOV", "IBOV INDEX": "IBOV"}


def is_header(headings: set[str]) -> bool:
    """yfinance's first row has no date: "Price" there is the row's own label."""
    return price_tables.is_header(headings) or headings >= {"price", "close"}


def read(table: Table, context: ReadContext) -> Items:
    above = [[str(cell) for cell in cells] for cells in table.above()]
    if named := next((row for row in above if any(map(_BLOOMBERG_TICKER.fullmatch, row))), None):
        return _read_series(table, _bloomberg_securities(table, named), "Bloomberg", context)
    if found := _yfinance_header(table, above):
        return _read_series(*found, "Yahoo", context)
    if not price_tables.is_header(set(table.names)):
        raise Unreadable(Message("{table}: has prices, but no column of dates or times", table=table.name))
    return price_tables.read(table, context)


def _bloomberg_securities(table: Table, named: list[str]) -> list[str]:
    """A security's name stands over the first of its columns."""
    securities: list[str] = []
    current = next(filter(_BLOOMBERG_TICKER.fullmatch, named))
    for cell in islice([*named, *[""] * len(table.headings)], len(table.headings)):
        securities.append(current := cell if _BLOOMBERG_TICKER.fullmatch(cell) else current)
    return securities


def _yfinance_header(table: Table, above: list[list[str]]) -> tuple[Table, list[str]] | None:
    """The table with its two or three header rows made one, and each column's ticker."""
    later = (row for row in table.grid.raw_rows() if row[0] > table.header_row and any(row[1]))
    below = [(number, [str(cell) for cell in cells]) for number, cells in islice(later, 2)]
    figures = [index for index, name in enumerate(table.names) if FIELDS.get(name) in FIGURES]

    def names_tickers(row: list[str]) -> bool:
        labelled = row[:1] in (["Ticker"], [""])
        return labelled and bool(figures) and all(_YAHOO_TICKER.fullmatch("".join(row[i : i + 1])) for i in figures)

    if below and names_tickers(below[0][1]):
        last, tickers = below.pop(0)
    elif above and above[-1][:1] == ["Ticker"] and names_tickers(above[-1]):
        last, tickers = table.header_row, above[-1]
    else:
        return None
    headings = table.headings.copy()
    if headings[0] == "Price":
        headings[0] = ""
    if below and FIELDS.get(parse_heading(below[0][1][0]).name) in ("date", "time"):
        last, (headings[0], *_) = below[0]
    return replace(table, headings=headings, header_row=last), tickers


def _read_series(table: Table, securities: list[str], vendor: str, context: ReadContext) -> Items:
    """Each security's prices go with the nearest column of dates to their left."""
    by_security: dict[str, dict[str, int]] = {}
    fields = [FIELDS.get(name) for name in table.names]
    when = {name: fields.index(name) for name in ("date", "time") if name in fields}
    for index, field in enumerate(fields):
        if field in ("date", "time"):
            when[field] = index
        elif field in _PRICES and index < len(securities):
            if not when:
                raise Unreadable(Message("{table}: has prices, but no column of dates or times", table=table.name))
            table.place(by_security.setdefault(securities[index], when.copy()), field, index)
    columns = list(enumerate(securities[: len(fields)]))
    series = [
        Series(symbol, by_security[name], [place for place, each in columns if each == name])
        for name, symbol in _symbols(table, by_security, context).items()
    ]
    return price_tables.read_series(table, series, context, vendor)


def _symbols(table: Table, securities: Iterable[str], context: ReadContext) -> dict[str, str]:
    """PETR4.SA and PETR4 BZ Equity are PETR4. Any other security needs its symbol given."""
    names = list(securities)
    symbols: dict[str, str] = {}
    for name in names:
        of_b3 = b3_ticker(name) if re.search(r"\W", name) else None  # A bare name may be of any exchange.
        given = context.options.symbols.get(name) or (context.symbol_given_for(table.name) if len(names) == 1 else None)
        if known := given or of_b3 or _INDICES.get(name.upper()):
            symbols[name] = ticker(known)
        elif len(names) == 1:
            symbols[name] = context.symbol_for(table.name, "PETR4")
        else:
            raise Unreadable(
                Message(
                    "{table}: {name!r} is no ticker of B3's: say --symbol '{other_name}=SYMBOL'",
                    table=table.name,
                    name=name[:60],
                    other_name=name[:60],
                )
            )
    return symbols

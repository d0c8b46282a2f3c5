"""Tables of prices: our plain CSV, and the exports of MetaTrader 5, Profit, Yahoo and Investing.com."""

from difflib import get_close_matches
from functools import partial
from typing import Any

from ...models.market import FIGURES
from ...models.values import shown
from ..context import Items, ReadContext, item, ticker
from ..local_time import local_time
from ..number_and_date_formats import Formats
from ..tables import Row, Table
from ..text import folded

_ENGLISH = {
    "symbol": "symbol ticker",
    "date": "date",
    "time": "time timestamp",
    "high": "high",
    "low": "low",
    "close": "close",
    "settlement": "settlement",
    "price": "price last",
    "revision": "revision",
}
_PORTUGUESE = {
    "symbol": "ativo simbolo codigo papel",
    "date": "data",
    "time": "hora horario",
    "high": "maxima maximo",
    "low": "minima minimo",
    "close": "fechamento",
    "settlement": "ajuste precodeajuste",
    "price": "preco ultimo",
    "revision": "revisao",
}
_FIELDS = {name: field for names in (_ENGLISH, _PORTUGUESE) for field in names for name in names[field].split()}
_VENDORS = {
    "MetaTrader 5": {"tickvol"},
    "Profit": {"ativo", "abertura", "quantidade"},
    "Yahoo": {"adjclose"},
    "Investing.com": {"vol", "var"},
    "Investing.com in English": {"vol", "change"},
}
_ALSO_NUMBERS = {"open", "abertura", "var", "change", "vol", "volume", "bid", "ask"}
_NO_PRICE = ("", "-", "null")


def is_header(headings: set[str]) -> bool:
    fields = {_FIELDS.get(heading) for heading in headings}
    return bool(fields & {"date", "time"}) and bool(fields & {*FIGURES, "price"})


def read(table: Table, context: ReadContext) -> Items:
    columns = table.columns(_FIELDS)
    headings = [folded(heading) for heading in table.headings]
    live = "time" in columns
    if not live and "price" in columns:
        columns.setdefault("close", columns.pop("price"))
    figures = [name for name in (("price", "high", "low") if live else FIGURES) if name in columns]
    if live and not figures:
        figures = ["close"]  # The Quote model refuses this, with a clear message.
    vendor = next((name for name, marks in _VENDORS.items() if marks <= set(headings)), None)
    if vendor and not live:
        context.warn(
            f"{table.name}: daily prices from {vendor.removesuffix(' in English')} may be back-adjusted for "
            "dividends, splits or rolls, which makes them wrong for barriers. B3's own files are not"
        )
    for heading, name in zip(table.headings, headings, strict=True):
        if name not in _FIELDS and name != "adjclose" and (near := get_close_matches(name, FIGURES, 1, 0.74)):
            context.warn(f"{table.name}: the column {shown(heading)} is ignored: did you mean {near[0]!r}?")
    symbol = None if "symbol" in columns else context.symbol_for(table.name, "PETR4")
    formats = Formats.of(
        table,
        context.options,
        numbers=[columns[name] for name in figures if name in columns]
        + [index for index, name in enumerate(headings) if name in _ALSO_NUMBERS],
        dates=[columns["date"]] if "date" in columns else [],
        portuguese="data" in headings,
        ours=set(table.headings) <= set(_ENGLISH),
    )

    def fields(row: Row, given: list[str]) -> dict[str, Any]:
        if row.fault:
            raise ValueError(row.fault)
        cells = {name: row.cells[index] for name, index in columns.items()}
        record: dict[str, Any] = {"type": "quote" if live else "mark", "symbol": symbol or ticker(str(cells["symbol"]))}
        column = ""
        try:
            for column in given:
                record[column] = formats.number(cells[column])
            if cells.get(column := "revision", "") != "":
                record[column] = formats.number(cells[column])
            day = formats.day(cells[column := "date"]) if "date" in cells else None
            if live:
                column = "time"
                record["time"] = cells["time"] if day is None else local_time(day, cells["time"])
            else:
                record["date"] = day
        except ValueError as error:
            raise ValueError(f"{column}: {error}") from None
        return record

    for row in table.rows():
        given = [name for name in figures if name in columns and row.cells[columns[name]] not in _NO_PRICE]
        # A vendor's row without a price is a holiday, or a change of bid or ask alone.
        if given or not (vendor or "bid" in headings):
            yield item(row.origin, partial(fields, row, given), row)

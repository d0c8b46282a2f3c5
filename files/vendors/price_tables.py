"""Tables of prices: our plain CSV, and the exports of MetaTrader 5, Profit, Yahoo, Bloomberg and Investing.com."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from ...models.market import FIGURES
from ...models.messages import Message, at
from ...models.values import shown
from ..bar_periods import unless_longer_bars
from ..cells import PERCENT, Cell, is_nothing
from ..context import Item, Items, ReadContext, Unreadable, given_for, item, ticker
from ..local_time import local_time
from ..number_and_date_formats import Formats
from ..tables import Row, Table
from .float_noise import COARSER_THAN_CENTAVOS, without_noise
from .untraded_prices import VOLUMES, ActionRow, SignColumns, may_have_untraded_prices, only_traded

_ENGLISH = {
    "symbol": "symbol ticker",
    "date": "date dates",
    "time": "time timestamp datetime",
    "high": "high pxhigh",
    "low": "low pxlow",
    "close": "close pxlast",
    "settlement": "settlement pxsettle",
    "price": "price last lastprice",
    "revision": "revision rev",
    "trade_id": "tradeid",
    "vendor": "vendor",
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
    "vendor": "fornecedor",
}
FIELDS = {name: field for names in (_ENGLISH, _PORTUGUESE) for field in names for name in names[field].split()}
_VENDORS = (
    ("MetaTrader 5", {"tickvol"}),
    ("Profit", {"ativo", "abertura", "quantidade"}),
    ("Yahoo", {"adjclose"}),
    ("Yahoo", {"stocksplits"}),
    ("Bloomberg", {"pxlast"}),
    ("Investing.com", {"vol", "var"}),
    ("Investing.com", {"vol", "change"}),
)
_AS_A_SOURCE = {"MetaTrader 5": "metatrader", "Investing.com": "investing"}
"""A vendor's name in its marks, where that is not simply its name in small letters."""
_OTHER_PRICES = {"open", "abertura", "bid", "ask"}
_OTHER_NUMBERS = {"var", "change", "vol", "volume"}
_NO_PRICE = re.compile(r"nan|#N/A N/A", re.I)
_QUOTED_IN_PERCENT = ("RATE:", "DI1", "DAP", "DDI", "FRC", "OC1")


class Series(NamedTuple):
    """The columns that hold one symbol's prices. With no `symbol`, a column names each row's."""

    symbol: str | None
    columns: dict[str, int]
    places: Sequence[int]
    """All of its columns, its volume's among them."""


def is_header(headings: set[str]) -> bool:
    fields = {FIELDS.get(heading) for heading in headings}
    return bool(fields & {"date", "time"}) and bool(fields & {*FIGURES, "price"})


def read(table: Table, context: ReadContext) -> Items:
    columns, names = table.columns(FIELDS), set(table.names)
    is_daily_price = not columns.keys() & {"time", *FIGURES} and names & {"price", "preco"}
    if is_daily_price and names & {"quantity", "quantidade", "qtd", "qtde"}:
        raise Unreadable(
            Message(
                "{table}: looks like trades, with no times. If its prices are closes, head them close", table=table.name
            )
        )
    symbol = None if "symbol" in columns else context.symbol_for(table.name, "PETR4")
    return read_series(table, [Series(symbol, columns, range(len(table.names)))], context)


def read_series(table: Table, series: Sequence[Series], context: ReadContext, vendor: str | None = None) -> Items:
    names = table.names
    vendor = vendor or next((name for name, signs in _VENDORS if signs <= set(names)), None)
    series = [each._replace(columns=_with_close(each.columns)) for each in series]
    if vendor and ("time" not in series[0].columns or "close" in series[0].columns):
        context.warn(
            Message(
                "{table}: prices from {vendor} may be back-adjusted for dividends, splits or rolls, "
                "which makes them wrong for barriers. B3's own files are not",
                table=table.name,
                vendor=vendor,
            )
        )
    for heading, name in zip(table.headings, names, strict=True):
        if (
            name not in FIELDS
            and name != "adjclose"
            and (near := get_close_matches(name, (*FIGURES, "revision"), 1, 0.74))
        ):
            context.warn(
                Message(
                    "{table}: the column {heading} is ignored: did you mean {near!r}?",
                    table=table.name,
                    heading=shown(heading),
                    near=near[0],
                )
            )
    source = vendor and (given_for(table.name, context.options.vendors) or _AS_A_SOURCE.get(vendor, vendor))
    reader = _Reader(table, series, context, source)
    rows = _items(table, series, reader, may_lack_prices=bool(vendor or "bid" in names))
    if "time" in series[0].columns:
        yield from (each for each, _, _ in rows)
        return
    columns = [SignColumns(names, each.places) for each in series]
    is_download = bool(vendor or set(names) & {*VOLUMES, "open", "abertura"})
    check = partial(unless_longer_bars, table.name, context=context, is_download=is_download)
    if not may_have_untraded_prices(table, columns):
        yield from check(each for each, _, _ in rows)
        return
    every = list(rows)
    signs = (columns[place].signs(row.cells) for _, row, place in every)
    signed = zip(check(each for each, _, _ in every), signs, strict=True)
    yield from only_traded(table.name, signed, list(_action_rows(table, series, columns, reader)), context)


def _action_rows(
    table: Table, series: Sequence[Series], columns: Sequence[SignColumns], reader: "_Reader"
) -> Iterator[ActionRow]:
    for row in table.rows():
        for each, own in zip(series, columns, strict=True):
            if (signs := own.signs(row.cells)).has_split or signs.has_dividend:
                try:
                    fields = reader.record(row, each, [])
                except ValueError as error:  # Without its date, nobody can tell which prices it has adjusted.
                    raise Unreadable(at(row.origin, error)) from None
                yield ActionRow(fields["symbol"], fields["date"], signs.has_split)


def _items(
    table: Table, series: Sequence[Series], reader: "_Reader", *, may_lack_prices: bool
) -> Iterator[tuple[Item, Row, int]]:
    """Each with its row, and the place of its series."""
    figures = [_figures(each.columns) for each in series]
    for row in table.rows():
        for place, each in enumerate(series):
            given = [name for name in figures[place] if not _has_no_price(row.cells[each.columns[name]])]
            # A vendor's row without a price is a holiday, or a change of bid or ask alone.
            if given or row.fault or not may_lack_prices:
                yield item(row.origin, partial(reader.record, row, each, given), row), row, place


class _Reader:
    def __init__(self, table: Table, series: Sequence[Series], context: ReadContext, vendor: str | None) -> None:
        self._table, self._context, self._vendor = table, context, vendor
        self._ours = set(table.headings) <= _ENGLISH.keys()
        self._units = [table.unit(index) for index in range(len(table.headings))]
        names = table.names
        self._formats = Formats.of(
            table,
            context.options,
            prices=[each.columns[name] for each in series for name in _figures(each.columns)]
            + [index for index, name in enumerate(names) if name in _OTHER_PRICES],
            numbers=[index for index, name in enumerate(names) if name in _OTHER_NUMBERS],
            dates={each.columns["date"] for each in series if "date" in each.columns},
            portuguese="data" in names,
            ours=self._ours,
        )

    def record(self, row: Row, series: Series, given: list[str]) -> dict[str, Any]:
        if row.fault:
            raise ValueError(row.fault)
        cells = {name: row.cells[index] for name, index in series.columns.items()}
        symbol = series.symbol or ticker(str(cells["symbol"]))
        record: dict[str, Any] = {"type": "quote" if "time" in cells else "mark", "symbol": symbol}
        column = ""
        try:
            for column in given:
                record[column] = self._price(symbol, cells[column], self._units[series.columns[column]])
            if not is_nothing(cells.get(column := "revision", "")):
                record[column] = self._formats.number(cells[column])
            day = self._formats.day(cells[column := "date"]) if "date" in cells else None
            if "time" in cells:
                column = "time"
                if day is None or "T" in str(cells["time"]):  # Beside a whole instant, the date is its session.
                    record |= {"time": cells["time"], "date": day}
                else:
                    record["time"] = local_time(day, cells["time"])
                record["trade_id"] = cells.get("trade_id")
            else:
                named = cells.get("vendor", "")
                record |= {"date": day, "vendor": self._vendor if is_nothing(named) else named}
        except ValueError as error:
            raise ValueError(at(column, error)) from None
        return record

    def _price(self, symbol: str, cell: Cell, unit: str | None) -> Decimal:
        measure = self._formats.measure(cell, unit)
        if measure.unit == PERCENT and not symbol.startswith(_QUOTED_IN_PERCENT):
            raise ValueError(
                Message(
                    "{measure} is a percentage, and {symbol} is not quoted as a rate",
                    measure=measure,
                    symbol=symbol[:40],
                )
            )
        price = without_noise(measure.value) if len(str(cell)) > 7 else measure.value
        if price == measure.value:
            return measure.value
        name = self._table.name
        # Six decimals in our own format may be meant. Twelve that match a binary fraction cannot be.
        if self._ours and len(measure.value.as_tuple().digits) < 13:
            self._context.warn(
                Message(
                    "{name}: has prices that look like a binary fraction's noise. They are read as written", name=name
                )
            )
            return measure.value
        self._context.warn(Message("{name}: prices were cleared of binary noise, as 25.639999 is to 25.64", name=name))
        if abs(price) >= COARSER_THAN_CENTAVOS:
            self._context.warn(
                Message(
                    "{name}: above {advice:,}, its prices may be out by 0.01",
                    name=name,
                    advice=COARSER_THAN_CENTAVOS,
                )
            )
        return price


def _with_close(columns: dict[str, int]) -> dict[str, int]:
    """In a daily table, the price is the close."""
    return columns if "time" in columns or "price" not in columns else {"close": columns["price"]} | columns


def _figures(columns: dict[str, int]) -> list[str]:
    if "time" not in columns:
        return [name for name in FIGURES if name in columns]
    # With a close alone, the Quote model refuses each row, with a clear message.
    return [name for name in ("price", "high", "low") if name in columns] or [n for n in FIGURES if n in columns]


def _has_no_price(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell[:1].isdigit() and (is_nothing(cell) or bool(_NO_PRICE.fullmatch(cell)))

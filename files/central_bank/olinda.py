"""The Banco Central's files: PTAX from Olinda and from its closing files, SGS series, and the Selic table."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date
from decimal import Context, Decimal
from functools import partial
from typing import Any

from ...models.values import shown, to_number
from ...rules.exact import round_half_up
from ...rules.parities import currency_type, ptax_symbol
from ...rules.rates import daily_factor
from ..archives import Source
from ..context import Items, Reading, item
from ..number_and_date_formats import Conventions
from ..tables import Cell, Row, Table
from ..text import folded, lines

_CLOSING = re.compile(r'\s*"?\d\d/?\d\d/?\d{4}"?;"?\d+"?;"?[AB]"?;"?[A-Z]{3}"?;')
_SGS_SERIES = {"1": "PTAX:USD", "11": "RATE:SELIC", "1178": "RATE:SELIC", "12": "RATE:DI", "4389": "RATE:DI"}
_BANK = Conventions("comma", "dmy")


def is_closing_file(start: str) -> bool:
    return bool(_CLOSING.match(start))


def read_closing_file(source: Source, reading: Reading) -> Items:
    """Every currency on one day, or one currency over a period: the selling rate in reais."""

    def mark(line: str) -> dict[str, Any]:
        cells = [cell.strip(' "') for cell in line.rstrip("; ").split(";")]
        if len(cells) != 8:
            raise ValueError(f"has {len(cells)} cells, and a closing file has 8")
        day, _, kind, currency, _, selling = cells[:6]
        if kind != currency_type(currency):
            reading.warn(f"{source.name}: {currency} is of type {kind} here: say so in a participant's prices for it")
        day = day if "/" in day else f"{day[:-6]}/{day[-6:-4]}/{day[-4:]}"
        return _mark(ptax_symbol(currency), _BANK.day(day), _BANK.number(selling))

    for number, line in enumerate(lines(source), 1):
        if line.strip("; "):
            yield item(f"{source.name}, line {number}", partial(mark, line), line)


def is_olinda_header(headings: set[str]) -> bool:
    return headings >= {"cotacaovenda", "datahoracotacao"}


def read_olinda_table(table: Table, reading: Reading) -> Items:
    names = [folded(heading) for heading in table.headings]
    rows = ((row.origin, dict(zip(names, row.cells, strict=False)), row.fault) for row in table.rows())
    return _olinda(table.name, rows, reading)


def is_olinda_json(start: str) -> bool:
    return '"cotacaoVenda"' in start or "olinda.bcb.gov.br" in start


def read_olinda_json(name: str, reply: Any, reading: Reading) -> Items:
    values: Any = reply["value"] if hasattr(reply, "keys") else reply
    rows = ((f"{name}, item {n}", {folded(k): v for k, v in row.items()}, None) for n, row in enumerate(values, 1))
    return _olinda(name, rows, reading)


def _olinda(name: str, rows: Iterable[tuple[str, dict[str, Any], str | None]], reading: Reading) -> Items:
    intermediates: Counter[date] = Counter()
    times: set[str] = set()
    for origin, row, fault in sorted(rows, key=lambda row: str(row[1].get("datahoracotacao"))):
        # The dollar's own series has no parity. Any other currency's does, and does not say which it is.
        dollar = str(row.get("paridadevenda", 1)).replace(",", ".").rstrip("0").rstrip(".") == "1"
        symbol = "PTAX:USD" if dollar else reading.symbol_for(name, "PTAX:EUR")

        def mark(symbol: str, row: dict[str, Any], fault: str | None) -> dict[str, Any]:
            if fault:
                raise ValueError(fault)
            time = str(row["datahoracotacao"])
            day, kind = (_BANK.day(re.split("[ T]", time)[0]), folded(str(row.get("tipoboletim", "fechamento"))))
            if kind == "intermediario":
                intermediates[day] += time not in times
                times.add(time)
                symbol += f"@intermediate_{intermediates[day]}"
            elif kind in ("abertura", "fechamentointerbancario"):
                symbol += "@opening" if kind == "abertura" else "@interbank"
            elif kind not in ("fechamento", "fechamentoptax"):
                raise ValueError(f"tipoBoletim: {shown(row['tipoboletim'])} is no bulletin that we know")
            return _mark(symbol, day, _ungrouped(row["cotacaovenda"]))

        yield item(origin, partial(mark, symbol if ":" in symbol else ptax_symbol(symbol.upper()), row, fault), row)


def is_sgs_header(headings: set[str]) -> bool:
    named = headings - {""}
    return "data" in named and len(named) == 2 and any(h == "valor" or h[0].isdigit() for h in named)


def read_sgs_table(table: Table, reading: Reading) -> Items:
    day = [folded(heading) for heading in table.headings].index("data")
    value = next(index for index, heading in enumerate(table.headings) if heading and index != day)
    series = re.match(r"\d+", table.headings[value])
    symbol = _SGS_SERIES.get(series[0] if series else "") or reading.symbol_for(table.name, "RATE:SELIC")
    conventions = Conventions.of(table, reading.options, numbers=[value], dates=[day], portuguese=True)

    def mark(row: Row) -> dict[str, Any]:
        if row.fault:
            raise ValueError(row.fault)
        return _series_mark(symbol, conventions.day(row.cells[day]), conventions.number(row.cells[value]))

    for row in table.rows():
        if row.cells[day] != "Fonte" and row.cells[value] not in ("", "-"):
            yield item(row.origin, partial(mark, row), row)


def is_sgs_json(start: str) -> bool:
    return start.lstrip().startswith("[") and '"data"' in start and '"valor"' in start


def read_sgs_json(name: str, series: Any, reading: Reading) -> Items:
    symbol = reading.symbol_for(name, "PTAX:USD (series 1), RATE:SELIC (11, 1178) or RATE:DI (12, 4389)")

    def mark(point: Any) -> dict[str, Any]:
        return _series_mark(symbol, _BANK.day(point["data"]), _ungrouped(point["valor"]))

    for number, point in enumerate(series, 1):
        yield item(f"{name}, item {number}", partial(mark, point), point)


def is_selic_header(headings: set[str]) -> bool:
    return headings >= {"data", "taxaaa", "fatordiario"}


def read_selic_table(table: Table, reading: Reading) -> Items:
    columns = table.columns({"data": "date", "taxaaa": "rate"})

    def mark(row: Row) -> dict[str, Any]:
        return _mark("RATE:SELIC", _BANK.day(row.cells[columns["date"]]), _ungrouped(row.cells[columns["rate"]]))

    for row in table.rows():
        yield item(row.origin, partial(mark, row), row)


def _series_mark(symbol: str, day: date, value: Decimal) -> dict[str, Any]:
    """A rate below 1% is a daily one (series 11 and 12). It becomes the yearly rate that has its factor."""
    if symbol.startswith("RATE:") and 0 < value < 1:
        wide = Context(prec=50)
        factor = wide.add(1, value.scaleb(-2))
        value = round_half_up(wide.subtract(wide.power(factor, 252), 1).scaleb(2, wide), 2)
        if daily_factor(value) != factor:
            raise ValueError(f"valor: no yearly rate of two decimals has the daily factor {factor}")
    return _mark(symbol, day, value)


def _ungrouped(cell: Cell) -> Decimal:
    """The bank's services group no thousands, so a comma and a point are both decimal."""
    return to_number(cell.replace(",", ".") if isinstance(cell, str) else cell)


def _mark(symbol: str, day: date, close: Decimal) -> dict[str, Any]:
    return {"type": "mark", "symbol": symbol, "date": day, "close": close}

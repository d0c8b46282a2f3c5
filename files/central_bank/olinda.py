"""The PTAX and its bulletins from the Olinda service, in CSV or JSON."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date
from functools import partial
from typing import Any

from ...models.values import shown
from ...rules.parities import ptax_symbol
from ..context import Items, ReadContext, item
from ..tables import Table
from ..text import folded
from .fields import BANK_FORMATS, close_mark, ungrouped_number


def is_olinda_header(headings: set[str]) -> bool:
    return headings >= {"cotacaovenda", "datahoracotacao"}


def read_olinda_table(table: Table, context: ReadContext) -> Items:
    names = [folded(heading) for heading in table.headings]
    rows = ((row.origin, dict(zip(names, row.cells, strict=False)), row.fault) for row in table.rows())
    return _olinda(table.name, rows, context)


def is_olinda_json(start: str) -> bool:
    return '"cotacaoVenda"' in start or "olinda.bcb.gov.br" in start


def read_olinda_json(name: str, reply: Any, context: ReadContext) -> Items:
    values: Any = reply["value"] if hasattr(reply, "keys") else reply
    rows = ((f"{name}, item {n}", {folded(k): v for k, v in row.items()}, None) for n, row in enumerate(values, 1))
    return _olinda(name, rows, context)


def _olinda(name: str, rows: Iterable[tuple[str, dict[str, Any], str | None]], context: ReadContext) -> Items:
    intermediates: Counter[date] = Counter()
    times: set[str] = set()
    for origin, row, fault in sorted(rows, key=lambda row: str(row[1].get("datahoracotacao"))):
        # The dollar's own series has no parity. Any other currency's does, and does not say which it is.
        dollar = str(row.get("paridadevenda", 1)).replace(",", ".").rstrip("0").rstrip(".") == "1"
        symbol = "PTAX:USD" if dollar else context.symbol_for(name, "PTAX:EUR")

        def mark(symbol: str, row: dict[str, Any], fault: str | None) -> dict[str, Any]:
            if fault:
                raise ValueError(fault)
            time = str(row["datahoracotacao"])
            day, kind = (BANK_FORMATS.day(re.split("[ T]", time)[0]), folded(str(row.get("tipoboletim", "fechamento"))))
            if kind == "intermediario":
                intermediates[day] += time not in times
                times.add(time)
                symbol += f"@intermediate_{intermediates[day]}"
            elif kind in ("abertura", "fechamentointerbancario"):
                symbol += "@opening" if kind == "abertura" else "@interbank"
            elif kind not in ("fechamento", "fechamentoptax"):
                raise ValueError(f"tipoBoletim: {shown(row['tipoboletim'])} is no bulletin that we know")
            return close_mark(symbol, day, ungrouped_number(row["cotacaovenda"]))

        yield item(origin, partial(mark, symbol if ":" in symbol else ptax_symbol(symbol.upper()), row, fault), row)

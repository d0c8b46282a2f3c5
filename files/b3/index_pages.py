"""B3's index pages: a year of closes as a grid of days by months, and the Índice DI reply."""

import re
from datetime import date
from functools import partial
from typing import Any

from ...models.messages import Message
from ..cells import Cell
from ..context import Items, ReadContext, Unreadable, item
from ..number_and_date_formats import Formats
from ..tables import Table
from ..text import folded

_MONTHS = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
_ENGLISH_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def is_grid_header(headings: set[str]) -> bool:
    return headings >= {"dia", *_MONTHS} or headings >= {"day", *_ENGLISH_MONTHS}


def read_grid(table: Table, context: ReadContext) -> Items:
    title = re.search(r"(\w+)\s*-\s*(\d{4})\b", table.title)
    if not title:
        raise Unreadable(
            Message(
                '{table}: the year is missing: the line above the grid reads like "IBOVESPA - 2022"', table=table.name
            )
        )
    symbol = "IBOV" if folded(title[1]) == "ibovespa" else title[1].upper()
    names = _MONTHS if "fev" in map(folded, table.headings) else _ENGLISH_MONTHS
    columns = table.columns({name: str(number) for number, name in enumerate(names, 1)})
    formats = Formats.of(table, context.options, prices=columns.values(), dates=(), portuguese=True)

    def mark(month: int, day: int, close: Cell, fault: str | None) -> dict[str, Any]:
        if fault:
            raise ValueError(fault)
        when = date(int(title[2]), month, day)
        return {"type": "mark", "symbol": symbol, "date": when, "close": formats.number(close)}

    days = table.columns({"dia": "day", "day": "day"})["day"]
    for row in table.rows():
        if re.fullmatch(r"\d+([.,]0*)?", day := str(row.cells[days]), re.A):  # The rest are lowests and highests.
            for month, index in columns.items():
                if (close := row.cells[index]) != "":
                    origin = f"{row.origin}, {table.headings[index]}"
                    yield item(
                        origin, partial(mark, int(month), int(re.split("[.,]", day)[0][:3]), close, row.fault), row
                    )


def is_di_reply(start: str) -> bool:
    return '"dataTaxa"' in start and '"dataIndice"' in start


def read_di_reply(name: str, reply: Any, context: ReadContext) -> Items:
    b3 = Formats("comma", "dmy")

    def mark(symbol: str, value: str, day: str) -> dict[str, Any]:
        return {"type": "mark", "symbol": symbol, "date": b3.day(reply[day]), "close": b3.number(reply[value])}

    yield item(Message("{name}, taxa", name=name), partial(mark, "RATE:DI", "taxa", "dataTaxa"), reply)
    yield item(Message("{name}, indice", name=name), partial(mark, "INDEX:DI", "indice", "dataIndice"), reply)

"""CEPEA/ESALQ's tables of farm prices: one indicator a day, in reais and in dollars."""

import re
from functools import partial
from typing import Any

from ...models.messages import AND, Message, joined
from ..cells import is_nothing
from ..context import Items, ReadContext, Unreadable, item
from ..number_and_date_formats import Formats
from ..tables import Row, Table

_PRICE = re.compile(r"avista|valor|prazode\d+dias")
_CURRENCIES = ("BRL", "USD")


def is_header(headings: set[str]) -> bool:
    """SGS has `data` and `valor` too, but with no currency in the heading: see `is_table`."""
    return "data" in headings and any(map(_PRICE.fullmatch, headings))


def is_table(table: Table) -> bool:
    others = {name for name in table.names if name and not re.match(r"data$|var|aprazo", name)}
    is_cepeas = bool(_columns(table)) or "cepea" in table.title.lower()
    return is_header(set(table.names)) and is_cepeas and ("avista" in others or all(map(_PRICE.fullmatch, others)))


def read(table: Table, context: ReadContext) -> Items:
    symbol = context.symbol_for(table.name, "CEPEA:BOI")
    columns = _columns(table) or {"BRL": next(i for i, name in enumerate(table.names) if _PRICE.fullmatch(name))}
    column, day = columns[_currency(table, symbol, set(columns), context)], table.names.index("data")
    formats = Formats.of(table, context.options, prices=columns.values(), dates=[day], portuguese=True)

    def mark(row: Row) -> dict[str, Any]:
        if row.fault:
            raise ValueError(row.fault)
        # The indicator is the day's only figure, so it serves a contract of either `price_kind`.
        price = formats.number(row.cells[column], table.unit(column))
        return {
            "type": "mark",
            "symbol": symbol,
            "date": formats.day(row.cells[day]),
            "close": price,
            "settlement": price,
        }

    for row in table.rows():
        is_note = re.match(r"fonte|nota|\*", str(row.cells[day]), re.I)
        if not is_note and (row.fault or not is_nothing(row.cells[column])):
            yield item(row.origin, partial(mark, row), row)


def _columns(table: Table) -> dict[str, int]:
    """The column of the cash price in each currency."""
    found: dict[str, int] = {}
    for index, name in enumerate(table.names):
        if _PRICE.fullmatch(name) and (unit := table.unit(index)) in _CURRENCIES:
            table.place(found, unit, index)
    return found


def _currency(table: Table, symbol: str, offered: set[str], context: ReadContext) -> str:
    """A mark has no currency, so it must be the one in which contracts read the symbol."""
    wanted = {*(context.currencies or {}).get(symbol, ()), *filter(None, [context.options.currency])}
    if len(wanted) > 1:
        raise Unreadable(
            Message(
                "{table}: {symbol} is wanted in {wanted}: give each its own symbol",
                table=table.name,
                symbol=symbol,
                wanted=joined(AND, sorted(wanted)),
            )
        )
    if wanted - offered:
        raise Unreadable(
            Message(
                "{table}: has no prices in {wanted}, the currency in which {symbol} is wanted",
                table=table.name,
                wanted=min(wanted),
                symbol=symbol,
            )
        )
    if wanted or len(offered) == 1:
        return min(wanted or offered)
    question = Message(
        "{table}: has prices in reais and in dollars: say --currency BRL or --currency USD", table=table.name
    )
    if context.currencies is None:
        raise Unreadable(question)
    context.warn(Message("{question}. No contract here reads them, so the reais are taken", question=question))
    return "BRL"

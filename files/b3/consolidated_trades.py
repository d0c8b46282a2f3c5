"""TradeInformationConsolidatedFile, B3's daily table of every instrument's range, close and settlement price."""

import re
from collections import Counter
from functools import partial
from operator import itemgetter
from typing import Any

from ...models.messages import Message
from ..context import Items, ReadContext, Unreadable, item
from ..number_and_date_formats import Formats
from ..tables import Row, Table
from ..text import folded
from .listings import is_forward

_FIGURES = {"maxpric": "high", "minpric": "low", "lastpric": "close", "adjstdqt": "settlement"}
_FIELDS = {"rptdt": "date", "tckrsymb": "symbol", "sgmtnm": "segment", **_FIGURES}


def is_header(headings: set[str]) -> bool:
    return headings >= {"rptdt", "tckrsymb"} and bool(headings & _FIGURES.keys())


def read(table: Table, context: ReadContext) -> Items:
    status = re.search(r"Status do Arquivo:\s*(\w+)", table.title, re.I)
    if status and folded(status[1]) != "final":
        raise Unreadable(
            Message(
                "{table}: its status is {status}, not Final: download it again after the close",
                table=table.name,
                status=status[1],
            )
        )
    if "afterhours" in folded(table.name.rpartition("/")[2]):
        raise Unreadable(
            Message("{table}: is named as the after-hours file, whose figures are not a day's marks", table=table.name)
        )
    columns = table.columns(_FIELDS)
    figures = {name: columns[name] for name in _FIGURES.values() if name in columns}
    formats = Formats.of(
        table,
        context.options,
        prices=figures.values(),
        dates=[columns["date"]],
        portuguese=True,
        publishers_decimal="comma" if table.grid.delimiter == ";" else None,
    )

    def mark(row: Row, given: dict[str, int]) -> dict[str, Any]:
        if row.fault:
            raise ValueError(row.fault)
        prices = {name: formats.number(row.cells[index], table.unit(index)) for name, index in given.items()}
        day = formats.day(row.cells[columns["date"]])
        return {"type": "mark", "symbol": str(row.cells[columns["symbol"]]).upper(), "date": day, **prices}

    # B3 lists a fixed-income ETF's spot trades among the forwards, in one row under the ETF's own ticker.
    day_and_ticker = itemgetter(columns["date"], columns["symbol"])
    rows_of = Counter(day_and_ticker(row.cells) for row in table.rows())
    for row in table.rows():
        given = {name: index for name, index in figures.items() if row.cells[index] != ""}
        among_forwards = "segment" in columns and folded(str(row.cells[columns["segment"]])) == "forward"
        ticker = str(row.cells[columns["symbol"]]).upper()
        if not row.fault and (not given or (among_forwards and is_forward(ticker))):
            continue
        if row.fault or not among_forwards or rows_of[day_and_ticker(row.cells)] == 1:
            yield item(row.origin, partial(mark, row, given), row)
        else:
            context.warn(
                Message(
                    "{table}: {ticker} has several rows, so those of the FORWARD segment are LEFT OUT",
                    table=table.name,
                    ticker=ticker[:40],
                )
            )

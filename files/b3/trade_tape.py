"""B3's trade tape, NEGOCIOSAVISTA. A cancelled trade gives no quote, and a bust for a monitor that saw it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...models.messages import Message
from ..context import Items, ReadContext, item
from ..local_time import local_time
from ..number_and_date_formats import Formats
from ..tables import Row, Table

_FIELDS = {
    **dict.fromkeys(("codigoinstrumento", "tckrsymb"), "symbol"),
    **dict.fromkeys(("acaoatualizacao", "updactn"), "action"),
    **dict.fromkeys(("preconegocio", "grsstradamt"), "price"),
    **dict.fromkeys(("quantidadenegociada", "tradqty"), "quantity"),
    **dict.fromkeys(("horafechamento", "ntrytm"), "time"),
    **dict.fromkeys(("codigoidentificadornegocio", "tradid"), "id"),
    **dict.fromkeys(("datanegocio", "traddt"), "date"),
    **dict.fromkeys(("datareferencia", "rptdt"), "report"),
    "codigoparticipantecomprador": "buyer",
    "codigoparticipantevendedor": "seller",
}
_NEW, _CANCELLED = "0", "2"
_B3 = Formats("comma", "dmy")

Trade = dict[str, str]


def is_header(headings: set[str]) -> bool:
    return {_FIELDS.get(heading) for heading in headings} >= {"symbol", "action", "price", "time", "id", "date"}


def read(table: Table, context: ReadContext) -> Items:
    cancelled = cancellations(table)
    # A bust's time and price are for a monitor that saw the trade with no id. They would take an equal print too.
    prints = {_print(trade) for _, trade in cancelled.values()}
    for row, trade in trades(table):
        if _key(trade) in cancelled:
            continue
        prints.discard(_print(trade))
        try:
            if not row.fault and not context.wanted(trade["symbol"]):
                context.saw(_B3.day(trade["date"]))
                continue
        except ValueError:
            pass  # Reported below.
        yield item(row.origin, partial(_record, "quote", row, trade, is_alone=True), row)
    for row, trade in cancelled.values():
        yield item(row.origin, partial(_record, "bust", row, trade, is_alone=_print(trade) in prints), row)


def _record(kind: str, row: Row, trade: Trade, *, is_alone: bool) -> dict[str, Any]:
    fields = trade_fields(kind, row, trade) | {"trade_id": trade["id"], "date": _B3.day(trade["date"])}
    return fields if is_alone else fields | {"time": None, "price": None}


def trades(table: Table) -> Iterator[tuple[Row, Trade]]:
    columns = table.columns(_FIELDS).items()
    for row in table.rows():
        yield row, {name: str(row.cells[index]) for name, index in columns}


def cancellations(table: Table) -> dict[tuple[str, ...], tuple[Row, Trade]]:
    """Each cancelled trade as it was first printed, if the file has that, else as its cancellation says."""
    cancelled = {_key(trade): (row, trade) for row, trade in trades(table) if trade["action"] == _CANCELLED}
    if cancelled:
        first_printed = ((row, trade) for row, trade in trades(table) if trade["action"] == _NEW)
        cancelled |= {_key(trade): (row, trade) for row, trade in first_printed if _key(trade) in cancelled}
    return cancelled


def trade_fields(kind: str, row: Row, trade: Trade) -> dict[str, Any]:
    if row.fault:
        raise ValueError(row.fault)
    if trade["action"] not in (_NEW, _CANCELLED):
        raise ValueError(
            Message(
                "AcaoAtualizacao: {action!r} is neither 0, a trade, nor 2, a cancellation", action=trade["action"][:20]
            )
        )
    clock = trade["time"].zfill(9)
    # An evening's trade is dated the next session, and is in the report of the day on which it was made.
    made = min(_B3.day(trade["date"]), _B3.day(trade.get("report") or trade["date"]))
    time = local_time(made, f"{clock[:2]}:{clock[2:4]}:{clock[4:6]}.{clock[6:]}")
    price = trade["price"]
    # B3 groups no thousands here. Its older tapes have a decimal point, and today's a comma.
    return {"type": kind, "symbol": trade["symbol"], "time": time, "price": price.replace(",", ".")}


def _key(trade: Trade) -> tuple[str, ...]:
    return trade["symbol"], trade["date"], trade["id"]


def _print(trade: Trade) -> tuple[str, ...]:
    return trade["symbol"], trade["date"], trade["time"], trade["price"]

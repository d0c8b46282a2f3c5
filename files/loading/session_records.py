"""The files of `gatilho settlement-price`: session records, B3's tape, tables of trades, and any prices."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from ...models.market import Mark, Quote
from ...models.messages import Message, at
from ...models.records import Refused, Reject, parse_fields
from ...models.session import SessionRecord, build_session_record
from ..archives import InputFile, Progress, open_input_files
from ..b3 import trade_tape
from ..context import ReadContext, Unreadable, ticker
from ..mappings.words import FLAGS
from ..number_and_date_formats import Formats
from ..tables import Grid, Table, find_tables
from ..text import folded, lines, opening
from . import json_lines
from .formats import read_files

_TRADES = {name: name for name in ("symbol", "time", "price", "quantity", "direct")}

Fields = Iterator[tuple[str, dict[str, Any]]]


def read_sessions(
    paths: Sequence[Path], context: ReadContext, progress: Progress | None = None
) -> Iterator[SessionRecord]:
    """A price worked out from part of a session would be wrong, so one bad record stops it all."""
    with open_input_files(paths, context.names, progress) as files:
        for file in files:
            try:
                yield from _read(file, context)
            except ValueError as error:
                raise Unreadable(str(error)) from None


def _read(file: InputFile, context: ReadContext) -> Iterator[SessionRecord]:
    start, unread = opening(file), list[Grid]()
    if json_lines.is_json(start) and '"type"' in start:
        fields = _lines(file)
    elif tables := list(find_tables(file, _is_header, unread.append)):
        for grid in unread:
            context.warn(Message("{grid}: is NOT READ, since it is hidden or has no trades", grid=grid.name))
        fields = chain.from_iterable(
            (_tape if trade_tape.is_header(set(table.names)) else _trades)(table, context) for table in tables
        )
    else:
        for item in read_files([file], context):
            if isinstance(item, Reject):
                raise Refused(str(item))
            if isinstance(item.record, Mark | Quote):
                yield item.record
        return
    for origin, record in fields:
        yield _located(origin, build_session_record, record)


def _is_header(headings: set[str]) -> bool:
    return trade_tape.is_header(headings) or headings >= _TRADES.keys() - {"direct"}


def _lines(file: InputFile) -> Fields:
    for number, line in enumerate(lines(file), 1):
        if line.strip():
            origin = f"{file.name}, line {number}"
            yield origin, _located(origin, parse_fields, line)


def _tape(table: Table, context: ReadContext) -> Fields:
    """The tape does not say which direct trades were intentional, so all within one broker count as such."""
    cancelled = {(trade["symbol"], trade["id"]) for _, trade in trade_tape.cancellations(table).values()}
    for row, trade in trade_tape.trades(table):
        if context.wanted(trade["symbol"]) and (trade["symbol"], trade["id"]) not in cancelled:
            direct = bool(trade.get("buyer")) and trade["buyer"] == trade.get("seller")
            fields = _located(row.origin, trade_tape.trade_fields, "trade", row, trade)
            yield row.origin, fields | {"quantity": trade.get("quantity"), "id": trade["id"], "direct": direct}


def _trades(table: Table, context: ReadContext) -> Fields:
    columns = table.columns(_TRADES)
    numbers, ours = [columns["price"], columns["quantity"]], set(table.headings) <= _TRADES.keys()
    formats = Formats.of(table, context.options, numbers=numbers, dates=(), portuguese=False, ours=ours)
    for row in table.rows():
        if row.fault:
            raise Refused(at(row.origin, row.fault))
        cells: dict[str, Any] = {name: row.cells[index] for name, index in columns.items() if row.cells[index] != ""}
        cells |= {
            name: _located(row.origin, formats.number, cells.get(name, ""), table.unit(columns[name]))
            for name in ("price", "quantity")
        }
        direct = cells.get("direct", False)
        cells |= {"symbol": ticker(str(cells.get("symbol", ""))), "direct": FLAGS.get(folded(str(direct)), direct)}
        yield row.origin, cells | {"type": "trade"}


def _located(origin: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except ValueError as error:
        raise Refused(at(origin, error)) from None

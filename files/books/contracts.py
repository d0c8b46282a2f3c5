"""A book of contracts in CSV or XLSX, one row a contract."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from ...models.contract import Contract
from ...models.records import Incoming, Refused, Reject, build_record
from ...models.strict import unknown
from ...rules.calendar import BANKING, SESSIONS
from ...rules.holidays import published_calendar
from ...rules.resolution import calendar_of, resolve
from ..context import Item, Items, ReadContext, Unreadable, ticker
from ..number_and_date_formats import Formats, listed
from ..tables import Cell, Row, Table
from ..text import folded
from .columns import COLUMNS, FIELD_OF, FLAGS, IGNORED, Column, word_for

_COLUMN = {column.field: column for column in COLUMNS}


def is_header(headings: set[str]) -> bool:
    fields = {FIELD_OF.get(heading) for heading in headings}
    return len(fields & {"id", "asset", "strike", "quantity", "right", "expiry", "trade_date"}) >= 4


def read(table: Table, context: ReadContext) -> Items:
    """Yield the book's contracts. If any row is bad, yield only the problems, unless `partial` is set."""
    items = list(_contracts(table, context))
    problems = [item for item in items if isinstance(item, Reject)]
    if not problems or context.options.partial:
        yield from items
        return
    yield from problems
    if good := len(items) - len(problems):
        context.warn(f"{table.name}: its {good:,} good rows were left out too. To take them, say --partial")


def _contracts(table: Table, context: ReadContext) -> Iterator[Item]:
    known = [name for column in COLUMNS for name in (column.heading, column.portuguese)]
    unknown_headings = [h for h in table.headings if folded(h) and folded(h) not in FIELD_OF.keys() | IGNORED]
    # Ignoring a misspelt barrier column would book a vanilla. So the user must mark the columns that are not terms.
    if problems := [unknown("column", heading, known) for heading in unknown_headings if not heading.startswith("#")]:
        raise Unreadable(f"{table.name}: {'; '.join(problems)} (start a heading with # to have its column passed over)")
    columns = table.columns(FIELD_OF)
    formats = Formats.of(
        table,
        context.options,
        numbers=[i for field, i in columns.items() if _COLUMN[field].kind in ("number", "level", "numbers")],
        dates=[i for field, i in columns.items() if _COLUMN[field].kind in ("date", "dates")],
        portuguese=any(folded(heading).startswith(("data", "vencimento")) for heading in table.headings),
        ours=all(table.headings[i] in (field, _COLUMN[field].heading) for field, i in columns.items()),
    )
    seen: dict[str, Incoming] = {}
    for row in table.rows():
        try:
            incoming = Incoming(row.origin, contract := _contract(row, table, columns, formats))
            if (first := seen.setdefault(contract.id, incoming)).record != contract:
                raise Refused(f"id: {contract.id} is also on {first.origin.rpartition(', ')[2]}, with other terms")
            yield incoming
        except Refused as refusal:
            name = str(row.cells[columns["id"]])[:64] if "id" in columns else ""
            reason = Refused(_by_column(str(refusal), table, columns), name if name.isprintable() else None)
            yield Reject.of(row.origin, str(row).encode(errors="replace"), reason)


def _contract(row: Row, table: Table, columns: dict[str, int], formats: Formats) -> Contract:
    if row.fault:
        raise Refused(row.fault)
    fields: dict[str, Any] = {"type": "contract"}
    problems: list[str] = []
    for field, index in columns.items():
        if (cell := row.cells[index]) == "":
            continue
        try:
            value = _value(_COLUMN[field], cell, formats)
        except ValueError as error:
            problems.append(f"{field}: {error}")
            continue
        group, _, name = field.rpartition(".")
        if value is not False:  # A "no" alone makes no barrier.
            (fields.setdefault(group, {}) if group else fields)[name] = value
    for field in ("barrier.knock_in", "barrier.knock_out"):
        percent = field in columns and str(row.cells[columns[field]]).endswith("%")
        if percent and not fields.get("barrier", {}).get("proportional"):
            problems.append(f"{field}: a level in percent needs proportional (Trigger Proporção) to be yes")
    try:
        contract = build_record(fields)
    except Refused as refusal:
        # A cell that could not be read is not also reported as absent.
        unread = {problem.partition(":")[0] for problem in problems}
        further = [
            p for p in str(refusal).split("; ") if not unread or (":" in p and "required" not in p and "needs" not in p)
        ]
        raise Refused("; ".join(problems + further)) from None
    if problems:
        raise Refused("; ".join(problems))
    assert isinstance(contract, Contract)
    resolve(contract, {name: published_calendar(name) for name in (SESSIONS, BANKING, calendar_of(contract))})
    return contract


def _value(column: Column, cell: Cell, formats: Formats) -> Any:
    match column.kind:
        case "number":
            return formats.number(cell)
        case "level":
            return formats.number(cell.removesuffix("%").strip() if isinstance(cell, str) else cell)
        case "date":
            return formats.day(cell)
        case "dates":
            return [formats.day(part) for part in listed(cell)]
        case "numbers":
            return [formats.number(part) for part in listed(cell)]
        case "word":
            return word_for(column.field, str(cell))
        case "flag":
            if (flag := FLAGS.get(folded(str(cell)))) is None:
                raise ValueError(f"{str(cell)[:60]!r} is neither yes (sim) nor no (não)")
            return flag
        case _:
            if isinstance(cell, date | bool) or str(cell).startswith("#UNCALCULATED"):
                raise ValueError(f"{cell} is not text")
            text = f"{cell:f}" if isinstance(cell, Decimal) else cell
            if column.field in ("currency", "series"):
                return text.upper()
            return ticker(text) if column.kind == "symbol" else text


def _by_column(reason: str, table: Table, columns: dict[str, int]) -> str:
    """Name each field by the user's own heading."""

    def heading(found: re.Match[str]) -> str:
        index = columns.get(found[2])
        return found[0] if index is None else f"{found[1]}column {table.headings[index]}:"

    return re.sub(r"(^|; )([a-z_.]*[a-z])(?:\.\d+)?:", heading, reason)

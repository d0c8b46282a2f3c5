"""A registrar's or a counterparty's statement: statuses and amounts by contract, in CSV or a workbook."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, get_args

from ...models.events import Reason, Status
from ...models.messages import Message, at
from ...models.strict import unknown
from ..archives import open_input_files
from ..cells import Cell, is_nothing
from ..context import FileOptions, ReadContext, Unreadable
from ..number_and_date_formats import Formats
from ..tables import Grid, Table, find_tables
from ..text import folded

_ESCAPED = re.compile(r"^'(?=[-=+@])")
"""A CSV export puts an apostrophe before text that a spreadsheet would take for a formula."""
_FIELDS = {
    **dict.fromkeys(("id", "contractid", "contract", "contrato", "codigo", "codigodocontrato"), "id"),
    **dict.fromkeys(("status", "situacao"), "status"),
    **dict.fromkeys(("amount", "valor", "valorfinanceiro"), "amount"),
    **dict.fromkeys(("reason", "motivo", "evento"), "reason"),
    **dict.fromkeys(("paydate", "datadeliquidacao", "datadepagamento"), "pay_date"),
    **dict.fromkeys(("reverses", "devolve"), "reverses"),
}
_STATUSES: dict[str, str] = {folded(status): status for status in get_args(Status)} | {
    "aguardandoknockin": "awaiting_knock_in",
    "naoefetivado": "awaiting_knock_in",
    "efetivado": "active",
    "encerrado": "knocked_out",
    "pendentedeavaliacao": "pending_valuation",
    "exercido": "exercised",
    "vencido": "expired",
    "antecipado": "unwound",
    "cancelado": "cancelled",
}
_REASONS: dict[str, str] = {reason: reason for reason in get_args(Reason)} | {
    "premio": "premium",
    "antecipacao": "unwind",
    "exercicio": "exercise",
    "verificacao": "fixing",
}


class StatementRow(NamedTuple):
    """One row. Whatever it leaves empty is not compared."""

    origin: str
    contract_id: str
    status: str | None
    amount: Decimal | None
    reason: str | None
    pay_date: date | None
    is_pay_back: bool = False
    """True for a row of our own export of payments that returns an earlier one."""


def read_statement(path: Path, context: ReadContext) -> list[StatementRow]:
    def unread(grid: Grid) -> None:
        context.warn(Message("{grid}: is NOT READ, since it is hidden or is no statement", grid=grid.name))

    with open_input_files([path], context.names) as files:
        tables = [table for file in files for table in find_tables(file, _is_header, unread)]
        if not tables:
            name = context.names.get(str(path), path)
            raise Unreadable(
                Message("{name}: a statement has a header such as contract_id,status,reason,amount,pay_date", name=name)
            )
        return [row for table in tables for row in _rows(table, context.options)]


def _is_header(headings: set[str]) -> bool:
    fields = {_FIELDS.get(heading) for heading in headings}
    return "id" in fields and bool(fields & {"status", "amount"})


def _rows(table: Table, options: FileOptions) -> Iterator[StatementRow]:
    headings = set(table.names)
    if {"duedate", "payments"} <= headings or {"pagarem", "pagamentos"} <= headings:
        raise Unreadable(
            Message("{table}: netted payments are not by contract: export them without netting", table=table.name)
        )
    # Beside a column that names the contract, `id` is the row's own, as in our exports.
    has_other_id = any(_FIELDS.get(heading) == "id" for heading in headings - {"id"})
    columns = table.columns({name: field for name, field in _FIELDS.items() if name != "id" or not has_other_id})
    formats = Formats.of(
        table,
        options,
        numbers=[columns["amount"]] if "amount" in columns else [],
        dates=[columns["pay_date"]] if "pay_date" in columns else [],
        portuguese=any(heading.startswith(("data", "valor")) for heading in headings),
    )
    for row in table.rows():
        cells = {name: row.cells[index] for name, index in columns.items() if not is_nothing(row.cells[index])}
        if (
            row.says_total
            and not cells.keys() & {"status", "reason", "pay_date"}
            and not re.search(r"\d", str(cells.get("id", "")))
        ):
            continue
        try:
            if row.fault or "id" not in cells:
                raise ValueError(row.fault or Message("the contract's id is missing"))
            yield StatementRow(
                row.origin,
                _ESCAPED.sub("", str(cells["id"])),
                _word("status", str(cells["status"]), _STATUSES) if "status" in cells else None,
                _reais(formats, cells["amount"], table.unit(columns["amount"])) if "amount" in cells else None,
                _word("reason", str(cells["reason"]), _REASONS) if "reason" in cells else None,
                formats.day(cells["pay_date"]) if "pay_date" in cells else None,
                "reverses" in cells,
            )
        except ValueError as error:
            raise Unreadable(at(row.origin, error)) from None


def _reais(formats: Formats, cell: Cell, unit: str | None) -> Decimal:
    if (amount := formats.measure(cell, unit)).unit not in (None, "BRL"):
        raise ValueError(Message("{amount} is not an amount in reais", amount=amount))
    return amount.value


def _word(what: str, typed: str, words: dict[str, str]) -> str:
    if folded(typed) not in words:
        raise ValueError(unknown(what, typed, words.values()))
    return words[folded(typed)]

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
_FIGURE = re.compile(r"[-+(R$ ]*\d[\d., ]*[-) CD]*")
_DATES = ("pay_date", "due_date")
_FIELDS = {
    **dict.fromkeys(("id", "contractid", "contract", "contrato", "codigo", "codigodocontrato"), "id"),
    **dict.fromkeys(("status", "situacao"), "status"),
    **dict.fromkeys(("reference", "referencia", "registrob3", "codigob3", "codigoif"), "reference"),
    **dict.fromkeys(("amount", "settlementamount", "valor", "valorfinanceiro", "valordeliquidacao"), "amount"),
    **dict.fromkeys(("payer", "pagador"), "payer"),
    **dict.fromkeys(("receiver", "recebedor"), "receiver"),
    **dict.fromkeys(("duedate", "pagarem"), "due_date"),
    **dict.fromkeys(("reason", "motivo", "evento"), "reason"),
    **dict.fromkeys(("paydate", "paymentdate", "settlementdate", "datadeliquidacao", "datadepagamento"), "pay_date"),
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
    "resgatadoantecipadamente": "called",
    "resgatado": "redeemed",
}
_REASONS: dict[str, str] = {reason: reason for reason in get_args(Reason)} | {
    "premio": "premium",
    "antecipacao": "unwind",
    "exercicio": "exercise",
    "verificacao": "fixing",
    "taxa": "fee",
    "cupom": "coupon",
    "resgate": "redemption",
    "total": "total",
}


class StatementRow(NamedTuple):
    """One row. Whatever it leaves empty is not compared."""

    origin: str
    names: tuple[str, ...]
    """Each may be a contract's id, a structure's or a reference. The first that we know counts."""
    status: str | None
    amount: Decimal | None
    reason: str | None
    pay_date: date | None
    due_date: date | None
    payer: str | None
    receiver: str | None
    is_pay_back: bool
    """True for a row of our own export of payments that returns an earlier one."""


class Statement(NamedTuple):
    name: str
    rows: list[StatementRow]
    not_read: list[str]
    """The headings of the columns that give no field."""
    may_hide_amounts: list[str]
    """Those of them that have figures, in a table of which no amount was read."""


def read_statement(path: Path, context: ReadContext) -> Statement:
    name = context.names.get(str(path), str(path))

    def unread(grid: Grid) -> None:
        context.warn(Message("{grid}: is NOT READ, since it is hidden or is no statement", grid=grid.name))

    with open_input_files([path], context.names) as files:
        tables = [table for file in files for table in find_tables(file, _is_header, unread)]
        if not tables:
            raise Unreadable(
                Message("{name}: a statement has a header such as contract_id,status,reason,amount,pay_date", name=name)
            )
        statement = Statement(name, [], [], [])
        for table in tables:
            columns = _columns(table)
            statement.rows.extend(rows := list(_rows(table, columns, context.options)))
            others = [
                index for index, heading in enumerate(table.headings) if heading and index not in columns.values()
            ]
            statement.not_read.extend(table.headings[index] for index in others)
            if all(row.amount is None for row in rows):
                statement.may_hide_amounts.extend(table.headings[i] for i in others if _has_figures(table, i))
        return statement


def _has_figures(table: Table, column: int) -> bool:
    cells = (row.cells[column] for row in table.rows())
    return not table.headings[column].startswith("#") and any(_FIGURE.fullmatch(str(cell)[:60]) for cell in cells)


def _is_header(headings: set[str]) -> bool:
    fields = {_FIELDS.get(heading) for heading in headings}
    return bool(fields & {"id", "reference"}) and bool(fields & {"status", "amount"})


def _columns(table: Table) -> dict[str, int]:
    headings = set(table.names)
    if {"duedate", "payments"} <= headings or {"pagarem", "pagamentos"} <= headings:
        raise Unreadable(
            Message("{table}: netted payments are not by contract: export them without netting", table=table.name)
        )
    # Beside a column that names the contract, `id` is the row's own, as in our exports.
    has_other_id = any(_FIELDS.get(heading) == "id" for heading in headings - {"id"})
    return table.columns({name: field for name, field in _FIELDS.items() if name != "id" or not has_other_id})


def _rows(table: Table, columns: dict[str, int], options: FileOptions) -> Iterator[StatementRow]:
    formats = Formats.of(
        table,
        options,
        numbers=[columns["amount"]] if "amount" in columns else [],
        dates=[columns[name] for name in _DATES if name in columns],
        portuguese=any(heading.startswith(("data", "valor")) for heading in table.names),
    )
    for row in table.rows():
        cells = {name: row.cells[index] for name, index in columns.items() if not is_nothing(row.cells[index])}
        texts = {name: _ESCAPED.sub("", str(cell)) for name, cell in cells.items()}
        names = tuple(texts[name] for name in ("id", "reference") if name in cells)
        if row.says_total and not cells.keys() & {"status", "reason", *_DATES} and not re.search(r"\d", "".join(names)):
            continue
        try:
            if row.fault or not names:
                raise ValueError(row.fault or Message("the contract's id is missing"))
            yield StatementRow(
                row.origin,
                names,
                _word("status", str(cells["status"]), _STATUSES) if "status" in cells else None,
                _reais(formats, cells["amount"], table.unit(columns["amount"])) if "amount" in cells else None,
                _word("reason", str(cells["reason"]), _REASONS) if "reason" in cells else None,
                formats.day(cells["pay_date"]) if "pay_date" in cells else None,
                formats.day(cells["due_date"]) if "due_date" in cells else None,
                texts.get("payer"),
                texts.get("receiver"),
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

"""A table of corporate actions (proventos). Each row is a step, and one ex-date's steps are in the rows' order."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from ...models.market import NEVER_IN_INSTALMENTS, Step
from ...models.messages import Message
from ...models.records import Incoming, Refused
from ...models.values import one_line
from ...rules.calendar import SESSIONS
from ...rules.holidays import published_calendar
from ..cells import PERCENT
from ..context import Item, Items, ReadContext, b3_ticker
from ..mappings.columns import CORPORATE_ACTIONS
from ..mappings.layout import Layout
from ..mappings.typed_rows import TypedRow, TypedRows
from .whole_tables import record_of, require_reais, whole_or_nothing, with_defaults

_COLUMNS = CORPORATE_ACTIONS.by_heading()
_OF_THE_ACTION = ("symbol", "ex_date", "revision", "by", "why")


def is_header(headings: set[str]) -> bool:
    fields = {_COLUMNS[heading].field for heading in headings & _COLUMNS.keys()}
    return fields >= {"symbol", "kind"} and bool(fields & {"ex_date", "cum_date"})


def read(layout: Layout, context: ReadContext) -> Items:
    return whole_or_nothing(layout.table.name, _actions(TypedRows(layout, context), context), context)


def _actions(rows: TypedRows, context: ReadContext) -> Iterator[Item]:
    by_day: dict[tuple[object, ...], list[TypedRow]] = {}
    bad: set[str | None] = set()
    for typed in with_defaults(rows, "corporate_action"):
        try:
            _settle_ex_date(typed)
            _describe_if_unhandled(typed, rows.layout)
            _check_value(typed, is_ours=rows.layout.is_ours)
            record_of(typed, _fields([typed]))
        except Refused as refusal:
            bad.add(_share(typed))
            yield rows.reject(typed.row, str(refusal), typed.values.get("symbol"))
        else:
            key = _share(typed), typed.values.get("ex_date"), typed.values.get("revision")
            _add_step(by_day.setdefault(key, []), typed, context)
    for (symbol, *_), steps in by_day.items():
        try:
            if bad & {symbol, None}:  # The bad row may be one of this action's steps.
                raise Refused(Message("is left out, since a row that may belong with it is bad"))
            yield Incoming(steps[0].row.origin, record_of(steps[0], _fields(steps)))
        except Refused as refusal:
            yield rows.reject(steps[0].row, str(refusal), symbol)


def _fields(steps: list[TypedRow]) -> dict[str, Any]:
    action = {name: typed.values[name] for typed in reversed(steps) for name in _OF_THE_ACTION if name in typed.values}
    return action | {"type": "corporate_action", "steps": list(map(_step, steps))}


def _step(typed: TypedRow) -> dict[str, Any]:
    return {name: value for name, value in typed.values.items() if name in Step.model_fields}


def _share(typed: TypedRow) -> str | None:
    symbol: str | None = typed.values.get("symbol")
    return symbol and (b3_ticker(symbol) or symbol)


def _add_step(steps: list[TypedRow], typed: TypedRow, context: ReadContext) -> None:
    """Cash may be paid in equal instalments. Nothing else is."""
    kind = typed.values["kind"]
    if _step(typed) not in map(_step, steps):
        steps.append(typed)
    elif kind in NEVER_IN_INSTALMENTS:
        context.warn(
            Message(
                "{origin}: the same {kind} is listed twice, and is applied once", origin=typed.row.origin, kind=kind
            )
        )
    else:
        context.warn(
            Message(
                "{origin}: the same {kind} is listed twice, and both are applied, as instalments",
                origin=typed.row.origin,
                kind=kind,
            )
        )
        steps.append(typed)


def _describe_if_unhandled(typed: TypedRow, layout: Layout) -> None:
    """It adjusts nothing, so its word and its figure only describe it."""
    if typed.values.get("kind") == "unhandled":
        cells = (typed.row.cells[layout.places[name]] for name in ("kind", "value") if name in layout.places)
        typed.values = {name: value for name, value in typed.values.items() if name not in Step.model_fields}
        typed.values |= {"kind": "unhandled", "description": one_line(" ".join(map(str, cells))) or "?"}


def _settle_ex_date(typed: TypedRow) -> None:
    cum: date | None = typed.values.pop("cum_date", None)
    if cum is not None:
        sessions = published_calendar(SESSIONS)
        if sessions.first <= cum < sessions.last and sessions.is_open(cum):
            typed.put("ex_date", sessions.shift(cum, 1))
        else:
            typed.problems.append(Message("cum_date: {cum} is not a session of B3", cum=cum))


def _check_value(typed: TypedRow, *, is_ours: bool) -> None:
    """A split of 2 is 2% more shares in a record, and twice as many to most people. So a desk's table must say."""
    require_reais(typed, "value", "issue_price", "cum_price")
    kind, in_percent = typed.values.get("kind"), typed.units.get("value") == PERCENT
    if "value" not in typed.values or kind is None:
        return
    if kind in ("split", "bonus"):
        if not (in_percent or is_ours):
            typed.problems.append(
                Message("value: give a {kind} as the percentage of new shares: 100% makes two of one", kind=kind)
            )
    elif in_percent:
        wanted = (
            Message("a multiplier: 0.1 makes one share of ten") if kind == "reverse_split" else Message("reais a share")
        )
        typed.problems.append(Message("value: is a percentage, and a {kind} takes {wanted}", kind=kind, wanted=wanted))

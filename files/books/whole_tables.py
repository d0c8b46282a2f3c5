"""What the tables of contracts, unwinds, corporate actions and marks share: each is taken whole, or not at all."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...models.messages import Message, joined, parts_of
from ...models.records import Incoming, Record, Refused, Reject, build_record, contracts_in
from ..cells import PERCENT, is_nothing
from ..context import Item, Items, ReadContext
from ..mappings.typed_rows import TypedRow, TypedRows
from ..text import folded


def whole_or_nothing(name: str, items: Iterable[Item], context: ReadContext) -> Items:
    """If any row is bad, yield only the problems, unless `partial` is set."""
    items = list(items)
    problems = [item for item in items if isinstance(item, Reject)]
    if not problems or context.options.partial:
        yield from items
        return
    yield from problems
    if good := len(items) - len(problems):
        context.warn(
            Message(
                "{name}: its {good:,} good rows were left out too. To take them, say --partial", name=name, good=good
            )
        )


def into_the_book(name: str, items: Iterable[Item], context: ReadContext) -> Items:
    """Like `whole_or_nothing`, for contracts, which are also kept for comparing the book with a monitor's."""
    for item in whole_or_nothing(name, items, context):
        if isinstance(item, Incoming):
            context.book |= {each.id: Incoming(item.origin, each) for each in contracts_in(item.record)}
        yield item


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """A record's fields from a row's, whose names have dots. A "no" alone makes no part, such as a barrier."""
    fields: dict[str, Any] = {}
    for field, value in values.items():
        group, _, name = field.rpartition(".")
        if value is not False:
            (fields.setdefault(group, {}) if group else fields)[name] = value
    return fields


def record_of(typed: TypedRow, fields: Mapping[str, Any]) -> Record:
    """The record with these fields. Refused with all that is wrong with the row, if anything is."""
    if typed.row.fault:
        raise Refused(typed.row.fault)
    try:
        record = build_record(fields)
    except Refused as refusal:
        # A cell that could not be read is not also reported as absent.
        further = [
            problem
            for problem in parts_of(str(refusal))
            if not typed.problems or (":" in problem and "required" not in problem and "needs" not in problem)
        ]
        raise Refused(joined("; ", typed.problems + further)) from None
    if typed.problems:
        raise Refused(joined("; ", typed.problems))
    return record


def with_defaults(rows: TypedRows, record_type: str) -> Iterable[TypedRow]:
    """Each row with the mapping's defaults."""
    defaults = rows.defaults()
    for typed in of_type(rows, record_type):
        for name in defaults.keys() - typed.values.keys():
            typed.put(name, defaults[name])
        yield typed


def of_type(rows: TypedRows, record_type: str) -> Iterable[TypedRow]:
    """A row's `type`, if it has one, must be the record's."""
    for typed in rows:
        for cell in (typed.row.cells[index] for index in rows.layout.types):
            if not is_nothing(cell) and folded(str(cell)) != folded(record_type):
                typed.problems.append(
                    Message("type: {cell!r} is not {record_type}", cell=str(cell)[:60], record_type=record_type)
                )
        yield typed


def require_reais(typed: TypedRow, *fields: str) -> None:
    for name in fields:
        if (unit := typed.units.get(name)) not in (None, "BRL", PERCENT):
            typed.problems.append(Message("{name}: is given in {unit}, and must be in reais", name=name, unit=unit))


def once_each(rows: TypedRows, seen: dict[str, Incoming], name: str, incoming: Incoming, typed: TypedRow) -> Item:
    """A record may be on two rows only if they agree."""
    if (first := seen.setdefault(name, incoming)).record == incoming.record:
        return incoming
    return rows.reject(
        typed.row,
        Message("id: {name} is also on {origin}, with other terms", name=name, origin=first.origin.rpartition(", ")[2]),
        name,
    )

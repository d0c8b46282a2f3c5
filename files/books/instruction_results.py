"""A table of what became of payment instructions, such as a run's export with the bank's answers beside it."""

from collections.abc import Iterator

from ...models.messages import Message
from ...models.records import Incoming, Refused
from ..context import Item, Items, ReadContext
from ..mappings.columns import RESULTS
from ..mappings.layout import Layout
from ..mappings.typed_rows import TypedRows
from .whole_tables import once_each, record_of, require_reais, whole_or_nothing, with_defaults

_COLUMNS = RESULTS.by_heading()


def is_header(headings: set[str]) -> bool:
    return {_COLUMNS[heading].field for heading in headings & _COLUMNS.keys()} >= {*RESULTS.required}


def read(layout: Layout, context: ReadContext) -> Items:
    return whole_or_nothing(layout.table.name, _results(TypedRows(layout, context), context), context)


def _results(rows: TypedRows, context: ReadContext) -> Iterator[Item]:
    seen, unanswered = dict[str, Incoming](), 0
    for typed in with_defaults(rows, "instruction_result"):
        name = typed.values.get("instruction", "")
        if not (typed.problems or typed.row.fault or typed.values.keys() & {"state", "reference"}):
            unanswered += 1
            continue
        require_reais(typed, "amount")
        try:
            result = record_of(typed, typed.values | {"type": "instruction_result"})
        except Refused as refusal:
            yield rows.reject(typed.row, str(refusal), name)
        else:
            yield once_each(rows, seen, name, Incoming(typed.row.origin, result), typed)
    if unanswered:
        context.warn(
            Message(
                "{table}: rows with no state change nothing: {count:,}", table=rows.layout.table.name, count=unanswered
            )
        )

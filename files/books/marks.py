"""A desk's own table of marks, such as its corrections, read through a mapping."""

from collections.abc import Iterator

from ...models.records import Incoming, Refused
from ..bar_periods import unless_longer_bars
from ..context import Item, Items, ReadContext
from ..mappings.layout import Layout
from ..mappings.typed_rows import TypedRows
from .whole_tables import record_of, whole_or_nothing, with_defaults


def read(layout: Layout, context: ReadContext) -> Items:
    name = layout.table.name
    marks = unless_longer_bars(name, _marks(TypedRows(layout, context)), context, is_download=False)
    return whole_or_nothing(name, marks, context)


def _marks(rows: TypedRows) -> Iterator[Item]:
    for typed in with_defaults(rows, "mark"):
        try:
            yield Incoming(typed.row.origin, record_of(typed, typed.values | {"type": "mark"}))
        except Refused as refusal:
            yield rows.reject(typed.row, str(refusal), typed.values.get("symbol"))

"""A table of unwinds (antecipações), one a row."""

import re
from collections.abc import Iterator

from ...models import limits
from ...models.messages import Message
from ...models.records import Incoming, Refused
from ..context import Item, Items, ReadContext
from ..mappings.columns import UNWINDS
from ..mappings.layout import Layout
from ..mappings.typed_rows import TypedRows
from ..tables import Table
from ..text import folded
from .whole_tables import once_each, record_of, require_reais, whole_or_nothing, with_defaults

_COLUMNS = UNWINDS.by_heading()


def is_header(headings: set[str]) -> bool:
    fields = {_COLUMNS[heading].field for heading in headings & _COLUMNS.keys()}
    return fields >= {*UNWINDS.required} and not headings & {"strike", "precodeexercicio"}


def is_table(table: Table) -> bool:
    """A list of new trades has the same columns, so something must say that these are unwinds."""
    said = folded(" ".join((table.name.rpartition("/")[2], table.title, *table.headings)))
    headings = {heading.lower() for heading in table.headings}
    is_ours = "contract_id" in headings and bool(headings & {"type", "id"})
    return is_header(set(table.names)) and (is_ours or bool(re.search("antecip|unw[io]", said)))


def read(layout: Layout, context: ReadContext) -> Items:
    return whole_or_nothing(layout.table.name, _unwinds(TypedRows(layout, context)), context)


def _unwinds(rows: TypedRows) -> Iterator[Item]:
    seen: dict[str, Incoming] = {}
    for typed in with_defaults(rows, "unwind"):
        values = typed.values
        # The same row must get the same id tomorrow, so that loading it again changes nothing.
        name = values.get("id") or f"{values.get('contract_id')}/{values.get('date')}"
        if "id" not in values and not typed.problems and (name in seen or len(name) > limits.NAME_LENGTH):
            why = (
                Message("two unwinds of one contract on one day")
                if name in seen
                else Message("a contract with so long an id")
            )
            typed.problems.append(Message("id: is required for {why}", why=why))
        require_reais(typed, "premium")
        try:
            unwind = record_of(
                typed, values | {"type": "unwind", "id": name[: limits.NAME_LENGTH] if typed.problems else name}
            )
        except Refused as refusal:
            yield rows.reject(typed.row, str(refusal), values.get("contract_id"))
        else:
            yield once_each(rows, seen, name, Incoming(typed.row.origin, unwind), typed)

"""Which column of a table gives which field."""

from dataclasses import dataclass, field
from difflib import get_close_matches

from ...models.messages import Message, code, joined
from ...models.values import shown
from ..cells import is_error, parse_heading
from ..context import Unreadable
from ..tables import Table
from .columns import REMARKS, Column, TableKind
from .mapping_file import PASS_OVER, WORDS_ONLY, MappingFile, TableMapping, key_of, numbered


@dataclass
class Layout:
    table: Table
    kind: TableKind
    mapping: TableMapping
    file: MappingFile
    """The mapping file that `mapping` is in. Both are empty for a table read by its headings alone."""
    columns: dict[int, Column] = field(default_factory=dict[int, Column])
    words_only: list[int] = field(default_factory=list[int])
    remarks: list[int] = field(default_factory=list[int])
    types: list[int] = field(default_factory=list[int])
    """Columns headed "type", as in a table made from JSON records."""
    unknown: list[str] = field(default_factory=list[str])
    keys: list[str] = field(default_factory=list[str])
    """Each heading as a mapping finds it."""
    leg: int | None = None
    """Its number, where a row has several legs side by side, each with a layout."""
    own: list[int] = field(default_factory=list[int])
    """The columns that no other leg has."""

    @property
    def places(self) -> dict[str, int]:
        return {column.field: index for index, column in self.columns.items()}

    @property
    def is_ours(self) -> bool:
        """Whether the headings are exactly the records' field names."""
        return all(self.table.headings[i] in (column.field, column.heading) for i, column in self.columns.items())

    def describe_unknown(self) -> str:
        known = {name.lower(): name for column in self.kind.columns for name in (column.heading, column.portuguese)}
        near = {name: get_close_matches(name.lower(), known, 1, 0.8) for name in self.unknown[:30]}
        misspelt = [
            Message("unknown column {name}: did you mean {known!r}?", name=shown(name), known=known[to[0]])
            for name, to in near.items()
            if to
        ]
        others = [shown(name) for name, to in near.items() if not to]
        if others:
            one_or_more = code("unknown columns {names}.") if len(others) > 1 else code("unknown column {names}.")
            misspelt.append(Message(one_or_more, names=", ".join(others)))
        return joined(" ", misspelt)


def is_marked_own(heading: str) -> bool:
    """Whether a column is to be passed over. A heading that shows #REF! is not marked so: it is broken."""
    return not heading or (heading.startswith("#") and not is_error(heading))


def lay_out(
    table: Table, kind: TableKind, mapping: TableMapping | None = None, file: MappingFile | None = None
) -> Layout:
    """A column that the mapping does not name is read by its heading."""
    headings = numbered(table.headings)
    layout = Layout(table, kind, mapping or TableMapping(), file or MappingFile(), keys=list(map(key_of, headings)))
    roles = {key_of(heading): role for heading, role in layout.mapping.columns.items()}
    # A barrier column that has been renamed or deleted would otherwise turn its contracts into vanillas.
    needed = [heading for heading, role in layout.mapping.columns.items() if role != PASS_OVER]
    if gone := [
        name for name in (*needed, *layout.mapping.words, *layout.mapping.scale) if key_of(name) not in layout.keys
    ]:
        raise Unreadable(
            Message("{table}: has no column {gone}, which the mapping names", table=table.name, gone=shown(gone[0]))
        )
    by_heading, by_name, places = kind.by_heading(), kind.by_name(), dict[str, int]()
    for index, (heading, key) in enumerate(zip(table.headings, layout.keys, strict=True)):
        role, name = roles.get(key), parse_heading(heading).name
        if role == PASS_OVER or (role is None and (is_marked_own(heading) or name in kind.passed_over.split())):
            continue
        named = heading if role is None and heading.startswith("references.") else role
        if column := by_name[named] if named and named in by_name else None if role else by_heading.get(name):
            table.place(places, column.field, index)
            layout.columns[index] = column
        elif role == WORDS_ONLY:
            layout.words_only.append(index)
        elif name in REMARKS or name == "type":
            (layout.types if name == "type" else layout.remarks).append(index)
        else:
            layout.unknown.append(headings[index])
    return layout

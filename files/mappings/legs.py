"""Lays out a table that has a deal's legs side by side, once for each leg."""

import re
from collections.abc import Iterable, Sequence

from ...models.messages import Message
from ...models.values import shown
from ..cells import is_nothing, parse_heading
from ..context import ReadContext
from ..tables import Table
from .columns import CONTRACTS
from .layout import Layout, lay_out
from .mapping_file import PASS_OVER, MappingFile, TableMapping, key_of

_NUMBERED = (
    re.compile(r"(?:leg|perna)[ _]*(?P<leg>\d\d?)[ _:-]+(?P<rest>.+)", re.I),
    re.compile(r"(?P<rest>.*?[^\d _(])[ _(]*(?:leg|perna)?[ _]*(?P<leg>\d\d?)\)?", re.I),
)
_OF_A_LEG = ("id", "strike", "quantity", "right")


def numbered_legs(headings: Sequence[str]) -> dict[str, tuple[str, int]]:
    """For "Strike (2)" or "Leg 2 Strike": the heading less its number, and the number. Only if several are alike."""
    matches = (next(filter(None, (each.fullmatch(heading[:200]) for each in _NUMBERED)), None) for heading in headings)
    found = {match.string: (match["rest"], int(match["leg"])) for match in matches if match}
    is_repeated = len({key_of(rest) for rest, _ in found.values()}) < len(set(found.values()))
    return found if is_repeated else {}


def lay_out_legs(
    table: Table, entries: Sequence[TableMapping], file: MappingFile, context: ReadContext
) -> list[Layout]:
    """`entries` are those of the mapping that fit a table of contracts, the best first. There may be none."""
    chosen = _one_for_each_leg(table, entries, context) or [TableMapping()]
    legs = dict(enumerate(chosen, 1)) if len(chosen) > 1 else _by_number(table, chosen[0])
    taken = {heading: PASS_OVER for each in legs.values() for heading in each.columns}
    layouts: list[Layout] = []
    for number, each in legs.items():
        layouts.append(lay_out(table, CONTRACTS, each.model_copy(update={"columns": taken | each.columns}), file))
        layouts[-1].leg = number if len(legs) > 1 else None
    read = [{*each.columns, *each.words_only} for each in layouts]
    for layout, own in zip(layouts, read, strict=True):
        layout.own = sorted(index for index in own if not all(index in each for each in read))
    _warn_of_legs_passed_over(table, layouts, context)
    return layouts


def _one_for_each_leg(table: Table, entries: Sequence[TableMapping], context: ReadContext) -> list[TableMapping]:
    """An entry that has all its columns in the table, and an id of its own, is for another leg."""
    keys, chosen = set(map(key_of, table.headings)), list(entries[:1])
    for each in entries[1:]:
        if each.sheet != entries[0].sheet or not keys >= _given(each, None):
            continue
        if each.holds == "contracts" and all(_given(each, _OF_A_LEG) != _given(other, _OF_A_LEG) for other in chosen):
            chosen.append(each)
        else:
            context.warn(
                Message("{table}: several [[table]] of the mapping fit it, and one was NOT USED", table=table.name)
            )
    return chosen


def _given(entry: TableMapping, roles: Iterable[str] | None) -> set[str]:
    wanted = set(roles or entry.columns.values()) - {PASS_OVER}
    return {key_of(heading) for heading, role in entry.columns.items() if role in wanted}


def _by_number(table: Table, entry: TableMapping) -> dict[int, TableMapping]:
    """Numbered columns that give the same term belong to different legs. The other columns are for all legs."""
    named, known = {key_of(heading): role for heading, role in entry.columns.items()}, CONTRACTS.by_heading()
    legs: dict[int, dict[str, str]] = {}
    for heading, (rest, number) in numbered_legs(table.headings).items():
        column = known.get(parse_heading(rest).name)
        if (role := named.get(key_of(heading), column and column.field)) and role != PASS_OVER:
            legs.setdefault(number, {})[heading] = role
    if not any(sum(role in each.values() for each in legs.values()) > 1 for role in _OF_A_LEG):
        return {1: entry}
    own = {key_of(heading) for each in legs.values() for heading in each}
    shared = {heading: role for heading, role in entry.columns.items() if key_of(heading) not in own}
    return {number: entry.model_copy(update={"columns": shared | legs[number]}) for number in sorted(legs)}


def _warn_of_legs_passed_over(table: Table, layouts: Sequence[Layout], context: ReadContext) -> None:
    numbered = numbered_legs(table.headings)
    read = {table.headings[index]: column.field for each in layouts for index, column in each.columns.items()}
    of_legs = {numbered[heading][0] for heading, field in read.items() if field in _OF_A_LEG and heading in numbered}
    numbers = {numbered[heading][1] for heading in read.keys() & numbered.keys()}
    for heading, (rest, number) in numbered.items():
        index = table.headings.index(heading)
        if rest in of_legs and number not in numbers and any(not is_nothing(row.cells[index]) for row in table.rows()):
            numbers.add(number)
            context.warn(
                Message(
                    "{table}: column {heading} belongs to a leg that is NOT READ: give that leg's columns their roles",
                    table=table.name,
                    heading=shown(heading),
                )
            )

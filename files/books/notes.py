"""A table of notes. A note has one row, or several with its id: one for each member, or for each observation."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from ...models.contracts.note import Note, like_fractions
from ...models.messages import Message, at, joined, with_fields_named
from ...models.records import Incoming, Refused
from ...rules.resolution import resolve_as_published
from ..cells import PERCENT
from ..context import Item, Items, ReadContext
from ..mappings.layout import Layout
from ..mappings.recognition import asset_by_ticker
from ..mappings.typed_rows import TypedRow, TypedRows
from ..mappings.words import months_in
from .openings import opening_of_row
from .whole_tables import into_the_book, nested, of_type, record_of, require_reais

_OF_A_DATE = ("dates", "coupon", "coupon_level", "call_level", "pay_dates")
_IN_REAIS = ("nominal", "premium", "quantity")
_SMALL_COUPON = Decimal("0.2")
"""In percent. Even a monthly coupon is larger, so this is probably a fraction."""

Fields = dict[str, Any]


def read(layout: Layout, context: ReadContext) -> Items:
    return into_the_book(layout.table.name, _notes(TypedRows(layout, context), context), context)


def _notes(rows: TypedRows, context: ReadContext) -> Iterator[Item]:
    by_id: dict[str, list[TypedRow]] = {}
    unplaced: str | None = None
    for typed in of_type(rows, "note"):
        if (name := typed.values.get("id")) and not typed.row.fault:
            by_id.setdefault(name, []).append(typed)
            context.book.setdefault(name, None)
        else:
            unplaced = typed.row.origin.rpartition(", ")[2]
            causes = (
                [typed.row.fault] if typed.row.fault else typed.problems or [Message("{name}: is required", name="id")]
            )
            yield rows.reject(typed.row, joined("; ", causes), name)
    for name, own in by_id.items():
        try:
            if unplaced:  # Taken without that row, a note could lack a member or a date.
                raise Refused(Message("is left out, since {row} may be one of its rows", row=unplaced))
            yield Incoming(own[0].row.origin, _note(own, rows.defaults(), context))
        except Refused as refusal:
            row = next((each for each in own if each.problems), own[0]).row
            yield rows.reject(row, with_fields_named(str(refusal), _field_of_a_column), name)


def _note(own: Sequence[TypedRow], defaults: Mapping[str, Any], context: ReadContext) -> Note:
    if bad := next((each for each in own if each.problems), None):
        raise Refused(joined("; ", bad.problems))
    whole, members, dates = TypedRow(own[0].row), dict[str, Fields](), dict[object, Fields]()
    has_a_row_for_each_date = (
        len({str(each.values["schedule.dates"]) for each in own if "schedule.dates" in each.values}) > 1
    )
    for typed in own:
        values = dict(typed.values)
        for member in _members(values, defaults):
            _add_once(members, member["symbol"], member)
        if has_a_row_for_each_date and (observation := _observation(values)):
            _add_once(dates, observation["dates"], observation)
        for name, value in values.items():
            whole.put(name, value)
        whole.units |= typed.units
    in_order = sorted(dates.values(), key=lambda each: each["dates"])
    for name in _OF_A_DATE:
        if any(name in each for each in in_order):
            whole.values[f"schedule.{name}"] = [each.get(name) for each in in_order]
    for member in () if members else _members(dict(defaults), {}):
        members[member["symbol"]] = member
    _fill_in(whole, defaults)
    fields = {"type": "note", "underlyings": list(members.values()) or None} | _fields(whole, context)
    note = record_of(whole, {name: value for name, value in fields.items() if value is not None})
    assert isinstance(note, Note)
    _check_percentages(note, whole, context)
    resolve_as_published(note)
    return note


def _members(values: Fields, defaults: Mapping[str, Any]) -> Iterator[Fields]:
    """Takes a row's members out of its values: those listed in one cell, and those in numbered columns."""
    groups: dict[str, Fields] = {}
    for field in [field for field in values if field.startswith("member")]:
        group, _, name = field.partition(".")
        groups.setdefault(group, {})[name] = values.pop(field)
    usual = {name: value for name in ("asset", "calendar") if (value := defaults.get(f"member.{name}"))}
    for group, given in groups.items():
        symbols: list[str] = given.pop("symbol", [])
        lists = {name: given.pop(name) for name in ("initial", "weight") if name in given}
        if not symbols and (lists or not usual):
            raise Refused(Message("{name}: is required", name=f"{group}.symbol"))
        for name, each in lists.items():
            if len(each) != len(symbols):
                raise Refused(
                    Message(
                        "{field}: has {count} values for {members} members",
                        field=f"{group}.{name}",
                        count=len(each),
                        members=len(symbols),
                    )
                )
        for place, symbol in enumerate(symbols):
            by_ticker = {"asset": "index"} if asset_by_ticker(symbol) == "index" else {}
            yield {"symbol": symbol} | usual | by_ticker | given | {name: each[place] for name, each in lists.items()}


def _observation(values: Fields) -> Fields:
    """Takes a row's one observation out of its values."""
    given = {name: values.pop(f"schedule.{name}") for name in _OF_A_DATE if f"schedule.{name}" in values}
    if given and ("dates" not in given or any(len(each) != 1 for each in given.values())):
        raise Refused(
            Message(
                "schedule.dates: where a note has a row for each date, give each such row one date, and its own terms"
            )
        )
    return {name: each[0] for name, each in given.items()}


def _add_once(known: dict[Any, Fields], key: object, part: Fields) -> None:
    """A member may be on the row of every date, and a date on the row of every member."""
    if known.setdefault(key, part) != part:
        raise Refused(Message("{name} is given twice, with other terms", name=key))


def _fill_in(whole: TypedRow, defaults: Mapping[str, Any]) -> None:
    """A default fills an empty term, of the notes that can have it."""
    needs = {"schedule.coupon_level": "schedule.coupon", "knock_in": "knock_in.level", "knock_out": "knock_out.level"}
    for name in sorted(defaults.keys() - whole.values.keys(), key=lambda name: name not in needs.values()):
        needed = needs.get(name) or needs.get(name.partition(".")[0], name)
        is_another_way = name == "schedule.every_months" and "schedule.dates" in whole.values
        if (needed == name or needed in whole.values) and not (name.startswith("member") or is_another_way):
            whole.put(name, defaults[name])


def _fields(whole: TypedRow, context: ReadContext) -> Fields:
    require_reais(whole, *_IN_REAIS)
    for name, unit in whole.units.items():
        if name not in _IN_REAIS and unit != PERCENT:
            whole.problems.append(Message("{name}: is given in {unit}, and must be a percentage", name=name, unit=unit))
    fields = nested(whole.values)
    fields |= fields.pop("note", {})
    schedule: Fields = fields.setdefault("schedule", {})
    try:
        schedule |= {"every_months": months_in(schedule["every_months"])} if "every_months" in schedule else {}
    except ValueError as error:
        raise Refused(at("schedule.every_months", str(error))) from None
    return fields | {"opening": opening_of_row(fields, context, tuple)}


def _check_percentages(note: Note, whole: TypedRow, context: ReadContext) -> None:
    for name, value in like_fractions(note)[:1]:
        raise Refused(
            Message("{name}: is {value}%: for 60%, write 60", name=_field_of_a_column(name) or name, value=value)
        )
    if 0 < (largest := max(each.coupon or 0 for each in note.observations)) < _SMALL_COUPON:
        doubt = Message("its coupon is {value}%: for 6%, write 6", value=largest)
        context.warn(Message("{origin} ({id}): {said}", origin=whole.row.origin, id=note.id, said=doubt))


def _field_of_a_column(field: str) -> str | None:
    """A record names a part by its place, as in `observations.3.call_level`, and a table by its column."""
    if found := re.fullmatch(r"(?:observations\.\d+\.)?(coupon|coupon_level|call_level)", field):
        return f"schedule.{found[1]}"
    if found := re.fullmatch(r"underlyings(?:\.\d+\.(\w+))?", field):
        return f"member.{found[1] or 'symbol'}"
    return None

"""A book of contracts, one row a contract."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from typing import cast

from ...models.contracts.contract import Contract
from ...models.messages import Message, joined
from ...models.records import Incoming, Refused
from ...rules.exact import exact
from ...rules.resolution import resolve_as_published
from ..cells import is_nothing
from ..context import Item, Items, ReadContext
from ..mappings.columns import CONTRACTS
from ..mappings.layout import Layout
from ..mappings.typed_rows import TypedRow, TypedRows
from ..mappings.words import spellings
from ..text import folded
from .desk_terms import DeskTerms, currency_problems
from .openings import opening_of_row
from .structures import StructureRows
from .whole_tables import into_the_book, nested, once_each, record_of

_COLUMNS = CONTRACTS.by_heading()
_NAMES_A_BARRIER = re.compile(r"\b(up|down)\W{0,3}(and|&)?\W{0,3}(in|out)\b", re.I)
_HINTS_AT_A_BARRIER = re.compile(r"(?<!sem )(?<!no )\b(knock|ki\b|ko\b|kiko|barreira|barrier|trigger)", re.I)
_FAR = 3
"""A level this many times the strike, or as many times below it, may be a percentage or a distance."""


def is_header(headings: set[str]) -> bool:
    fields = {_COLUMNS[heading].field for heading in headings & _COLUMNS.keys()}
    return len(fields & {"id", "asset", "strike", "quantity", "right", "expiry", "trade_date"}) >= 4


def read(layouts: Sequence[Layout], context: ReadContext) -> Items:
    """A table with several legs in a row has a layout for each."""
    layout, seen = layouts[0], dict[str, Incoming]()
    structures = StructureRows(layout.file.we, may_have_one_leg=len(layouts) > 1)
    items = [item for each in layouts for item in _contracts(TypedRows(each, context), context, seen, structures)]
    items += structures.records()
    if len(layouts) > 1 and "structure" not in layout.places and _has_own_id(layout):
        context.warn(
            Message(
                "{table}: its legs are booked apart, since no column gives their structure's id",
                table=layout.table.name,
            )
        )
    yield from into_the_book(layout.table.name, items, context)


def _has_own_id(layout: Layout) -> bool:
    return layout.places.get("id") in layout.own


def _contracts(
    rows: TypedRows, context: ReadContext, seen: dict[str, Incoming], structures: StructureRows
) -> Iterator[Item]:
    """The legs of structures are left in `structures`."""
    terms, layout = DeskTerms(rows), rows.layout
    for typed in rows:
        if layout.leg and not _has_own_id(layout) and (deal := typed.values.get("id", typed.values.get("structure"))):
            typed.values = {"structure": deal} | typed.values | {"id": f"{deal}/{layout.leg}"}
        if name := typed.values.get("id"):
            context.book.setdefault(name, None)
        structure, label = typed.values.pop("structure", None), typed.values.pop("structure_name", None)
        if label and not structure:
            typed.problems.append(
                Message("structure_name: needs the structure's id, which tells the rows that are its legs")
            )
        try:
            _read_types(typed, rows.layout)
            terms.translate(typed)
            contract = _contract(typed, context)
            _check_against_remarks(contract, typed, rows.layout, context)
        except Refused as refusal:
            item = rows.reject(typed.row, str(refusal), name)
            if typed.row.fault or any(problem.startswith("structure") for problem in typed.problems):
                structures.add_unreadable(item)
        else:
            if far := _far_level(contract):
                context.warn(Message("{origin} ({id}): {far}", origin=typed.row.origin, id=contract.id, far=far))
            item = once_each(rows, seen, contract.id, Incoming(typed.row.origin, contract), typed)
        if structure:
            structures.add(structure, label, item)
        if not (structure and isinstance(item, Incoming)):
            yield item


def _read_types(typed: TypedRow, layout: Layout) -> None:
    """A column headed "type" may hold the record's type, or a term. Nothing in it is passed over."""
    for index in layout.types:
        if is_nothing(cell := typed.row.cells[index]) or (word := folded(str(cell))) == "contract":
            continue
        # Compra and Venda could be the right or the side.
        field = next((each for each in ("barrier_type", "right", "style", "payoff") if word in spellings(each)), None)
        if field and word not in ("compra", "venda"):
            typed.put(field, spellings(field)[word])
        else:
            heading = layout.table.headings[index]
            typed.problems.append(
                Message(
                    "column {heading}: {cell!r} is no term that we know: use a mapping",
                    heading=heading,
                    cell=str(cell)[:60],
                )
            )


def _contract(typed: TypedRow, context: ReadContext) -> Contract:
    fields = {"type": "contract"} | nested(typed.values)

    def average_dates() -> tuple[date, ...]:
        average = resolve_as_published(cast(Contract, record_of(typed, fields | {"opening": None}))).schedule
        return average.dates if average else ()

    if opened := opening_of_row(fields, context, average_dates):
        fields["opening"] = opened
    else:
        fields.pop("opening", None)
    contract = record_of(typed, fields)
    assert isinstance(contract, Contract)
    if problems := currency_problems(contract, typed.units):
        raise Refused(joined("; ", problems))
    resolve_as_published(contract)
    return contract


def _check_against_remarks(contract: Contract, typed: TypedRow, layout: Layout, context: ReadContext) -> None:
    """A barrier that is written only in a remark must not become a vanilla."""
    for index in () if contract.barrier or contract.barriers or layout.leg else layout.remarks:
        note, heading = str(typed.row.cells[index]), layout.table.headings[index]
        said = Message(
            "column {heading}: {note!r} speaks of a barrier, and the contract has none", heading=heading, note=note[:60]
        )
        if _NAMES_A_BARRIER.search(note):
            raise Refused(Message("{said} (start a heading with # to have its column passed over)", said=said))
        if _HINTS_AT_A_BARRIER.search(note):
            context.warn(Message("{origin} ({id}): {said}", origin=typed.row.origin, id=contract.id, said=said))


@exact
def _far_level(contract: Contract) -> str | None:
    if contract.percent_of and contract.strike and not 100 <= contract.strike * _FAR <= 100 * _FAR**2:
        return Message(
            "the strike is {strike}% of the price of {percent_of}: was a price meant?",
            strike=contract.strike,
            percent_of=contract.percent_of,
        )
    if contract.strike is None or contract.strike <= 0:
        return None
    for barrier in contract.all_barriers:
        level, (strike, unit) = (
            barrier.level,
            (100, Message("% of the strike")) if barrier.proportional else (contract.strike, ""),
        )
        if level > strike * _FAR or level * _FAR < strike:
            meant = Message("a distance from the price") if unit or contract.percent_of else "a percentage"
            return Message(
                "the level {level}{unit} is far from the strike, {strike}: was {meant} meant?",
                level=level,
                unit=unit,
                strike=contract.strike,
                meant=meant,
            )
    return None

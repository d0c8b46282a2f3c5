"""Reads the rows of a laid-out table into values of the right types, by field."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from ...models.messages import Message, at, with_fields_named
from ...models.records import Refused, Reject
from ...models.values import shown
from ...rules.exact import ZERO, exact
from ..cells import PERCENT, SCALED, Cell, Measure, is_error, is_nothing
from ..context import ReadContext, Unreadable, ticker
from ..number_and_date_formats import Formats, listed
from ..tables import Row
from ..text import folded
from .columns import Column
from .layout import Layout
from .mapping_file import PASS_OVER, TAKE, Value, key_of
from .words import FLAGS, word_for

_NUMBERS, _DATES = ("number", "level", "numbers", "levels"), ("date", "dates")
_OF_A_MAPPING = Formats("point", "dmy")
_FOOTNOTE = re.compile(r"fonte\b|source\b|obs\b|notas?:|notes?:|\*", re.I)
_IN_THOUSANDS = re.compile(r"\b(em|in)\b.{0,6}\b(mil|milhares|milh[oõ]es|thousands|millions)\b|\$ ?(mil|mm)\b", re.I)


@dataclass
class TypedRow:
    row: Row
    values: dict[str, Any] = field(default_factory=dict[str, Any])
    units: dict[str, str] = field(default_factory=dict[str, str])
    """For each number that has one."""
    problems: list[str] = field(default_factory=list[str])
    """Each starts with its field, as a model's do."""

    def put(self, name: str, value: Any) -> None:
        if isinstance(value, Measure):
            self.units |= {name: value.unit} if value.unit else {}
            value = value.value
        if self.values.setdefault(name, value) != value:
            self.problems.append(
                Message(
                    "{name}: is given as both {values} and {value}", name=name, values=self.values[name], value=value
                )
            )


class TypedRows:
    def __init__(self, layout: Layout, context: ReadContext) -> None:
        self.layout, table = layout, layout.table
        options = replace(
            context.options,
            decimal=context.options.decimal or layout.file.decimal,
            dates=context.options.dates or layout.file.dates,
        )
        self._formats = Formats.of(
            table,
            options,
            numbers=[index for index, column in layout.columns.items() if column.kind in _NUMBERS],
            dates=[index for index, column in layout.columns.items() if column.kind in _DATES],
            portuguese=any(re.match(r"data|dt|venc|quantidade|qtd", name) for name in table.names),
            ours=layout.is_ours,
        )
        self._words = {
            layout.keys.index(key_of(heading)): {key_of(word): meaning for word, meaning in words.items()}
            for heading, words in layout.mapping.words.items()
        }
        self._scales = {layout.keys.index(key_of(name)): scale for name, scale in layout.mapping.scale.items()}
        self._by_name = layout.kind.by_name()
        if _IN_THOUSANDS.search(table.title) and not self._scales:
            raise Unreadable(
                Message(
                    "{table}: its title says that figures are in thousands: give a scale in a mapping", table=table.name
                )
            )
        self._doubt_a_fractional_quantity(context)

    def __iter__(self) -> Iterator[TypedRow]:
        """Rows of totals, footnotes, rows that the mapping passes over and rows without this leg are left out."""
        total = ZERO
        for row in self.layout.table.rows():
            if self.layout.own and not row.fault and all(_is_unused(row.cells[index]) for index in self.layout.own):
                continue
            if (typed := self._typed(row)) and not self._is_summary(typed, total):
                total = _sum(total, typed.values.get("quantity", ZERO))
                yield typed

    def given_by_mapping(self, values: Mapping[str, Value]) -> dict[str, Any]:
        """Values that a mapping gives, by field."""
        typed = TypedRow(Row("", []))
        for name, value in values.items():
            column = self._by_name[name]
            try:
                is_special = (name, value) == ("asset", "from_ticker")
                typed.put(column.field, value if is_special else _value(column, _as_cell(value), None, _OF_A_MAPPING))
            except ValueError as error:
                raise Unreadable(
                    Message(
                        "{name}: in its mapping, {other_name}: {error}",
                        name=self.layout.table.name,
                        other_name=name,
                        error=error,
                    )
                ) from None
        return {
            name: Measure(value, typed.units[name]) if name in typed.units else value
            for name, value in typed.values.items()
        }

    def defaults(self, of_asset: str | None = None) -> dict[str, Any]:
        """The mapping's defaults, with those that it has for one asset."""
        given = self.layout.mapping.defaults
        own = given.get(of_asset or "")
        general = {name: value for name, value in given.items() if not isinstance(value, dict)}
        return self.given_by_mapping(general) | self.given_by_mapping(own if isinstance(own, dict) else {})

    def reject(self, row: Row, reason: str, record: object = None) -> Reject:
        """A row's reject, which names each field by the user's own heading."""
        places, headings = self.layout.places, self.layout.table.headings

        def column(field: str) -> str | None:
            index = places.get(re.sub(r"^steps\.\d+\.|\.\d+$", "", field))
            return None if index is None else Message("column {heading}", heading=headings[index])

        reason = with_fields_named(reason, column)
        name = str(record)[:64] if record and str(record).isprintable() else None
        return Reject.of(row.origin, str(row).encode(errors="replace"), Refused(reason, name))

    def _typed(self, row: Row) -> TypedRow | None:
        typed = TypedRow(row)
        for index in (*self.layout.words_only, *self.layout.columns):
            cell, column = row.cells[index], self.layout.columns.get(index)
            meaning = self._words.get(index, {}).get(key_of(_text(cell)))
            if meaning == PASS_OVER and not row.fault:
                return None
            if isinstance(meaning, dict):
                for name, value in self.given_by_mapping(meaning).items():
                    typed.put(name, value)
            elif column is None:
                if meaning != TAKE and not is_nothing(cell):
                    heading = self.layout.table.headings[index]
                    typed.problems.append(
                        Message(
                            "column {heading}: {text} is not among the mapping's words",
                            heading=heading,
                            text=shown(_text(cell)),
                        )
                    )
            elif meaning is not None:
                if not is_nothing(_as_cell(meaning)):
                    typed.put(column.field, self.given_by_mapping({column.field: meaning})[column.field])
            elif not is_nothing(cell):
                try:
                    typed.put(column.field, self._scaled(index, column, cell))
                except ValueError as error:
                    typed.problems.append(at(column.field, error))
        return typed

    @exact
    def _scaled(self, index: int, column: Column, cell: Cell) -> Any:
        unit, scale = self.layout.table.unit(index), self._scales.get(index)
        value = _value(column, cell, None if scale and unit == SCALED else unit, self._formats)
        if scale is None:
            return value
        if not isinstance(value, Measure):
            raise ValueError(Message("has a scale in the mapping, and is not one number"))
        return Measure(value.value * scale, value.unit)

    def _is_summary(self, typed: TypedRow, total: Decimal) -> bool:
        """A row of totals has no date, so no record is ever taken for one."""
        cells, columns = typed.row.cells, self.layout.columns
        filled = [cell for cell in cells if not is_nothing(cell)]
        if not filled or (len(filled) == 1 and _FOOTNOTE.match(str(filled[0]))):
            return True
        if any(re.search(r"\d", str(cells[index])) for index in columns if columns[index].kind in _DATES):
            return False
        has_only_numbers = all(is_nothing(cells[index]) for index in columns if columns[index].kind not in _NUMBERS)
        return typed.row.says_total or (has_only_numbers and typed.values.get("quantity") == total)

    def _doubt_a_fractional_quantity(self, context: ReadContext) -> None:
        """Few quantities have decimals, so 10.000 is not taken for ten on the word of other columns."""
        for column, cell in self._formats.unsure:
            is_quantity = column == self.layout.places.get("quantity")
            if is_quantity and _is_fraction(cell, self._formats):
                number = Decimal(re.sub(r"[^\d.,]", "", cell).replace(",", "."))
                doubt = Message(
                    "{name}: the quantity {cell} would be {price:f}",
                    name=self.layout.table.name,
                    cell=shown(cell),
                    price=number.normalize(),
                )
                if not self.layout.is_ours:
                    raise Unreadable(Message("{doubt}: say --decimal point or --decimal comma", doubt=doubt))
                context.warn(
                    Message("{doubt}, and is read so. If it is thousands, take out the separator", doubt=doubt)
                )


@exact
def _sum(total: Decimal, quantity: Decimal) -> Decimal:
    return total + quantity


def _is_unused(cell: Cell) -> bool:
    """A report with room for more legs than a deal has leaves the others empty, or fills them with zeros."""
    return is_nothing(cell) or bool(re.fullmatch(r"(R\$ ?)?0+([.,]0+)?%?", _text(cell)))


def _is_fraction(ambiguous: str, formats: Formats) -> bool:
    return ("." if formats.decimal == "point" else ",") in ambiguous


def _as_cell(value: Value) -> Cell:
    return Decimal(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _text(cell: Cell) -> str:
    return f"{cell:f}" if isinstance(cell, Decimal) else str(cell)


def _percentage(measure: Measure) -> Decimal:
    if measure.unit not in (None, PERCENT):
        raise ValueError(Message("{measure} is an amount, and a percentage is wanted", measure=measure))
    return measure.value


def _symbols_in(cell: Cell) -> list[Cell]:
    """Our own exports join a basket's members with a plus."""
    return [part for part in re.split(r"\s*[|;,+\n]\s*|\s+/\s+", cell) if part] if isinstance(cell, str) else [cell]


def _value(column: Column, cell: Cell, unit: str | None, formats: Formats) -> Any:
    if is_error(cell):
        raise ValueError(Message("{cell!r} is a spreadsheet's error, not a value", cell=str(cell)[:100]))
    match column.kind:
        case "level":
            return formats.measure(cell, unit)
        case "number":
            return Measure(formats.number(cell, unit), formats.measure(cell, unit).unit)
        case "date":
            return formats.day(cell)
        case "dates":
            return [formats.day(part) for part in listed(cell)]
        case "numbers":
            return [formats.number(part, unit) for part in listed(cell)]
        case "levels":
            return [None if is_nothing(part) else _percentage(formats.measure(part, unit)) for part in listed(cell)]
        case "symbols":
            return [_value(column._replace(kind="symbol"), part, unit, formats) for part in _symbols_in(cell)]
        case "word":
            return word_for(column.field, str(cell))
        case "flag":
            if (flag := FLAGS.get(folded(str(cell)))) is None:
                raise ValueError(Message("{cell!r} is neither yes (sim) nor no (não)", cell=str(cell)[:60]))
            return flag
        case _:
            if isinstance(cell, date | bool | Measure):
                raise ValueError(Message("{cell} is not text", cell=cell))
            text = _text(cell)
            if column.field in ("currency", "series"):
                return text.upper()
            return ticker(text) if column.kind == "symbol" else text

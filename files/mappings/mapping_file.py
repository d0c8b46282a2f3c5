"""A mapping file: what a desk's own headings and words mean. docs/desk/mappings.md describes it."""

import tomllib
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, cast, get_args

from pydantic import ValidationError, model_validator

from ...models.contracts.contract import Asset
from ...models.messages import Message, at
from ...models.records import describe
from ...models.strict import Strict, unknown
from ...models.values import Name, Positive
from ..archives import open_input_files
from ..context import Unreadable
from ..tables import Table
from ..text import chunks, folded
from .columns import KINDS

OPEN = "?"
"""Stands where a person must still answer."""
PASS_OVER = Message("pass over")
WORDS_ONLY = "words"
"""A column that gives no one field. Each of its values is looked up in `words`."""
TAKE = "take"

Value = str | int | bool | Decimal | date


class TableMapping(Strict):
    holds: Literal["contracts", "notes", "unwinds", "corporate_actions", "marks", "instruction_results"] = "contracts"
    sheet: str | None = None
    percent_of: Literal["strike"] | None = None
    columns: dict[str, str] = {}
    scale: dict[str, Positive] = {}
    words: dict[str, dict[str, Value | dict[str, Value]]] = {}
    defaults: dict[str, Value | dict[str, Value]] = {}
    assets: dict[str, Asset] = {}

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        fields = KINDS[self.holds].by_name()
        for heading, field in self.columns.items():
            if field not in fields and field not in (PASS_OVER, WORDS_ONLY):
                raise ValueError(
                    Message(
                        "columns.{heading}: {unknown}",
                        heading=heading,
                        unknown=unknown("field", field, [*fields, PASS_OVER, WORDS_ONLY]),
                    )
                )
        for name, value in self.defaults.items():
            if isinstance(value, dict) and name not in get_args(Asset):
                raise ValueError(Message("defaults: {unknown}", unknown=unknown("asset", name, get_args(Asset))))
        groups = [value if isinstance(value, dict) else {name: value} for name, value in self.defaults.items()]
        groups += [value for words in self.words.values() for value in words.values() if isinstance(value, dict)]
        if stray := [name for group in groups for name in group if name not in fields]:
            raise ValueError(unknown("field", stray[0], fields))
        return self

    def fits(self, names: set[str]) -> int:
        """How many of its headings are among these. Zero unless that is more than half."""
        found = sum(key_of(heading) in names for heading in self.columns)
        return found if 2 * found > len(self.columns) else 0


class MappingFile(Strict):
    we: Name | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    pass_over_sheets: tuple[str, ...] = ()
    table: tuple[TableMapping, ...] = ()

    def passes_over(self, sheet: str | None) -> bool:
        return sheet is not None and folded(sheet) in map(folded, self.pass_over_sheets)

    def for_table(self, table: Table) -> list[TableMapping]:
        """The entries whose headings fit the table, the best first. One that names a sheet fits only that sheet."""
        names, sheet = {key_of(heading) for heading in numbered(table.headings)}, folded(table.grid.sheet or "")
        fitting = [each for each in self.table if each.fits(names) and folded(each.sheet or sheet) == sheet]
        return sorted(fitting, key=lambda each: (each.sheet is None, -each.fits(names)))


def key_of(heading: str) -> str:
    """Headings that differ only in case, accents, spaces or punctuation are the same. A unit is part of a heading."""
    return folded(heading) or heading


def numbered(headings: list[str]) -> list[str]:
    """A heading that comes again gets a number: "Data", "Data (2)"."""
    keys = [key_of(heading) for heading in headings]
    times = (keys[: index + 1].count(key) for index, key in enumerate(keys))
    return [f"{heading} ({n})" if heading and n > 1 else heading for heading, n in zip(headings, times, strict=True)]


def read_mapping(path: str | PathLike[str]) -> MappingFile:
    with open_input_files([Path(path)], {}) as files:
        text = "".join(chunks(files[0])).lstrip("\ufeff")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise Unreadable(Message("{path}: is not TOML: {error}", path=path, error=error)) from None
    if unanswered := list(_open_questions(document, "")):
        raise Unreadable(
            Message(
                '{path}: answer each "{open}" first: {unanswered}',
                path=path,
                open=OPEN,
                unanswered=", ".join(unanswered),
            )
        )
    try:
        return MappingFile.model_validate(document)
    except ValidationError as error:
        raise Unreadable(at(path, describe(error))) from None


def _open_questions(value: Any, place: str) -> Iterator[str]:
    if isinstance(value, list):
        for each in cast(list[Any], value):
            yield from _open_questions(each, "")
    elif isinstance(value, dict):
        for name, each in cast(Mapping[str, Any], value).items():
            yield from _open_questions(each, f"{place}.{name}" if place else name)
    elif value == OPEN:
        yield place

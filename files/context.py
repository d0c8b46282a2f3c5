"""What every reader shares: its options, its warnings, and the items that it yields."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import PurePath
from typing import Any, Literal

from ..models.records import Incoming, Refused, Reject, build_record

Item = Incoming | Reject
Items = Iterator[Item]

_CONVENTIONAL = re.compile(
    r"[a-z]\w{3}\d{1,2}f?|[a-z]\w\w[fghjkmnquvxz]\d\d|ibov|[a-z]{3}/[a-z]{3}|(ptax|rate|index):[\w-]+", re.I | re.A
)


class Unreadable(Exception):
    """A whole file cannot be read, or could be read in two ways. The message says where, and how to mend it."""


@dataclass(frozen=True)
class FileOptions:
    """What a file may not say itself. `symbols` maps a file's name to its symbol; the key "" is for all other files."""

    symbols: Mapping[str, str] = field(default_factory=dict[str, str])
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    partial: bool = False
    """Take the good rows of a book that has bad ones."""
    mapping: str | PathLike[str] | None = None
    """A mapping file, which says how to read a desk's own tables."""
    currency: Literal["BRL", "USD"] | None = None
    """Which column to take from a table that has its prices in both."""


@dataclass
class ReadContext:
    options: FileOptions = field(default_factory=FileOptions)
    wanted: Callable[[str], bool] = lambda symbol: True
    """A reader may skip the prices of other symbols, if it notes their dates with `saw`."""
    latest: date | None = None
    names: dict[str, str] = field(default_factory=dict[str, str])
    """The name to show in messages for a path, where that is not the path itself."""
    warnings: list[str] = field(default_factory=list[str])
    currencies: Mapping[str, set[str]] | None = None
    """The currencies in which contracts read each commodity. None if the contracts are not known."""
    is_mapping_used: bool = False
    book: dict[str, Incoming | None] = field(default_factory=dict[str, Incoming | None])
    """The contracts of the tables read so far, by id. None for one that was left out."""

    def saw(self, day: date) -> None:
        self.latest = max(day, self.latest or day)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def symbol_given_for(self, name: str) -> str | None:
        """The symbol that was given for this very file."""
        symbols = self.options.symbols
        for part in (name, *name.rpartition(", sheet ")[:1], *name.partition(", sheet ")[0].split("!")):
            if part and (found := symbols.get(part) or symbols.get(PurePath(part).name)):
                return ticker(found)
        return None

    def symbol_for(self, name: str, example: str) -> str:
        """The symbol of a file that does not name its own."""
        if found := self.symbol_given_for(name) or self.options.symbols.get(""):
            return ticker(found)
        raise Unreadable(f"{name}: the file does not name its symbol: give it, as in --symbol {example}")


def ticker(typed: str) -> str:
    """A symbol as somebody typed it in a table. One of a conventional shape is put in capitals."""
    return typed.upper() if _CONVENTIONAL.fullmatch(typed) else typed


def item(origin: str, fields: Callable[[], Mapping[str, Any]], raw: object) -> Item:
    """The record that `fields` gives, or a reject of the row or line that it was read from."""
    try:
        return Incoming(origin, build_record(fields()))
    except ValueError as error:
        return Reject.of(
            origin, str(raw).encode(errors="replace"), error if isinstance(error, Refused) else Refused(str(error))
        )

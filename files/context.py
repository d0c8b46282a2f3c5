"""What every reader shares: its options, its warnings, and the items that it yields."""

import re
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import PurePath
from typing import Any, Literal

from ..models.contracts.opening import Opening
from ..models.messages import Message
from ..models.records import Incoming, Refused, Reject, build_record
from .spool import Spool

Item = Incoming | Reject
Items = Iterator[Item]

_CONVENTIONAL = re.compile(
    r"[a-z]\w{3}\d{1,2}f?|[a-z]\w\w[fghjkmnquvxz]\d\d|ibov|[a-z]{3}/[a-z]{3}|(ptax|rate|index):[\w-]+", re.I | re.A
)
_VENDORS_TICKER = re.compile(r"(?:BVMF:|BMFBOVESPA:)?([A-Z]\w{3}\d{1,2})(?:\.SAO?| B[ZS](?: EQUITY)?)?", re.A)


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
    vendors: Mapping[str, str] = field(default_factory=dict[str, str])
    """Whose marks a file has, with keys like those of `symbols`. Marks with no vendor are official."""
    opening: Opening | None = None
    """For each contract that was traded by its date, and has no opening of its own."""


@dataclass
class ReadContext:
    options: FileOptions = field(default_factory=FileOptions)
    wanted: Callable[[str], bool] = lambda symbol: True
    """A reader may skip the prices of other symbols, if it notes their dates with `saw`."""
    underlyings: Set[str] | None = None
    """The symbols that contracts are on. None if the contracts are not known."""
    latest: date | None = None
    names: dict[str, str] = field(default_factory=dict[str, str])
    """The name to show in messages for a path, where that is not the path itself."""
    warnings: list[str] = field(default_factory=list[str])
    currencies: Mapping[str, set[str]] | None = None
    """The currencies in which contracts read each commodity. None if the contracts are not known."""
    is_mapping_used: bool = False
    book: dict[str, Incoming | None] = field(default_factory=dict[str, Incoming | None])
    """The contracts of the tables read so far, by id. None for one that was left out."""
    booked: Spool[Incoming] = field(default_factory=Spool[Incoming])
    """The contracts and structures of a load that have no opening."""
    lacks_opening: bool = False
    """True if a row was refused because it gives a contract's past, and no opening."""

    def saw(self, day: date) -> None:
        self.latest = max(day, self.latest or day)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def symbol_given_for(self, name: str) -> str | None:
        """The symbol that was given for this very file."""
        return ticker(found) if (found := given_for(name, self.options.symbols)) else None

    def symbol_for(self, name: str, example: str) -> str:
        """The symbol of a file that does not name its own."""
        if found := self.symbol_given_for(name) or self.options.symbols.get(""):
            return ticker(found)
        raise Unreadable(
            Message(
                "{name}: the file does not name its symbol: give it, as in --symbol {example}",
                name=name,
                example=example,
            )
        )


def given_for(name: str, by_file: Mapping[str, str]) -> str | None:
    """What an option says of one file or sheet, by its path or its name, or by those of its archive."""
    for part in (name, *name.rpartition(", sheet ")[:1], *name.partition(", sheet ")[0].split("!")):
        if part and (found := by_file.get(part) or by_file.get(PurePath(part).name)):
            return found
    return None


def b3_ticker(typed: str) -> str | None:
    """PETR4, PETR4.SA, BVMF:PETR4 and PETR4 BZ Equity are all PETR4. None for what is no share of B3's."""
    return found[1] if (found := _VENDORS_TICKER.fullmatch(typed.upper())) else None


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

"""How a table spells its numbers and dates. This is decided for the whole file, never cell by cell."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from ..models.values import shown
from .context import FileOptions, Unreadable
from .tables import Cell, Table
from .text import folded

_SHAPES = {
    "point": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(,\d{3})+|(?=\.\d))(\.\d*)?([eE]-\d+)?", re.A),
    "comma": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+|(?=,\d))(,\d*)?([eE]-\d+)?", re.A),
}
_MONEY = re.compile(r"^(-?)\s*(R\$|US\$|\$|BRL)\s*|(?<=\d)[ \xa0\u202f'](?=\d{3}(\D|$))")
_MIDNIGHT = r"(?:[T ]0?0:00(?::00(?:\.0+)?)?(?:Z|[+-]\d\d:?\d\d)?| 12:00(?::00)? AM)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_MIDNIGHT}", re.A)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d){_MIDNIGHT}", re.A)
_DAY_NAMED = re.compile(r"(?P<day>\d\d?)[-/ ](?:de )?(?P<month>[^\W\d]{3,9})\.?[-/ ](?:de )?(?P<year>\d{4}|\d\d)")
_NAMED_DAY = re.compile(r"(?P<month>[^\W\d]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})")
_MONTHS = {
    name: number
    for names in ("jan feb mar apr may jun jul aug sep oct nov dec", "jan fev mar abr mai jun jul ago set out nov dez")
    for number, name in enumerate(names.split(), 1)
}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_LIST = re.compile(r"\s*[|;\n]\s*|,\s+|,(?=\d{4}-)|(?<=\d)\s+(?=\d+[-/.,]\d)")


def listed(cell: Cell) -> list[Cell]:
    """The values of a cell that holds several."""
    return [part for part in _LIST.split(cell) if part] if isinstance(cell, str) else [cell]


class _Vote:
    """Picks a file's format. Cells that fit only one format decide it for the cells that fit two."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.doubtful: tuple[str, str] | None = None

    def cast(self, readings: tuple[str, ...], origin: str, cell: str) -> None:
        if len(readings) == 1:
            self.counts[readings[0]] += 1
        elif readings and self.doubtful is None:
            self.doubtful = origin, cell

    def result(self, given: str | None, presumed: str | None, question: str) -> str | None:
        if given:
            return given
        if self.doubtful and (len(self.counts) > 1 or not (self.counts or presumed)):
            origin, cell = self.doubtful
            mixed = "The file has both forms" if self.counts else "Nothing else in the file tells"
            raise Unreadable(f"{origin}: {question.format(shown(cell), mixed)}")
        return self.counts.most_common(1)[0][0] if self.counts else presumed


class Formats:
    def __init__(self, decimal: str = "point", dates: str = "dmy") -> None:
        self.decimal, self.dates = decimal, dates

    @classmethod
    def of(
        cls,
        table: Table,
        options: FileOptions,
        *,
        numbers: Iterable[int],
        dates: Iterable[int],
        portuguese: bool,
        ours: bool = False,
    ) -> "Formats":
        """Read the table through once. `ours` says that its headings are exactly those of docs/files.md."""
        decimal, order, numbers, dates = _Vote(), _Vote(), list(numbers), list(dates)
        iso = True
        for row in table.rows():
            for text in _texts(row.cells, numbers if not row.fault else ()):
                decimal.cast(_number_readings(text.rstrip("%KMB ")), row.origin, text)
            for text in _texts(row.cells, dates):
                order.cast(_date_readings(text), row.origin, text)
                iso = iso and text[4:5] == "-"
        separator = decimal.result(
            options.decimal,
            "point" if ours and iso and table.delimiter == "," and "," not in (decimal.doubtful or "  ")[1] else None,
            "{} could have decimals or thousands. {}: say --decimal point or --decimal comma",
        )
        day_first = order.result(
            options.dates,
            "dmy" if portuguese or separator == "comma" else None,
            "{} could have the day or the month first. {}: say --dates dmy or --dates mdy",
        )
        return cls(separator or "point", day_first or "dmy")

    def number(self, cell: Cell) -> Decimal:
        if isinstance(cell, Decimal):
            return cell
        text = _bare(cell) if isinstance(cell, str) else ""
        if len(text) > 64 or not _SHAPES[self.decimal].fullmatch(text) or re.search(r"[eE]-\d{4}", text):
            raise ValueError(f"{shown(str(cell))} is not a number with a decimal {self.decimal}")
        return Decimal(text.replace(",", "") if self.decimal == "point" else text.replace(".", "").replace(",", "."))

    def day(self, cell: Cell) -> date:
        if isinstance(cell, datetime):
            if cell.time() != time():
                raise ValueError(f"{cell} has a time of day, and a date is wanted")
            return cell.date()
        if isinstance(cell, date):
            return cell
        return _day(str(cell), self.dates)


def _texts(cells: list[Cell], columns: Iterable[int]) -> Iterator[str]:
    for column in columns:
        if isinstance(cell := cells[column], str) and cell:
            yield from (str(part) for part in listed(cell)) if len(cell) > 7 else (cell,)


def _bare(text: str) -> str:
    return text if text.replace(".", "").isdigit() else _MONEY.sub(lambda m: m[1] or "", text.replace("\u2212", "-"))


@lru_cache(maxsize=65_536)
def _number_readings(text: str) -> tuple[str, ...]:
    text = _bare(text)
    if len(text) > 64 or ("." not in text and "," not in text):
        return ()
    return tuple(name for name, shape in _SHAPES.items() if shape.fullmatch(text))


@lru_cache(maxsize=16_384)
def _date_readings(text: str) -> tuple[str, ...]:
    found = _YEAR_LAST.match(text)
    if not found or int(found[1]) == int(found[3]):
        return ()
    if found[2] == "." and int(found[3]) <= 12:
        return ("dmy",)  # Nobody puts the month first with dots.
    return tuple(order for order, month in (("dmy", found[3]), ("mdy", found[1])) if int(month) <= 12)


@lru_cache(maxsize=16_384)
def _day(text: str, order: str) -> date:
    with suppress(ValueError, KeyError):
        if found := _YEAR_FIRST.fullmatch(text):
            return date(int(found[1]), int(found[2] or found[4]), int(found[3] or found[5]))
        if found := _YEAR_LAST.fullmatch(text):
            day, month = (found[1], found[3]) if order == "dmy" else (found[3], found[1])
            return date(_year(found[4]), int(month), int(day))
        if found := _DAY_NAMED.fullmatch(text) or _NAMED_DAY.fullmatch(text):
            return date(_year(found["year"]), _MONTHS[folded(found["month"])[:3]], int(found["day"]))
        if found := re.fullmatch(r"([2-7]\d{4})([.,]0+)?", text, re.A):
            return _SPREADSHEET_EPOCH + timedelta(int(found[1]))
    example = "31/01/2025" if order == "dmy" else "01/31/2025"
    raise ValueError(f"{shown(text)} is not a date such as 2025-01-31 or {example}")


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 80 else 1900)

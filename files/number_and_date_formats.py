"""How a table spells its numbers and dates. This is decided for the whole file, never cell by cell."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from ..models.messages import Message, code
from ..models.values import shown
from .cells import CURRENCIES, PERCENT, SCALED, Cell, Measure
from .context import FileOptions, Unreadable
from .tables import Table
from .text import folded

_SHAPES = {
    "point": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(,\d{3})+|(?=\.\d))(\.\d*)?([eE]-\d+)?", re.A),
    "comma": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+|(?=,\d))(,\d*)?([eE]-\d+)?", re.A),
}
_LARGE_EXPONENT = re.compile(r"[+-]?\d[\d.,]*[eE]\+?\d+", re.A)
_CURRENCY = r"R\$|US?\$|\$|€|BRL|USD|EUR"
_WITH_UNIT = re.compile(rf"(?P<sign>-?)\s*(?P<before>{_CURRENCY})?\s*(?P<digits>.*?)\s*(?P<after>%|{_CURRENCY})?", re.S)
_GROUP_SPACE = re.compile(r"(?<=\d)[ '](?=\d{3}(\D|$))")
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

    def __init__(self, question: str) -> None:
        self._question = question
        self.counts: Counter[str] = Counter()
        self.doubtful: dict[tuple[int, bool], tuple[str, str]] = {}
        """Each column's first cells that fit two formats, with a comma and without, after their origins."""
        self.telling: dict[int, set[str]] = {}
        """Up to two different cells of each column that fit one format."""

    def cast(self, readings: tuple[str, ...], column: int, origin: str, cell: str) -> None:
        if len(readings) == 1:
            self.counts[readings[0]] += 1
            if len(telling := self.telling.setdefault(column, set())) < 2:
                telling.add(cell)
        elif readings:
            self.doubtful.setdefault((column, "," in cell), (origin, cell))

    def result(self, given: str | None, presumed: str | None, usual: str | None) -> str | None:
        """`presumed` holds if no cell tells. `usual` is what the file's language and separator lead one to expect.

        Cells that go against `usual` may have been pasted in. They decide only for their own column, and only
        if there are two of them.
        """
        if given:
            return given
        found = self.counts.most_common(1)[0][0] if self.counts else presumed
        for (column, _), (origin, cell) in self.doubtful.items():
            if len(self.counts) > 1:
                why = Message("The file has both forms")
            elif found is None:
                why = Message("Nothing else in the file tells")
            elif self.counts and usual not in (None, found) and len(self.telling.get(column, ())) < 2:
                example = min(next(iter(self.telling.values())))
                why = Message(
                    "{example} goes against the file's language or separator, and may have been pasted in",
                    example=shown(example),
                )
            else:
                continue
            raise Unreadable(Message(self._question, origin=origin, cell=shown(cell), why=why))
        return found


class Formats:
    def __init__(self, decimal: str = "point", dates: str = "dmy", unsure: Iterable[tuple[int, str]] = ()) -> None:
        self.decimal, self.dates = decimal, dates
        self.unsure = list(unsure)
        """Numbers that could be read two ways and that only other columns decided, each after its column."""

    @classmethod
    def of(
        cls,
        table: Table,
        options: FileOptions,
        *,
        numbers: Iterable[int] = (),
        prices: Iterable[int] = (),
        dates: Iterable[int],
        portuguese: bool,
        ours: bool = False,
        publishers_decimal: str | None = None,
    ) -> "Formats":
        """Read the table through once.

        `prices` are columns of numbers that count as one, such as a high and a low. `ours` says that the headings
        are exactly those of docs/reference/files.md.
        """
        decimal = _Vote(
            code("{origin}: {cell} could have decimals or thousands. {why}: say --decimal point or --decimal comma")
        )
        order = _Vote(
            code("{origin}: {cell} could have the day or the month first. {why}: say --dates dmy or --dates mdy")
        )
        counted_as, dates, iso = {each: each for each in numbers} | dict.fromkeys(prices, -1), list(dates), True
        for row in table.rows():
            for column, text in _texts(row.cells, counted_as if not row.fault else ()):
                decimal.cast(_number_readings(text), counted_as[column], row.origin, text)
            for column, text in _texts(row.cells, dates):
                order.cast(_date_readings(text), column, row.origin, text)
                iso = iso and text[4:5] == "-"
        delimiter = table.grid.delimiter
        plain = ours and iso and delimiter == "," and all("," not in cell for _, cell in decimal.doubtful.values())
        usual = publishers_decimal or ("comma" if portuguese or delimiter == ";" else "point")
        separator = decimal.result(options.decimal, "point" if plain else publishers_decimal, usual)
        usual = "dmy" if portuguese or separator == "comma" else None
        # A spreadsheet in English saves 2 January as 1/2/2023, whatever the language of the headings. No
        # publisher writes a date so.
        unpadded = any(re.match(r"\d/|\d\d/\d/", cell) for _, cell in order.doubtful.values())
        resaved = unpadded and (separator == "point" or publishers_decimal)
        day_first = order.result(options.dates, None if resaved else usual, usual)
        unsure = [(at, cell) for (at, _), (_, cell) in decimal.doubtful.items() if at not in decimal.telling]
        return cls(separator or "point", day_first or "dmy", () if options.decimal else unsure)

    def measure(self, cell: Cell, unit: str | None = None) -> Measure:
        """A number, with the unit that the cell gives it, or else the `unit` of its heading."""
        if isinstance(cell, Measure):
            value, own = cell.value, cell.unit
        elif isinstance(cell, Decimal):
            value, own = cell, None
        else:
            text, own = _without_unit(cell) if isinstance(cell, str) else ("", None)
            if len(text) > 64 or not _SHAPES[self.decimal].fullmatch(text) or re.search(r"[eE]-\d{4}", text):
                raise ValueError(self._why_no_number(shown(str(cell)), text))
            point = self.decimal == "point"
            value = Decimal(text.replace(",", "") if point else text.replace(".", "").replace(",", "."))
        if unit == SCALED:
            raise ValueError(
                Message("its heading says that it is in thousands, lots or the like: give the scale in a mapping")
            )
        if own and unit and own != unit:
            raise ValueError(
                Message("{cell} is in {own}, under a heading in {unit}", cell=shown(str(cell)), own=own, unit=unit)
            )
        return Measure(value, own or unit)

    def number(self, cell: Cell, unit: str | None = None) -> Decimal:
        """A number that is no percentage."""
        measure = self.measure(cell, unit)
        if measure.unit == PERCENT:
            raise ValueError(Message("{measure} is a percentage, and an amount is wanted", measure=measure))
        return measure.value

    def day(self, cell: Cell) -> date:
        if isinstance(cell, datetime):
            if cell.time() != time():
                raise ValueError(Message("{cell} has a time of day, and a date is wanted", cell=cell))
            return cell.date()
        if isinstance(cell, date):
            return cell
        return _day(str(cell), self.dates)

    def _why_no_number(self, cell: str, digits: str) -> str:
        if _LARGE_EXPONENT.fullmatch(digits):
            return Message(
                "{cell} has an exponent, so a spreadsheet may have dropped digits: write it in full", cell=cell
            )
        return Message("{cell} is not a number with a decimal {decimal}", cell=cell, decimal=self.decimal)


def _texts(cells: list[Cell], columns: Iterable[int]) -> Iterator[tuple[int, str]]:
    for column in columns:
        if isinstance(cell := cells[column], str) and cell:
            for part in listed(cell) if len(cell) > 7 or "|" in cell else (cell,):
                yield column, str(part)


def _without_unit(text: str) -> tuple[str, str | None]:
    """The digits of "R$ 1 234,56", "105%" or "(12.50)", and their unit. Accountants put a negative in brackets."""
    if text.replace(".", "").isdigit() or len(text) > 100:
        return text, None
    text = f"-{text[1:-1]}" if text[:1] + text[-1:] == "()" else text.replace("\u2212", "-")
    found = _WITH_UNIT.fullmatch(text)
    if not found or (found["before"] and found["after"]):
        return text, None
    unit = found["before"] or found["after"] or ""
    return found["sign"] + _GROUP_SPACE.sub("", found["digits"]), unit if unit == PERCENT else CURRENCIES.get(unit)


@lru_cache(maxsize=65_536)
def _number_readings(text: str) -> tuple[str, ...]:
    text, _ = _without_unit(text.rstrip("KMB "))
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
    raise ValueError(Message("{text} is not a date such as 2025-01-31 or {example}", text=shown(text), example=example))


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 80 else 1900)

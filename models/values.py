"""The scalar types of the wire: exact numbers, days, instants and names."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated
from zoneinfo import ZoneInfo

import msgspec
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, WithJsonSchema

from . import limits
from .messages import Message

SAO_PAULO = ZoneInfo("America/Sao_Paulo")
FIRST_YEAR, LAST_YEAR = 1980, 2099
FRACTION = 3
"""A level of up to this many percent was surely typed as a fraction: 1.05 for 105%."""

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,6})?", re.ASCII)
_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_USUAL_NUMBER = re.compile(rf"\d{{1,{limits.WHOLE_DIGITS}}}(\.\d{{1,{limits.PRICE_DECIMALS}}})?", re.ASCII)
_LONGEST_NUMBER = 64
_BASKET_JOINT = " + "


def plain(number: Decimal) -> str:
    """A number as the wire spells it: never with an exponent, as `str` gives for 0.00000001."""
    spelt = str(number)
    return f"{number:f}" if "E" in spelt else spelt


def shortest(number: Decimal) -> str:
    """One spelling for equal numbers: 24.00 and 24 are both "24"."""
    spelt = plain(number)
    return spelt.rstrip("0").removesuffix(".") if "." in spelt else spelt


def decimals(number: Decimal) -> int:
    """How many decimals a number needs: 2 for 1.2500."""
    return len(shortest(number).partition(".")[2])


def sao_paulo_date(time: datetime) -> date:
    """The day that an instant belongs to."""
    return time.astimezone(SAO_PAULO).date()


def is_shared(symbol: str) -> bool:
    """Whether a symbol is a PTAX, a rate or a rate index. Contracts of any partition may read those."""
    return symbol.startswith(("PTAX:", "RATE:", "INDEX:"))


def name_of_basket(symbols: Iterable[str]) -> str:
    """For one cell of a table: "PETR4 + VALE3"."""
    return _BASKET_JOINT.join(sorted(symbols))


def names_in(underlying: str) -> list[str]:
    """What finds a contract with this underlying: that name, and a basket's members."""
    return list(dict.fromkeys([underlying, *underlying.split(_BASKET_JOINT)]))


def shown(value: object) -> str:
    """Somebody's value, short and safe enough to quote in an error."""
    spelt = str(value) if isinstance(value, Decimal) else repr(value)
    return spelt if len(spelt) <= 60 else spelt[:57] + "..."


def one_line(text: str) -> str:
    """Somebody's text, with single spaces in place of its control characters and other spaces."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def spelt_references(references: Mapping[str, str] | None) -> str | None:
    """For one cell of a table: "b3=21F00123456 | boleta=7"."""
    return " | ".join(f"{name}={code}" for name, code in references.items()) if references else None


def to_number(value: object) -> Decimal:
    """Read a decimal string, an integer or a `Decimal` exactly."""
    if type(value) is str and _USUAL_NUMBER.fullmatch(value):  # It would pass every check below.
        return Decimal(value)
    if isinstance(value, float):
        raise ValueError(Message("{value!r} is a float, which is not exact: give a string or a Decimal", value=value))
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError(Message("{value} is not a number", value=shown(value)))
    spelt = str(value)
    if len(spelt) > _LONGEST_NUMBER or not _NUMBER.fullmatch(spelt):
        raise ValueError(Message('{value} is not a finite decimal number such as "23.10"', value=shown(value)))
    number = Decimal(spelt)
    if number.adjusted() >= limits.WHOLE_DIGITS:
        raise ValueError(
            Message(
                "{value} has more than {limit} digits before the point", value=shown(value), limit=limits.WHOLE_DIGITS
            )
        )
    if number.adjusted() < -_LONGEST_NUMBER or (len(spelt) > 4 and decimals(number) > limits.PRICE_DECIMALS):
        raise ValueError(
            Message("{value} has more than {limit} decimals", value=shown(value), limit=limits.PRICE_DECIMALS)
        )
    return Decimal(plain(number or abs(number)))


def to_day(value: object) -> date:
    if isinstance(value, str) and _DAY.fullmatch(value):
        try:
            value = date.fromisoformat(value)
        except ValueError:
            raise ValueError(Message("{value} is not a day of the calendar", value=value)) from None
    if not isinstance(value, date) or isinstance(value, datetime):
        raise ValueError(Message('{value} is not a date such as "2023-01-17"', value=shown(value)))
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(
            Message(
                "{value} is outside the years {first_year} to {last_year}",
                value=value,
                first_year=FIRST_YEAR,
                last_year=LAST_YEAR,
            )
        )
    return value


def to_instant(value: object) -> datetime:
    # msgspec reads the time here as it does on the quote path, so that a bust always finds its quote.
    try:
        time = value if isinstance(value, datetime) else msgspec.convert(value, datetime)
    except msgspec.ValidationError:
        raise ValueError(
            Message('{value} is not a time such as "2023-01-03T10:07:00-03:00"', value=shown(value))
        ) from None
    if time.utcoffset() is None:
        raise ValueError(Message("{value} has no offset: add one, such as -03:00 for São Paulo", value=shown(value)))
    to_day(time.date())
    return time


def _text(longest: int) -> Callable[[str], str]:
    def check(text: str) -> str:
        if not 0 < len(text) <= longest:
            raise ValueError(
                Message("must have 1 to {longest} characters, not {count}", longest=longest, count=len(text))
            )
        if not text.isprintable() or text != text.strip():
            raise ValueError(Message("{text} has a control character, or a space at an end", text=shown(text)))
        return text

    return check


def _within_term_decimals(number: Decimal) -> Decimal:
    if len(plain(number)) > limits.TERM_DECIMALS and decimals(number) > limits.TERM_DECIMALS:
        raise ValueError(
            Message("{number} has more than {limit} decimals", number=plain(number), limit=limits.TERM_DECIMALS)
        )
    return number


def _in_centavos(number: Decimal) -> Decimal:
    if decimals(number) > 2:
        raise ValueError(Message("is in reais, and {number} has more than 2 decimals", number=plain(number)))
    return number


def _above_zero(number: Decimal) -> Decimal:
    if number <= 0:
        raise ValueError(Message("must be above zero, not {number}", number=plain(number)))
    return number


def _not_negative(number: Decimal) -> Decimal:
    if number < 0:
        raise ValueError(Message("must not be negative: {number}", number=plain(number)))
    return number


Exact = Annotated[
    Decimal,
    PlainSerializer(plain, when_used="json"),
    WithJsonSchema({"type": ["string", "number"], "description": "A decimal number"}, mode="validation"),
    WithJsonSchema({"type": "string", "pattern": r"^-?\d+(\.\d+)?$"}, mode="serialization"),
]
Number = Annotated[Exact, BeforeValidator(to_number)]
Positive = Annotated[Number, AfterValidator(_above_zero)]
NotNegative = Annotated[Number, AfterValidator(_not_negative)]
Term = Annotated[Number, AfterValidator(_within_term_decimals)]
PositiveTerm = Annotated[Term, AfterValidator(_above_zero)]
UnitPrice = Annotated[Term, AfterValidator(_not_negative)]
Reais = Annotated[NotNegative, AfterValidator(_in_centavos)]

Day = Annotated[date, BeforeValidator(to_day)]
Instant = Annotated[datetime, BeforeValidator(to_instant)]

Name = Annotated[str, AfterValidator(_text(limits.NAME_LENGTH))]
Symbol = Annotated[str, AfterValidator(_text(limits.SYMBOL_LENGTH))]
Remark = Annotated[str, AfterValidator(_text(limits.NOTE_LENGTH))]
References = Annotated[dict[Name, Name], Field(max_length=limits.REFERENCES)]
"""A desk's own codes for a deal, by what it calls each: {"b3": "21F00123456"}."""
Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Lag = Annotated[int, Field(ge=0, le=limits.LAG_DAYS)]
Revision = Annotated[int, Field(ge=0, le=limits.REVISION)]

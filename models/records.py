"""From bytes to a valid record, or to a refusal that says what is wrong."""

import json
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from hashlib import blake2b
from typing import Any, NamedTuple, TypeVar, cast, get_args

import msgspec
from pydantic import BaseModel, Field, ValidationError
from pydantic_core import ErrorDetails

from . import limits
from .commands import ContractCommand, Controls, CostTable, Holiday, TaxRate
from .contracts.contract import Contract
from .contracts.note import Note
from .contracts.structure import Structure
from .identity import Scope, Stamp
from .market import Bust, CorporateAction, DayEnd, Mark, Quote, SymbolChange
from .messages import Message, Wording, at, code, joined
from .strict import unknown
from .treasury.runs import InstructionResult, PaymentRun
from .values import shortest, shown

M = TypeVar("M", bound=BaseModel)

Record = (
    Quote
    | Bust
    | Mark
    | DayEnd
    | CorporateAction
    | SymbolChange
    | Contract
    | Structure
    | Note
    | ContractCommand
    | Holiday
    | CostTable
    | Controls
    | TaxRate
    | PaymentRun
    | InstructionResult
)

Agreed = Contract | Note
"""The terms of one contract: an option or a note."""
Booking = Agreed | Structure
"""A record that books contracts."""
BOOKINGS = ("contract", "structure", "note")
"""Their types."""

RECORD_TYPES: dict[str, type[Record]] = {model.model_fields["type"].default: model for model in get_args(Record)}
_PYDANTICS = {
    "string_type": [code("should be a valid string")],
    "int_type": [code("should be a valid integer")],
    "int_parsing": [code("should be a valid integer, unable to parse string as an integer")],
    "bool_parsing": [code("should be a valid boolean, unable to interpret input")],
    "model_type": [code("should be a valid dictionary or instance of {class_name}")],
    "bool_type": [code("should be a valid boolean")],
    "tuple_type": [code("should be a valid tuple")],
    "dict_type": [code("should be a valid dictionary")],
    "literal_error": [code("should be {expected}")],
    "less_than_equal": [code("should be less than or equal to {le}")],
    "greater_than_equal": [code("should be greater than or equal to {ge}")],
    "too_long": [code("{field_type} should have at most {max_length} items after validation, not {actual_length}")],
    "too_short": [
        code("{field_type} should have at least {min_length} item after validation, not {actual_length}"),
        code("{field_type} should have at least {min_length} items after validation, not {actual_length}"),
    ],
}
"""By pydantic's type of error, the templates of its message."""


class Refused(ValueError):
    """A record cannot be taken. The message names the field and the cause."""

    def __init__(self, cause: str, record: str | None = None) -> None:
        super().__init__(cause)
        self.record = record


class Reject(BaseModel, frozen=True):
    """A record that was refused: its bytes, where they came from, and why."""

    origin: str
    reason: str
    raw: str
    record: str | None = None
    user: str | None = Field(default=None, exclude_if=lambda user: user is None, description="Who sent it, if known")
    wording: Wording | None = Field(
        default=None,
        exclude_if=lambda wording: wording is None,
        repr=False,
        description="`reason` as a template and its arguments, for putting it into another language",
    )

    @classmethod
    def of(cls, origin: str, raw: bytes, refusal: Refused, user: str | None = None) -> "Reject":
        text = raw[: limits.RECORD_BYTES // 2].decode(errors="backslashreplace")
        reason = str(refusal)
        wording = reason.wording() if isinstance(reason, Message) else None
        return cls(origin=origin, reason=reason, raw=text, record=refusal.record, user=user, wording=wording)

    def __hash__(self) -> int:
        return hash((self.origin, self.reason, self.raw))

    def __str__(self) -> str:
        return f"{self.origin}{f' ({self.record})' if self.record else ''}: {self.reason}"


class Incoming(NamedTuple):
    """A valid record, where it came from, and its bytes if it came as JSON."""

    origin: str
    record: Record
    raw: bytes | None = None
    stamp: Stamp | None = None
    scope: Scope | None = None
    """The contracts that its sender is limited to."""

    def refused(self, refusal: Refused) -> Reject:
        refusal.record = first_field_of(self.record, "id", "symbol", "instruction")
        return Reject.of(
            self.origin, self.raw or dump_record(self.record), refusal, self.stamp.user if self.stamp else None
        )


def contracts_in(record: Record) -> tuple[Agreed, ...]:
    """The contracts that a record books: itself, a structure's legs, or none."""
    if record.type == "contract" or record.type == "note":
        return (record,)
    return record.legs if record.type == "structure" else ()


def field_of(record: BaseModel, name: str) -> Any:
    """None if this kind of record has no such field. `getattr` would take microseconds to find that out."""
    return record.__dict__.get(name)


def first_field_of(record: BaseModel, *names: str) -> str | None:
    return next((value for name in names if (value := field_of(record, name))), None)


def without_payments(record: Record) -> Record:
    """For showing a record to a person. A run has too many payments for that."""
    return record.model_copy(update={"payments": ()}) if isinstance(record, PaymentRun) else record


def stamped(items: Iterable[Incoming | Reject], stamp: Stamp, scope: Scope | None = None) -> list[Incoming | Reject]:
    return [
        Incoming(item.origin, item.record, item.raw, stamp, scope)
        if isinstance(item, Incoming)
        else item.model_copy(update={"user": stamp.user})
        for item in items
    ]


def read_record(raw: bytes, origin: str) -> Incoming | Reject:
    try:
        return Incoming(origin, parse_record(raw), raw)
    except Refused as refusal:
        return Reject.of(origin, raw, refusal)


def split_records(value: bytes) -> list[tuple[int, bytes]]:
    """The records in a value, with their line numbers: JSON Lines, or one record over several lines."""
    value = value.removeprefix(b"\xef\xbb\xbf")
    lines = [(number, line) for number, line in enumerate(value.split(b"\n"), 1) if line.strip()]
    if len(lines) > 1 and not lines[0][1].rstrip().endswith(b"}"):
        try:
            msgspec.json.decode(value, type=msgspec.Raw)
        except (msgspec.DecodeError, RecursionError):
            return lines
        return [(1, value)]
    return lines


def parse_record(raw: bytes | str) -> Record:
    """Read one JSON record. Numbers are read exactly, never through a float."""
    return build_record(parse_fields(raw))


def parse_fields(raw: bytes | str) -> dict[str, Any]:
    if len(raw) > limits.RECORD_BYTES:
        raise Refused(
            Message(
                "the record has {count:,} bytes, and the limit is {limit:,}", count=len(raw), limit=limits.RECORD_BYTES
            )
        )
    try:
        text = raw.decode() if isinstance(raw, bytes) else raw
        fields = _JSON.decode(text)
    except UnicodeDecodeError as error:
        raise Refused(Message("not UTF-8 at byte {start}", start=error.start)) from None
    except json.JSONDecodeError as error:
        raise Refused(
            Message("broken JSON at character {position}: {cause}", position=error.pos + 1, cause=error.msg)
        ) from None
    except RecursionError:
        raise Refused(Message("nested more than {limit} deep", limit=limits.NESTING)) from None
    if not isinstance(fields, dict):
        raise Refused(Message("a record is a JSON object"))
    fields = cast(dict[str, Any], fields)
    if text.count("{") + text.count("[") > limits.NESTING and _deeper_than(fields, limits.NESTING):
        raise Refused(Message("nested more than {limit} deep", limit=limits.NESTING))
    return fields


def build_record(fields: Mapping[str, Any]) -> Record:
    """Validate a record's fields."""
    return build_one_of(RECORD_TYPES, fields)


def build_one_of(models: Mapping[str, type[M]], fields: Mapping[str, Any]) -> M:
    kind = fields.get("type")
    model = models.get(kind) if isinstance(kind, str) else None
    try:
        if model is None:
            raise ValueError(Message("type: is required") if kind is None else unknown("type", kind, models))
        return model.model_validate(fields)
    except ValueError as error:
        name = fields.get("id") or fields.get("symbol")
        name = name[: limits.NAME_LENGTH] if isinstance(name, str) and name.isprintable() else None
        raise Refused(describe(error), name) from None


def describe(error: ValueError) -> str:
    """A validation error in one line: each field and its cause."""
    if not isinstance(error, ValidationError):
        return str(error)
    return joined("; ", map(_describe_one, error.errors(include_url=False)[:5]))


def dump_record(record: Record) -> bytes:
    """A record as JSON, without the fields that were left at their defaults."""
    fields = record.__pydantic_serializer__.to_json(record, exclude_defaults=True)
    return b'{"type":"%s",%s' % (record.type.encode(), fields[1:])


def fingerprint(record: Record) -> str:
    """Equal for records that say the same, however they were spelt. A deal's opening has a part of its own."""
    fields = record.model_dump(exclude_defaults=True)
    openings = [each.pop("opening") for each in fields.get("legs", (fields,)) if "opening" in each]
    return f"{_digest(fields)}+{_digest(openings)}" if openings else _digest(fields)


def repeats(record: Record, known: str) -> bool:
    """Whether a record has that fingerprint. Tomorrow's copy of a book need not give the openings again."""
    return fingerprint(record) in (known, known.partition("+")[0])


def _digest(fields: object) -> str:
    return blake2b(_CANONICAL.encode(fields), digest_size=12).hexdigest()


def _describe_one(problem: ErrorDetails) -> str:
    if problem["type"] == "missing":
        cause = Message("is required")
    elif problem["type"] == "value_error":
        cause = str(problem.get("ctx", {})["error"])
    else:
        cause = Message("{cause}, not {input}", cause=_pydantics_cause(problem), input=shown(problem["input"]))
    field = ".".join(map(str, problem["loc"]))
    return at(field, cause) if field else cause


def _pydantics_cause(problem: ErrorDetails) -> str:
    """One that has no code here, or whose English has changed in pydantic, stays in pydantic's own words."""
    said, context = problem["msg"].removeprefix("Input "), problem.get("ctx", {})
    if problem["type"] == "literal_error":
        context = {"expected": joined(Message(" or "), context["expected"].split(" or "))}
    coded = (Message(template, **context) for template in _PYDANTICS.get(problem["type"], ()))
    return next((each for each in coded if each == said), said)


def _deeper_than(value: object, depth: int) -> bool:
    if isinstance(value, dict):
        value = list(cast(dict[str, object], value).values())
    if not isinstance(value, list):
        return False
    return depth == 0 or any(_deeper_than(item, depth - 1) for item in cast(list[object], value))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs) and fields.get("type") != "quote":
        seen: set[str] = set()
        repeated = next(name for name, _ in pairs if name in seen or seen.add(name))
        raise Refused(Message("the field {repeated} is given twice", repeated=shown(repeated)))
    return fields


def _fraction(spelt: str) -> Decimal:
    try:
        return Decimal(spelt)
    except InvalidOperation:  # The exponent is too large for Decimal. Validation then refuses the NaN.
        return Decimal("NaN")


def _whole_number(digits: str) -> int | Decimal:
    return int(digits) if len(digits) <= limits.WHOLE_DIGITS else Decimal(digits)


_JSON = json.JSONDecoder(
    parse_float=_fraction, parse_int=_whole_number, parse_constant=Decimal, object_pairs_hook=_without_repeats
)
_CANONICAL = msgspec.json.Encoder(decimal_format=shortest, order="sorted")

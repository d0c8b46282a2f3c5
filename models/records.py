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
from .contracts.structure import Structure
from .identity import Scope, Stamp
from .market import Bust, CorporateAction, DayEnd, Mark, Quote, SymbolChange
from .strict import unknown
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
    | ContractCommand
    | Holiday
    | CostTable
    | Controls
    | TaxRate
)

RECORD_TYPES: dict[str, type[Record]] = {model.model_fields["type"].default: model for model in get_args(Record)}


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

    @classmethod
    def of(cls, origin: str, raw: bytes, refusal: Refused, user: str | None = None) -> "Reject":
        text = raw[: limits.RECORD_BYTES // 2].decode(errors="backslashreplace")
        return cls(origin=origin, reason=str(refusal), raw=text, record=refusal.record, user=user)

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
        refusal.record = getattr(self.record, "id", None) or getattr(self.record, "symbol", None)
        return Reject.of(
            self.origin, self.raw or dump_record(self.record), refusal, self.stamp.user if self.stamp else None
        )


def contracts_in(record: Record) -> tuple[Contract, ...]:
    """The contracts that a record books: itself, a structure's legs, or none."""
    return (record,) if record.type == "contract" else record.legs if record.type == "structure" else ()


def field_of(record: BaseModel, name: str) -> Any:
    """None if this kind of record has no such field. `getattr` would take microseconds to find that out."""
    return record.__dict__.get(name)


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
        raise Refused(f"the record has {len(raw):,} bytes, and the limit is {limits.RECORD_BYTES:,}")
    try:
        text = raw.decode() if isinstance(raw, bytes) else raw
        fields = _JSON.decode(text)
    except UnicodeDecodeError as error:
        raise Refused(f"not UTF-8 at byte {error.start}") from None
    except json.JSONDecodeError as error:
        raise Refused(f"broken JSON at character {error.pos + 1}: {error.msg}") from None
    except RecursionError:
        raise Refused(f"nested more than {limits.NESTING} deep") from None
    if not isinstance(fields, dict):
        raise Refused("a record is a JSON object")
    fields = cast(dict[str, Any], fields)
    if text.count("{") + text.count("[") > limits.NESTING and _deeper_than(fields, limits.NESTING):
        raise Refused(f"nested more than {limits.NESTING} deep")
    return fields


def build_record(fields: Mapping[str, Any]) -> Record:
    """Validate a record's fields."""
    return build_one_of(RECORD_TYPES, fields)


def build_one_of(models: Mapping[str, type[M]], fields: Mapping[str, Any]) -> M:
    kind = fields.get("type")
    model = models.get(kind) if isinstance(kind, str) else None
    try:
        if model is None:
            raise ValueError("type: is required" if kind is None else unknown("type", kind, models))
        return model.model_validate(fields)
    except ValueError as error:
        name = fields.get("id") or fields.get("symbol")
        name = name[: limits.NAME_LENGTH] if isinstance(name, str) and name.isprintable() else None
        raise Refused(describe(error), name) from None


def describe(error: ValueError) -> str:
    """A validation error in one line: each field and its cause."""
    if not isinstance(error, ValidationError):
        return str(error)
    return "; ".join(_describe_one(problem) for problem in error.errors(include_url=False)[:5])


def dump_record(record: Record) -> bytes:
    """A record as JSON, without the fields that were left at their defaults."""
    fields = record.__pydantic_serializer__.to_json(record, exclude_defaults=True)
    return b'{"type":"%s",%s' % (record.type.encode(), fields[1:])


def fingerprint(record: Record) -> str:
    """Equal for records that say the same, however they were spelt."""
    return blake2b(_CANONICAL.encode(record.model_dump(exclude_defaults=True)), digest_size=12).hexdigest()


def _describe_one(problem: ErrorDetails) -> str:
    if problem["type"] == "missing":
        cause = "is required"
    elif problem["type"] == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
    else:
        cause = f"{problem['msg'].removeprefix('Input ')}, not {shown(problem['input'])}"
    field = ".".join(map(str, problem["loc"]))
    return f"{field}: {cause}" if field else cause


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
        raise Refused(f"the field {shown(repeated)} is given twice")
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

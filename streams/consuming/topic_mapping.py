"""Turns a desk's own JSON trades into our records, so that the monitor can read its topics as they are."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, Self, cast
from zoneinfo import ZoneInfo

import msgspec
from pydantic import field_validator, model_validator

from ...files.settings_file import read_settings_file
from ...models.records import Refused, Reject, split_records
from ...models.strict import Strict
from ...models.values import SAO_PAULO, Positive, plain, shown, to_number
from ...rules.exact import exact

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECONDS = {"epoch_s": 6, "epoch_ms": 3, "epoch_us": 0, "epoch_ns": -3}
"""The power of ten that turns each unit into microseconds."""
_ABSENT: Any = object()
_decode = msgspec.json.Decoder(float_hook=Decimal).decode

Conditions = dict[str, tuple[str | int | bool, ...]]
"""For each field, the values that it may have."""


class TopicMapping(Strict):
    """A field inside an object or a list is named with dots: `instrument.ticker`, `prices.0`."""

    name: str
    records: str | None = None
    symbol: str = "symbol"
    time: str = "time"
    price: str = "price"
    trade_id: str | None = None
    date: str | None = None
    time_format: str = "iso"
    time_zone: str | None = None
    price_scale: Positive = Decimal(1)
    symbol_prefix: str = ""
    symbol_suffix: str = ""
    symbols: dict[str, str] = {}
    take: Conditions = {}
    skip: Conditions = {}
    bust: Conditions = {}

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{shown(name)} is no time zone such as {SAO_PAULO.key}") from None

    @model_validator(mode="after")
    def _has_a_time_format(self) -> Self:
        if self.time_format not in ("iso", *_MICROSECONDS) and not re.search(r"%[yY].*%H|%H.*%[yY]", self.time_format):
            raise ValueError(
                f"time_format: is iso, {', '.join(_MICROSECONDS)}, or a pattern such as %Y%m%d-%H:%M:%S.%f"
            )
        return self


class _MappingFile(Strict):
    topic: tuple[TopicMapping, ...]


def read_topic_mappings(path: Path) -> dict[str, TopicMapping]:
    return {each.name: each for each in read_settings_file(path, _MappingFile).topic}


class Translator:
    def __init__(self, mapping: TopicMapping) -> None:
        self._mapping = mapping
        self._zone = ZoneInfo(mapping.time_zone) if mapping.time_zone else None
        self.passed_over = 0
        """How many records the filters have left out."""

    def translate(self, values: list[bytes], origin: Callable[[int], str]) -> tuple[list[bytes], list[Reject]]:
        """Each value as our JSON Lines, in its place, and the records that cannot be translated."""
        translated: list[bytes] = []
        rejects: list[Reject] = []
        for place, value in enumerate(values):
            lines: list[bytes] = []
            for _, raw in split_records(value) if b"\n" in value or not value.startswith(b"{") else [(1, value)]:
                try:
                    records = self._records(raw)
                except (ValueError, ArithmeticError, RecursionError) as error:
                    records = []
                    rejects.append(Reject.of(origin(place), raw, Refused(f"broken JSON or no records: {error}")))
                for record in records:
                    try:
                        lines += self._line(record)
                    except ValueError as error:
                        rejects.append(Reject.of(origin(place), raw, Refused(str(error))))
            translated.append(b"\n".join(lines))
        return translated, rejects

    def _records(self, raw: bytes) -> list[Any]:
        """With `records`, each item of that list. It can name the fields of the object around it too."""
        document, path = _decode(raw), self._mapping.records
        if path is None:
            return cast(list[Any], document) if isinstance(document, list) else [document]
        items = _field(document, path)
        if not isinstance(items, list):
            if self._is_filtered_out(document):
                return [document]
            raise ValueError(f"{path}: is not a list")
        return [document | item if isinstance(item, dict) else item for item in cast(list[Any], items)]

    def _line(self, record: Any) -> list[bytes]:
        mapping = self._mapping
        if not isinstance(record, dict):
            raise ValueError("a record is a JSON object")
        if self._is_filtered_out(record):
            self.passed_over += 1
            return []
        # A misspelt field would otherwise leave out every trade, in silence.
        for path in mapping.take:
            _required(record, path)
        ours: dict[str, Any] = {"type": "quote", "symbol": self._symbol(_required(record, mapping.symbol))}
        if mapping.trade_id and (trade_id := _field(record, mapping.trade_id)) is not _ABSENT:
            ours["trade_id"] = str(trade_id)
        if mapping.date and (day := _field(record, mapping.date)) is not _ABSENT:
            ours["date"] = _day(mapping.date, day)
        if mapping.bust and all(_matches(record, *each) for each in mapping.bust.items()):
            ours["type"] = "bust"
        is_by_id = ours["type"] == "bust" and "trade_id" in ours
        if not (is_by_id and "date" in ours):
            ours["time"] = self._time(_required(record, mapping.time))
        if not is_by_id:
            ours["price"] = self._price(_required(record, mapping.price))
        return [msgspec.json.encode(ours)]

    def _is_filtered_out(self, record: Any) -> bool:
        mapping = self._mapping
        if any(_matches(record, *each) for each in mapping.skip.items()):
            return True
        return any(
            _field(record, path) is not _ABSENT and not _matches(record, path, v) for path, v in mapping.take.items()
        )

    def _symbol(self, theirs: Any) -> str:
        mapping = self._mapping
        if not isinstance(theirs, str | int):
            raise ValueError(f"{mapping.symbol}: {shown(theirs)} is not a symbol")
        plain_symbol = str(theirs).removeprefix(mapping.symbol_prefix).removesuffix(mapping.symbol_suffix)
        return mapping.symbols.get(str(theirs), plain_symbol)

    @exact
    def _price(self, theirs: Any) -> str:
        try:
            return plain(to_number(theirs) * self._mapping.price_scale)
        except ValueError as error:
            raise ValueError(f"{self._mapping.price}: {error}") from None

    def _time(self, theirs: Any) -> datetime:
        spelt = self._mapping.time_format
        try:
            if spelt in _MICROSECONDS:
                microseconds = int(Decimal(str(theirs)[:40]).scaleb(_MICROSECONDS[spelt]))
                return (_EPOCH + timedelta(microseconds=microseconds)).astimezone(SAO_PAULO)
            if spelt == "iso" and len(theirs) <= len("2023-01-03"):
                raise ValueError
            time = datetime.fromisoformat(theirs) if spelt == "iso" else datetime.strptime(str(theirs), spelt)
        except (ValueError, TypeError, ArithmeticError):
            raise ValueError(f"{self._mapping.time}: {shown(theirs)} is not a time in the format {spelt}") from None
        if time.tzinfo is None and self._zone is None:
            raise ValueError(f"{self._mapping.time}: {shown(theirs)} has no offset: give the mapping a time_zone")
        return time if time.tzinfo else time.replace(tzinfo=self._zone)


def _field(record: Any, path: str) -> Any:
    """A null counts as absent."""
    try:
        value: Any = record[path] if "." not in path or path in record else _nested(record, path)
    except (LookupError, TypeError):
        return _ABSENT
    return _ABSENT if value is None else value


def _nested(value: Any, path: str) -> Any:
    for step in path.split("."):
        is_place = step.isdecimal() and not hasattr(value, "keys")
        value = value[int(step) if is_place else step]
    return value


def _required(record: Any, path: str) -> Any:
    if (value := _field(record, path)) is _ABSENT:
        raise ValueError(f"{path}: is required")
    return value


def _matches(record: Any, path: str, wanted: tuple[str | int | bool, ...]) -> bool:
    """A field that holds a list matches if any of its items does."""
    value = _field(record, path)
    return any(each in wanted for each in cast(list[Any], value)) if isinstance(value, list) else value in wanted


def _day(path: str, theirs: Any) -> date:
    try:
        return date.fromisoformat(str(theirs))
    except ValueError:
        raise ValueError(f"{path}: {shown(theirs)} is not a date such as 2023-01-03 or 20230103") from None

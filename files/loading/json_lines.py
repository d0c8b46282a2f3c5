"""Our own records in a file: JSON Lines, or one JSON document."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, cast

import msgspec

from ...models.messages import Message
from ...models.records import RECORD_TYPES, read_record
from ..archives import InputFile
from ..context import Items, Unreadable
from ..json_documents import exact_json, json_items, whole_json
from ..text import lines, opening, unquoted

_MARKET = re.compile(r'\{\s*"type"\s*:\s*"(quote|mark|bust|day_end)"')
_FIELDS = {name for model in RECORD_TYPES.values() for name in model.model_fields}
_RECORDS_LOOKED_AT = 20


def is_json(start: str) -> bool:
    """A broken first line is no reason to refuse the rest, so any of the first few may show it."""
    return start.lstrip().startswith(("{", "[")) or any(
        line.lstrip().startswith('{"') for line in start.split("\n", 20)[:20]
    )


def read(file: InputFile, start: str, *, skip_market: bool) -> Items:
    """With `skip_market`, lines that plainly hold market data are passed over unread."""
    is_document = re.match(r"\s*(\[\s*[{\]]|\{[ \t]*\n)", start) or unquoted(opening(file))
    if is_document and (records := _document(file)) is not None:
        _refuse_another_format(file, first := list(islice(records, _RECORDS_LOOKED_AT)))
        for number, record in enumerate(chain(first, records), 1):
            yield read_record(msgspec.json.encode(record), f"{file.name}, item {number}")
        return
    if not re.match(r'\s*\{\s*"type"', start):
        _refuse_another_format(file, list(map(_parsed, islice(filter(str.strip, lines(file)), _RECORDS_LOOKED_AT))))
    for number, line in enumerate(lines(file), 1):
        if (line := line.strip().lstrip("\ufeff")) and not (skip_market and _MARKET.match(line)):
            yield read_record(line.encode(errors="replace"), f"{file.name}, line {number}")


def _refuse_another_format(file: InputFile, values: list[Any]) -> None:
    """A record of ours that lacks its type is rejected for that. Another system's JSON lacks far more."""
    if values and all(map(_is_of_another_system, values)):
        raise Unreadable(
            Message(
                "{file}: is JSON in a format that Gatilho does not read. It reads its own records, "
                "which each have a type, and some replies of B3's and the central bank's",
                file=file.name,
            )
        )


def _is_of_another_system(value: Any) -> bool:
    if not isinstance(value, dict):
        return isinstance(value, list)
    names = cast(dict[str, Any], value).keys()
    return "type" not in names and 2 * len(names & _FIELDS) < len(names)


def _parsed(line: str) -> Any:
    try:
        return exact_json(line)
    except (ValueError, RecursionError, ArithmeticError):
        return None


def _document(file: InputFile) -> Iterator[Any] | None:
    """Its records. None if it may be JSON Lines after all."""
    if opening(file).lstrip().startswith("["):
        deque(json_items(file), maxlen=0)  # A broken list is refused before any of it is used.
        return json_items(file)
    try:
        document = whole_json(file)
    except Unreadable:
        return None
    return iter(cast(list[Any], document) if isinstance(document, list) else [document])

"""Our own records in a file: JSON Lines, or one JSON document."""

import re
from typing import Any, cast

import msgspec

from ...models.records import read_record
from ..archives import InputFile
from ..context import Items, Unreadable
from ..text import lines, whole_json

_MARKET = re.compile(r'\{\s*"type"\s*:\s*"(quote|mark|bust|day_end)"')


def is_json(start: str) -> bool:
    """A broken first line is no reason to refuse the rest, so any of the first few may show it."""
    return start.lstrip().startswith(("{", "[")) or any(
        line.lstrip().startswith('{"') for line in start.split("\n", 20)[:20]
    )


def read(file: InputFile, start: str, *, skip_market: bool) -> Items:
    """With `skip_market`, lines that plainly hold market data are passed over unread."""
    if re.match(r"\s*(\[\s*[{\]]|\{[ \t]*\n)", start) and (records := _document(file)) is not None:
        for number, record in enumerate(records, 1):
            yield read_record(msgspec.json.encode(record), f"{file.name}, item {number}")
        return
    for number, line in enumerate(lines(file), 1):
        if (line := line.strip().lstrip("\ufeff")) and not (skip_market and _MARKET.match(line)):
            yield read_record(line.encode(errors="replace"), f"{file.name}, line {number}")


def _document(file: InputFile) -> list[Any] | None:
    try:
        document = whole_json(file)
    except Unreadable:
        if file.head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"["):
            raise
        return None
    return cast(list[Any], document) if isinstance(document, list) else [document]

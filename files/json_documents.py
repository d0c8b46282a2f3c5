"""A file that is one JSON document. Its numbers are read exactly."""

import json
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from ..models import limits
from ..models.messages import Message
from .archives import InputFile
from .context import Unreadable
from .text import LONGEST_LINE, chunks

_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal)
_SPACE = re.compile(r"[ \t\r\n]*")


def whole_json(file: InputFile) -> Any:
    """As objects, a document can take forty times its size, so only a small one is read whole."""
    parts, size = list[str](), 0
    for chunk in chunks(file):
        parts.append(chunk)
        if (size := size + len(chunk)) > limits.JSON_DOCUMENT_BYTES:
            raise Unreadable(
                Message(
                    "{file}: a JSON document may have {limit:,} bytes at most",
                    file=file.name,
                    limit=limits.JSON_DOCUMENT_BYTES,
                )
            )
    with _as_unreadable(file, 0):
        return exact_json("".join(parts).lstrip("\ufeff").rstrip("\x1a"))


def exact_json(text: str | bytes) -> Any:
    """B3 sometimes sends its JSON inside a JSON string. That is read too."""
    document = json.loads(text, parse_float=Decimal, parse_constant=Decimal)
    return exact_json(document) if isinstance(document, str) and document else document


def json_items(file: InputFile) -> Iterator[Any]:
    """The items of a document that is a list, of any length. A fault is raised only when it is reached."""
    text = _Window(file)
    text.take("[", "Expecting '['")
    has_more = text.next_character() != "]"
    while has_more:
        yield text.value()
        if has_more := text.next_character() != "]":
            text.take(",", "Expecting ',' delimiter")
    text.take("]", "Expecting ']'")
    while text.next_character():
        text.take("\x1a", "Extra data")


class _Window:
    """A part of a file that always has `LONGEST_LINE` characters ahead, unless the file ends sooner."""

    def __init__(self, file: InputFile) -> None:
        self._file, self._chunks = file, chunks(file)
        self._text, self._at, self._lines_before, self._is_last = "", 0, 0, False
        self._fill()
        self._text = self._text.lstrip("\ufeff")

    def next_character(self) -> str:
        """After any space, which it passes. Empty at the end of the file."""
        while True:
            self._at = space.end() if (space := _SPACE.match(self._text, self._at)) else self._at
            if self._is_last or len(self._text) - self._at >= LONGEST_LINE:
                return self._text[self._at : self._at + 1]
            self._fill()

    def take(self, character: str, otherwise: str) -> None:
        if self.next_character() != character:
            with _as_unreadable(self._file, self._lines_before):
                raise json.JSONDecodeError(otherwise, self._text, self._at)
        self._at += 1

    def value(self) -> Any:
        self.next_character()
        with _as_unreadable(self._file, self._lines_before):
            try:
                value, self._at = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                if not self._is_last and (error.pos - self._at >= LONGEST_LINE or "Unterminated" in error.msg):
                    cause = Message("an item has over {limit:,} characters", limit=LONGEST_LINE)
                    raise json.JSONDecodeError(cause, self._text, self._at) from None
                raise
        return value

    def _fill(self) -> None:
        self._lines_before += self._text.count("\n", 0, self._at)
        parts = [self._text[self._at :]]
        while not self._is_last and sum(map(len, parts)) < 2 * LONGEST_LINE:
            self._is_last = (chunk := next(self._chunks, None)) is None
            parts.append(chunk or "")
        self._text, self._at = "".join(parts), 0


@contextmanager
def _as_unreadable(file: InputFile, lines_before: int) -> Generator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        line = lines_before + error.lineno
        raise Unreadable(
            Message("{file}, line {line}: broken JSON: {cause}", file=file.name, line=line, cause=error.msg)
        ) from None
    except (RecursionError, ArithmeticError, ValueError):
        raise Unreadable(
            Message("{file}: the JSON is nested too deep, or has a number out of range", file=file.name)
        ) from None

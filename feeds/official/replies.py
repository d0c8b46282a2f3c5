"""Reads a downloaded reply with the same readers as a file."""

import tempfile
from collections.abc import Callable, Generator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...files.archives import InputFile, open_input_files
from ...files.context import Items, ReadContext, Unreadable
from ...files.json_documents import exact_json
from ...files.loading.formats import read_files
from ...models.records import Incoming, Reject
from .downloads import BadReply


def records_of_file(name: str, body: bytes, context: ReadContext) -> list[Incoming]:
    def read() -> Items:
        with files_of(name, body) as files:
            yield from read_files(files, context)

    return records_of(name, read, context)


@contextmanager
def files_of(name: str, body: bytes) -> Generator[list[InputFile]]:
    with tempfile.TemporaryDirectory(prefix="gatilho-") as folder:
        (path := Path(folder, "reply")).write_bytes(body)
        with open_input_files([path], {str(path): name}) as files:
            yield files


def records_of(name: str, read: Callable[[], Items], context: ReadContext) -> list[Incoming]:
    """A row that cannot be read becomes a warning. A reply that cannot be read gives nothing at all."""
    try:
        items = list(read())
    except Unreadable as error:
        raise BadReply(str(error)) from None
    except (KeyError, TypeError, AttributeError, ArithmeticError):
        raise BadReply(f"{name}: the reply is not in the layout that we know") from None
    for item in items:
        if isinstance(item, Reject):
            context.warn(f"LEFT OUT: {item}")
    return [item for item in items if isinstance(item, Incoming)]


def json_of(name: str, body: bytes) -> Any:
    try:
        return exact_json(body)
    except (ValueError, RecursionError):
        raise BadReply(f"{name}: the reply is not JSON, or was cut short") from None

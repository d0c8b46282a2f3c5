"""Reads a downloaded reply with the same readers as a file."""

import json
import tempfile
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...files.archives import open_input_files
from ...files.context import Items, ReadContext, Unreadable
from ...files.loading.formats import read_files
from ...models.records import Incoming, Reject
from .downloads import PublisherFault


def records_of_file(name: str, body: bytes, context: ReadContext) -> list[Incoming]:
    with tempfile.TemporaryDirectory(prefix="gatilho-") as folder:
        (path := Path(folder, "reply")).write_bytes(body)

        def read() -> Items:
            with open_input_files([path], {str(path): name}) as files:
                yield from read_files(files, context)

        return records_of(name, read, context)


def records_of(name: str, read: Callable[[], Items], context: ReadContext) -> list[Incoming]:
    """A row that cannot be read becomes a warning. A reply that cannot be read gives nothing at all."""
    try:
        items = list(read())
    except Unreadable as error:
        raise PublisherFault(str(error)) from None
    except (KeyError, TypeError, AttributeError, ArithmeticError):
        raise PublisherFault(f"{name}: the reply is not in the layout that we know") from None
    for item in items:
        if isinstance(item, Reject):
            context.warn(f"LEFT OUT: {item}")
    return [item for item in items if isinstance(item, Incoming)]


def json_of(name: str, body: bytes) -> Any:
    try:
        document = json.loads(body, parse_float=Decimal)
        # B3 sometimes sends its JSON inside a JSON string.
        return json.loads(document, parse_float=Decimal) if isinstance(document, str) and document else document
    except (ValueError, RecursionError):
        raise PublisherFault(f"{name}: the reply is not JSON, or was cut short") from None

"""Reads a workbook of any format, once."""

from weakref import WeakKeyDictionary

from ...models import limits
from ...models.messages import Message
from ..archives import InputFile
from ..context import Unreadable
from . import ods, xls, xlsx
from .sheet import Sheet

_READERS = {"xlsx": xlsx.read, "xls": xls.read, "ods": ods.read}
_read: WeakKeyDictionary[InputFile, list[Sheet]] = WeakKeyDictionary()


def sheets_of(file: InputFile) -> list[Sheet]:
    """The sheets that have something in them."""
    if file in _read:
        return _read[file]
    if (reader := _READERS.get(file.workbook_format or "")) is None:
        raise Unreadable(
            Message(
                "{file}: .{format} workbooks are not read: save it as .xlsx",
                file=file.name,
                format=file.workbook_format,
            )
        )
    with file.open() as stream:
        content = stream.read(limits.WHOLE_FILE_BYTES + 1)
    if len(content) > limits.WHOLE_FILE_BYTES:
        raise Unreadable(
            Message(
                "{file}: a workbook may have {limit:,} bytes at most", file=file.name, limit=limits.WHOLE_FILE_BYTES
            )
        )
    try:
        _read[file] = [sheet for sheet in reader(content) if sheet.rows]
    except Exception as error:  # The libraries have no one class for a damaged workbook.
        cause = str(error)[:120] if str(error).isprintable() and "\\x" not in str(error) else type(error).__name__
        raise Unreadable(
            Message(
                "{file}: the workbook is damaged, too large or has a password ({cause})", file=file.name, cause=cause
            )
        ) from None
    return _read[file]

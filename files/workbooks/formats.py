"""Reads a workbook of any format, once."""

import io
import zipfile
from weakref import WeakKeyDictionary

from ...models import limits
from ...models.messages import Message, at
from ..archives import InputFile
from ..context import Unreadable
from . import ods, xls, xlsx
from .sheet import Room, Sheet, TooLarge

_READERS = {"xlsx": xlsx.read, "xls": xls.read, "ods": ods.read}
_read: WeakKeyDictionary[InputFile, list[Sheet]] = WeakKeyDictionary()


def sheets_of(file: InputFile) -> list[Sheet]:
    """The sheets that have something in them."""
    if (sheets := _read.get(file)) is not None:
        return sheets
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
    if _unpacked_size(content) > limits.WHOLE_FILE_BYTES:
        raise Unreadable(
            Message(
                "{file}: a workbook may have {limit:,} bytes at most", file=file.name, limit=limits.WHOLE_FILE_BYTES
            )
        )
    if sum(sheets[0].room.taken for sheets in list(_read.values()) if sheets) > limits.WORKBOOK_CELLS / 5:
        _read.clear()  # Those are read again if they are needed.
    try:
        sheets = _read[file] = [sheet for sheet in reader(content, Room()) if sheet.rows]
    except TooLarge as error:
        raise Unreadable(at(file.name, error)) from None
    except Exception as error:  # The libraries have no one class for a damaged workbook.
        cause = str(error)[:120] if str(error).isprintable() and "\\x" not in str(error) else type(error).__name__
        raise Unreadable(
            Message(
                "{file}: the workbook is damaged, too large or has a password ({cause})", file=file.name, cause=cause
            )
        ) from None
    return sheets


def _unpacked_size(content: bytes) -> int:
    if len(content) > limits.WHOLE_FILE_BYTES or not content.startswith(b"PK"):
        return len(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return sum(member.file_size for member in archive.infolist())

"""Opens input files, and the files inside zip and gzip archives, within stated limits."""

import gzip
import io
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

from ..models import limits
from ..models.messages import Message, at
from .context import Unreadable

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
Progress = Callable[[str, int, int], None]
"""A callback that gets a file's name, its size, and how many of its bytes have been read."""

_HEAD_BYTES = 64 * 1024
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError)
_OLE = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_BVBG_MEMBER = re.compile(r"BVBG\.\d+\.\d+_BV\d{14}")


@dataclass(eq=False)
class InputFile:
    """One file, which may be a member of an archive. It can be read any number of times."""

    name: str
    opener: Opener
    most_bytes: int
    is_unpacked: bool = False

    @contextmanager
    def open(self) -> Generator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except _DAMAGE as error:
            raise Unreadable(at(self.name, _damage(error))) from None

    @cached_property
    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def workbook_format(self) -> str | None:
        """The usual suffix of a workbook like this one. None if it is no workbook."""
        if not self.head.startswith(b"PK"):
            return "xls" if self.head.startswith(_OLE) else None
        with self.open() as stream, zipfile.ZipFile(stream) as archive:
            check_unpacked_size(self, sum(member.file_size for member in archive.infolist()))
            parts = set(archive.namelist())
        found = next((suffix for part, suffix in _WORKBOOK_PARTS.items() if part in parts), None)
        return None if found == "ods" and "mimetype" not in parts else found


@contextmanager
def open_input_files(
    paths: Sequence[Path], names: Mapping[str, str], progress: Progress | None = None
) -> Generator[list[InputFile]]:
    with ExitStack() as scratch:
        files: list[InputFile] = []
        for path in paths:
            try:
                # A pipe can be read only once, so it is copied first.
                held = path if path.is_file() else _copy(partial(path.open, "rb"), scratch)
                size = held.stat().st_size
            except OSError as error:
                raise Unreadable(at(path, error.strerror)) from None
            allowed = max(limits.ALWAYS_UNPACKED_BYTES, size * limits.UNPACKED_RATIO)
            most = max(size, min(limits.UNPACKED_BYTES, allowed))
            told = partial(progress, path.name, size) if progress else None
            files += _unpack(
                InputFile(names.get(str(path), str(path)), partial(_open_file, held, told), most), 0, scratch
            )
        yield files


def check_unpacked_size(file: InputFile, size: int) -> None:
    if size > file.most_bytes:
        raise Unreadable(
            Message(
                "{file}: unpacks to more than {limit:,} bytes, the limit for an archive of its size: "
                "if it is sound, unpack it first",
                file=file.name,
                limit=file.most_bytes,
            )
        )


def _damage(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    # Some of the libraries' messages quote the bytes that they found.
    return Message("damaged or cut short") + ("" if re.search(r"\bb['\"]", str(error)) else f" ({error})")


def _unpack(file: InputFile, depth: int, scratch: ExitStack) -> Iterator[InputFile]:
    # A self-extracting zip is a Windows program (MZ) with a zip at its end. Only the zip is read.
    is_program = file.head.startswith(b"MZ") and b"\0" in file.head[:64]
    is_zip = is_program or file.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if is_zip and depth:
        # A zip is read out of order, which is slow inside another archive.
        file = InputFile(file.name, partial(_copy(file.open, scratch).open, "rb"), file.most_bytes, True)
    if not (is_zip or file.head.startswith(b"\x1f\x8b")) or file.workbook_format:
        yield file
    elif depth >= limits.ARCHIVE_DEPTH:
        raise Unreadable(
            Message("{file}: archives are nested more than {limit} deep", file=file.name, limit=limits.ARCHIVE_DEPTH)
        )
    elif not is_zip:
        yield from _unpack(InputFile(file.name, partial(_open_gzip, file), file.most_bytes, True), depth + 1, scratch)
    else:
        # It is opened once for all its members, since each opening reads the whole list of them.
        try:
            archive = scratch.enter_context(zipfile.ZipFile(scratch.enter_context(file.opener())))
        except _DAMAGE as error:
            cause = Message("is a program, with no whole zip in it") if is_program else _damage(error)
            raise Unreadable(at(file.name, cause)) from None
        members = _members(file, archive)
        total = max(sum(member.file_size for member in members), 1)
        check_unpacked_size(file, total)
        for member in members:
            # The members share the archive's allowance, so that nesting cannot multiply it.
            share = file.most_bytes * max(member.file_size, 1) // total
            inner = InputFile(f"{file.name}!{member.filename}", partial(archive.open, member), share, True)
            yield from _unpack(inner, depth + 1, scratch)


def _members(file: InputFile, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = sorted(archive.infolist(), key=lambda member: member.filename)
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise Unreadable(
            Message("{file}: has more than {limit:,} files in it", file=file.name, limit=limits.ARCHIVE_MEMBERS)
        )
    latest: dict[str, zipfile.ZipInfo] = {}
    for member in members:
        if member.flag_bits & 1:
            raise Unreadable(Message("{file}: is protected by a password: unpack it first", file=file.name))
        name = Path(member.filename).name
        if not (member.is_dir() or name.startswith(".") or member.filename.startswith("__MACOSX")):
            # B3 packs a day's successive price reports together. The last is the final one.
            same_day = _BVBG_MEMBER.match(name)
            latest[same_day[0] if same_day else member.filename] = member
    if not latest:
        raise Unreadable(Message("{file}: the archive is empty", file=file.name))
    return list(latest.values())


def _copy(opener: Opener, scratch: ExitStack) -> Path:
    path = Path(scratch.enter_context(tempfile.TemporaryDirectory(prefix="gatilho-")), "copy")
    with opener() as stream, path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


class _Counted(io.RawIOBase):
    """A stream that reports its position after each read."""

    def __init__(self, stream: Any, tell: Callable[[int], None]) -> None:
        self._stream, self._tell = stream, tell

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        self._tell(self._stream.tell())
        return count


@contextmanager
def _open_file(path: Path, tell: Callable[[int], None] | None) -> Generator[IO[bytes]]:
    with path.open("rb") as stream:
        yield io.BufferedReader(_Counted(stream, tell), _HEAD_BYTES) if tell else stream


@contextmanager
def _open_gzip(file: InputFile) -> Generator[IO[bytes]]:
    with file.opener() as packed, gzip.GzipFile(fileobj=packed) as stream:
        yield io.BufferedReader(_Counted(stream, partial(check_unpacked_size, file)), _HEAD_BYTES)

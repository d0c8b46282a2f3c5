"""The journal's old pages on disk. A file is gzipped lines, one for each page, and is never changed."""

import gzip
import os
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...engine.journal import Incompatible

_NAME = re.compile(r"(\d{12})-(\d{12})-([0-9a-f]{8})\.gz")


class PageFile(NamedTuple):
    """Pages are counted from 1."""

    first: int
    last: int
    next_crc: int
    """That of the page after its last. It ties the file to one journal."""

    @property
    def name(self) -> str:
        return f"{self.first:012}-{self.last:012}-{self.next_crc:08x}.gz"


class PageFiles:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.acknowledged_file = folder / "acknowledged"

    def listed(self) -> dict[int, PageFile]:
        """By their first pages."""
        names = (_NAME.fullmatch(path.name) for path in self.folder.glob("*.gz"))
        return {int(each[1]): PageFile(int(each[1]), int(each[2]), int(each[3], 16)) for each in names if each}

    def read(self, file: PageFile) -> list[bytes]:
        try:
            pages = gzip.decompress((self.folder / file.name).read_bytes()).split(b"\n")
        except (EOFError, gzip.BadGzipFile, zlib.error):
            pages = []
        if len(pages) != file.last - file.first + 1:
            raise Incompatible(f"{self.folder / file.name} is damaged: put a copy of it back, or restore a backup")
        return pages

    def write(self, file: PageFile, pages: Sequence[bytes]) -> None:
        """The file is on disk, and whole, when this returns."""
        self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        unfinished = self.folder / "unfinished"
        try:
            with unfinished.open("wb") as stream:
                stream.write(gzip.compress(b"\n".join(pages), 6))
                stream.flush()
                os.fsync(stream.fileno())
            unfinished.replace(self.folder / file.name)
        finally:
            unfinished.unlink(missing_ok=True)
        for folder in (self.folder, self.folder.parent):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def acknowledged(self) -> int:
        """At least this many pages have been answered for."""
        try:
            return int(self.acknowledged_file.read_bytes())
        except (FileNotFoundError, ValueError):
            return 0
        except OSError as error:
            raise Incompatible(f"cannot use the journal's folder {self.folder}: {error.strerror}") from None

    def note_acknowledged(self, pages: int) -> None:
        """It is not synced, and a failure is ignored: a count that is too low does no harm."""
        with suppress(OSError):
            if not self.folder.is_dir():
                self.folder.mkdir(parents=True, mode=0o700)
            descriptor = os.open(self.acknowledged_file, os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                os.write(descriptor, b"%012d\n" % pages)
            finally:
                os.close(descriptor)

"""Finds what a power cut has left in the embedded server's append-only file.

A file system may lengthen a file before it writes the data, and what is missing then reads as zeros. Nothing that we
store has a run of zeros. The server answers only once a write is on disk, so zeros at the very end were never
acknowledged.
"""

import logging
import mmap
import os
import shlex
from pathlib import Path
from typing import NamedTuple

from ...engine.journal import Incompatible

log = logging.getLogger(__name__)

_ZEROS = bytes(32)
_AT_A_TIME = 1024 * 1024


class ZeroTail(NamedTuple):
    path: Path
    start: int
    size: int


def zero_tail(folder: Path) -> ZeroTail | None:
    """The zeros that the latest file ends in. Raises if it has any before its end."""
    if (path := _latest(folder)) is None or not path.stat().st_size:
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        end = size = len(content)
        while end and not content[end - 1]:
            start = max(0, end - _AT_A_TIME)
            end = start + len(content[start:end].rstrip(b"\0"))
        if (hole := content.find(_ZEROS, 0, end)) >= 0:
            raise Incompatible(
                f"{path} has zeros at byte {hole:,}, and {end - hole:,} bytes from there on, which may be records "
                f"that were acknowledged. Restore a backup into a new data folder. Or, to go on without those bytes, "
                f"copy {folder}, run `truncate -s {hole} {shlex.quote(str(path))}`, and start again"
            )
    return ZeroTail(path, end, size - end) if end < size else None


def drop_zero_tail(folder: Path) -> None:
    """The server itself then drops any transaction that is left unfinished."""
    if tail := zero_tail(folder):
        log.warning("Dropping %d bytes of zeros from the end of %s, as a power cut leaves them", tail.size, tail.path)
        with tail.path.open("r+b") as file:
            file.truncate(tail.start)
            os.fsync(file.fileno())


def _latest(folder: Path) -> Path | None:
    """The manifest has a line `file NAME seq N type i` for each file that is appended to."""
    if not (manifest := folder / "appendonlydir" / "appendonly.aof.manifest").exists():
        return None
    lines = (line.split() for line in manifest.read_text(errors="replace").splitlines())
    paths = [manifest.with_name(words[1]) for words in lines if words[:1] == ["file"] and words[4:6] == ["type", "i"]]
    return paths[-1] if paths and paths[-1].exists() else None

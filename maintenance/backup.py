"""A backup is the journal, from which all else is rebuilt. Being append-only, it can be copied while in use.

The file is gzipped lines: a header, then `partition<TAB>page` for each page, then a trailer that counts them.
"""

import gzip
import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..engine.journal import Incompatible, check_format, read_page
from .journal_access import Journal

FORMAT = 1


async def back_up(journal: Journal, path: Path) -> int:
    """Write a backup, and return its number of pages. The file appears only when it is complete."""
    partitions, count = await journal.partitions(), 0
    unfinished = path.with_name(path.name + ".part")
    try:
        with unfinished.open("wb") as file:
            with gzip.GzipFile(fileobj=file, mode="wb", compresslevel=3) as packed:
                packed.write(json.dumps({"gatilho_backup": FORMAT, "partitions": partitions}).encode() + b"\n")
                for partition in range(partitions):
                    async for page, _ in journal.pages(partition, 0):
                        packed.write(b"%d\t%s\n" % (partition, page))
                        count += 1
                packed.write(json.dumps({"pages": count}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    return count


async def restore(journal: Journal, path: Path) -> int:
    """The whole file is checked before anything is written."""
    try:
        with gzip.open(path) as file:
            header = json.loads(file.readline(1_000))
        check_format(f"the backup {path}", header["gatilho_backup"], FORMAT)
        partitions, count = header["partitions"], 0
        for _, page in _pages(path):
            read_page(page, partitions)
            count += 1
    except (EOFError, gzip.BadGzipFile, zlib.error, ValueError, KeyError, TypeError) as error:
        raise Incompatible(f"{path} is not a whole backup of Gatilho's: {error}") from None
    await journal.restore(partitions, _pages(path))
    return count


def _pages(path: Path) -> Iterator[tuple[int, bytes]]:
    with gzip.open(path) as file:
        file.readline()
        for count, line in enumerate(iter(lambda: file.readline(2**26), b"")):
            if line.startswith(b"{"):
                if json.loads(line)["pages"] != count or file.read(1):
                    raise ValueError("its trailer counts other pages than it has")
                return
            partition, _, page = line.partition(b"\t")
            yield int(partition), page.removesuffix(b"\n")
    raise ValueError("it has no trailer")

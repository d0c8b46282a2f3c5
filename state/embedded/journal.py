"""The journal of a monitor without Kafka: a stream of pages in Redis, whose old pages move to files."""

import asyncio
import zlib
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

from ...engine.journal import Incompatible
from ..connection import Store
from ..keys import TRIMMED, IntakeKeys
from .page_files import PageFile, PageFiles

_AT_A_TIME = 50
_BYTES_A_FILE = 32 * 1024**2
# Drops the pages up to ARGV[2], unless the stream no longer begins at ARGV[1].
_TRIM = """#!lua flags=allow-oom
local first = redis.call('XRANGE', KEYS[2], '-', '+', 'COUNT', 1)[1]
if not first or first[1] ~= ARGV[1] .. '-0' then return end
redis.call('XTRIM', KEYS[2], 'MINID', string.format('%d-0', ARGV[2] + 1))
redis.call('HSET', KEYS[1], 'trimmed', ARGV[2])
"""


class Extent(NamedTuple):
    moved: int
    """How many pages are no longer in Redis."""
    end: int


class EmbeddedJournal:
    """The offset after the nth page is n. The last page always stays in Redis."""

    def __init__(self, store: Store) -> None:
        self._store, self._redis, self._keys = store, store.redis, IntakeKeys(store.prefix)
        self._files = PageFiles(store.journal_folder) if store.journal_folder else None

    async def extent(self) -> Extent:
        keys = self._keys
        moved, length = await self._store.together(("HGET", keys.meta, TRIMMED), ("XLEN", keys.journal))
        if moved is None:  # The meta hash is deleted to have the state rebuilt.
            first, length = await self._store.together(
                ("XRANGE", keys.journal, "-", "+", "COUNT", 1), ("XLEN", keys.journal)
            )
            moved = _number(first[0]) - 1 if first else 0
        return Extent(int(moved), int(moved) + length)

    async def end(self) -> int:
        return (await self.extent()).end

    async def prepare_to_append(self) -> None:
        """A commit finds the stream's end from the count of moved pages, so that must be stored."""
        await self._redis.hsetnx(self._keys.meta, TRIMMED, (await self.extent()).moved)

    def note_acknowledged(self, end: int) -> None:
        if self._files:
            self._files.note_acknowledged(end)

    async def pages(self, offset: int) -> AsyncIterator[tuple[list[bytes], int]]:
        """Yield the pages from `offset` to the end, a few at a time, each batch with the offset after it."""
        while items := await self._items_after(offset):
            if (moved := _number(items[0]) - 1) > offset:
                file = self._file_with(offset + 1, moved)
                assert self._files
                pages = (await asyncio.to_thread(self._files.read, file))[offset + 1 - file.first :]
            else:
                pages = _checked(items, offset)
            for start in range(0, len(pages), _AT_A_TIME):
                offset += len(some := pages[start : start + _AT_A_TIME])
                yield some, offset

    async def check_end(self) -> None:
        """Raise if Redis lacks pages that it once had. Going on would give their numbers to other records."""
        if not (files := self._files):
            return
        # In this order, since a running monitor may add pages meanwhile.
        acknowledged, on_disk = files.acknowledged(), max((each.last for each in files.listed().values()), default=0)
        end, where = await self.end(), f"the journal in Redis at {self._store.address}"
        if on_disk and on_disk >= end:
            raise Incompatible(
                f"{where} has {end:,} pages, and {files.folder} has {on_disk:,}: Redis has lost data, or one of them "
                "is another monitor's. Put the right ones back, or restore a backup into a new data folder"
            )
        if acknowledged > end:
            raise Incompatible(
                f"{where} has {end:,} pages, and {acknowledged:,} had been acknowledged: the last are lost. Restore a "
                f"later backup into a new data folder. Or delete {files.acknowledged_file} to go on without them, "
                "and then do as after a restore: see docs/operating/backups.md"
            )

    async def check_files(self) -> None:
        """Raise unless the files have every page that has left Redis. Their contents are not read."""
        if not (first := await self._redis.xrange(self._keys.journal, count=1)):
            return
        moved, listed = _number(first[0]) - 1, self._files.listed() if self._files else {}
        file = PageFile(0, 0, crc := int(first[0][1][b"crc"]))
        while file.last < moved:
            file = listed.get(file.last + 1) or self._file_with(file.last + 1, moved)
        if (file.last, file.next_crc) != (moved, crc):
            raise Incompatible(
                f"{self._store.journal_folder} has the pages of another journal: put the right ones back"
            )

    async def move_old_pages(self) -> None:
        """A file is on disk before its pages leave Redis, so a crash at any step loses nothing."""
        if not (files := self._files):
            return
        await self.check_files()
        moved, end = await self.extent()
        while moved + 1 < end:
            left = files.listed().get(moved + 1)  # By a move that was interrupted.
            *pages, following = await self._in_redis(moved, left.last + 1 if left else end, is_whole=bool(left))
            file = PageFile(moved + 1, moved + len(pages), zlib.crc32(following))
            if not left:
                await asyncio.to_thread(files.write, file, pages)
            if (left or file) != file or await asyncio.to_thread(files.read, file) != pages:
                raise Incompatible(f"{files.folder} has other pages than Redis, from page {file.first:,} on")
            await self._redis.eval(_TRIM, 2, self._keys.meta, self._keys.journal, file.first, file.last)
            moved = file.last

    async def _in_redis(self, offset: int, last: int, *, is_whole: bool) -> list[bytes]:
        """The pages after `offset`, up to `last`. Unless `is_whole`, they stop at about a file's worth."""
        pages, size = list[bytes](), 0
        while (done := offset + len(pages)) < last and (is_whole or size < _BYTES_A_FILE):
            if not (some := _checked(await self._items_after(done), done)[: last - done]):
                raise Incompatible(f"page {done + 1:,} of the journal is missing: restore a backup")
            pages, size = pages + some, size + sum(map(len, some))
        return pages

    def _file_with(self, page: int, moved: int) -> PageFile:
        for file in self._files.listed().values() if self._files else ():
            if file.first <= page <= file.last:
                return file
        lack = f"{self._files.folder} lacks page {page:,}" if self._files else "GATILHO_JOURNAL_DIR is not set"
        raise Incompatible(
            f"the journal's first {moved:,} pages were moved to files, and {lack}: put them back, or restore a backup"
        )

    async def _items_after(self, offset: int) -> list[Any]:
        return await self._redis.xrange(self._keys.journal, f"{offset + 1}-0", "+", count=_AT_A_TIME)


def _number(item: Any) -> int:
    return int(item[0].removesuffix(b"-0"))


def _checked(items: list[Any], offset: int) -> list[bytes]:
    for number, item in enumerate(items, offset + 1):
        if _number(item) != number or zlib.crc32(item[1][b"page"]) != int(item[1][b"crc"]):
            raise Incompatible(f"page {number} of the journal is missing or damaged: restore a backup")
    return [fields[b"page"] for _, fields in items]

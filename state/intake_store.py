"""Intake's directory in Redis and, without Kafka, the journal itself."""

import zlib
from collections.abc import AsyncIterator, Iterable, Sequence

from ..engine.intake.id_directory import IdDirectory
from ..engine.journal import Incompatible, JournalEntry, RecordEntry
from ..models.records import Record
from .connection import Store
from .fence import Fence, JournalLayout, Writes
from .keys import IntakeKeys


class StoredIdDirectory:
    """The directory is complete for the journal up to `offsets`. What lies beyond must be `learn`t first."""

    def __init__(self, store: Store, layout: JournalLayout) -> None:
        self._redis, self._keys, self._partitions = store.redis, IntakeKeys(store.prefix), layout.partitions
        self._fence = Fence(store, self._keys.meta, layout)

    async def claim(self) -> None:
        await self._fence.claim(",".join("0" * self._partitions))

    @property
    def offsets(self) -> list[int]:
        return [int(offset) for offset in self._fence.offset.split(",")]

    async def check(self) -> None:
        await self._fence.check()

    async def look_up(self, records: Iterable[Record]) -> IdDirectory:
        """As much of the directory as these records need."""
        directory = IdDirectory()
        if keys := IdDirectory.keys_for(records):
            values = await self._redis.hmget(self._keys.directory, keys)
            directory.known = {key: value.decode() for key, value in zip(keys, values, strict=True) if value}
            await self._fence.check()  # An emptied Redis would have said that every id is free.
        return directory

    async def learn(self, entries: Sequence[JournalEntry], partition: int, offset: int) -> None:
        """Catch up with a stretch of one partition of the journal, which ends before `offset`."""
        records = [entry.record for entry in entries if isinstance(entry, RecordEntry)]
        directory = await self.look_up(records)
        for record in records:
            directory.learn(record, partition)
        await self.commit(directory, {partition: offset})

    async def commit(self, directory: IdDirectory, offsets: dict[int, int]) -> None:
        """Store what was learnt from the journal up to these offsets."""
        await self._commit(self._fence.writes(), directory, offsets)

    async def append(self, pages: Sequence[bytes], end: int, directory: IdDirectory | None) -> int:
        """Add to the embedded journal, which has `end` pages, and store what they taught in the same step.

        Without a directory, they are left to be learnt later. Gives the journal's new end.
        """
        writes = self._fence.writes()
        writes.append(self._keys.journal, end + 1, (("page", page, zlib.crc32(page)) for page in pages))
        await self._commit(writes, directory or IdDirectory(), {0: end + len(pages)} if directory else {})
        return end + len(pages)

    async def _commit(self, writes: Writes, directory: IdDirectory, offsets: dict[int, int]) -> None:
        writes.set_fields(self._keys.directory, directory.added.items())
        await self._fence.commit(writes, ",".join(str(offsets.get(p, old)) for p, old in enumerate(self.offsets)))


class EmbeddedJournal:
    """A stream of pages. The offset after the nth page is n."""

    def __init__(self, store: Store) -> None:
        self._redis, self._key = store.redis, IntakeKeys(store.prefix).journal

    async def end(self) -> int:
        return await self._redis.xlen(self._key)

    async def pages(self, offset: int) -> AsyncIterator[tuple[list[bytes], int]]:
        """From `offset` to the end, a few pages at a time, each time with the offset after them."""
        while items := await self._redis.xrange(self._key, f"{offset + 1}-0", "+", count=50):
            for item_id, fields in items:
                offset += 1
                if item_id != b"%d-0" % offset or zlib.crc32(fields[b"page"]) != int(fields[b"crc"]):
                    raise Incompatible(f"page {offset} of the journal is missing or damaged: restore a backup")
            yield [fields[b"page"] for _, fields in items], offset

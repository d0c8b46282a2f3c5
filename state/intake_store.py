"""Stores intake's id directory in Redis. Without Kafka, the same commit appends to the journal."""

import zlib
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from ..engine.intake.id_directory import COMMANDS_READ, SETTING, IdDirectory
from ..engine.journal import CommandsReadEntry, JournalEntry, RecordEntry
from ..models.records import Incoming, Record
from .connection import Store
from .fence import Fence, JournalLayout, Writes
from .keys import OPENED, IntakeKeys
from .read_through import read_fields


async def read_directory(store: Store, keys: Sequence[str]) -> IdDirectory:
    directory, intake = IdDirectory(), IntakeKeys(store.prefix)
    values = (await read_fields(store, intake.meta, {intake.directory: keys}))[0] if keys else ()
    directory.known = {key: value.decode() for key, value in zip(keys, values, strict=True) if value}
    return directory


class StoredIdDirectory:
    """The directory covers the journal up to `offsets`. Later entries must be given to `learn` before it is used."""

    def __init__(self, store: Store, layout: JournalLayout) -> None:
        self._store, self._keys, self._partitions = store, IntakeKeys(store.prefix), layout.partitions
        self._fence = Fence(store, self._keys.meta, layout)

    async def claim(self) -> None:
        await self._fence.claim(",".join("0" * self._partitions))

    async def note_opening(self, *, is_done: bool) -> None:
        """Tell readers whether the directory has been brought up to the journal's end."""
        await self._store.redis.hset(self._keys.meta, OPENED, int(is_done))

    @property
    def offsets(self) -> list[int]:
        return [int(offset) for offset in self._fence.offset.split(",")]

    async def check(self) -> None:
        await self._fence.check()

    async def is_owner(self) -> bool:
        return await self._fence.is_owner()

    async def look_up(self, records: Iterable[Record], *more_keys: str) -> IdDirectory:
        """Read the part of the directory that these records need."""
        directory = await read_directory(self._store, keys := [*IdDirectory.keys_for(records), *more_keys])
        if keys:
            await self._fence.check()  # If Redis was emptied, every id would wrongly look unused.
        return directory

    async def records_for_setting(self, suspect_move: Decimal, ended: date | None) -> list[Incoming]:
        return (await self.look_up((), SETTING)).records_for_setting(suspect_move, ended)

    async def commands_read(self) -> CommandsReadEntry | None:
        return (await self.look_up((), COMMANDS_READ)).commands_read()

    async def learn(self, entries: Sequence[JournalEntry], partition: int, offset: int) -> None:
        """Add the entries of one journal partition, up to but not including `offset`."""
        records = [entry.record for entry in entries if isinstance(entry, RecordEntry)]
        directory = await self.look_up(records)
        directory.learn_entries(entries, partition)
        await self.commit(directory, {partition: offset})

    async def commit(self, directory: IdDirectory, offsets: dict[int, int]) -> None:
        """Store the directory's additions, with the journal offsets that they cover."""
        await self._commit(self._fence.writes(), directory, offsets)

    async def append(self, pages: Sequence[bytes], end: int, directory: IdDirectory | None) -> int:
        """Append pages to the embedded journal, which now has `end` pages. Returns its new length.

        The directory's additions are stored in the same step. With no directory, `learn` must add them later.
        """
        writes = self._fence.writes()
        writes.append(self._keys.journal, end + 1, (("page", page, zlib.crc32(page)) for page in pages))
        await self._commit(writes, directory or IdDirectory(), {0: end + len(pages)} if directory else {})
        return end + len(pages)

    async def _commit(self, writes: Writes, directory: IdDirectory, offsets: dict[int, int]) -> None:
        writes.set_fields(self._keys.directory, directory.added.items())
        await self._fence.commit(writes, ",".join(str(offsets.get(p, old)) for p, old in enumerate(self.offsets)))

"""Takes the index one step along the outboxes. For a large monitor this runs in a helper process."""

import asyncio
import time
from contextlib import suppress
from datetime import date
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ....engine.partition.storage import OutboxItem
from ....state.connection import Store
from ....state.outbox import EventLog, read_outbox
from ....state.partition_store import PartitionReader
from ..projection import project
from ..queries import Db
from ..steps import NewItems, Step, add_positions, decoded, outdated_rows, rates_in_use, to_read
from .database import Progress, connect, start_over

_AT_A_TIME = 10_000
"""Each step loads the prices that its contracts read, so a few large steps cost less than many small ones."""
_NEARLY_BUILT = 1_000
_SECONDS_A_COMMIT_OF_A_BUILD, _SECONDS_A_COMMIT = 20, 2


class Report(NamedTuple):
    """After a step."""

    committed: Progress
    """What a reader sees."""
    done: int
    behind: int
    """These two count the outboxes' items."""
    has_outdated_rows: bool


async def clock_and_edition(store: Store, partitions: int) -> tuple[date, int]:
    """Those that every partition has reached."""
    progresses = [await PartitionReader(store, number).progress() for number in range(partitions)]
    return min(each.clock for each in progresses), min(each.edition for each in progresses)


class IndexWriter:
    def __init__(self, store: Store, partitions: int, path: Path) -> None:
        self._store, self._partitions, self._events = store, partitions, EventLog(store, partitions)
        self._db: Db = connect(path)
        self._progress = self._committed = Progress.read(self._db)
        self._began = 0.0

    def close(self) -> None:
        self._db.close()

    async def follow_a_failover(self) -> None:
        """For a writer whose store is not the monitor's own, which is probed all the time."""
        with suppress(TimeoutError):  # Redis may only be busy with a large commit.
            await self._store.probe()

    async def advance(self) -> Report:
        store, db, ends = self._store, self._db, await self._events.ends()
        ended, edition = await clock_and_edition(store, self._partitions)
        progress = self._progress
        if progress is None or not await progress.is_of(store, self._partitions, edition):
            progress = Progress.at_the_start(self._partitions, edition)
            await asyncio.to_thread(start_over, db, progress)
            self._progress = self._committed = progress
        positions, checks, outboxes = list(progress.positions), list(progress.checks), list[NewItems]()
        share = max(2, _AT_A_TIME // max(1, sum(at < end for at, end in zip(positions, ends, strict=True))))
        for partition, (at, end) in enumerate(zip(progress.positions, ends, strict=True)):
            outboxes.append(NewItems(at, items := await self._read(partition, at, share) if at < end else [], end))
            if items:
                positions[partition], checks[partition] = at + len(items), items[-1].chain
        behind = sum(max(0, end - at) for at, end in zip(positions, ends, strict=True))
        step = await asyncio.to_thread(decoded, outboxes, ended)
        await add_positions(store, step, *await asyncio.to_thread(lambda: (to_read(db, step), rates_in_use(db))))
        after = Progress(positions, checks, progress.edition, progress.is_built or behind < _NEARLY_BUILT)
        return await asyncio.to_thread(self._write, step, after, behind)

    async def _read(self, partition: int, after: int, count: int) -> list[OutboxItem]:
        """A deal's payments are never parted, or a payment run could take some of them without the others."""
        items = await read_outbox(self._store, partition, after, count)
        while len(items) >= count and items[-1].kind == "payment":
            following = await read_outbox(self._store, partition, after + len(items), 100)
            items += (payments := list(takewhile(lambda item: item.kind == "payment", following)))
            if len(payments) < 100:
                break
        return items

    def _write(self, step: Step, after: Progress, behind: int) -> Report:
        """A commit writes every page that has changed. So while it is far behind, it commits only now and then."""
        db = self._db
        assert self._committed
        self._began = self._began if db.in_transaction else time.monotonic()
        longest = _SECONDS_A_COMMIT if after.is_built else _SECONDS_A_COMMIT_OF_A_BUILD
        try:
            project(db, step)
            if after != self._progress:
                after.write(db)
            if behind < _NEARLY_BUILT or time.monotonic() >= self._began + longest:
                db.commit()
                self._committed = after
        except BaseException:
            self._progress = self._committed  # The earlier steps of this transaction are undone too.
            db.rollback()
            raise
        self._progress = after
        return Report(self._committed, sum(after.positions), behind, bool(outdated_rows(db, step.ended)))


_IN_THIS_HELPER: dict[Path, IndexWriter] = {}


async def advance_in_a_helper(store: Store, partitions: int, path: Path) -> Report:
    """The helper keeps the writer, with its connections, from one step to the next."""
    if path not in _IN_THIS_HELPER:
        _IN_THIS_HELPER[path] = IndexWriter(store, partitions, path)
    await _IN_THIS_HELPER[path].follow_a_failover()
    return await _IN_THIS_HELPER[path].advance()

"""The desk's index: an SQLite file that follows the outboxes.

It is built only once somebody asks for a page, so a worker that nobody looks at pays nothing for it.
"""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from operator import le
from pathlib import Path
from typing import TypeVar

from ....state.connection import Store
from ....state.monitor import TRANSIENT_FAULTS
from ....state.outbox import EventLog
from ....state.views.completeness import Behind, Completeness
from ...helpers import Helpers
from ..queries import Db
from .database import Progress, ReadingConnection, claim, connect
from .shared_copy import fetch_if_ahead, save_if_ahead
from .writer import IndexWriter, Report, advance_in_a_helper

log = logging.getLogger(__name__)

T = TypeVar("T")

_MOST_IN_PLACE = 5_000
"""Once the outboxes have more items than this, a helper process writes the index."""
WORTH_A_COPY = 50_000
"""A copy is neither saved nor fetched to spare fewer items than this."""
_SECONDS_BETWEEN_COPIES = 600
_FETCHES = 2
_POLL_SECONDS = 0.25
_COPY_FAULTS = (*TRANSIENT_FAULTS, sqlite3.Error)


class DeskIndex:
    def __init__(self, store: Store, events: EventLog, state: Completeness, wanted_path: Path | None) -> None:
        """Without a path, it lives in a temporary folder."""
        self._store, self._events, self._state, self._wanted_path = store, events, state, wanted_path
        self._thread, self._held = ThreadPoolExecutor(1, "desk"), ExitStack()
        self._reading: ReadingConnection | None = None
        self._writer: IndexWriter | None = None
        self._helper, self._is_large = Helpers(1), False
        self._report = Report(Progress.at_the_start(events.partitions, 0), 0, 0, False)
        self._is_busy = False
        """True while it is behind, and the follower takes one step after another."""
        self._turn = asyncio.Lock()
        self._claimed: Path | None = None
        self._may_fetch = bool(store.archive and store.archive.index_copies)
        self._follower: asyncio.Task[None] | None = None
        self._saver: asyncio.Task[None] | None = None

    async def query(self, ask: Callable[[Db], T]) -> T:
        """Raises `Behind` if the index has been emptied since `catch_up`, as it may be during a long export."""

        def guarded(db: Db) -> T:
            if not ((progress := Progress.read(db)) and progress.is_built):
                raise Behind("index", self._report.done, self._report.done + self._report.behind)
            return ask(db)

        def read() -> T:
            self._reading = reading = self._reading or connect(self._path, ReadingConnection)
            return reading.at_one_moment(guarded)

        return await asyncio.get_running_loop().run_in_executor(self._thread, read)

    async def catch_up(self, deadline: float) -> None:
        """Wait until all that the outboxes now have is indexed. At the deadline it raises `Behind`, and goes on."""
        if self._follower is None or self._follower.done():
            self._follower = asyncio.create_task(self._follow())
        ends = await self._events.ends()
        while True:
            # A step also reads the positions that have changed with no event, so each question waits for one.
            if not self._may_fetch and (not self._is_busy or self._follower.done()):
                await asyncio.shield(self._advance())
            progress = self._report.committed
            if progress.is_built and all(map(le, ends, progress.positions)):
                return
            if time.monotonic() > deadline:
                raise Behind("index", min(self._report.done, sum(ends)), sum(ends))
            await asyncio.sleep(0.02)

    async def close(self) -> None:
        if tasks := [task for task in (self._follower, self._saver) if task]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        async with self._turn:
            await self._helper.close()
            self._thread.shutdown()
            for each in (self._writer, self._reading, self._held):
                if each:
                    each.close()

    @property
    def _path(self) -> Path:
        assert self._claimed, "a question comes only after `catch_up`"
        return self._claimed

    async def _follow(self) -> None:
        while True:
            is_busy = False
            try:
                await self._fetch_a_copy()
                await asyncio.shield(self._advance())
                is_busy = bool(self._report.behind or self._report.has_outdated_rows)
            except TRANSIENT_FAULTS as fault:
                log.debug("The desk's index waits: %s", fault)
                self._is_busy = False
            await asyncio.sleep(0 if is_busy else _POLL_SECONDS)

    async def _advance(self) -> None:
        async with self._turn:
            await self._state.check(may_lag=True)  # Positions are read from Redis, so they would be out of date.
            await self._claim()
            store, partitions = self._store, self._events.partitions
            if not self._is_large and sum(await self._events.ends()) > _MOST_IN_PLACE:
                if self._writer:
                    self._writer.close()
                self._is_large, self._writer = True, None
            if self._is_large:
                self._report = await self._helper.run(advance_in_a_helper, store, partitions, self._path)
            else:
                self._writer = self._writer or await asyncio.to_thread(IndexWriter, store, partitions, self._path)
                self._report = await self._writer.advance()
            self._is_busy = bool(self._report.behind)

    async def _claim(self) -> None:
        self._claimed = self._claimed or await asyncio.to_thread(claim, self._wanted_path, self._held)

    async def _fetch_a_copy(self) -> None:
        """Only once, before the file has any connection. If it fails, the index is built from the outboxes."""
        if not self._may_fetch:
            return
        await self._state.check(may_lag=True)
        async with self._turn:
            await self._claim()
            for _ in range(_FETCHES if sum(await self._events.ends()) >= WORTH_A_COPY else 0):
                try:
                    await self._helper.run(fetch_if_ahead, *self._for_a_copy())
                    break
                except _COPY_FAULTS as fault:
                    log.warning("Cannot fetch the shared copy of the desk's index: %s", fault)
            self._may_fetch, self._saver = False, asyncio.create_task(self._save_copies())

    async def _save_copies(self) -> None:
        """In a helper of its own, so that the index is not held up."""
        while True:
            if self._report.behind or self._report.done < WORTH_A_COPY:
                await asyncio.sleep(_POLL_SECONDS)
                continue
            helper = Helpers(1)
            try:
                await helper.run(save_if_ahead, *self._for_a_copy())
            except _COPY_FAULTS as fault:
                log.warning("Cannot share the desk's index, so a new worker will build its own: %s", fault)
            finally:
                await helper.close()
            await asyncio.sleep(_SECONDS_BETWEEN_COPIES)

    def _for_a_copy(self) -> tuple[Store, int, Path, int]:
        return self._store, self._events.partitions, self._path, WORTH_A_COPY

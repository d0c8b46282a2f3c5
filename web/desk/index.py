"""The desk's index: an SQLite file that follows the outboxes.

It is built only once somebody asks for a page, so a worker that nobody looks at pays nothing for it.
"""

import asyncio
import json
import logging
import sqlite3
import time
import zlib
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from operator import le
from pathlib import Path
from typing import TypeVar

from ...engine.market.symbol_history import NEVER
from ...engine.partition.storage import EVENTS, PAYMENTS
from ...state.connection import Store
from ...state.monitor import TRANSIENT_FAULTS
from ...state.outbox import EventLog, read_outbox
from ...state.partition_store import PartitionReader
from ...state.views.held_cash import held_after
from .audit import add_acts
from .projection import ExactSum, add_exactly, project

log = logging.getLogger(__name__)

T = TypeVar("T")

_SCHEMA = Path(__file__).with_name("schema.sql").read_text()
_AT_A_TIME = 1_000
_POLL_SECONDS = 0.25
_LONGEST_TRANSACTION = 20
"""In seconds."""


class DeskIndex:
    def __init__(self, store: Store, events: EventLog, path: Path | None) -> None:
        """Without a path, or if another process has that file, it lives in a temporary one."""
        self._store, self._events, self._path = store, events, path
        self._thread = ThreadPoolExecutor(1, "desk")
        self._db: sqlite3.Connection | None = None
        self._positions, self._checks = [0] * events.partitions, [0] * events.partitions
        self._loaded, self._commit_by, self._edition = False, 0.0, 0
        self._turn = asyncio.Lock()
        self._follower: asyncio.Task[None] | None = None
        self.behind = 0
        """Items of the outboxes that are not in the index yet."""

    async def query(self, ask: Callable[[sqlite3.Connection], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, lambda: ask(self._connection()))

    async def catch_up(self) -> None:
        """Index the new events now. If there are many, leave them to the background task so that no page waits."""
        if self._follower is None or self._follower.done():
            self._follower = asyncio.create_task(self._follow())
        if not self.behind:
            await asyncio.shield(self._advance())

    async def close(self) -> None:
        if self._follower:
            self._follower.cancel()
            async with self._turn:
                await self.query(sqlite3.Connection.close)
        self._thread.shutdown()

    async def _follow(self) -> None:
        while True:
            try:
                await asyncio.shield(self._advance())
            except TRANSIENT_FAULTS as fault:
                log.debug("The desk's index waits: %s", fault)
                self.behind = 0
            await asyncio.sleep(0 if self.behind else _POLL_SECONDS)

    async def _advance(self) -> None:
        async with self._turn:
            ends, partitions = await self._events.ends(), self._events.partitions
            progresses = [await PartitionReader(self._store, number).progress() for number in range(partitions)]
            ended, edition = min(each.clock for each in progresses), min(each.edition for each in progresses)
            if not self._loaded:
                await self.query(lambda db: self._load(db, ends))
                self._loaded = True
            if edition > self._edition:  # An upgrade fills in the ledgers' held cash, and no event says so.
                self._edition = edition
                await self.query(self._reset)
            positions, checks = list(self._positions), list(self._checks)
            events, payments, acts = list[bytes](), list[bytes](), list[tuple[int, int, bytes]]()
            for partition, position in enumerate(positions):
                if ends[partition] < position or ends[partition] == 0:
                    continue  # Redis is being rebuilt, and will come this far again.
                # Read the last indexed item again, to check that the outbox still has the same history.
                items = await read_outbox(self._store, partition, max(0, position - 1), _AT_A_TIME)
                if position and items and items.pop(0).chain != checks[partition]:
                    await self.query(self._reset)
                    self.behind = sum(ends)
                    return
                events += [item.data for item in items if item.kind in EVENTS]
                payments += [item.data for item in items if item.kind in PAYMENTS]
                acts += [(partition, at, i.data) for at, i in enumerate(items, position + 1) if i.kind == "act"]
                positions[partition] += len(items)
                checks[partition] = items[-1].chain if items else checks[partition]

            behind = sum(max(0, end - position) for end, position in zip(ends, positions, strict=True))

            held = await held_after(self._store, partitions, [*events, *payments])

            def write(db: sqlite3.Connection) -> None:
                with self._transaction(db, may_stay_open=behind > 0):
                    project(db, events, payments, "" if ended == NEVER else str(ended), held)
                    add_acts(db, acts)
                    if positions != self._positions:
                        db.execute("UPDATE progress SET positions = ?, checks = ?", (str(positions), str(checks)))

            await self.query(write)
            self._positions, self._checks, self.behind = positions, checks, behind

    @contextmanager
    def _transaction(self, db: sqlite3.Connection, *, may_stay_open: bool) -> Generator[None]:
        """A commit writes every page that has changed, so a long build commits only now and then."""
        try:
            yield
            if not may_stay_open or time.monotonic() >= self._commit_by:
                db.commit()
                self._commit_by = time.monotonic() + _LONGEST_TRANSACTION
        except BaseException:
            self._loaded = False  # Earlier steps are undone too, so the positions must be read again.
            db.rollback()
            raise

    def _connection(self) -> sqlite3.Connection:
        if self._db is None:
            try:
                if self._path:
                    self._path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                self._db = _connect(self._path or "")
            except (OSError, sqlite3.Error) as error:
                log.info("The desk's index will be temporary, as %s cannot be used: %s", self._path, error)
                self._db = _connect("")
        return self._db

    def _load(self, db: sqlite3.Connection, ends: list[int]) -> None:
        """A file that is ahead of the outboxes may be of another history, such as one from before a restore."""
        if db.execute("PRAGMA user_version").fetchone()[0] == _version():
            *lists, self._edition = db.execute("SELECT * FROM progress").fetchone()
            positions, checks = map(json.loads, lists)
            if len(positions) == len(ends) and all(map(le, positions, ends)):
                self._positions, self._checks = positions, checks
                return
        self._reset(db)

    def _reset(self, db: sqlite3.Connection) -> None:
        self._positions, self._checks = [0] * len(self._positions), [0] * len(self._positions)
        tables = db.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall()
        db.executescript(
            f"BEGIN; {''.join(f'DROP TABLE {name};' for (name,) in tables)} {_SCHEMA}"
            f"INSERT INTO progress VALUES ('{self._positions}', '{self._checks}', {self._edition});"
            f"PRAGMA user_version = {_version()}; COMMIT;"
        )


def _connect(path: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=0)
    db.executescript(
        "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
        "PRAGMA cache_size = -131072; BEGIN EXCLUSIVE; COMMIT;"
    )
    # A statement with a trigger saves each page that it changes, in case it fails. Saved to a file, those copies are
    # two thirds of all that is written. With secure_delete, dropping a table would copy the whole of it.
    db.executescript("PRAGMA temp_store = MEMORY; PRAGMA secure_delete = OFF;")
    db.create_function("add_exactly", 3, add_exactly, deterministic=True)
    db.create_aggregate("sum_exactly", 1, ExactSum)
    db.row_factory = sqlite3.Row
    return db


def _version() -> int:
    return zlib.crc32(_SCHEMA.encode()) >> 1

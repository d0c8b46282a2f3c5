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
from itertools import takewhile
from operator import le
from pathlib import Path
from typing import TypeVar

from ...engine.partition.storage import OutboxItem
from ...files.text import folded
from ...state.connection import Store
from ...state.monitor import TRANSIENT_FAULTS
from ...state.outbox import EventLog, read_outbox
from ...state.partition_store import PartitionReader
from ...state.views.completeness import Behind, Completeness
from .projection import ExactSum, add_exactly, project
from .steps import NewItems, add_positions, decoded, outdated_rows, rates_in_use, to_read

log = logging.getLogger(__name__)

T = TypeVar("T")

_SCHEMA = Path(__file__).with_name("schema.sql").read_text()
_AT_A_TIME = 10_000
"""Each step loads the prices that its contracts read, so a few large steps cost less than many small ones."""
_NEARLY_BUILT = 1_000
_POLL_SECONDS = 0.25
_LONGEST_TRANSACTION = 20
"""In seconds."""


class DeskIndex:
    def __init__(self, store: Store, events: EventLog, state: Completeness, path: Path | None) -> None:
        """Without a path, or if another process has that file, it lives in a temporary one."""
        self._store, self._events, self._state, self._path = store, events, state, path
        self._thread = ThreadPoolExecutor(1, "desk")
        self._db: sqlite3.Connection | None = None
        self._positions, self._checks = [0] * events.partitions, [0] * events.partitions
        self._loaded, self._commit_by, self._edition = False, 0.0, 0
        self._turn = asyncio.Lock()
        self._follower: asyncio.Task[None] | None = None
        self._behind = 0
        """Items of the outboxes that are not in the index yet."""
        self._has_outdated_rows = False
        self._is_being_built = True

    async def query(self, ask: Callable[[sqlite3.Connection], T]) -> T:
        """Raises `Behind` if the index has been emptied since `catch_up`, as it may be during a long export."""

        def guarded(db: sqlite3.Connection) -> T:
            if self._is_being_built:
                raise Behind("index", sum(self._positions), sum(self._positions) + self._behind)
            return ask(db)

        return await self._in_its_thread(guarded)

    async def catch_up(self, deadline: float) -> None:
        """Wait until all that the outboxes now have is indexed. At the deadline it raises `Behind`, and goes on."""
        if self._follower is None or self._follower.done():
            self._follower = asyncio.create_task(self._follow())
        ends = await self._events.ends()
        while True:
            if not self._behind or self._follower.done():
                await asyncio.shield(self._advance())
            if not self._is_being_built and all(map(le, ends, self._positions)):
                return
            if time.monotonic() > deadline:
                raise Behind("index", sum(map(min, self._positions, ends)), sum(ends))
            await asyncio.sleep(0.02)

    async def close(self) -> None:
        if self._follower:
            self._follower.cancel()
            async with self._turn:
                await self._in_its_thread(sqlite3.Connection.close)
        self._thread.shutdown()

    async def _in_its_thread(self, work: Callable[[sqlite3.Connection], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, lambda: work(self._connection()))

    async def _follow(self) -> None:
        while True:
            try:
                await asyncio.shield(self._advance())
            except TRANSIENT_FAULTS as fault:
                log.debug("The desk's index waits: %s", fault)
                self._behind, self._has_outdated_rows = 0, False
            await asyncio.sleep(0 if self._behind or self._has_outdated_rows else _POLL_SECONDS)

    async def _advance(self) -> None:
        async with self._turn:
            await self._state.check(may_lag=True)  # Positions are read from Redis, so they would be out of date.
            store, ends = self._store, await self._events.ends()
            progresses = [await PartitionReader(store, number).progress() for number in range(len(ends))]
            ended, edition = min(each.clock for each in progresses), min(each.edition for each in progresses)
            if not self._loaded:
                await self._in_its_thread(self._load)
                self._loaded = True
            # An upgrade fills in the ledgers' held cash, and no event says so.
            new_items = None if edition > self._edition else await self._read(ends)
            if new_items is None:
                self._edition, self._behind = edition, sum(ends)
                await self._in_its_thread(self._reset)
                new_items = await self._read(ends) or {}
            positions, checks = list(self._positions), list(self._checks)
            for partition, items in new_items.items():
                positions[partition], checks[partition] = positions[partition] + len(items), items[-1].chain
            behind = sum(max(0, end - position) for end, position in zip(ends, positions, strict=True))
            outboxes = [
                NewItems(at, new_items.get(number, ()), ends[number]) for number, at in enumerate(self._positions)
            ]
            step = await asyncio.to_thread(decoded, outboxes, ended)
            await add_positions(
                store, step, *await self._in_its_thread(lambda db: (to_read(db, step), rates_in_use(db)))
            )

            def write(db: sqlite3.Connection) -> None:
                with self._transaction(db, may_stay_open=behind > 0):
                    project(db, step)
                    if positions != self._positions:
                        db.execute("UPDATE progress SET positions = ?, checks = ?", (str(positions), str(checks)))
                self._positions, self._checks, self._behind = positions, checks, behind
                self._has_outdated_rows = bool(outdated_rows(db, ended))
                self._is_being_built &= behind >= _NEARLY_BUILT

            await self._in_its_thread(write)

    async def _read(self, ends: list[int]) -> dict[int, list[OutboxItem]] | None:
        """The next items of each outbox. None if the index is of another history, such as one from before a restore."""
        found, share = dict[int, list[OutboxItem]](), max(2, _AT_A_TIME // len(ends))
        for partition, position in enumerate(self._positions):
            # The last indexed item is read again, since its checksum covers all that came before it.
            items = await read_outbox(self._store, partition, max(0, position - 1), share)
            if position and (ends[partition] < position or not items or items.pop(0).chain != self._checks[partition]):
                return None
            # A deal's payments are never parted, or a payment run could take some of them without the others.
            while items and items[-1].kind == "payment" and len(items) >= share - 1:
                following = await read_outbox(self._store, partition, position + len(items), 100)
                items += (payments := list(takewhile(lambda item: item.kind == "payment", following)))
                if len(payments) < 100:
                    break
            if items:
                found[partition] = items
        return found

    @contextmanager
    def _transaction(self, db: sqlite3.Connection, *, may_stay_open: bool) -> Generator[None]:
        """A commit writes every page that has changed, so a long build commits only now and then."""
        try:
            yield
            if not may_stay_open or time.monotonic() >= self._commit_by:
                db.commit()
                self._commit_by = time.monotonic() + _LONGEST_TRANSACTION
        except BaseException:
            # Earlier steps are undone too, so the positions must be read again.
            self._loaded, self._is_being_built = False, True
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

    def _load(self, db: sqlite3.Connection) -> None:
        if db.execute("PRAGMA user_version").fetchone()[0] == _version():
            *lists, self._edition = db.execute("SELECT * FROM progress").fetchone()
            positions, checks = map(json.loads, lists)
            if len(positions) == len(self._positions):
                self._positions, self._checks = positions, checks
                return
        self._reset(db)

    def _reset(self, db: sqlite3.Connection) -> None:
        self._is_being_built = True
        self._positions, self._checks = [0] * len(self._positions), [0] * len(self._positions)
        tables = db.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall()
        db.executescript(
            f"BEGIN; {''.join(f'DROP TABLE {name};' for (name,) in tables)} {_SCHEMA}"
            f"INSERT INTO progress VALUES ('{self._positions}', '{self._checks}', {self._edition});"
            f"PRAGMA user_version = {_version()}; COMMIT;"
        )


def _connect(path: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=0, cached_statements=512)
    db.executescript(
        "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
        "PRAGMA cache_size = -131072; BEGIN EXCLUSIVE; COMMIT;"
    )
    # A statement with a trigger saves each page that it changes, in case it fails. Saved to a file, those copies are
    # two thirds of all that is written. With secure_delete, dropping a table would copy the whole of it.
    db.executescript("PRAGMA temp_store = MEMORY; PRAGMA secure_delete = OFF;")
    db.create_function("add_exactly", 3, add_exactly, deterministic=True)
    db.create_function("folded", 1, folded, deterministic=True)
    db.create_aggregate("sum_exactly", 1, ExactSum)
    db.row_factory = sqlite3.Row
    return db


def _version() -> int:
    return zlib.crc32(_SCHEMA.encode()) >> 1

"""The index's SQLite file: where it is, its connections, and the record of how far it has come."""

import json
import logging
import sqlite3
import zlib
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self, TypeVar
from weakref import WeakSet

from ....files.text import folded
from ....state.connection import Store
from ....state.outbox import items_at
from ..projection import ExactSum, add_exactly
from ..queries import Db

log = logging.getLogger(__name__)

T = TypeVar("T")

_SCHEMA = Path(__file__).with_name("schema.sql").read_text()
VERSION = zlib.crc32(_SCHEMA.encode()) >> 1
_MOST_FILES = 64
_BUSY_SECONDS = 5


class Progress(NamedTuple):
    positions: list[int]
    """Of the last item that was taken from each outbox. `checks` has those items' checksums."""
    checks: list[int]
    edition: int
    is_built: bool

    @classmethod
    def at_the_start(cls, partitions: int, edition: int) -> Self:
        return cls([0] * partitions, [0] * partitions, edition, False)

    @classmethod
    def read(cls, db: Db) -> Self | None:
        """None if the file is empty, or of another release."""
        if db.execute("PRAGMA user_version").fetchone()[0] != VERSION:
            return None
        positions, checks, edition, is_built = db.execute("SELECT * FROM progress").fetchone()
        return cls(json.loads(positions), json.loads(checks), edition, bool(is_built))

    def write(self, db: Db) -> None:
        sql = "REPLACE INTO progress (rowid, positions, checks, edition, is_built) VALUES (1, ?, ?, ?, ?)"
        db.execute(sql, (str(self.positions), str(self.checks), self.edition, self.is_built))

    async def is_of(self, store: Store, partitions: int, edition: int) -> bool:
        """False if the outboxes have another history, as after a restore. A checksum covers all that came before it.

        An upgrade fills in the ledgers' held cash, and no event says so. So an earlier edition's index is of no use.
        """
        if len(self.positions) != partitions or self.edition < edition:
            return False
        for partition, (position, check) in enumerate(zip(self.positions, self.checks, strict=True)):
            if position and [item.chain for item in await items_at(store, partition, [position])] != [check]:
                return False
        return True


def start_over(db: Db, progress: Progress) -> None:
    tables = db.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall()
    db.executescript(
        f"BEGIN; {''.join(f'DROP TABLE {name};' for (name,) in tables)} {_SCHEMA} PRAGMA user_version = {VERSION};"
    )
    progress.write(db)
    db.commit()


def connect(path: Path | str, kind: type[Db] = Db) -> Any:
    """One thread at a time may use the connection."""
    db = sqlite3.connect(path, _BUSY_SECONDS, factory=kind, cached_statements=512, check_same_thread=False)
    try:
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 67108864;"
            "PRAGMA wal_autocheckpoint = 10000; PRAGMA cache_size = -131072;"
        )
    except sqlite3.Error:
        db.close()
        raise
    # A statement with a trigger saves each page that it changes, in case it fails. Saved to a file, those copies are
    # two thirds of all that is written. With secure_delete, dropping a table would copy the whole of it.
    db.executescript("PRAGMA temp_store = MEMORY; PRAGMA secure_delete = OFF;")
    db.create_function("add_exactly", 3, add_exactly, deterministic=True)
    db.create_function("folded", 1, folded, deterministic=True)
    db.create_aggregate("sum_exactly", 1, ExactSum)
    db.row_factory = sqlite3.Row
    return db


class ReadingConnection(Db):
    def __init__(self, *given: Any, **options: Any) -> None:
        super().__init__(*given, **options)
        self._cursors = WeakSet[sqlite3.Cursor]()

    def execute(self, sql: str, parameters: Any = (), /) -> sqlite3.Cursor:
        self._cursors.add(cursor := super().execute(sql, parameters))
        return cursor

    def at_one_moment(self, ask: Callable[[Db], T]) -> T:
        """The writer goes on meanwhile. A cursor that stayed open would keep all later questions at this moment."""
        self.execute("BEGIN")
        try:
            return ask(self)
        finally:
            for cursor in [*self._cursors]:
                cursor.close()
            self.rollback()


def claim(wanted: Path | None, held: ExitStack) -> Path:
    """A file that is this process's until `held` is closed. Workers that share a folder have numbered ones."""
    try:
        for path in _numbered(wanted) if wanted else ():
            if _take(path, held):
                return path
    except (OSError, sqlite3.Error) as error:
        log.info("The desk's index will be temporary, as %s cannot be used: %s", wanted, error)
    return Path(held.enter_context(TemporaryDirectory(prefix="gatilho-")), "desk.sqlite")


def _numbered(first: Path) -> list[Path]:
    return [first, *(first.with_stem(f"{first.stem}-{number}") for number in range(2, _MOST_FILES + 1))]


def _take(path: Path, held: ExitStack) -> bool:
    """False if another process has it. The lock is an empty database, since SQLite locks alike on every system."""
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    with ExitStack() as stack:
        lock = sqlite3.connect(f"{path}.lock", 0, check_same_thread=False)
        stack.enter_context(closing(lock))
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            with closing(connect(path)) as db:
                db.execute("BEGIN IMMEDIATE")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                return False
            if error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise
            log.warning("The desk's index in %s is damaged, and will be built again", path)
            remove(path)
        held.push(stack.pop_all())
    return True


def remove(path: Path) -> None:
    """No connection to it may be open."""
    for ending in ("-wal", "-shm", ""):
        Path(f"{path}{ending}").unlink(missing_ok=True)

"""The archive in a file, for one machine."""

import asyncio
import sqlite3
from collections.abc import Generator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from .database import SCHEMA, TIMEOUT_SECONDS, ArchiveDown, Parameters, Row, Statement


class Sqlite:
    """Each call has a thread and a connection of its own, so that a write holds up no read."""

    is_shared = False

    def __init__(self, path: Path) -> None:
        self._path, self.address = path, str(path)

    async def query(self, sql: str, parameters: Parameters) -> Sequence[Row]:
        def fetch() -> Sequence[Row]:
            with self._connection() as db:
                return db.execute(sql, parameters).fetchall()

        return await asyncio.to_thread(fetch)

    async def change(self, *statements: Statement) -> None:
        def commit() -> None:
            with self._connection() as db, db:
                for statement in statements:
                    db.executemany(*statement)

        await asyncio.to_thread(commit)

    async def close(self) -> None:
        """No connection outlives its call."""

    @contextmanager
    def _connection(self) -> Generator[sqlite3.Connection]:
        try:
            if not self._path.exists():
                self._create()
            with closing(sqlite3.connect(self._path, TIMEOUT_SECONDS, isolation_level="IMMEDIATE")) as db:
                db.execute("PRAGMA synchronous = FULL")
                for each in SCHEMA:
                    db.execute(each)
                yield db
        except (sqlite3.Error, OSError) as error:
            raise ArchiveDown(f"cannot use the archive {self.address}: {error}") from None

    def _create(self) -> None:
        """Under another name first, since two connections cannot both switch a file to WAL."""
        with NamedTemporaryFile(dir=self._path.parent, prefix=self._path.name) as new:
            with closing(sqlite3.connect(new.name)) as db:
                db.execute("PRAGMA journal_mode = WAL")
            with suppress(FileExistsError):
                self._path.hardlink_to(new.name)

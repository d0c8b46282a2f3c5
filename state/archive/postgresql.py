"""The archive in PostgreSQL, for workers on several machines."""

import asyncio
from collections.abc import AsyncGenerator, Sequence
from contextlib import asynccontextmanager
from typing import Any

import asyncpg  # pyright: ignore[reportMissingTypeStubs]

from .database import SCHEMA, TIMEOUT_SECONDS, ArchiveDown, Parameters, Row, Statement
from .libpq_url import connection_options

_asyncpg: Any = asyncpg
_FAULTS = (_asyncpg.PostgresError, _asyncpg.InterfaceError, _asyncpg.InternalClientError, OSError, ValueError)
_CONNECTIONS = 4
_SCHEMA_LOCK = 0x6761_7469


class Postgresql:
    """A connection that fails is dropped at once. The library's own pool would first wait for a hung server."""

    is_shared = True

    def __init__(self, url: str, address: str) -> None:
        self._url, self._options, self.address = url, connection_options(url), address
        self._idle: list[Any] = []
        self._turns = asyncio.Semaphore(_CONNECTIONS)

    def __reduce__(self) -> tuple[type["Postgresql"], tuple[str, str]]:
        """Another process makes its own connections."""
        return Postgresql, (self._url, self.address)

    async def query(self, sql: str, parameters: Parameters) -> Sequence[Row]:
        async with self._connection() as db:
            return await db.fetch(_numbered(sql), *parameters)

    async def change(self, *statements: Statement) -> None:
        async with self._connection() as db:
            await db.execute("BEGIN")
            for sql, runs in statements:
                await db.executemany(_numbered(sql), runs)
            await db.execute("COMMIT")

    async def close(self) -> None:
        while self._idle:
            self._idle.pop().terminate()

    @asynccontextmanager
    async def _connection(self) -> AsyncGenerator[Any]:
        db = None
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS), self._turns:
                self._idle = [each for each in self._idle if not each.is_closed()]
                if self._idle:
                    db = self._idle.pop()
                else:
                    db = await _asyncpg.connect(**self._options)
                    await _prepare(db)
                yield db
                self._idle.append(db)
                db = None
        except _FAULTS as error:
            await self.close()
            raise ArchiveDown(f"cannot use the archive {self.address}: {_cause(error)}") from None
        finally:
            if db:
                db.terminate()


async def _prepare(db: Any) -> None:
    """Once the tables are there, a user needs no right to create them."""
    if not await db.fetchval("SELECT to_regclass('gatilho_values')"):
        await db.execute(";".join((f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})", *SCHEMA)))


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    # What the library says of a URL that it cannot read may quote the password.
    return "the URL cannot be read" if isinstance(error, ValueError) and not isinstance(error, OSError) else str(error)


def _numbered(sql: str) -> str:
    first, *rest = sql.split("?")
    return first + "".join(f"${number}{part}" for number, part in enumerate(rest, 1))

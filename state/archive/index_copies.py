"""Copies of the desk's index, in PostgreSQL. They are a cache, so they are not logged, and no backup needs them."""

import secrets
from collections.abc import AsyncGenerator, Iterable

from .database import Database, Statement

# A copy's name begins with the time at which it was begun. Part 0 is its label, and is written last.
_TABLE = """CREATE UNLOGGED TABLE IF NOT EXISTS gatilho_index_copies (
    prefix TEXT NOT NULL, name TEXT NOT NULL, part INTEGER NOT NULL, value BYTEA NOT NULL,
    PRIMARY KEY (prefix, name, part))"""
_ADD = "INSERT INTO gatilho_index_copies (prefix, name, part, value) VALUES (?, ?, ?, ?)"
_DELETE = "DELETE FROM gatilho_index_copies WHERE prefix = ? AND name = ? AND part = ?"
_NOW = "SELECT to_char(now() AT TIME ZONE 'UTC', 'YYYYMMDDHH24MISSUS')"


class IndexCopies:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def latest(self, prefix: str) -> tuple[str, bytes] | None:
        """The name and the label of the last copy that was finished."""
        sql = "SELECT name, value FROM gatilho_index_copies WHERE prefix = ? AND part = 0 ORDER BY name DESC LIMIT 1"
        rows = await self._database.query(sql, (prefix,)) if await self._has_table() else ()
        return (rows[0][0], rows[0][1]) if rows else None

    async def parts(self, prefix: str, name: str) -> AsyncGenerator[bytes]:
        """In order. They end early if the copy is deleted meanwhile."""
        sql, part = "SELECT value FROM gatilho_index_copies WHERE prefix = ? AND name = ? AND part = ?", 1
        while rows := await self._database.query(sql, (prefix, name, part)):
            yield rows[0][0]
            part += 1

    async def save(self, prefix: str, label: bytes, parts: Iterable[bytes]) -> None:
        """It then deletes the copies that were begun earlier, finished or not."""
        database = self._database
        if not await self._has_table():  # Once it is there, a user needs no right to create it.
            await database.change(Statement(_TABLE, [()]))
        name = f"{(await database.query(_NOW, ()))[0][0]}-{secrets.token_hex(4)}"
        for number, part in enumerate(parts, 1):
            await database.change(Statement(_ADD, [(prefix, name, number, part)]))
        await database.change(Statement(_ADD, [(prefix, name, 0, label)]))
        sql = "SELECT name, part FROM gatilho_index_copies WHERE prefix = ? AND name < ? ORDER BY part"
        for row in await database.query(sql, (prefix, name)):
            await database.change(Statement(_DELETE, [(prefix, *row)]))

    async def withdraw(self, prefix: str, name: str) -> None:
        """Nobody fetches it any more, and the next worker that has an index saves another."""
        await self._database.change(Statement(_DELETE, [(prefix, name, 0)]))

    async def _has_table(self) -> bool:
        return (await self._database.query("SELECT to_regclass('gatilho_index_copies') IS NOT NULL", ()))[0][0]

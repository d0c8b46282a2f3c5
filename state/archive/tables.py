"""The archive's two tables. A row is a copy of a value in Redis, and is never changed."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Sequence

from ...engine.partition.storage import StateLost
from .database import Database, Parameters, Statement
from .index_copies import IndexCopies
from .moves import Move, Moves

Values = dict[bytes, bytes]

_NAMES_A_QUERY = 500
_ROWS_AT_A_TIME = 5_000
_PING_SECONDS = 3


class ArchiveLost(StateLost):
    """Redis has moved values out, and this archive does not have them."""


class Archive:
    """Every read takes the `Moves` that Redis had when it was found to lack the value."""

    def __init__(self, database: Database, *, is_private: bool = False) -> None:
        self._database, self.address = database, database.address
        self.is_private = is_private
        """True in the embedded server's data folder, where it cannot be the archive of another monitor."""
        self.index_copies = IndexCopies(database) if database.is_shared else None

    async def named(self, area: str, moves: Moves, key: str, names: Sequence[bytes]) -> Values:
        found: Values = {}
        for start in range(0, len(names), _NAMES_A_QUERY):
            some = names[start : start + _NAMES_A_QUERY]
            found |= await self._select(moves, key, f"name IN ({','.join('?' * len(some))})", some)
        await self.check(area, moves)
        return found

    async def between(self, area: str, moves: Moves, key: str, first: bytes, last: bytes) -> Values:
        found = await self._select(moves, key, "name BETWEEN ? AND ?", (first, last))
        await self.check(area, moves)
        return found

    async def all_of(self, area: str, moves: Moves, key: str) -> AsyncIterator[Values]:
        sql = f"SELECT name FROM gatilho_values WHERE key = ? AND name > ? ORDER BY name LIMIT {_ROWS_AT_A_TIME}"
        last = b""
        while names := await self._database.query(sql, (key, last)):
            last = names[-1][0]
            yield await self.between(area, moves, key, names[0][0], last)
        await self.check(area, moves)

    async def check(self, area: str, moves: Moves) -> None:
        """The latest move is enough, since each was confirmed only while the one before it was here.

        Call this after reading: a move is struck off before any of its rows is deleted.
        """
        sql = "SELECT 1 FROM gatilho_moves WHERE area = ? AND mover = ? AND move = ?"
        if (latest := moves.latest) and not await self._database.query(sql, (area, *latest)):
            raise ArchiveLost(f"the archive {self.address} lacks what was moved out of {area}")

    async def probe(self) -> None:
        """Raise unless the database answers, so that a wrong setting is found before anything has to move."""
        await self._database.query("SELECT 1 FROM gatilho_moves LIMIT 1", ())

    async def ping(self) -> None:
        """Like `probe`, with little patience."""
        async with asyncio.timeout(_PING_SECONDS):
            await self.probe()

    async def put(self, area: str, move: Move, values: Iterable[tuple[str, bytes, bytes]]) -> None:
        """Each of `values` is a key in Redis, a name in it, and its value."""
        await self._database.change(
            Statement("INSERT INTO gatilho_moves (area, mover, move) VALUES (?, ?, ?)", [(area, *move)]),
            Statement(
                "INSERT INTO gatilho_values (key, name, value, mover, move) VALUES (?, ?, ?, ?, ?)",
                [(*each, *move) for each in values],
            ),
        )

    async def movers(self, area: str) -> set[str]:
        """All that ever wrote to this archive."""
        rows = await self._database.query("SELECT DISTINCT mover FROM gatilho_moves WHERE area = ?", (area,))
        return {row[0] for row in rows}

    async def discard(self, area: str, mover: str) -> None:
        """Its moves are struck off by a negative number, so that the archive still knows that it had them."""
        strike = "UPDATE gatilho_moves SET move = -move WHERE area = ? AND mover = ? AND move > 0"
        some = f"SELECT key, name, move FROM gatilho_values WHERE mover = ? LIMIT {_ROWS_AT_A_TIME}"
        delete = "DELETE FROM gatilho_values WHERE key = ? AND name = ? AND move = ? AND mover = ?"
        while rows := await self._database.query(some, (mover,)):
            await self._database.change(
                Statement(strike, [(area, mover)]), Statement(delete, [(*row, mover) for row in rows])
            )

    async def close(self) -> None:
        await self._database.close()

    async def _select(self, moves: Moves, key: str, condition: str, parameters: Parameters) -> Values:
        """A value that was moved several times has a row for each. The last of them counts."""
        sql = f"SELECT name, value, mover, move FROM gatilho_values WHERE key = ? AND {condition} ORDER BY name, move"
        rows = await self._database.query(sql, (key, *parameters))
        return {name: value for name, value, mover, number in rows if moves.includes(mover, number)}

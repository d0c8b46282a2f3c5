"""What the archive needs of a SQL database."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

Parameters = Sequence[str | bytes | int]
Row = Sequence[Any]

TIMEOUT_SECONDS = 20
SCHEMA = (
    """CREATE TABLE IF NOT EXISTS gatilho_moves (
        area TEXT NOT NULL, mover TEXT NOT NULL, move BIGINT NOT NULL, PRIMARY KEY (area, mover, move))""",
    """CREATE TABLE IF NOT EXISTS gatilho_values (
        key TEXT NOT NULL, name BYTEA NOT NULL, move BIGINT NOT NULL, mover TEXT NOT NULL, value BYTEA NOT NULL,
        PRIMARY KEY (key, name, move, mover))""",
    "CREATE INDEX IF NOT EXISTS gatilho_values_by_mover ON gatilho_values (mover)",
)


class ArchiveDown(ConnectionError):
    """The database failed or did not answer. The message names its address and holds no secret."""


class Statement(NamedTuple):
    """Run once for each item of `runs`."""

    sql: str
    runs: Sequence[Parameters]


class Database(Protocol):
    """Parameters are written `?`. The tables are created if they are missing."""

    address: str
    is_shared: bool
    """True if workers on other machines reach it too."""

    async def query(self, sql: str, parameters: Parameters) -> Sequence[Row]: ...

    async def change(self, *statements: Statement) -> None:
        """One transaction, which is on disk when this returns."""
        ...

    async def close(self) -> None: ...

"""`Table`: one list as a query of the index, and the one way in which it is sorted, searched and paged."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from pydantic import Field

from ...files.text import folded
from ...models.messages import Message
from ...models.records import Refused
from ...models.strict import Strict
from ...words.exports import NUMBER_COLUMNS
from ..index.queries import Db, Row, rows_of
from ..reader import View

T = TypeVar("T")

ROWS = 50
_AT_A_TIME = 500


class Asked(Strict):
    """What a reader wants of one table."""

    sort: Annotated[str, Field(max_length=40)] = ""
    """A column, with a minus before it for the largest first."""
    find: Annotated[str, Field(max_length=200)] = ""
    start: Annotated[int, Field(ge=0, le=10**9)] = 0

    def start_within(self, total: int, size: int) -> int:
        """A list may have shrunk since its address was made. Its last page is then shown."""
        return self.start if self.start < total else max(0, total - 1) // size * size


@dataclass(frozen=True)
class Table:
    sql: str
    values: Sequence[object]
    order: str
    """The usual one, which also settles ties. No two rows may be equal in it."""
    columns: Sequence[str]
    """Those that it is sorted by and exported with."""
    searched: Sequence[str]
    added: Sequence[str] = ()
    """Columns that `finish` adds to the export."""
    finish: Callable[[list[Row]], Awaitable[list[Row]]] | None = None
    """Completes the rows that are shown."""
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict[str, Callable[..., Any]])
    """Those that its SQL calls."""
    walk: Callable[[Db, int], list[Row]] | None = None
    """A quicker way to so many of its first rows, in the usual order."""
    count: Callable[[Db], int] | None = None
    """A quicker way to count it all."""
    size: int = ROWS

    async def page(self, view: View, asked: Asked) -> tuple[list[Row], Row]:
        """Its rows, and where they are in the whole."""
        (source, values), order = self._source(asked), self._order(asked)

        def count(db: Db) -> int:
            if self.count and not asked.find:
                return self.count(db)
            return db.execute(f"SELECT count(*) FROM {source}", values).fetchone()[0]

        def some(db: Db) -> list[Row]:
            if self.walk and not (asked.find or asked.sort):
                return self.walk(db, start + self.size)[start:]
            return list(
                rows_of(db, f"SELECT * FROM {source} ORDER BY {order} LIMIT ? OFFSET ?", *values, self.size, start)
            )

        total = await self._ask(view, (source, *values), count)
        start = asked.start_within(total, self.size)
        rows = await self._ask(view, (source, order, start, *values), some)
        where = {"total": total, "start": start, "size": self.size, "sorts": self.columns}
        return await self._finished(list(map(dict, rows))), where

    async def first_rows(self, view: View) -> list[Row]:
        """For a caller that has no use for the count."""
        sql = f"SELECT * FROM ({self.sql}) ORDER BY {self.order} LIMIT ?"
        return await self._finished(await view.ask(lambda db: list(rows_of(db, sql, *self.values, self.size))))

    async def whole(self, view: View, asked: Asked) -> AsyncIterator[list[Row]]:
        """It is read at one moment, so no row is missed or repeated."""
        source, values = self._source(asked)
        sql = f"SELECT * FROM {source} ORDER BY {self._order(asked)}"
        rows = await view.ask(lambda db: self._prepared(db).execute(sql, values).fetchall())

        async def parts() -> AsyncIterator[list[Row]]:
            for start in range(0, len(rows), _AT_A_TIME):
                yield await self._finished(list(map(dict, rows[start : start + _AT_A_TIME])))

        return parts()

    def _source(self, asked: Asked) -> tuple[str, list[object]]:
        if not asked.find:
            return f"({self.sql})", list(self.values)
        found = " OR ".join(f"instr(folded(ifnull(\"{name}\", '')), ?)" for name in self.searched)
        return f"({self.sql}) WHERE {found}", [*self.values, *[folded(asked.find)] * len(self.searched)]

    def _order(self, asked: Asked) -> str:
        """Empty cells go last either way."""
        if not (name := asked.sort.removeprefix("-")):
            return self.order
        if name not in self.columns:
            raise Refused(Message("sort: this list has no column {name!r}", name=name))
        key = f'CAST("{name}" AS REAL)' if name in NUMBER_COLUMNS else f'"{name}" COLLATE NOCASE'
        return f"{key} {'ASC' if name == asked.sort else 'DESC'} NULLS LAST, {self.order}"

    async def _ask(self, view: View, key: Hashable, query: Callable[[Db], T]) -> T:
        def timed(db: Db) -> tuple[T, float]:
            began = time.thread_time()
            return query(self._prepared(db)), time.thread_time() - began

        return await view.desk.recent.if_costly((key, view.caller), lambda: view.ask(timed))

    def _prepared(self, db: Db) -> Db:
        for name, function in self.functions.items():
            db.create_function(name, -1, function)
        return db

    async def _finished(self, rows: list[Row]) -> list[Row]:
        return await self.finish(rows) if self.finish else rows


async def paged(view: View, content: Row, asked: Mapping[str, Asked]) -> Row:
    """A page's content, with each table as its rows. `tables` says where those are in the whole."""
    pages = {
        name: await each.page(view, asked.get(name, Asked()))
        for name, each in content.items()
        if isinstance(each, Table)
    }
    tables = {name: where for name, (_, where) in pages.items()}
    return content | {name: rows for name, (rows, _) in pages.items()} | {"tables": content.get("tables", {}) | tables}

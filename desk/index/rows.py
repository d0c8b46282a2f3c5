"""Writes many rows of the index in one statement.

A statement that has a trigger first saves each page that it changes. Row by row, that is most of the work.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

from .queries import Db

LISTED = "(SELECT value FROM json_each(?))"
"""Follows `IN`. Its parameter comes from `listed`."""
_A_STATEMENT = 512


def listed(names: Iterable[str]) -> tuple[str]:
    return (json.dumps([*names]),)


class Rows:
    def __init__(self) -> None:
        self._by_table: defaultdict[str, list[tuple[object, ...]]] = defaultdict(list)

    def add(self, table: str, *row: object) -> None:
        self._by_table[table].append(row)

    def insert_into(self, db: Db) -> None:
        """In the order in which they were added. It is then empty."""
        for table, rows in self._by_table.items():
            one, done = f"({', '.join('?' * len(rows[0]))})", 0
            while left := len(rows) - done:
                # A power of two, so that there are few statements, and each is compiled once.
                count = min(_A_STATEMENT, 1 << left.bit_length() - 1)
                values = [*chain.from_iterable(rows[done : done + count])]
                db.execute(f"INSERT INTO {table} VALUES {', '.join([one] * count)}", values)
                done += count
        self._by_table.clear()

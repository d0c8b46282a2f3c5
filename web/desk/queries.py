"""What the pages ask of the index. Each query walks an index and stops at a page's worth.

The stored sums cover everybody, so a limited user's are worked out from that user's contracts.
"""

import heapq
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, product
from operator import itemgetter
from typing import Any, NamedTuple, get_args

import msgspec

from ...models.events import Status
from ...models.identity import Scope
from ...rules.resolved import PriceSource

Row = dict[str, Any]
Db = sqlite3.Connection

LIVE = ("active", "awaiting_knock_in")
_ID = itemgetter("id")
AFTER_ALL = "\U0010ffff"
_OUTWARD = {"up": "ORDER BY rank", "down": "ORDER BY rank DESC"}
_LEVELS_WITHIN = """(
  SELECT series, direction, barrier, rank, level, currency, monitoring,
    sum_exactly(quantity) AS quantity, sum_exactly(stake) AS stake, count(*) AS contracts
  FROM watched WHERE {} GROUP BY series, direction, barrier, rank, level, currency, monitoring
)"""


@dataclass(frozen=True)
class Filter:
    underlying: str | None = None
    book: str | None = None
    party: str | None = None
    status: Status | None = None
    scope: Scope | None = None

    def facets(self) -> list[dict[str, str]]:
        """Alternative sets of column values. A contract must match one. A set's first column picks the SQL index."""
        scope = self.scope or Scope()
        choices = [
            [{side: party} for party in parties for side in ("holder", "writer")]
            for parties in ([self.party] if self.party else [], scope.parties)
        ]
        choices.append([{"book": book} for book in scope.books])
        choices.append([{name: value for name in ("book", "underlying") if (value := getattr(self, name))}])
        facets: list[dict[str, str]] = []
        for parts in product(*filter(None, choices)):
            facet: dict[str, str] = {}
            if all(facet.setdefault(name, value) == value for part in parts for name, value in part.items()):
                facets.append(facet)
        return facets

    def as_sql(self) -> tuple[str, list[str]]:
        """A condition on the table `contracts`, with its values. The status is left out."""
        facets = self.facets()
        either = " OR ".join(f"({_equal(facet) or 1})" for facet in facets)
        return f"({either or 0})", [value for facet in facets for value in facet.values()]


class Series(NamedTuple):
    id: int
    underlying: str
    source: PriceSource


def live_series(db: Db, underlying: str | None = None, scope: Scope | None = None) -> list[Series]:
    """The price series of the underlyings that have a live contract."""
    within, values = Filter(scope=scope).as_sql()
    own = "AND series = series.id" if scope else ""
    rows = db.execute(
        f"SELECT * FROM series WHERE underlying {'=' if underlying else '>='} ? AND EXISTS (SELECT 1 FROM contracts "
        f"INDEXED BY by_underlying WHERE underlying = series.underlying AND status IN (?, ?) {own} AND {within})",
        (underlying or "", *LIVE, *values),
    )
    return [_series(row) for row in rows]


def series_of(db: Db, underlying: str, scope: Scope | None) -> list[Series]:
    """Those that live contracts read or, if all its contracts have ended, the first that any read."""
    if live := underlying and live_series(db, underlying, scope):
        return live
    within, values = Filter(scope=scope).as_sql()
    used = f"SELECT series FROM contracts INDEXED BY by_underlying WHERE underlying = ? AND {within} LIMIT 1"
    return [_series(row) for row in db.execute(f"SELECT * FROM series WHERE id = ({used})", [underlying, *values])]


def _series(row: sqlite3.Row) -> Series:
    return Series(row[0], row[1], msgspec.json.decode(row[2], type=PriceSource))


def facts_of(db: Db, ids: Sequence[str]) -> dict[str, list[Row]]:
    facts: dict[str, list[Row]] = {}
    for contract, event in db.execute(
        f"SELECT contract, event FROM facts WHERE contract IN ({', '.join('?' * len(ids))})", ids
    ):
        facts.setdefault(contract, []).append(json.loads(event))
    return facts


def statuses(db: Db, scope: Scope | None) -> dict[str, int]:
    within, values = Filter(scope=scope).as_sql()
    sql = (
        f"SELECT status, count(*) FROM contracts WHERE {within} GROUP BY status" if scope else "SELECT * FROM statuses"
    )
    return {status: count for status, count in db.execute(sql, values) if count}


def contracts(db: Db, wanted: Filter, starting: str, after: str, limit: int) -> list[Row]:
    """By id, from after `after`, among those whose id starts with `starting`."""
    walks: list[Iterator[Row]] = []
    for facet in wanted.facets():
        for status in [wanted.status] if wanted.status else get_args(Status):
            conditions = facet | {"status": status}
            sql = (
                f"SELECT * FROM contracts INDEXED BY by_{next(iter(conditions))} WHERE {_equal(conditions)} "
                f"AND id {'>' if after >= starting else '>='} ? AND id < ? ORDER BY id"
            )
            walks.append(rows_of(db, sql, *conditions.values(), max(after, starting), starting + AFTER_ALL))
    return first_of(heapq.merge(*walks, key=_ID), limit)


def live_ids(db: Db, wanted: Filter, limit: int) -> list[str]:
    """Those of one underlying come together."""
    matches, values = wanted.as_sql()
    some = f"SELECT id, series FROM contracts WHERE status IN (?, ?) AND {matches} LIMIT ?"
    return [name for name, _ in db.execute(f"SELECT * FROM ({some}) ORDER BY series", [*LIVE, *values, limit])]


def nearest(db: Db, wanted: Filter, prices: Mapping[int, float], limit: int) -> list[Row]:
    """The levels that are nearest to their series' prices, those already passed first. Each comes with its contract."""
    walks: list[Iterator[tuple[float, str, str, str]]] = []
    for facet in wanted.facets():
        lead = next((f"_{name}" for name in facet if name != "underlying"), "")
        for series, price in prices.items():
            for (direction, sign), status in product(
                (("up", 1), ("down", -1)), [wanted.status] if wanted.status else LIVE
            ):
                conditions: dict[str, object] = {name: value for name, value in facet.items() if name != "underlying"}
                conditions |= {"series": series, "direction": direction, "status": status}
                sql = (
                    f"SELECT (rank - ?) * ?, id, barrier, direction FROM watched INDEXED BY near{lead} "
                    f"WHERE {_equal(conditions)} {_OUTWARD[direction]}"
                )
                walks.append(_walk(db, sql, (price, sign / (abs(price) or 1), *conditions.values()), limit))
    chosen = (key for key, _ in islice(groupby(heapq.merge(*walks), key=itemgetter(1, 2, 3)), limit))
    one_level = "SELECT * FROM watched WHERE (id, barrier, direction) = (?, ?, ?)"
    return [contract(db, key[0]) | next(rows_of(db, one_level, *key)) for key in chosen]


def contract(db: Db, contract_id: str) -> Row:
    return next(rows_of(db, "SELECT * FROM contracts WHERE id = ?", contract_id))


def terms_of(db: Db, contract_id: str) -> Row:
    return msgspec.json.decode(db.execute("SELECT terms FROM terms WHERE contract = ?", (contract_id,)).fetchone()[0])


def watched_by(db: Db, contract_id: str) -> list[Row]:
    return list(rows_of(db, "SELECT * FROM watched WHERE id = ?", contract_id))


def levels(db: Db, series: int, scope: Scope | None, limit: int) -> list[Row]:
    """The levels that a series would reach first, each way, from the highest down."""
    found: list[Row] = []
    within, values = Filter(scope=scope).as_sql()
    source = _LEVELS_WITHIN.format(within) if scope else "levels"
    for direction, sign in (("up", 1), ("down", -1)):
        sql = f"SELECT * FROM {source} WHERE series = ? AND direction = ? AND barrier = ? {_OUTWARD[direction]}"
        walks = [rows_of(db, sql, *values, series, direction, barrier) for barrier in ("knock_in", "knock_out")]
        found += islice(heapq.merge(*walks, key=itemgetter("rank"), reverse=sign < 0), limit)
    return sorted(found, key=itemgetter("rank"), reverse=True)


def is_watched_live(db: Db, series: int) -> bool:
    """Whether any of a series' nearest barriers is continuous."""
    some = "SELECT monitoring FROM watched INDEXED BY near WHERE series = ? LIMIT 20"
    return any(row[0] == "continuous" for row in db.execute(some, (series,)))


def count_doubted(db: Db, scope: Scope) -> int:
    within, values = Filter(scope=scope).as_sql()
    found = db.execute(
        "SELECT count(DISTINCT contract) FROM facts INDEXED BY doubts CROSS JOIN contracts ON contract = contracts.id "
        f"WHERE type = 'doubted' AND {within}",
        values,
    )
    return found.fetchone()[0]


def due(db: Db, start: str, end: str, wanted: Filter, limit: int) -> list[Row]:
    matches, values = wanted.as_sql()
    columns = "date, kind, price_day, id, underlying, holder, writer"
    sql = f"SELECT {columns} FROM due CROSS JOIN contracts ON contract = id WHERE date BETWEEN ? AND ? AND {matches}"
    return list(islice(rows_of(db, f"{sql} ORDER BY date, kind, contract", start, end, *values), limit))


def ids_within(db: Db, scope: Scope | None) -> Iterator[tuple[str, str]]:
    """Every contract, by id, with its status."""
    within, values = Filter(scope=scope).as_sql()
    return map(tuple, db.execute(f"SELECT id, status FROM contracts WHERE {within} ORDER BY id", values))


def rows_of(db: Db, sql: str, *values: object) -> Iterator[Row]:
    return map(dict, db.execute(sql, values))


def _walk(db: Db, sql: str, values: tuple[object, ...], limit: int) -> Iterator[tuple[float, str, str, str]]:
    """Fetch one row first, and the rest only on demand. The caller usually needs only the first."""
    yield from map(tuple, db.execute(f"{sql} LIMIT 1", values).fetchall())
    yield from map(tuple, db.execute(f"{sql} LIMIT ? OFFSET 1", (*values, limit)))


def first_of(rows: Iterator[Row], limit: int) -> list[Row]:
    """The first rows, without repeats. A party that is on both sides of a contract would get it twice."""
    return [next(same) for _, same in islice(groupby(rows, key=_ID), limit)]


def _equal(conditions: Mapping[str, object]) -> str:
    return " AND ".join(f"{name} = ?" for name in conditions)

"""What the pages ask of the index. Each query walks an index and stops at a page's worth.

The stored sums cover everybody, so a limited user's are worked out from that user's contracts.
"""

import heapq
import sqlite3
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby, islice, product, takewhile
from operator import itemgetter
from typing import Any, NamedTuple, get_args

import msgspec

from ...engine.position.note_position import BasketSource
from ...models.events import Status
from ...models.identity import Scope
from ...models.values import is_shared
from ...rules.resolved import PriceSource
from ..visibility.in_sql import FOUND_BY_NAME, Filter, all_equal, contracts_within

Row = dict[str, Any]
Db = sqlite3.Connection

LIVE = ("active", "awaiting_knock_in")
_ID = itemgetter("id")
AFTER_ALL = "\U0010ffff"
_OUTWARD = {"up": "ORDER BY rank", "down": "ORDER BY rank DESC"}
# How levels are walked: their `approach`, whether the walk goes up or down, and which side of the price it keeps to.
_WAYS = (("up", 1, ""), ("down", -1, ""))
_WAYS_OF_A_BASKET = (*_WAYS, ("either", 1, "AND rank >= ?1"), ("either", -1, "AND rank < ?1"))
_LEVELS_WITHIN = """(
  SELECT series, direction, barrier, rank, level, monitoring, sum_exactly(quantity) AS quantity,
    sum_exactly(ifnull(stake, '0')) AS known_stake, sum(stake IS NULL) AS unknown_stakes, count(*) AS contracts
  FROM watched WHERE {} GROUP BY series, direction, barrier, rank, level, monitoring
)"""
_OF_A_LEVEL = (
    "series, direction, barrier, rank, level, monitoring, quantity, contracts, "
    "iif(unknown_stakes, NULL, known_stake) AS stake"
)


class Series(NamedTuple):
    id: int
    underlying: str
    source: PriceSource | BasketSource

    def by_underlying(self) -> list[tuple[str, PriceSource]]:
        """Itself, or a basket's members."""
        if isinstance(self.source, PriceSource):
            return [(self.underlying, self.source)]
        return [(each.symbol, each.source) for each in self.source.members]


def live_series(db: Db, underlying: str | None = None, scope: Scope | None = None) -> list[Series]:
    """The price series of the underlyings that have a live contract. A symbol also finds the baskets that have it."""
    within, values = contracts_within(scope)
    # A basket has a new series after each corporate action, so its name does not tell whether one is in use.
    own = "AND series = series.id" if scope else "AND (series = series.id OR series.source LIKE '[%')"
    named = FOUND_BY_NAME if underlying else ">= ?"
    rows = db.execute(
        f"SELECT * FROM series WHERE underlying {named} AND EXISTS (SELECT 1 FROM contracts "
        f"INDEXED BY by_underlying WHERE underlying = series.underlying AND status IN (?, ?) {own} AND {within})",
        (underlying or "", *LIVE, *values),
    )
    return [_series(row) for row in rows]


def series_of(db: Db, underlying: str, scope: Scope | None) -> list[Series]:
    """Those that live contracts read or, if all its contracts have ended, the first that any read."""
    if live := underlying and live_series(db, underlying, scope):
        return live
    within, values = contracts_within(scope)
    used = (
        f"SELECT series FROM contracts INDEXED BY by_underlying WHERE underlying {FOUND_BY_NAME} AND {within} LIMIT 1"
    )
    return [_series(row) for row in db.execute(f"SELECT * FROM series WHERE id = ({used})", [underlying, *values])]


def _series(row: sqlite3.Row) -> Series:
    source = msgspec.json.decode(row[2])
    return Series(row[0], row[1], msgspec.convert(source, BasketSource if "members" in source else PriceSource))


def statuses(db: Db, scope: Scope | None) -> dict[str, int]:
    within, values = contracts_within(scope)
    sql = (
        f"SELECT status, count(*) FROM contracts WHERE {within} GROUP BY status" if scope else "SELECT * FROM statuses"
    )
    return {status: count for status, count in db.execute(sql, values) if count}


def contracts(db: Db, wanted: Filter, starting: str, after: str, limit: int) -> list[Row]:
    """By id, from after `after`, among those whose id starts with `starting`."""
    walks: list[Iterator[Row]] = []
    found = db.execute("SELECT underlying FROM underlyings WHERE symbol = ?", (wanted.underlying,))
    # Each underlying that the name finds has its own walk, since only then does the index give the order of the ids.
    of_each: list[Row] = [{"contracts.underlying": name} for (name,) in found] if wanted.underlying else [{}]
    for facet, underlying in product(replace(wanted, underlying=None).facets(), of_each):
        for status in [wanted.status] if wanted.status else get_args(Status):
            conditions = facet | underlying | {"status": status}
            sql = (
                f"SELECT * FROM contracts {_by(conditions, 'by_' + next(iter(conditions)).removeprefix('contracts.'))} "
                f"WHERE {all_equal(conditions)} AND id {'>' if after >= starting else '>='} ? AND id < ? ORDER BY id"
            )
            walks.append(rows_of(db, sql, *conditions.values(), max(after, starting), starting + AFTER_ALL))
    return first_of(heapq.merge(*walks, key=_ID), limit)


def _by(conditions: Container[str], index: str) -> str:
    """A reference names few contracts, which are found by their ids."""
    return "" if "reference" in conditions else f"INDEXED BY {index}"


def with_cash_to_come(
    db: Db, wanted: Filter, ended: str, underlying: str | None, sources: Iterable[PriceSource], limit: int
) -> list[str]:
    """A few more than those that `may_give_cash` admits. Those of one series come together.

    With an `underlying`, they are those on it and, if one of its `sources` is shared, all that might read that.
    """
    matches, values = wanted.as_sql()
    if wanted.party and not wanted.scope:  # A transfer that waits will bring it more.
        others, more = replace(wanted, party=None).as_sql()
        coming = "id IN (SELECT contract FROM waiting WHERE ? IN (new_holder, new_writer))"
        matches, values = f"({matches} OR ({others} AND {coming}))", [*values, *more, wanted.party]
    open_ = "status IN (?, ?, 'pending_valuation') OR (expiry > ? AND (rebate IS NOT NULL OR payoff = 'strip'))"
    others = " OR asset != 'equity'" * any(is_shared(symbol) for each in sources for symbol in each.symbols)
    reached = f"underlying {FOUND_BY_NAME}{others}" if underlying else "? IS NULL"
    some = f"SELECT id, series FROM contracts WHERE ({open_}) AND ({reached}) AND {matches} LIMIT ?"
    rows = db.execute(f"SELECT * FROM ({some}) ORDER BY series", [*LIVE, ended, underlying or None, *values, limit])
    return [name for name, _ in rows]


def nearest(db: Db, wanted: Filter, prices: Mapping[int, float], limit: int) -> list[Row]:
    """The levels that are nearest to their series' prices, those already passed first. Each comes with its contract."""
    walks: list[Iterator[tuple[float, str, str, str]]] = []
    baskets = {number for (number,) in db.execute("SELECT id FROM series WHERE source LIKE '{%'")}
    for facet in replace(wanted, underlying=None).facets():
        lead = next((f"_{name}" for name in facet), "")
        for series, price in prices.items():
            ways, statuses = (_WAYS_OF_A_BASKET, ["active"]) if series in baskets else (_WAYS, LIVE)
            for (approach, sign, side), status in product(ways, [wanted.status] if wanted.status else statuses):
                conditions: Row = facet | {"series": series, "approach": approach, "status": status}
                sql = (
                    f"SELECT (rank - ?1) * ?2, id, barrier, direction FROM watched {_by(conditions, f'near{lead}')} "
                    f"WHERE {all_equal(conditions)} {side} {_OUTWARD['up' if sign > 0 else 'down']}"
                )
                walks.append(_walk(db, sql, (price, sign / (abs(price) or 1), *conditions.values()), limit))
    chosen: dict[tuple[str, str, str], None] = {}  # A party that is on both sides of a contract meets it twice.
    for each in takewhile(lambda _: len(chosen) < limit, heapq.merge(*walks)):
        chosen[each[1:]] = None
    one_level = "SELECT * FROM watched WHERE (id, barrier, direction) = (?, ?, ?)"
    return [contract(db, key[0]) | next(rows_of(db, one_level, *key)) for key in chosen]


def count_watched(db: Db, wanted: Filter, series: Iterable[int]) -> int:
    """Of the levels of these series, which are those of the filter's underlying."""
    (matches, values), status = replace(wanted, underlying=None).as_sql(), wanted.status
    among, numbers = "series IN (SELECT value FROM json_each(?))", str(list(series))
    is_stored = wanted == Filter(wanted.underlying, status=status)
    counted = "ifnull(sum(entries), 0) FROM per_series" if is_stored else "count(*) FROM watched"
    sql = f"SELECT {counted} WHERE {matches} AND +{among} AND ifnull(status = ?, 1)"
    return db.execute(sql, [*values, numbers, status]).fetchone()[0]


def contract(db: Db, contract_id: str) -> Row:
    return next(rows_of(db, "SELECT * FROM contracts WHERE id = ?", contract_id))


def watched_by(db: Db, contract_id: str) -> list[Row]:
    return list(rows_of(db, "SELECT * FROM watched WHERE id = ?", contract_id))


def levels(db: Db, series: int, scope: Scope | None, limit: int) -> list[Row]:
    """The levels that a series would reach first, each way, from the highest down."""
    found: list[Row] = []
    within, values = contracts_within(scope)
    source = _LEVELS_WITHIN.format(within) if scope else "levels"
    for direction, sign in (("up", 1), ("down", -1)):
        where = f"series = ? AND direction = ? AND barrier = ? {_OUTWARD[direction]}"
        sql = f"SELECT {_OF_A_LEVEL} FROM {source} WHERE {where}"
        walks = [rows_of(db, sql, *values, series, direction, barrier) for barrier in ("knock_in", "knock_out")]
        found += islice(heapq.merge(*walks, key=itemgetter("rank"), reverse=sign < 0), limit)
    return sorted(found, key=itemgetter("rank"), reverse=True)


def is_watched_live(db: Db, series: int, scope: Scope | None) -> bool:
    """Whether any of a series' first few barriers is continuous."""
    within, values = contracts_within(scope)
    some = f"SELECT monitoring FROM watched INDEXED BY near WHERE series = ? AND {within} LIMIT 20"
    return any(row[0] == "continuous" for row in db.execute(some, (series, *values)))


def paying(db: Db, start: str, end: str, wanted: Filter, limit: int) -> list[tuple[str, str]]:
    """The date and the contract of what has yet to happen, and may give cash that moves between these days."""
    matches, values = wanted.as_sql()
    source = "due INDEXED BY paying" + " CROSS JOIN contracts ON contract = id" * (wanted != Filter())
    sql = f"SELECT date, contract FROM {source} WHERE pay_date BETWEEN ? AND ? AND {matches} ORDER BY pay_date LIMIT ?"
    return db.execute(sql, [start, end, *values, limit]).fetchall()


def all_contracts(db: Db, wanted: Filter) -> Iterator[Row]:
    """By id, whatever their status."""
    matches, values = wanted.as_sql()
    return rows_of(db, f"SELECT * FROM contracts WHERE {matches} ORDER BY id", *values)


def passed_on(db: Db, scope: Scope | None) -> list[str]:
    within, values = contracts_within(scope)
    sql = f"SELECT id FROM passed_on CROSS JOIN contracts ON contract = id WHERE {within}"
    return [name for (name,) in db.execute(sql, values)]


def rows_of(db: Db, sql: str, *values: object) -> Iterator[Row]:
    return map(dict, db.execute(sql, values))


def _walk(db: Db, sql: str, values: tuple[object, ...], limit: int) -> Iterator[tuple[float, str, str, str]]:
    """Fetch one row first, and the rest only on demand. The caller usually needs only the first."""
    yield from map(tuple, db.execute(f"{sql} LIMIT 1", values).fetchall())
    yield from map(tuple, db.execute(f"{sql} LIMIT ? OFFSET 1", (*values, limit)))


def first_of(rows: Iterator[Row], limit: int) -> list[Row]:
    """The first rows, without repeats. A party that is on both sides of a contract would get it twice."""
    return [next(same) for _, same in islice(groupby(rows, key=_ID), limit)]

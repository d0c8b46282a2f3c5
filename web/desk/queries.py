"""What the pages ask of the index. Each query walks an index and stops at a page's worth."""

import heapq
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, NamedTuple, get_args

import msgspec

from ...models.events import Status
from ...rules.resolved import PriceSource
from .projection import LIVE

Row = dict[str, Any]
Db = sqlite3.Connection

_ID = itemgetter("id")
_AFTER_ALL = "\U0010ffff"
_OUTWARD = {"up": "ORDER BY rank", "down": "ORDER BY rank DESC"}
_RECENT_KNOCKS = 300


@dataclass(frozen=True)
class Filter:
    underlying: str | None = None
    book: str | None = None
    party: str | None = None
    status: Status | None = None

    def facets(self) -> list[dict[str, str]]:
        """Alternative sets of column values. A contract must match one. A set's first column picks the SQL index."""
        given = {name: value for name in ("book", "underlying") if (value := getattr(self, name))}
        return [{side: self.party} | given for side in ("holder", "writer")] if self.party else [given]

    def admits(self, row: Row) -> bool:
        matches = any(all(row[name] == value for name, value in facet.items()) for facet in self.facets())
        return matches and self.status in (None, row["status"])


class Series(NamedTuple):
    id: int
    underlying: str
    source: PriceSource


def live_series(db: Db, underlying: str | None = None) -> list[Series]:
    """The price series of the underlyings that have a live contract."""
    rows = db.execute(
        f"SELECT * FROM series WHERE underlying {'=' if underlying else '>='} ? AND EXISTS (SELECT 1 FROM contracts "
        "INDEXED BY by_underlying WHERE underlying = series.underlying AND status IN (?, ?))",
        (underlying or "", *LIVE),
    )
    return [Series(row[0], row[1], msgspec.json.decode(row[2], type=PriceSource)) for row in rows]


def facts_of(db: Db, ids: Sequence[str]) -> dict[str, list[Row]]:
    facts: dict[str, list[Row]] = {}
    for contract, event in db.execute(
        f"SELECT contract, event FROM facts WHERE contract IN ({', '.join('?' * len(ids))})", ids
    ):
        facts.setdefault(contract, []).append(json.loads(event))
    return facts


def statuses(db: Db) -> dict[str, int]:
    return {status: count for status, count in db.execute("SELECT * FROM statuses") if count}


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
            walks.append(_rows(db, sql, *conditions.values(), max(after, starting), starting + _AFTER_ALL))
    return _first(heapq.merge(*walks, key=_ID), limit)


def nearest(db: Db, wanted: Filter, prices: Mapping[int, float], limit: int) -> list[Row]:
    """The contracts whose levels are nearest to their series' prices, those already beyond them first."""
    kinds = {"awaiting_knock_in": ["knock_in"], "active": ["knock_out"], None: ["knock_in", "knock_out"]}
    walks: list[Iterator[tuple[float, str]]] = []
    for facet in wanted.facets():
        lead = next((f"_{name}" for name in facet if name != "underlying"), "")
        for series, price in prices.items():
            for direction, sign in (("up", 1), ("down", -1)):
                for barrier in kinds.get(wanted.status, ()):
                    conditions = {name: value for name, value in facet.items() if name != "underlying"}
                    conditions |= {"series": series, "direction": direction, "barrier": barrier}
                    sql = (
                        f"SELECT (rank - ?) * ?, id FROM contracts INDEXED BY near{lead} WHERE level IS NOT NULL "
                        f"AND {_equal(conditions)} {_OUTWARD[direction]}"
                    )
                    walks.append(_walk(db, sql, (price, sign / (abs(price) or 1), *conditions.values()), limit))
    chosen = islice(groupby(heapq.merge(*walks), key=itemgetter(1)), limit)
    return [contract(db, contract_id) for contract_id, _ in chosen]


def contract(db: Db, contract_id: str) -> Row:
    return next(_rows(db, "SELECT * FROM contracts WHERE id = ?", contract_id))


def recent_knocks(db: Db, wanted: Filter, limit: int) -> list[Row]:
    """Of the latest few hundred that stand, those that the filter admits."""
    latest = db.execute("SELECT event FROM facts WHERE knock IS NOT NULL ORDER BY knock DESC LIMIT ?", [_RECENT_KNOCKS])
    knocks: list[Row] = []
    for (stored,) in latest:
        knock = json.loads(stored)
        if wanted.admits(row := contract(db, knock["contract_id"])):
            confirmed = any(fact["confirms"] == knock["id"] for fact in _facts(db, row["id"], "knock_confirmed"))
            knocks.append(
                knock | {"underlying": row["underlying"], "provisional": knock["provisional"] and not confirmed}
            )
        if len(knocks) == limit:
            break
    return knocks


def levels(db: Db, series: int, limit: int) -> list[Row]:
    """The levels that a series would reach first, each way, from the highest down."""
    found: list[Row] = []
    for direction, sign in (("up", 1), ("down", -1)):
        sql = f"SELECT * FROM levels WHERE series = ? AND direction = ? AND barrier = ? {_OUTWARD[direction]}"
        walks = [_rows(db, sql, series, direction, barrier) for barrier in ("knock_in", "knock_out")]
        found += islice(heapq.merge(*walks, key=itemgetter("rank"), reverse=sign < 0), limit)
    return sorted(found, key=itemgetter("rank"), reverse=True)


def is_watched_live(db: Db, series: int) -> bool:
    """Whether any of a series' nearest barriers is continuous."""
    some = "SELECT monitoring FROM contracts INDEXED BY near WHERE level IS NOT NULL AND series = ? LIMIT 20"
    return any(row[0] == "continuous" for row in db.execute(some, (series,)))


def pending(db: Db, limit: int) -> list[Row]:
    found = contracts(db, Filter(status="pending_valuation"), "", "", limit)
    for row in found:
        terms = json.loads(db.execute("SELECT terms FROM terms WHERE contract = ?", (row["id"],)).fetchone()[0])
        row |= {"event": _facts(db, row["id"], "valuation_pending")[-1], "terms": terms}
    return found


def doubted(db: Db, limit: int) -> list[Row]:
    """The contracts that have doubts standing, by id, each with its doubts."""
    ids = db.execute("SELECT DISTINCT contract FROM facts INDEXED BY doubts WHERE type = 'doubted' LIMIT ?", [limit])
    return [contract(db, name) | {"doubts": _facts(db, name, "doubted")} for (name,) in ids.fetchall()]


def totals(db: Db, start: str, end: str, party: str | None, limit: int) -> list[Row]:
    where = "party = ? AND " * bool(party) + "pay_date BETWEEN ? AND ?"
    sql = f"SELECT *, add_exactly(receives, pays, -1) AS net FROM totals WHERE {where} ORDER BY pay_date, party"
    return list(islice(_rows(db, sql, *filter(None, [party]), start, end), limit))


def settlements(db: Db, after: tuple[str, str], end: str, party: str | None, limit: int) -> list[Row]:
    """Those that stand, by pay date and id, from after that pair."""
    return _by_date(db, "cash", "pay_date", "by", after, end, party, limit)


def payments(db: Db, after: tuple[str, str], end: str, party: str | None, limit: int) -> list[Row]:
    """By due date and id, from after that pair."""
    return _by_date(db, "payments", "due_date", "due_by", after, end, party, limit)


def _by_date(
    db: Db, table: str, column: str, by_party: str, after: tuple[str, str], end: str, party: str | None, limit: int
) -> list[Row]:
    """`by_party` is how the names of the table's indexes on payer and receiver begin."""
    span = f"({column}, id) > (?, ?) AND {column} <= ? ORDER BY {column}, id"
    if not party:
        return _first(_rows(db, f"SELECT * FROM {table} INDEXED BY by_{column} WHERE {span}", *after, end), limit)
    walks = [
        _rows(db, f"SELECT * FROM {table} INDEXED BY {by_party}_{side} WHERE {side} = ? AND {span}", party, *after, end)
        for side in ("payer", "receiver")
    ]
    return _first(heapq.merge(*walks, key=itemgetter(column, "id")), limit)


def due(db: Db, start: str, end: str, limit: int) -> list[Row]:
    sql = "SELECT * FROM due WHERE date BETWEEN ? AND ? ORDER BY date, kind, contract"
    return [contract(db, row["contract"]) | row for row in islice(_rows(db, sql, start, end), limit)]


def _facts(db: Db, contract_id: str, kind: str) -> list[Row]:
    rows = db.execute("SELECT event FROM facts WHERE contract = ? AND type = ?", (contract_id, kind))
    return [json.loads(row[0]) for row in rows]


def _rows(db: Db, sql: str, *values: object) -> Iterator[Row]:
    return map(dict, db.execute(sql, values))


def _walk(db: Db, sql: str, values: tuple[object, ...], limit: int) -> Iterator[tuple[float, str]]:
    """Fetch one row first, and the rest only on demand. The caller usually needs only the first."""
    yield from map(tuple, db.execute(f"{sql} LIMIT 1", values).fetchall())
    yield from map(tuple, db.execute(f"{sql} LIMIT ? OFFSET 1", (*values, limit)))


def _first(rows: Iterator[Row], limit: int) -> list[Row]:
    """The first rows, without repeats. A party that is on both sides of a contract would get it twice."""
    return [next(same) for _, same in islice(groupby(rows, key=_ID), limit)]


def _equal(conditions: Mapping[str, object]) -> str:
    return " AND ".join(f"{name} = ?" for name in conditions)

"""Contracts, and the levels that they wait for, each with its distance from the last price."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

from ...engine.position.last_price import LastPrice
from ..estimates.touch_chances import Volatility, chances
from ..index import queries
from ..index.queries import AFTER_ALL, Db, Row
from ..prices.levels import with_nearness
from ..reader import View
from ..visibility.in_sql import Filter
from .table import Table

_OF_A_CONTRACT = (
    *("id", "status", "underlying", "product_kind", "right", "strike", "quantity", "holder", "writer", "book"),
    *("product", "structure", "expiry", "end_date", "notional", "currency", "rebate_amount"),
)
_OF_A_LEVEL = ("barrier", "direction", "monitoring", "level", "opens", "closes", "stake", "fixing_days")
_CHANCES = ("by_tomorrow", "by_end")
_COLUMNS = (*_OF_A_CONTRACT, *_OF_A_LEVEL[:4], "price", "distance", *_CHANCES, "days_left", "stake")
_SEARCHED = ("id", "underlying", "holder", "writer", "book", "product", "structure")
_GAP = "(level - price_of(series)) * iif(direction = 'up', 100, -100) / max(abs(price_of(series)), 1e-9)"
_DISTANCE = f"iif(monitoring = 'observation', abs({_GAP}), {_GAP})"
_WORKED_OUT = ", ".join(
    (
        f"price_of(series) AS price, {_DISTANCE} AS distance, julianday(ifnull(closes, expiry)) AS days_left",
        *(f"chance('{name}', series, {', '.join(_OF_A_LEVEL)}) AS {name}" for name in _CHANCES),
    )
)
_LEVELS = (
    "SELECT {}, own.series, {} FROM (SELECT * FROM contracts WHERE {{}}) AS own CROSS JOIN watched USING (id)".format(
        ", ".join(f'own."{name}"' for name in _OF_A_CONTRACT), ", ".join(f"watched.{name}" for name in _OF_A_LEVEL)
    )
)


@dataclass(frozen=True)
class PricedContracts:
    """Makes tables of the contracts that match a filter. Prices and volatilities are by series."""

    view: View
    wanted: Filter
    prices: Mapping[int, LastPrice]
    volatilities: Mapping[int, Volatility]

    def levels(self, within: float | None) -> Table:
        """Those that have a price, nearest first. `within` is in percent, and goes by the distance as it is shown."""
        matches, values = self._matching()
        near = "price IS NOT NULL" if within is None else f"distance < {within + 0.00999999!r}"
        sql = f"SELECT * FROM (SELECT *, {_WORKED_OUT} FROM ({_LEVELS.format(matches)})) WHERE {near}"
        table = self._table(sql, values, "distance, id, barrier, direction")
        if within is not None:
            return table
        ranks = {number: float(last.price) for number, last in self.prices.items()}

        def count(db: Db) -> int:
            return queries.count_watched(db, self.wanted, ranks)

        def walk(db: Db, most: int) -> list[Row]:
            return queries.nearest(db, self.wanted, ranks, most)

        return replace(table, walk=walk, count=count)

    def contracts(self, starting: str, after: str, ended: tuple[date, date] | None) -> Table:
        """By id. `starting` is how the ids start, and `ended` the days between which they ended."""
        matches, values = self._matching()
        if starting or after:
            matches, values = (
                f"{matches} AND id >= ? AND id < ? AND id > ?",
                [*values, starting, starting + AFTER_ALL, after],
            )
        if ended:
            matches, values = f"{matches} AND end_date BETWEEN ? AND ?", [*values, *map(str, ended)]
        return self._table(f"SELECT *, {_WORKED_OUT} FROM contracts WHERE {matches}", values, "id")

    def _matching(self) -> tuple[str, list[str]]:
        (matches, values), status = self.wanted.as_sql(), self.wanted.status
        return (f"{matches} AND status = ?", [*values, status]) if status else (matches, values)

    def _table(self, sql: str, values: list[str], order: str) -> Table:
        functions = {"price_of": self._price_of, "chance": self._chance}
        return Table(sql, values, order, _COLUMNS, _SEARCHED, finish=self._finish, functions=functions)

    def _price_of(self, series: int) -> float | None:
        return float(last.price) if (last := self.prices.get(series)) else None

    def _chance(self, name: str, series: int, *cells: object) -> float | None:
        level: Row = dict(zip(_OF_A_LEVEL, cells, strict=True))
        if level["level"] is None:
            return None
        return chances(level, self.prices.get(series), self.volatilities.get(series), self.view.desk.now())[name]

    async def _finish(self, rows: list[Row]) -> list[Row]:
        """SQL's floats only sort. The figures that are shown are worked out here."""
        near, today = [with_nearness(self.view, row, self.prices, self.volatilities) for row in rows], self.view.today
        for row in near:
            left = (date.fromisoformat(row["closes"] or row["expiry"]) - today).days
            row |= {"price": row["last"] and row["last"]["price"], "days_left": None if row["end_date"] else left}
        return near

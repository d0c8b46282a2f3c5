"""A scope as a condition on the index's tables. Each row has its own book and parties."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

from ...models.events import Status
from ...models.identity import Scope

_PLAIN = ("book", "product", "underlying", "reference")
FOUND_BY_NAME = "IN (SELECT underlying FROM underlyings WHERE symbol = ?)"
"""After a column with an underlying. A symbol also finds the baskets that it is a member of."""
_BY_LOOK_UP = {
    "reference": "id IN (SELECT contract FROM referred WHERE reference = ?)",
    "underlying": f"underlying {FOUND_BY_NAME}",
}


@dataclass(frozen=True)
class Filter:
    underlying: str | None = None
    book: str | None = None
    party: str | None = None
    status: Status | None = None
    scope: Scope | None = None
    product: str | None = None
    reference: str | None = None

    def facets(self) -> list[dict[str, str]]:
        """Alternative sets of column values. A contract must match one. A set's first column picks the SQL index."""
        scope = self.scope or Scope()
        choices = [
            [{side: party} for party in parties for side in ("holder", "writer")]
            for parties in ([self.party] if self.party else [], scope.parties)
        ]
        choices.append([{"book": book} for book in scope.books])
        choices.append([{name: value for name in _PLAIN if (value := getattr(self, name))}])
        facets: list[dict[str, str]] = []
        for parts in product(*filter(None, choices)):
            facet: dict[str, str] = {}
            if all(facet.setdefault(name, value) == value for part in parts for name, value in part.items()):
                facets.append(facet)
        return facets

    def as_sql(self) -> tuple[str, list[str]]:
        """A condition on the table `contracts`, with its values. The status is left out."""
        facets = self.facets()
        either = " OR ".join(f"({all_equal(facet) or 1})" for facet in facets)
        return f"({either or 0})", [value for facet in facets for value in facet.values()]


def contracts_within(scope: Scope | None) -> tuple[str, list[str]]:
    """A contract goes by its book and its present parties."""
    return Filter(scope=scope).as_sql()


def cash_within(scope: Scope | None, contract_column: str) -> tuple[str, list[str]]:
    """Cash goes by its own payer and receiver, and by its contract's book."""
    books, parties = (scope.books, scope.parties) if scope else ((), ())
    in_books, in_parties = (f"IN ({', '.join('?' * len(names))})" for names in (books, parties))
    conditions = [
        f"(SELECT book FROM contracts WHERE contracts.id = {contract_column}) {in_books}" if books else "1",
        f"(payer {in_parties} OR receiver {in_parties})" if parties else "1",
    ]
    return " AND ".join(conditions), [*books, *parties, *parties]


def doubts_within(scope: Scope | None) -> tuple[str, list[str]]:
    """For `open_items` joined with `contracts`. A doubt also goes by the parties of its own day."""
    (within, values), parties = contracts_within(scope), scope.parties if scope else ()
    among = f"IN ({', '.join('?' * len(parties))})"
    return within + f" AND (holder_then {among} OR writer_then {among})" * bool(parties), [*values, *parties, *parties]


def all_equal(conditions: Mapping[str, object]) -> str:
    return " AND ".join(_BY_LOOK_UP.get(name, f"{name} = ?") for name in conditions)

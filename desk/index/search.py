"""Finds whatever has a name, such as a contract, a party or a reference, by the start of any word of that name."""

import re
from collections.abc import Iterable
from functools import lru_cache

from ...files.text import folded
from ...models.identity import Scope
from ..visibility.in_sql import FOUND_BY_NAME, cash_within, contracts_within
from .queries import AFTER_ALL, Db, Row, rows_of
from .rows import Rows

_WORD_STARTS = re.compile(r"(?<![^\W_])[^\W_]")
_MOST_WORDS = 5
# For each kind of name, the columns of `contracts` that have it.
_COLUMNS = {
    "underlying": (),
    "party": ("holder", "writer"),
    "book": ("book",),
    "product": ("product",),
    "structure": ("structure",),
    "contract": ("id",),
}


def names_of(contract_id: str, terms: Row) -> Iterable[tuple[str, str | None]]:
    """Each with its kind. `terms` may also be the event of a transfer."""
    named = [("contract", contract_id), ("structure", terms.get("structure", {}).get("id"))]
    named += [(kind, terms.get(column)) for kind in ("party", "book", "product") for column in _COLUMNS[kind]]
    members = [each["symbol"] for each in terms.get("underlyings", ())]
    named += [("underlying", each) for each in members or [terms.get("underlying")]]
    named += [("reference", code) for code in terms.get("references", {}).values()]
    return named


def add_names(rows: Rows, named: Iterable[tuple[str, str | None]]) -> None:
    for kind, name in named:
        for key in _keys(name) if name else ():
            rows.add("names", key, kind, name)


def find(db: Db, typed: str, scope: Scope | None, limit: int) -> list[Row]:
    """At most `limit` of each kind. A name counts only while some contract within the scope has it."""
    key, (within, values), found = folded(typed), contracts_within(scope), list[Row]()
    conditions = {kind: [f"{each} = name" for each in columns] for kind, columns in _COLUMNS.items()}
    conditions["underlying"] = [f"underlying {FOUND_BY_NAME.replace('?', 'name')}"]
    conditions["reference"] = ["id IN (SELECT contract FROM referred WHERE reference = name)"]
    for kind, columns in conditions.items() if key else ():
        in_use = " OR ".join(f"EXISTS (SELECT 1 FROM contracts WHERE {each} AND {within})" for each in columns)
        sql = f"SELECT DISTINCT kind, name FROM names WHERE kind = ? AND key >= ? AND key < ? AND ({in_use}) LIMIT ?"
        found += rows_of(db, sql, kind, key, key + AFTER_ALL, *values * len(columns), limit)
    within, values = cash_within(scope, "contract_id")
    sql = f"SELECT 'payment' AS kind, id AS name, contract_id FROM payments WHERE id = ? AND {within}"
    return found + list(rows_of(db, sql, typed.strip().lower(), *values))


@lru_cache(maxsize=4_096)
def _keys(name: str) -> Iterable[str]:
    starts = [0, *(word.start() for word in _WORD_STARTS.finditer(name))][: _MOST_WORDS + 1]
    return {folded(name[start:]) for start in set(starts)}

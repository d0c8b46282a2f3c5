"""Doubts and pending valuations in the desk's index, grouped by cause, and the cash that they hold back."""

import json
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from hashlib import blake2b

from ...engine.doubts.findings import OF_THE_CONTRACT
from ...engine.position.last_price import figure_read
from ...engine.position.position import Position
from ...models.events import HeldSum
from ...models.identity import Scope
from ...models.values import plain
from ...rules.exact import total_of
from ...rules.note_resolution import one_for_each_underlying
from ...rules.payoffs.table import has_final_price
from ...rules.resolved import ResolvedContract
from ..visibility.in_sql import cash_within, doubts_within
from .queries import Db, Row, rows_of
from .rows import LISTED, listed

_NO_CASH = Decimal("0.00")
_ITEMS_WITHIN = """(
  SELECT contract, cause, event,
    ifnull((SELECT sum_exactly(amount) FROM held_for WHERE {cash}), '0.00') AS held,
    ifnull((SELECT min(day) FROM held_for WHERE {cash}), pay_date) AS deadline
  FROM open_items CROSS JOIN contracts ON contract = id WHERE {doubts}
)"""
_CAUSES = (
    "(SELECT cause, count(*) AS contracts, sum_exactly(held) AS held, min(deadline) AS deadline FROM {} GROUP BY cause)"
)


def with_items(db: Db, ids: Iterable[str]) -> list[str]:
    """Those of these contracts that have a doubt or a pending valuation."""
    return [name for (name,) in db.execute(f"SELECT contract FROM facts WHERE contract IN {LISTED}", listed(ids))]


def refresh(db: Db, deal: Mapping[str, tuple[ResolvedContract, Position]]) -> None:
    """Call this once the deal's rows have been replaced. An item has the sums that wait for it, also another leg's."""
    held, counted = [each for _, position in deal.values() for each in position.held], set[tuple[str, str]]()
    for name, (contract, position) in deal.items():
        for each in position.held:
            kind = "owed_back" if each.pay_back else "waiting"
            db.execute("INSERT INTO held VALUES (?, ?, ?, ?, ?, ?)", (name, kind, *_columns(each, each.amount)))
        for (raw,) in db.execute("SELECT event FROM facts WHERE contract = ?", (name,)).fetchall():
            event = json.loads(raw)
            cause, waiting = _cause(event, contract), [each for each in held if _waits_for(each, event)]
            # A sum that two legs' doubts hold counts once for their cause.
            amounts = [_NO_CASH if (cause, each.settlement) in counted else each.amount for each in waiting]
            counted.update((cause, each.settlement) for each in waiting)
            rows = ((name, cause, *_columns(*each)) for each in zip(waiting, amounts, strict=True))
            db.executemany("INSERT INTO held_for VALUES (?, ?, ?, ?, ?, ?)", rows)
            deadline = min((each.pay_date for each in waiting), default=contract.pay_date)
            row = (
                name,
                cause,
                plain(total_of([_NO_CASH, *amounts])),
                str(deadline),
                json.dumps(event | _about(contract, event)),
            )
            whose = event["type"], *position.parties.on(date.fromisoformat(event["date"])), str(contract.pay_date)
            db.execute("INSERT OR IGNORE INTO open_items VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, *whose))


def count(db: Db, scope: Scope | None) -> int:
    source, values = _causes(scope)
    return db.execute(f"SELECT count(*) FROM {source}", values).fetchone()[0]


def doubted_contracts(scope: Scope | None) -> tuple[str, list[str]]:
    """The `FROM` and `WHERE` of the contracts that have a doubt, each once for each doubt."""
    within, values = doubts_within(scope)
    return f"open_items CROSS JOIN contracts ON contract = id WHERE type = 'doubted' AND {within}", values


def count_doubted(db: Db, scope: Scope) -> int:
    source, values = doubted_contracts(scope)
    return db.execute(f"SELECT count(DISTINCT contract) FROM {source}", values).fetchone()[0]


def causes(db: Db, scope: Scope | None, soon: str, limit: int, examples: int) -> list[Row]:
    """Those due by `soon` first, and the most money first. Each has one event and its first few contracts."""
    (source, values), (items, _) = _causes(scope), items_within(scope)
    first_ones = f"SELECT * FROM {source} ORDER BY deadline > ?, CAST(held AS REAL) DESC, deadline, cause LIMIT ?"
    found = {row["cause"]: row for row in rows_of(db, first_ones, *values, soon, limit)}
    for cause, row in found.items():
        sql = f"SELECT contract, held, event FROM {items} WHERE cause = ? ORDER BY deadline, contract LIMIT ?"
        first = db.execute(sql, [*values, cause, examples]).fetchall()
        row |= {"examples": [{"id": name, "held": held} for name, held, _ in first], "event": json.loads(first[0][2])}
    return list(found.values())


def items_within(scope: Scope | None) -> tuple[str, list[str]]:
    if scope is None:
        return "open_items INDEXED BY of_cause", []
    (doubts, of_doubts), (cash, of_cash) = doubts_within(scope), cash_within(scope, "item")
    own = f"item = contract AND held_for.cause = open_items.cause AND {cash}"
    return _ITEMS_WITHIN.format(cash=own, doubts=doubts), [*of_cash, *of_cash, *of_doubts]


def _causes(scope: Scope | None) -> tuple[str, list[str]]:
    items, values = items_within(scope)
    return _CAUSES.format(items) if scope else "causes", values


def _columns(held: HeldSum, amount: Decimal) -> tuple[str, str, str, str]:
    return str(held.pay_date), held.payer or "", held.receiver or "", plain(amount)


def _about(whole: ResolvedContract, event: Row) -> Row:
    """What a page needs, to offer the right remedies. Of a note, it is about the member in question."""
    symbol, parts = next(iter(event.get("missing", ())), event).get("symbol"), one_for_each_underlying(whole)
    contract = next((each for each in parts if each.underlying == symbol), parts[0])
    return {
        "underlying": contract.underlying,
        "figure": figure_read(contract.source, contract.source.symbol),
        "asset": contract.asset,
        "source": contract.parity_source or "ptax",
        "payoff": whole.payoff_shown,
        "has_final_price": has_final_price(contract),
    }


def _waits_for(held: HeldSum, event: Row) -> bool:
    own = (each for each in held.waits_for if each.contract_id == event["contract_id"])
    if event["type"] == "valuation_pending":
        return any(each.reason == "valuation_pending" for each in own)
    return any((each.reason, each.symbol) == (event["reason"], event["symbol"]) for each in own)


def _cause(event: Row, contract: ResolvedContract) -> str:
    """A contract's own terms and commands, a participant's prices among them, are no other contract's concern."""
    source = contract.source
    is_shared = source.reading != "participant" and (
        event.get("missing") or event.get("reason") not in (None, *OF_THE_CONTRACT)
    )
    parts = [event.get(name) for name in ("type", "reason", "symbol", "days", "missing")]
    parts += [figure_read(source, source.symbol), None if is_shared else event["contract_id"]]
    parts += [event["figures"]] if event.get("reason") == "sources_disagree" else []  # One day may have two disputes.
    return blake2b(json.dumps(parts).encode(), digest_size=8).hexdigest()

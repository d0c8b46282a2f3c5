"""Folds events into the desk's index."""

import sqlite3
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any

import msgspec

from ...models.contract import Contract
from ...models.values import plain, shortest
from ...rules.barriers import proportional_level
from ...rules.exact import exact
from ...rules.resolution import source_of
from ...rules.resolved import PriceSource

Event = dict[str, Any]

LIVE = ("active", "awaiting_knock_in")
_KNOCKS = ("knocked_in", "knocked_out")
_FACTS = (
    *_KNOCKS,
    "knock_confirmed",
    "adjusted",
    "unwound",
    "partly_exercised",
    "fixing",
    "valuation_pending",
    "doubted",
)
_ADD_CASH = "INSERT INTO cash VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
_WITHIN_A_DAY = {"adjusted": 0, "unwound": 1, "partly_exercised": 2}
_READING = ("asset", "underlying", "source", "bulletin", "currency", "conversion", "price_kind")


@exact
def add_exactly(total: str, amount: str, sign: int) -> str:
    return plain(Decimal(total) + sign * Decimal(amount))


class ExactSum:
    """An SQL aggregate over decimals that are stored as text."""

    def __init__(self) -> None:
        self._total = "0"

    def step(self, amount: Any) -> None:
        self._total = add_exactly(self._total, amount, 1)

    def finalize(self) -> Any:
        return self._total


def terms_in_force(terms: dict[str, Any], facts: Iterable[Event]) -> dict[str, Any]:
    """The strike, quantity, limit, levels and unit rebate, after these standing events."""
    barrier = terms.get("barrier", {})
    now = {name: terms.get(name) for name in ("strike", "quantity", "limit", "rebate")}
    for name in ("knock_in", "knock_out"):
        now[name] = barrier.get(name)
        if now[name] and barrier.get("proportional"):
            now[name] = shortest(proportional_level(Decimal(barrier[name]), Decimal(terms["strike"])))
    changes = (fact for fact in facts if fact["type"] in _WITHIN_A_DAY)
    for fact in sorted(changes, key=_when):
        now |= fact["after"] if fact["type"] == "adjusted" else {"quantity": fact["remaining"]}
    return now


def project(db: sqlite3.Connection, events: Iterable[bytes], ended: str) -> None:
    """`ended` is the latest day that has ended, by which barriers' windows close."""
    statuses: dict[str, str] = {}
    for raw in events:
        event: Event = msgspec.json.decode(raw)
        kind, contract = event["type"], event["contract_id"]
        statuses[contract] = event["status"]
        if "terms" in event:
            db.execute("REPLACE INTO terms VALUES (?, ?)", (contract, msgspec.json.encode(event["terms"])))
        elif kind == "settlement":
            parties = event["payer"] or "", event["receiver"] or ""
            row = event["id"], contract, event["pay_date"], event["reason"], event["amount"], *parties
            db.execute(_ADD_CASH, (*row, bool(event.get("provisional"))))
        elif kind == "settlement_confirmed":
            (row,) = db.execute("DELETE FROM cash WHERE id = ? RETURNING *", (event["confirms"],)).fetchall()
            db.execute(_ADD_CASH, (*row[:-1], False))
        elif kind in _FACTS:
            kept = msgspec.json.encode(
                {name: v for name, v in event.items() if name not in ("working", "records", "figures")}
            )
            knock = event["date"] + event.get("time", "           24")[10:] if kind in _KNOCKS else None
            db.execute("INSERT INTO facts VALUES (?, ?, ?, ?, ?)", (event["id"], contract, kind, kept, knock))
        elif kind == "reversed":
            table = "cash" if event["reversed_type"] == "settlement" else "facts"
            db.execute(f"DELETE FROM {table} WHERE id = ?", (event["reverses"],))
    # No event says that a window has closed. Those that have are dropped a few at a time.
    closed = db.execute("SELECT id, status FROM contracts WHERE level IS NOT NULL AND closes <= ? LIMIT 500", (ended,))
    for contract, status in (dict(closed.fetchall()) | statuses).items():
        _refresh(db, contract, status, ended)


def add_payments(db: sqlite3.Connection, payments: Iterable[bytes]) -> None:
    db.executemany(
        "INSERT INTO payments VALUES (:id, :contract_id, :settlement, :reason, :amount, :currency, :pay_date, "
        ":due_date, :payer, :receiver, :reverses)",
        ({"reverses": None} | msgspec.json.decode(payment) for payment in payments),
    )


def _refresh(db: sqlite3.Connection, contract: str, status: str, ended: str) -> None:
    (stored,) = db.execute("SELECT terms FROM terms WHERE contract = ?", (contract,)).fetchone()
    terms: dict[str, Any] = msgspec.json.decode(stored)
    facts = [
        msgspec.json.decode(row[0]) for row in db.execute("SELECT event FROM facts WHERE contract = ?", (contract,))
    ]
    now, barrier = terms_in_force(terms, facts), terms.get("barrier", {})
    awaited = "knock_in" if status == "awaiting_knock_in" else "knock_out"
    level = now[awaited] if status in LIVE and barrier and barrier["end"] > ended else None
    waiting = (None,) * 7
    if level is not None:
        level = shortest(Decimal(level))
        waiting = (
            awaited,
            barrier["direction"],
            barrier["monitoring"],
            level,
            float(level),
            barrier["start"],
            barrier["end"],
        )
    db.execute("DELETE FROM contracts WHERE id = ?", (contract,))
    db.execute(
        f"INSERT INTO contracts VALUES ({', '.join('?' * 20)})",
        (
            *(contract, status, _series(db, terms), terms["underlying"], terms["asset"], terms["right"]),
            *(now["strike"], shortest(Decimal(now["quantity"])), *map(terms.get, ("holder", "writer", "book"))),
            *(terms["expiry"], now["rebate"], *waiting),
        ),
    )
    db.execute("DELETE FROM due WHERE contract = ?", (contract,))
    if status in LIVE:
        average, fixed = terms.get("average", {}), {fact["date"] for fact in facts if fact["type"] == "fixing"}
        fixings = zip(average.get("dates", ()), average.get("price_days", ()), strict=True)
        due = [(day, "fixing", contract, price_day) for day, price_day in fixings if day not in fixed]
        due.append((terms["expiry"], "expiry", contract, terms["last_price_day"]))
        db.executemany("INSERT OR IGNORE INTO due VALUES (?, ?, ?, ?)", due)


def _series(db: sqlite3.Connection, terms: dict[str, Any]) -> int:
    key = terms["underlying"], _source(*map(terms.get, _READING))
    found = db.execute("SELECT id FROM series WHERE underlying = ? AND source = ?", key).fetchone()
    return (
        found[0] if found else db.execute("INSERT INTO series VALUES (NULL, ?, ?) RETURNING id", key).fetchall()[0][0]
    )


@lru_cache(maxsize=4_096)
def _source(*values: Any) -> str:
    given = {name: value for name, value in zip(_READING, values, strict=True) if value is not None}
    if given["asset"] == "listed":
        source = PriceSource("plain", given["underlying"])
    else:
        source, _ = source_of(Contract.model_construct(**given), given["underlying"])
    return msgspec.json.encode(source).decode()


def _when(fact: Event) -> tuple[str, int, Decimal]:
    """Of one day's unwinds, the last leaves the least."""
    return fact["date"], _WITHIN_A_DAY[fact["type"]], -Decimal(fact.get("remaining", 0))

"""Folds events into the desk's index."""

import sqlite3
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any

import msgspec

from ...models.contracts.contract import Contract
from ...models.values import plain, shortest
from ...rules.exact import exact
from ...rules.resolution import source_of
from ...rules.resolved import PriceSource
from .event_terms import CHANGES_OF_TERMS, awaited_barriers, terms_in_force

Event = dict[str, Any]

LIVE = ("active", "awaiting_knock_in")
_KNOCKS = ("knocked_in", "knocked_out")
_FACTS = (*_KNOCKS, *CHANGES_OF_TERMS, "knock_confirmed", "fixing", "valuation_pending", "doubted")
_ADD_CASH = "INSERT INTO cash VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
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
    closed = db.execute("SELECT id, status FROM watched WHERE closes <= ? LIMIT 500", (ended,))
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
    now, series = terms_in_force(terms, facts), _series(db, terms)
    quantity, owners = shortest(Decimal(now["quantity"])), (now["holder"], now["writer"], terms.get("book"))
    watched = [
        (
            f"knock_{each['kind']}",
            each["direction"],
            each["monitoring"],
            shortest(Decimal(level)),
            each["start"],
            each["end"],
        )
        for each in (awaited_barriers(terms, status) if status in LIVE else ())
        if each["end"] > ended and (level := now[each["name"]]) is not None
    ]
    db.execute("DELETE FROM contracts WHERE id = ?", (contract,))
    db.execute(
        f"INSERT INTO contracts VALUES ({', '.join('?' * 21)})",
        (
            *(contract, status, series, terms["underlying"], terms["asset"], terms["right"], now["strike"], quantity),
            *(*owners, terms["expiry"], now["rebate"], terms.get("payoff", "vanilla")),
            terms.get("structure", {}).get("id"),
            *(watched[0] if watched else (None,) * 6),
        ),
    )
    for each in watched:
        row = (contract, status, series, quantity, *owners, *each, float(each[3]))
        db.execute(f"INSERT INTO watched VALUES ({', '.join('?' * len(row))})", row)
    db.execute("DELETE FROM due WHERE contract = ?", (contract,))
    if status in LIVE:
        schedule = terms.get("strip") or terms.get("average", {})
        fixed = {fact["date"] for fact in facts if fact["type"] in ("fixing", "strike_set")}
        fixings = [*zip(schedule.get("dates", ()), schedule.get("price_days", ()), strict=True)]
        fixings += [(terms["percent_of"],) * 2] if "percent_of" in terms else []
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

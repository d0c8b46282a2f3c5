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
from ...state.views.held_cash import HeldInDeal
from . import knocks, open_items, search
from .event_terms import CHANGES_OF_TERMS, awaited_barriers, terms_in_force
from .queries import LIVE, terms_of
from .stakes import currency_of, stake_at

Event = dict[str, Any]

_FACTS = (*knocks.KNOCKS, *CHANGES_OF_TERMS, "fixing", "valuation_pending", "doubted")
_ADD_PAYMENT = (
    "INSERT INTO payments VALUES "
    "(:id, :contract_id, :settlement, :reason, :amount, :currency, :pay_date, :due_date, :payer, :receiver, :reverses)"
)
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


def project(
    db: sqlite3.Connection,
    events: Iterable[bytes],
    payments: Iterable[bytes],
    ended: str,
    held: Iterable[HeldInDeal],
) -> None:
    """`ended` is the latest day that has ended, by which barriers' windows close."""
    statuses: dict[str, str] = {}
    for raw in events:
        event: Event = msgspec.json.decode(raw)
        statuses[event["contract_id"]] = event["status"]
        _add_event(db, event)
    for raw in payments:
        payment: Event = {"reverses": None} | msgspec.json.decode(raw)
        db.execute(_ADD_PAYMENT, payment)
    # No event says that a window has closed. Those that have are dropped a few at a time.
    closed = db.execute("SELECT id, status FROM watched WHERE closes <= ? LIMIT 500", (ended,))
    for contract, status in (dict(closed.fetchall()) | statuses).items():
        _refresh(db, contract, status, ended)
    for deal in held:
        open_items.refresh(db, deal)


def _add_event(db: sqlite3.Connection, event: Event) -> None:
    kind, contract = event["type"], event["contract_id"]
    if "terms" in event or kind == "transferred":
        search.add_names(db, contract, event.get("terms", event))
    if "terms" in event:
        db.execute("REPLACE INTO terms VALUES (?, ?)", (contract, msgspec.json.encode(event["terms"])))
    elif kind == "settlement":
        parties = event["payer"] or "", event["receiver"] or ""
        row = event["id"], contract, event["pay_date"], event["reason"], event["amount"], *parties
        db.execute(_ADD_CASH, (*row, bool(event.get("provisional"))))
    elif kind == "settlement_confirmed":
        (row,) = db.execute("DELETE FROM cash WHERE id = ? RETURNING *", (event["confirms"],)).fetchall()
        db.execute(_ADD_CASH, (*row[:-1], False))
    elif kind == "knock_confirmed":
        knocks.confirm(db, event["confirms"])
    elif kind in _FACTS:
        kept = msgspec.json.encode({name: v for name, v in event.items() if name not in ("working", "records", "sent")})
        db.execute("INSERT INTO facts VALUES (?, ?, ?, ?)", (event["id"], contract, kind, kept))
        if kind in knocks.KNOCKS:
            knocks.add(db, event)
    elif kind == "reversed":
        table = "cash" if event["reversed_type"] == "settlement" else "facts"
        db.execute(f"DELETE FROM {table} WHERE id = ?", (event["reverses"],))
        if event["reversed_type"] in knocks.KNOCKS:
            knocks.reverse(db, event["reverses"], event["why"])


def _refresh(db: sqlite3.Connection, contract: str, status: str, ended: str) -> None:
    terms = terms_of(db, contract)
    facts = [
        msgspec.json.decode(row[0]) for row in db.execute("SELECT event FROM facts WHERE contract = ?", (contract,))
    ]
    now, series, currency = terms_in_force(terms, facts), _series(db, terms), currency_of(terms)
    quantity, owners = shortest(Decimal(now["quantity"])), (now["holder"], now["writer"], terms.get("book"))
    due = _due(db, contract, status, terms, facts)
    fixings_left = sum(kind == "fixing" for _, kind, _ in due)
    watched = [
        (
            *(f"knock_{each['kind']}", each["direction"], each["monitoring"], shortest(Decimal(level))),
            *(each["start"], each["end"], plain(stake_at(Decimal(level), terms, now, fixings_left))),
        )
        for each in (awaited_barriers(terms, status) if status in LIVE else ())
        if each["end"] > ended and (level := now[each["name"]]) is not None
    ]
    db.execute("DELETE FROM contracts WHERE id = ?", (contract,))
    db.execute(
        f"INSERT INTO contracts VALUES ({', '.join('?' * 23)})",
        (
            *(contract, status, series, terms["underlying"], terms["asset"], terms["right"], now["strike"], quantity),
            *(*owners, terms["expiry"], now["rebate"], terms.get("payoff", "vanilla")),
            *(terms.get("structure", {}).get("id"), currency),
            *(watched[0] if watched else (None,) * 7),
        ),
    )
    for each in watched:
        row = (contract, status, series, quantity, *owners, *each, currency, float(each[3]))
        db.execute(f"INSERT INTO watched VALUES ({', '.join('?' * len(row))})", row)
    db.execute("DELETE FROM due WHERE contract = ?", (contract,))
    db.executemany(
        "INSERT OR IGNORE INTO due VALUES (?, ?, ?, ?)", ((day, kind, contract, read) for day, kind, read in due)
    )


def _due(
    db: sqlite3.Connection, contract: str, status: str, terms: Event, facts: list[Event]
) -> list[tuple[str, str, str]]:
    """What has yet to happen to a contract: each thing's day, its kind, and the day of the price that it reads."""
    if status == "knocked_out" and Decimal(terms.get("rebate", 0)):
        knocked = max(fact["date"] for fact in facts if fact["type"] == "knocked_out")
        has_arisen = db.execute("SELECT 1 FROM cash WHERE contract = ? AND reason = 'rebate'", (contract,)).fetchone()
        return (
            [] if has_arisen else [(knocked if terms.get("rebate_at") == "hit" else terms["expiry"], "rebate", knocked)]
        )
    if status not in LIVE:
        return []
    schedule = terms.get("strip") or terms.get("average", {})
    fixed = {fact["date"] for fact in facts if fact["type"] in ("fixing", "strike_set")}
    fixings = [*zip(schedule.get("dates", ()), schedule.get("price_days", ()), strict=True)]
    fixings += [(terms["percent_of"],) * 2] if "percent_of" in terms else []
    due = [(day, "fixing", price_day) for day, price_day in fixings if day not in fixed]
    return [*due, (terms["expiry"], "expiry", terms["last_price_day"])]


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

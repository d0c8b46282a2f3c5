"""Writes one step into the desk's index. A contract's rows are its position, and nothing is worked out here."""

import json
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache, partial
from typing import Any

import msgspec

from ...engine.ledger.party_history import PartyHistory
from ...engine.lifecycle.steps.contract_life import Coming
from ...engine.position.note_position import BasketSource, NoteLevel
from ...engine.position.notional import notional_currency
from ...engine.position.position import AwaitedLevel, Position
from ...engine.position.product_kind import product_kind
from ...models.commands import Transfer
from ...models.values import names_in, plain, shortest, spelt_references
from ...rules.calendar import DAY
from ...rules.exact import exact
from ...rules.resolved import PriceSource
from ..contracts.reading import Located
from . import audit, knocks, open_items, search, treasury
from .queries import LIVE, Db, Row
from .rows import LISTED, Rows, listed
from .steps import OPEN_ITEMS, Step, rate_of_stakes

_DUE = {"strike": "fixing", "fixing": "fixing", "observation": "observation", "rebate": "rebate", "expiry": "expiry"}
_OF_A_PAYMENT = (
    *("id", "contract_id", "settlement", "reason", "amount", "currency", "pay_date", "due_date"),
    *("payer", "receiver", "reverses", "structure", "product"),
)
_spelt = lru_cache(maxsize=4_096)(str)
"""For dates and the like, which many contracts have in common."""
_CHANGE_EARLIER_ONES = ("settlement_confirmed", "knock_confirmed", "reversed")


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


def project(db: Db, step: Step) -> None:
    for symbol, latest in step.rates.items():
        if db.execute("SELECT 1 FROM rates WHERE symbol = ? AND latest != ?", (symbol, latest)).fetchone():
            db.execute("UPDATE readings SET changes_on = '' WHERE rate = ?", (symbol,))
        db.execute(
            "INSERT INTO rates VALUES (?1, ?2) ON CONFLICT DO UPDATE SET latest = ?2 WHERE latest != ?2",
            (symbol, latest),
        )
    _replace_positions(db, step)
    rows, named = Rows(), set[tuple[str, str | None]]()
    for event in step.events:
        if "terms" in event or event["type"] == "transferred":
            named.update(search.names_of(event["contract_id"], event.get("terms", event)))
        _add_event(db, rows, event)
    search.add_names(rows, named)
    for payment in step.payments:
        rows.add("payments", *map(payment.get, _OF_A_PAYMENT), spelt_references(payment.get("references")))
    rows.insert_into(db)
    treasury.add_payments(db, [payment["id"] for payment in step.payments])
    for item in step.treasury:
        treasury.add_item(db, item)
    in_question = {*open_items.with_items(db, step.contracts), *(n for n, at in step.positions.items() if at.held)}
    legs_of = ((name, step.contracts[name].stored.leg) for name in in_question)
    for deal in {leg.legs if leg else (name,) for name, leg in legs_of}:
        legs = {name: (step.contracts[name].stored.resolved, step.positions[name]) for name in deal}
        open_items.refresh(
            db, {name: (position.version(agreed), position) for name, (agreed, position) in legs.items()}
        )
    audit.add_bookings(db, step.bookings)
    audit.add_acts(db, step.acts)


def _add_event(db: Db, rows: Rows, event: Row) -> None:
    """What it adds goes to `rows`. Those are inserted before an event that changes an earlier one."""
    kind, contract = event["type"], event["contract_id"]
    if kind in _CHANGE_EARLIER_ONES:
        rows.insert_into(db)
    if "terms" in event or kind == "transferred":
        if kind != "registered":
            db.execute("INSERT OR IGNORE INTO passed_on VALUES (?)", (contract,))
    elif kind == "settlement":
        parties = event["payer"] or "", event["receiver"] or ""
        row = event["id"], contract, event["pay_date"], event["reason"], event["amount"], *parties
        rows.add("cash", *row, bool(event.get("provisional")))
    elif kind == "settlement_confirmed":
        (row,) = db.execute("DELETE FROM cash WHERE id = ? RETURNING *", (event["confirms"],)).fetchall()
        rows.add("cash", *row[:-1], False)
    elif kind == "knock_confirmed":
        knocks.confirm(db, event["confirms"])
    elif kind in knocks.KNOCKS:
        rows.add("knocks", *knocks.row_of(db, event))
    elif kind in OPEN_ITEMS:
        kept = msgspec.json.encode({name: value for name, value in event.items() if name != "sent"})
        rows.add("facts", event["id"], contract, kind, kept)
    elif kind == "reversed" and event["reversed_type"] in knocks.KNOCKS:
        knocks.reverse(db, event)
    elif kind == "reversed":
        table = "cash" if event["reversed_type"] == "settlement" else "facts"
        db.execute(f"DELETE FROM {table} WHERE id = ?", (event["reverses"],))


def _replace_positions(db: Db, step: Step) -> None:
    rows, series = Rows(), cache(partial(_series, db))
    for name in sorted(step.contracts):
        located, position = step.contracts[name], step.positions[name]
        contract = position.version(located.stored.resolved)
        source = position.note.source if position.note else contract.source
        _add_position(rows, name, located, series(contract.underlying_name, source), step)
    db.execute(f"DELETE FROM contracts WHERE id IN {LISTED}", listed(step.contracts))
    rows.insert_into(db)


def _add_position(rows: Rows, name: str, located: Located, series: int, step: Step) -> None:
    position = step.positions[name]
    contract, terms, leg = position.version(located.stored.resolved), position.terms, located.stored.leg
    status, quantity = position.status, shortest(terms.quantity)
    owners = position.holder, position.writer, contract.book
    levels = [_level(each, position) for each in position.awaited]
    levels += map(_level_of_note, position.note.levels if position.note else ())
    watched = levels if status in LIVE else []
    rows.add(
        "contracts",
        *(
            name,
            status,
            series,
            contract.underlying_name,
            contract.asset,
            contract.right,
            _text(terms.strike),
            quantity,
        ),
        *(
            *owners,
            _spelt(contract.expiry),
            _text(terms.rebate),
            contract.payoff_shown,
            leg and leg.structure,
        ),
        *(_text(position.rebate), _text(position.notional), notional_currency(located.stored)),
        *(contract.product, json.dumps(contract.references) if contract.references else None),
        *(product_kind(contract), position.ended_on and _spelt(position.ended_on)),
        *(watched[0] if watched else (None,) * 8),
    )
    for each in watched:
        _, direction, monitoring, level, *_ = each
        order = float(level or 0), "either" if monitoring == "observation" else direction
        rows.add("watched", name, status, series, quantity, *owners, contract.product, *each, *order)
    for reference in set((contract.references or {}).values()):
        rows.add("referred", reference, name)
    due: dict[tuple[date, str], Coming] = {}
    for each in position.coming:
        if each.command:
            _add_waiting(rows, name, each, PartyHistory.booked(located.stored))
        if each.kind in _DUE:
            due.setdefault((each.day, _DUE[each.kind]), each)
    for (day, kind), each in due.items():
        rows.add("due", _spelt(day), kind, name, _spelt(each.price_day or day), each.pay_date and _spelt(each.pay_date))
    # A contract that awaits another partition's day can name a day that has ended in its own.
    changes_on = position.changes_on and _spelt(max(position.changes_on, step.ended + DAY))
    alike = contract.asset, contract.ptax, contract.parity_source, contract.quote_lag, contract.calendar
    members = [(each.asset, each.calendar) for each in contract.note.basket.members] if contract.note else []
    reading = (
        located.partition,
        _spelt(contract.prices_from),
        _spelt((*alike, *members)),
        changes_on,
        rate_of_stakes(located, position),
    )
    rows.add("readings", name, *reading, step.ends[located.partition])


def _add_waiting(rows: Rows, name: str, coming: Coming, parties: PartyHistory) -> None:
    command, cash = coming.command, coming.cash
    what = command and command.id, coming.kind, str(coming.day), _text(getattr(command, "quantity", None))
    new = (command.holder, command.writer) if isinstance(command, Transfer) else (None, None)
    pays = (plain(abs(cash.amount.value)), cash.payer, cash.receiver, str(cash.pay_date)) if cash else (None,) * 4
    rows.add("waiting", name, *what, *new, *pays, *parties.on(coming.day - DAY * (coming.kind == "transfer")))


def _level(awaited: AwaitedLevel, position: Position) -> tuple[str | None, ...]:
    barrier, level, stake = awaited
    fixings = (each.price_day for each in position.coming if each.kind == "fixing" and each.price_day)
    return (
        barrier.kind,
        barrier.direction,
        barrier.monitoring,
        shortest(level),
        _spelt(barrier.start),
        _spelt(barrier.end),
        _text(stake),
        " ".join(_spelt(day) for day in fixings if barrier.start <= day <= barrier.end) if barrier.on_fixings else None,
    )


def _level_of_note(each: NoteLevel) -> tuple[str | None, ...]:
    return (
        each.kind,
        each.direction,
        each.monitoring,
        shortest(each.level),
        _spelt(each.start),
        _spelt(each.end),
        plain(each.stake.value),
        None,
    )


def _text(value: Decimal | None) -> str | None:
    return None if value is None else plain(value)


def _series(db: Db, name: str, source: PriceSource | BasketSource) -> int:
    key = name, msgspec.json.encode(source).decode()
    if found := db.execute("SELECT id FROM series WHERE underlying = ? AND source = ?", key).fetchone():
        return found[0]
    db.executemany("INSERT OR IGNORE INTO underlyings VALUES (?, ?)", [(each, name) for each in names_in(name)])
    return db.execute("INSERT INTO series VALUES (NULL, ?, ?) RETURNING id", key).fetchall()[0][0]

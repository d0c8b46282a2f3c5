"""Writes one step into the desk's index. A contract's rows are its position, and nothing is worked out here."""

import json
from decimal import Decimal
from typing import Any

import msgspec

from ...engine.ledger.party_history import PartyHistory
from ...engine.lifecycle.steps.contract_life import Coming
from ...engine.position.note_position import NoteLevel
from ...engine.position.notional import notional_currency
from ...engine.position.position import AwaitedLevel, Position
from ...engine.position.product_kind import product_kind
from ...models.commands import Transfer
from ...models.values import names_in, plain, shortest, spelt_references
from ...rules.calendar import DAY
from ...rules.exact import exact
from ...rules.resolved import ResolvedContract
from ..contracts.reading import Located
from . import audit, knocks, open_items, search, treasury
from .queries import LIVE, Db, Row
from .steps import OPEN_ITEMS, Step, rate_of_stakes

_DUE = {"strike": "fixing", "fixing": "fixing", "observation": "observation", "rebate": "rebate", "expiry": "expiry"}
_ADD_PAYMENT = (
    "INSERT INTO payments VALUES (:id, :contract_id, :settlement, :reason, :amount, :currency, :pay_date, :due_date, "
    ":payer, :receiver, :reverses, :structure, :product, :references)"
)
_ADD_CASH = "INSERT INTO cash VALUES (?, ?, ?, ?, ?, ?, ?, ?)"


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
    for name, contract in step.contracts.items():
        _replace_position(db, name, contract, step)
    for event in step.events:
        _add_event(db, event)
    for payment in step.payments:
        references = {"references": spelt_references(payment.get("references"))}
        db.execute(_ADD_PAYMENT, dict.fromkeys(("reverses", "structure", "product")) | payment | references)
        treasury.add_payment(db, payment["id"])
    for item in step.treasury:
        treasury.add_item(db, item)
    for deal in {each.stored.leg.legs if each.stored.leg else (name,) for name, each in step.contracts.items()}:
        legs = {name: (step.contracts[name].stored.resolved, step.positions[name]) for name in deal}
        open_items.refresh(
            db, {name: (position.version(agreed), position) for name, (agreed, position) in legs.items()}
        )
    audit.add_bookings(db, step.bookings)
    audit.add_acts(db, step.acts)


def _add_event(db: Db, event: Row) -> None:
    kind, contract = event["type"], event["contract_id"]
    if "terms" in event or kind == "transferred":
        search.add_names(db, contract, event.get("terms", event))
        if kind != "registered":
            db.execute("INSERT OR IGNORE INTO passed_on VALUES (?)", (contract,))
    elif kind == "settlement":
        parties = event["payer"] or "", event["receiver"] or ""
        row = event["id"], contract, event["pay_date"], event["reason"], event["amount"], *parties
        db.execute(_ADD_CASH, (*row, bool(event.get("provisional"))))
    elif kind == "settlement_confirmed":
        (row,) = db.execute("DELETE FROM cash WHERE id = ? RETURNING *", (event["confirms"],)).fetchall()
        db.execute(_ADD_CASH, (*row[:-1], False))
    elif kind == "knock_confirmed":
        knocks.confirm(db, event["confirms"])
    elif kind in knocks.KNOCKS:
        knocks.add(db, event)
    elif kind in OPEN_ITEMS:
        kept = msgspec.json.encode({name: value for name, value in event.items() if name != "sent"})
        db.execute("INSERT INTO facts VALUES (?, ?, ?, ?)", (event["id"], contract, kind, kept))
    elif kind == "reversed" and event["reversed_type"] in knocks.KNOCKS:
        knocks.reverse(db, event)
    elif kind == "reversed":
        table = "cash" if event["reversed_type"] == "settlement" else "facts"
        db.execute(f"DELETE FROM {table} WHERE id = ?", (event["reverses"],))


def _replace_position(db: Db, name: str, located: Located, step: Step) -> None:
    position = step.positions[name]
    contract, terms, leg = position.version(located.stored.resolved), position.terms, located.stored.leg
    status, series, quantity = position.status, _series(db, contract, position), shortest(terms.quantity)
    owners = position.holder, position.writer, contract.book
    levels = [_level(each, position) for each in position.awaited]
    levels += map(_level_of_note, position.note.levels if position.note else ())
    watched = levels if status in LIVE else []
    db.execute("DELETE FROM contracts WHERE id = ?", (name,))
    _insert(
        db,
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
            str(contract.expiry),
            _text(terms.rebate),
            contract.payoff_shown,
            leg and leg.structure,
        ),
        *(_text(position.rebate), _text(position.notional), notional_currency(located.stored)),
        *(contract.product, json.dumps(contract.references) if contract.references else None),
        *(product_kind(contract), position.ended_on and str(position.ended_on)),
        *(watched[0] if watched else (None,) * 8),
    )
    for each in watched:
        _, direction, monitoring, level, *_ = each
        order = float(level or 0), "either" if monitoring == "observation" else direction
        _insert(db, "watched", name, status, series, quantity, *owners, contract.product, *each, *order)
    for reference in set((contract.references or {}).values()):
        _insert(db, "referred", reference, name)
    for each in position.coming:
        if each.command:
            _add_waiting(db, name, each, PartyHistory.booked(located.stored))
        if each.kind in _DUE:
            days = str(each.price_day or each.day), each.pay_date and str(each.pay_date)
            db.execute(
                "INSERT OR IGNORE INTO due VALUES (?, ?, ?, ?, ?)", (str(each.day), _DUE[each.kind], name, *days)
            )
    # A contract that awaits another partition's day can name a day that has ended in its own.
    changes_on = position.changes_on and str(max(position.changes_on, step.ended + DAY))
    alike = contract.asset, contract.ptax, contract.parity_source, contract.quote_lag, contract.calendar
    members = [(each.asset, each.calendar) for each in contract.note.basket.members] if contract.note else []
    reading = (
        located.partition,
        str(contract.prices_from),
        str((*alike, *members)),
        changes_on,
        rate_of_stakes(located, position),
    )
    _insert(db, "readings", name, *reading, step.ends[located.partition])


def _add_waiting(db: Db, name: str, coming: Coming, parties: PartyHistory) -> None:
    command, cash = coming.command, coming.cash
    what = command and command.id, coming.kind, str(coming.day), _text(getattr(command, "quantity", None))
    new = (command.holder, command.writer) if isinstance(command, Transfer) else (None, None)
    pays = (plain(abs(cash.amount.value)), cash.payer, cash.receiver, str(cash.pay_date)) if cash else (None,) * 4
    _insert(db, "waiting", name, *what, *new, *pays, *parties.on(coming.day - DAY * (coming.kind == "transfer")))


def _level(awaited: AwaitedLevel, position: Position) -> tuple[str | None, ...]:
    barrier, level, stake = awaited
    fixings = (each.price_day for each in position.coming if each.kind == "fixing" and each.price_day)
    return (
        barrier.kind,
        barrier.direction,
        barrier.monitoring,
        shortest(level),
        str(barrier.start),
        str(barrier.end),
        _text(stake),
        " ".join(str(day) for day in fixings if barrier.start <= day <= barrier.end) if barrier.on_fixings else None,
    )


def _level_of_note(each: NoteLevel) -> tuple[str | None, ...]:
    return (
        each.kind,
        each.direction,
        each.monitoring,
        shortest(each.level),
        str(each.start),
        str(each.end),
        plain(each.stake),
        None,
    )


def _text(value: Decimal | None) -> str | None:
    return None if value is None else plain(value)


def _insert(db: Db, table: str, *row: object) -> None:
    db.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)


def _series(db: Db, contract: ResolvedContract, position: Position) -> int:
    name, source = contract.underlying_name, position.note.source if position.note else contract.source
    key = name, msgspec.json.encode(source).decode()
    if found := db.execute("SELECT id FROM series WHERE underlying = ? AND source = ?", key).fetchone():
        return found[0]
    db.executemany("INSERT OR IGNORE INTO underlyings VALUES (?, ?)", [(each, name) for each in names_in(name)])
    return db.execute("INSERT INTO series VALUES (NULL, ?, ?) RETURNING id", key).fetchall()[0][0]

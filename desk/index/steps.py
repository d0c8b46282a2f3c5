"""Reads what one step of the index needs: the outboxes' next items, and the positions that they have changed."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import msgspec

from ...engine.partition.storage import EVENTS, PAYMENTS, OutboxItem
from ...engine.position.position import Position
from ...models.identity import Act
from ...state.connection import Store
from ...state.views.market_views import latest_days
from ..contracts.reading import Located, locate_in, positions_of
from .queries import Db, Row
from .rows import LISTED, listed

OPEN_ITEMS = ("valuation_pending", "doubted")
_MAY_WAIT = ("unwind", "early_exercise", "transfer", "amend")
_ACT = msgspec.json.Decoder(Act)
_OUTDATED_AT_A_TIME = 2_000
_ALWAYS = 2**62
"""The rows of a doubt are made from its event and the position together, so that is read again however recent."""


class Step(NamedTuple):
    events: list[Row]
    payments: list[Row]
    treasury: list[Row]
    acts: list[tuple[int, int, Act]]
    """Each with its partition and its position in the outbox."""
    bookings: list[tuple[int, int, Row]]
    """The same, for the events that register a contract."""
    ends: list[int]
    """The length of each outbox before the contracts were read."""
    changed: dict[str, tuple[int, int]]
    """By contract, its partition and the position of its last item."""
    commanded: set[tuple[int, str]]
    """By partition, the contracts and structures that took a command. One that waits for its day has no event yet."""
    contracts: dict[str, Located]
    """With all the other legs of any leg. They may be ahead of the events, and are then read again with later ones."""
    positions: dict[str, Position]
    rates: dict[str, str]
    """For each PTAX that converts a stake, a text that changes whenever its latest figure does."""
    ended: date


def outdated_rows(db: Db, ended: date) -> list[tuple[int, str]]:
    """Some of the contracts whose positions have changed with no event, as when a window closes, by partition."""
    sql = "SELECT partition, contract FROM readings WHERE changes_on <= ? LIMIT ?"
    return list(map(tuple, db.execute(sql, (str(ended), _OUTDATED_AT_A_TIME))))


def rates_in_use(db: Db) -> set[str]:
    return {symbol for (symbol,) in db.execute("SELECT symbol FROM rates")}


def rate_of_stakes(contract: Located, position: Position) -> str | None:
    return contract.stored.resolved.ptax if position.awaited else None


class NewItems(NamedTuple):
    """Of one partition's outbox."""

    after: int
    items: Sequence[OutboxItem]
    end: int
    """The outbox's length just before the items were read."""


def decoded(outboxes: Sequence[NewItems], ended: date) -> Step:
    """A step that has yet to get its contracts."""
    step = Step([], [], [], [], [], [each.end for each in outboxes], {}, set(), {}, {}, {}, ended)
    for partition, (after, items, _) in enumerate(outboxes):
        for at, item in enumerate(items, after + 1):
            if item.kind == "act":
                step.acts.append((partition, at, act := _ACT.decode(item.data)))
                if act.act in _MAY_WAIT and act.subject and not act.refusal:
                    step.commanded.add((partition, act.subject))
            elif item.kind == "treasury":
                step.treasury.append(msgspec.json.decode(item.data))
            elif item.kind in EVENTS or item.kind in PAYMENTS:
                row: Row = msgspec.json.decode(item.data)
                (step.events if item.kind in EVENTS else step.payments).append(row)
                if row.get("type") == "registered":
                    step.bookings.append((partition, at, row))
                is_open_item = row.get("reversed_type", row.get("type")) in OPEN_ITEMS
                _, since = step.changed.get(row["contract_id"], (partition, 0))
                step.changed[row["contract_id"]] = partition, max(since, _ALWAYS if is_open_item else at)
    return step


def to_read(db: Db, step: Step) -> list[tuple[int, str]]:
    """By partition, the contracts whose rows are out of date.

    A position is read as it is now. So while the index is being built, one reading serves all of a contract's events.
    """
    sql = f"SELECT contract, read_at FROM readings WHERE contract IN {LISTED}"
    read_at = dict[str, int](db.execute(sql, listed(step.changed)))
    changed = [(part, name) for name, (part, at) in step.changed.items() if read_at.get(name, 0) < at]
    sql = "SELECT id FROM contracts WHERE id = ?1 OR structure = ?1"
    changed += [(part, name) for part, subject in step.commanded for (name,) in db.execute(sql, (subject,))]
    return changed + outdated_rows(db, step.ended)


async def add_positions(store: Store, step: Step, wanted: Sequence[tuple[int, str]], rates: set[str]) -> None:
    partitions = len(step.ends)
    for partition in range(partitions):
        ids = {name for number, name in wanted if number == partition}
        found = await locate_in(store, partition, ids)
        legs = {name for each in found.values() if each.stored.leg for name in each.stored.leg.legs}
        step.contracts.update(found | await locate_in(store, partition, legs - ids))
    # The rates are read first. One that changes meanwhile is then seen as changed by the next step.
    symbols = rates | {rate for each in step.contracts.values() if (rate := each.stored.resolved.ptax)}
    latest = await latest_days(store, partitions, sorted(symbols))
    step.rates.update(dict.fromkeys(symbols, "") | {s: f"{when} {day.close}" for s, (when, day) in latest.items()})
    step.positions.update(await positions_of(store, step.contracts))

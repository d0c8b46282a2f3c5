"""Reads what one step of the index needs: the outboxes' next items, and the positions that they have changed."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import msgspec

from ...engine.partition.storage import EVENTS, PAYMENTS, OutboxItem
from ...engine.position.position import Position
from ...state.connection import Store
from ...state.views.market_views import latest_days
from ..contracts.reading import Located, locate_in, positions_of
from .queries import Db, Row

_OUTDATED_AT_A_TIME = 500


class Step(NamedTuple):
    events: list[Row]
    payments: list[Row]
    acts: list[tuple[int, int, bytes]]
    """Each with its partition and its position in the outbox."""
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


async def read_step(
    store: Store,
    partitions: int,
    items: Mapping[int, Sequence[OutboxItem]],
    after: Sequence[int],
    outdated: Sequence[tuple[int, str]],
    rates: set[str],
    ended: date,
) -> Step:
    """`items` are by partition, and follow the positions in `after`."""
    step = Step([], [], [], {}, {}, {}, ended)
    for partition in range(partitions):
        ids = {name for number, name in outdated if number == partition}
        for at, item in enumerate(items.get(partition, ()), after[partition] + 1):
            if item.kind == "act":
                step.acts.append((partition, at, item.data))
            elif item.kind in EVENTS or item.kind in PAYMENTS:
                decoded: Row = msgspec.json.decode(item.data)
                (step.events if item.kind in EVENTS else step.payments).append(decoded)
                ids.add(decoded["contract_id"])
        found = await locate_in(store, partition, ids)
        legs = {name for each in found.values() if each.stored.leg for name in each.stored.leg.legs}
        step.contracts.update(found | await locate_in(store, partition, legs - ids))
    # The rates are read first. One that changes meanwhile is then seen as changed by the next step.
    symbols = rates | {rate for each in step.contracts.values() if (rate := each.stored.resolved.ptax)}
    latest = await latest_days(store, partitions, sorted(symbols))
    step.rates.update(dict.fromkeys(symbols, "") | {s: f"{when} {day.close}" for s, (when, day) in latest.items()})
    step.positions.update(await positions_of(store, step.contracts))
    return step

"""Reads contracts from Redis, and has the engine give their positions. Nothing here has been filtered."""

import asyncio
import logging
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...engine.intake.id_directory import IdDirectory
from ...engine.ledger.ledger import Ledger
from ...engine.ledger.stored_contract import StoredContract
from ...engine.market.market_state import Market
from ...engine.partition.storage import StateLost
from ...engine.position.position import Position, position_as_agreed, position_of, shared_outlooks
from ...state.connection import Store
from ...state.intake_store import read_directory
from ...state.partition_store import PartitionReader, find_contracts
from ...state.views.market_views import market_of

log = logging.getLogger(__name__)


class Located(NamedTuple):
    partition: int
    stored: StoredContract
    ledger: Ledger


async def locate(store: Store, partitions: int, ids: Iterable[str]) -> dict[str, Located]:
    """An id that is not registered is left out."""
    found = find_contracts(store, partitions, list(dict.fromkeys(ids)))
    return {name: Located(partition, *each) async for partition, some in found for name, each in some.items()}


async def locate_all(store: Store, partitions: int, ids: Iterable[str]) -> dict[str, Located]:
    """For ids that come from events or payments. Passing one over for lack of its contract would lose it."""
    return _all_of(ids := set(ids), await locate(store, partitions, ids))


async def locate_in(store: Store, partition: int, ids: Iterable[str]) -> dict[str, Located]:
    """Like `locate_all`, where the partition is known."""
    found = await PartitionReader(store, partition).contracts(list(ids)) if (ids := set(ids)) else {}
    return _all_of(ids, {name: Located(partition, *each) for name, each in found.items()})


async def legs_of(store: Store, ids: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """For those of the ids that are structures', the ids of their legs."""
    ids = list(ids)
    directory = await read_directory(store, list(map(IdDirectory.key_of, ids)))
    return {name: booked.legs for name in ids if (booked := directory.contract(name)) and booked.legs}


async def positions_of(store: Store, contracts: Mapping[str, Located]) -> dict[str, Position]:
    positions: dict[str, Position] = {}
    for partition in {each.partition for each in contracts.values()}:
        some = {name: each for name, each in contracts.items() if each.partition == partition}
        market = await market_of(store, partition, [each.stored.longest for each in some.values()])
        positions |= await asyncio.to_thread(positions_on, market, some)
    return positions


def positions_on(market: Market, contracts: Mapping[str, Located]) -> dict[str, Position]:
    positions, products = dict[str, Position](), shared_outlooks()
    for name, (_, stored, ledger) in contracts.items():
        try:
            positions[name] = position_of(name, stored, ledger, market, products)
        except Exception as error:  # The engine holds such a contract, and says so. It must not stop every list.
            log.error("Cannot work out the position of %s", name, exc_info=error)
            positions[name] = position_as_agreed(name, stored, ledger)
    return positions


def _all_of(ids: set[str], found: dict[str, Located]) -> dict[str, Located]:
    if len(found) < len(ids):
        raise StateLost("Redis has lost contracts whose events were just read")
    return found

"""Reads held cash from the engine's ledgers, so that no reader has to work it out."""

from collections.abc import Iterable, Mapping, Sequence

import msgspec

from ...engine.ledger.ledger import Ledger
from ...engine.ledger.stored_contract import StoredContract
from ...engine.partition.storage import StateLost
from ...models.events import HeldSum
from ..connection import Store
from ..partition_store import find_contracts

HeldInDeal = Mapping[str, Sequence[HeldSum]]
"""By id, of a contract alone or of all the legs of a structure."""

_UNSETTLING = ("doubted", "valuation_pending", "reversed", "settlement_confirmed", "amended", "rescheduled")
"""The events that can change what a deal holds back, or by when it must be mended."""


class _Item(msgspec.Struct, gc=False):
    """The little that is needed here of an event or a payment."""

    contract_id: str
    type: str = "payment"
    provisional: bool | None = None
    reverses: str | None = None


_ITEM = msgspec.json.Decoder(_Item)


async def held_after(store: Store, partitions: int, items: Iterable[bytes]) -> list[HeldInDeal]:
    """Of the deals in which these events and payments may have changed it.

    A ledger may be ahead of the items. The index then has its cash early, and reads it again with the later items.
    """
    ids = {
        each.contract_id
        for each in map(_ITEM.decode, items)
        if each.type in _UNSETTLING or each.reverses or (each.provisional and each.type == "settlement")
    }
    found = await _read(store, partitions, ids)
    deals = {stored.leg.legs if stored.leg else (name,) for name, (stored, _) in found.items()}
    found |= await _read(store, partitions, {name for deal in deals for name in deal} - ids)
    return [{name: found[name][1].held_sums(name) for name in deal} for deal in deals]


async def _read(store: Store, partitions: int, ids: set[str]) -> dict[str, tuple[StoredContract, Ledger]]:
    found = {
        name: each async for _, some in find_contracts(store, partitions, list(ids)) for name, each in some.items()
    }
    if len(found) < len(ids):
        raise StateLost("Redis has lost contracts whose events were just read")
    return found

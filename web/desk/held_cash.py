"""Copies held cash from the engine's ledgers into the desk's index. The index works none of it out."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

import msgspec

from ...engine.ledger.ledger import Ledger
from ...engine.ledger.stored_contract import StoredContract
from ...engine.partition.storage import StateLost
from ...models.events import HeldSum
from ...models.identity import Scope
from ...models.values import plain
from ...state.connection import Store
from ...state.partition_store import find_contracts
from .cash_queries import cash_within
from .queries import Db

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


async def read_changed(store: Store, partitions: int, items: Iterable[bytes]) -> list[HeldInDeal]:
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


def replace(db: Db, deal: HeldInDeal) -> None:
    for name, sums in deal.items():
        db.execute("DELETE FROM held WHERE contract = ?", (name,))
        for each in sums:
            kind = "owed_back" if each.pay_back else "waiting"
            row = name, kind, str(each.pay_date), each.payer or "", each.receiver or "", plain(each.amount)
            db.execute("INSERT INTO held VALUES (?, ?, ?, ?, ?, ?)", row)


def total_within(db: Db, scope: Scope) -> Decimal:
    within, values = cash_within(scope, "contract")
    return Decimal(db.execute(f"SELECT sum_exactly(amount) FROM held WHERE {within}", values).fetchone()[0] or 0)


async def _read(store: Store, partitions: int, ids: set[str]) -> dict[str, tuple[StoredContract, Ledger]]:
    found = {
        name: each async for _, some in find_contracts(store, partitions, list(ids)) for name, each in some.items()
    }
    if len(found) < len(ids):
        raise StateLost("Redis has lost contracts whose events were just read")
    return found

"""One partition's new events and payments, as a destination of notices may see them, with what its rules ask about."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ...engine.lifecycle.terms_in_force import TermsInForce
from ...engine.partition.storage import StateLost
from ...engine.position.notional import notional_of
from ...state.connection import Store
from ...state.outbox import events_at
from ..visibility.event_owners import Item
from ..visibility.filter import Visibility
from .reading import locate_in


class SeenItem(NamedTuple):
    item: Item
    original: Item | None
    """The event that it confirms or reverses."""
    underlying: str
    notional: Decimal | None
    """As agreed, so that the unwind which ends a large contract is still news of a large one."""
    structure: str | None
    product: str | None
    parties: set[str]
    """The contract's present ones, and those that the item names."""


async def seen_items(
    store: Store, partition: int, visibility: Visibility, items: Sequence[Item]
) -> list[SeenItem | None]:
    """One for each item, or None."""
    contracts = await locate_in(store, partition, (item["contract_id"] for item in items))
    events, payments = ([item for item in items if ("seq" in item) == is_event] for is_event in (True, False))
    positions = {
        earlier: contracts[event["contract_id"]].ledger.positions[int(earlier.rpartition(":")[2]) - 1]
        for event in events
        if (earlier := _follows(event))
    }
    if len(originals := await events_at(store, partition, positions.values())) < len(positions):
        raise StateLost("Redis has lost events that were just read")
    events += map(msgspec.json.decode, originals)
    shown = [*await visibility.events(store, events, contracts), *visibility.payments(payments, contracts)]
    by_id = {each["id"]: each for each in shown if each}

    def seen(item: Item) -> SeenItem:
        _, stored, ledger = contracts[item["contract_id"]]
        contract, structure = stored.resolved, stored.leg.structure if stored.leg else None
        parties = {each for each in (*ledger.parties(contract), item.get("payer"), item.get("receiver")) if each}
        original = by_id.get(_follows(item)) if "seq" in item else None
        notional = notional_of(contract, TermsInForce.agreed(contract))
        return SeenItem(item, original, contract.underlying_name, notional, structure, contract.product, parties)

    return [seen(by_id[item["id"]]) if item["id"] in by_id else None for item in items]


def _follows(event: Item) -> str | None:
    return event.get("confirms") or event.get("reverses")

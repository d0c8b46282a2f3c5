"""Chooses, from a partition's outbox, what a destination's rule asks for."""

from collections.abc import Sequence
from decimal import Decimal

import msgspec

from ..desk.contracts.seen_items import SeenItem, seen_items
from ..desk.visibility.filter import Visibility
from ..engine.partition.storage import OutboxItem
from ..models.values import names_in
from ..state.connection import Store
from .notice import Notice
from .settings import Destination

_CONFIRMS = {"knock_confirmed": ("knocked_in", "knocked_out"), "settlement_confirmed": ("settlement",)}


async def select(store: Store, partition: int, items: Sequence[OutboxItem], rule: Destination) -> list[Notice | None]:
    """One for each item, or None. What a move from another partition count brought is history, and is left out."""
    notices = {at: notice for at, item in enumerate(items) if (notice := _of_a_wanted_type(item, rule))}
    seen = await seen_items(store, partition, Visibility(rule.scope), [notice.data for notice in notices.values()])
    chosen: list[Notice | None] = [None] * len(items)
    for (at, notice), each in zip(notices.items(), seen, strict=True):
        if each and _admits(rule, notice.type, each):
            chosen[at] = Notice(
                notice.type, each.item, each.underlying, each.original, None, each.structure, each.product, each.parties
            )
    return chosen


def _of_a_wanted_type(item: OutboxItem, rule: Destination) -> Notice | None:
    if item.kind == "payment" and "payment" in rule.events:
        return Notice("payment", msgspec.json.decode(item.data))
    if item.kind != "event":
        return None
    event = msgspec.json.decode(item.data)
    followed = _CONFIRMS.get(event["type"], [event.get("reversed_type")]) if rule.follow_ups else ()
    return Notice(event["type"], event) if {event["type"], *followed} & set(rule.events) else None


def _admits(rule: Destination, kind: str, seen: SeenItem) -> bool:
    """A follow-up goes where its original would."""
    subject = seen.original or seen.item
    if kind not in rule.events and subject["type"] not in rule.events:
        return False
    if rule.min_amount and "amount" in subject and Decimal(subject["amount"]) < rule.min_amount:
        return False
    if rule.min_notional and seen.notional is not None and seen.notional < rule.min_notional:
        return False
    return not rule.underlyings or any(name in rule.underlyings for name in names_in(seen.underlying))

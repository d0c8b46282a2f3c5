"""Chooses, from a partition's outbox, what a destination's rule asks for."""

from collections.abc import Sequence
from decimal import Decimal

import msgspec

from ..engine.partition.storage import OutboxItem, StateLost
from ..state.connection import Store
from ..state.outbox import events_at
from ..state.partition_store import PartitionReader
from ..state.views.labels import Item, labels_from, shows
from .notice import Notice
from .settings import Destination

_CONFIRMS = {"knock_confirmed": ("knocked_in", "knocked_out"), "settlement_confirmed": ("settlement",)}


async def select(store: Store, partition: int, items: Sequence[OutboxItem], rule: Destination) -> list[Notice | None]:
    """One for each item, or None. What a move from another partition count brought is history, and is left out."""
    notices = [_of_a_wanted_type(item, rule) for item in items]
    ids = list({notice.data["contract_id"] for notice in notices if notice})
    contracts = await PartitionReader(store, partition).contracts(ids) if ids else {}
    if len(contracts) < len(ids):
        raise StateLost("Redis has lost contracts whose events were just read")
    positions = {
        earlier: contracts[notice.data["contract_id"]][1].positions[int(earlier.rpartition(":")[2]) - 1]
        for notice in notices
        if notice and (earlier := _follows(notice))
    }
    found = await events_at(store, partition, positions.values())
    if len(found) < len(positions):
        raise StateLost("Redis has lost events that were just read")
    originals: dict[str | None, Item] = dict(zip(positions, map(msgspec.json.decode, found), strict=True))

    def chosen(notice: Notice) -> Notice | None:
        stored, ledger = contracts[notice.data["contract_id"]]
        labels = labels_from(stored.resolved, ledger)
        notice = notice._replace(labels=labels, original=originals.get(_follows(notice)))
        return notice if _admits(rule, notice) else None

    return [notice and chosen(notice) for notice in notices]


def _follows(notice: Notice) -> str | None:
    return None if notice.type == "payment" else notice.data.get("confirms") or notice.data.get("reverses")


def _of_a_wanted_type(item: OutboxItem, rule: Destination) -> Notice | None:
    if item.kind == "payment" and "payment" in rule.events:
        return Notice("payment", msgspec.json.decode(item.data))
    if item.kind != "event":
        return None
    event = msgspec.json.decode(item.data)
    followed = _CONFIRMS.get(event["type"], [event.get("reversed_type")]) if rule.follow_ups else ()
    return Notice(event["type"], event) if {event["type"], *followed} & set(rule.events) else None


def _admits(rule: Destination, notice: Notice) -> bool:
    """A follow-up goes where its original would."""
    labels, subject = notice.labels, notice.original or notice.data
    assert labels
    if notice.type not in rule.events and subject["type"] not in rule.events:
        return False
    if rule.min_amount and "amount" in subject and Decimal(subject["amount"]) < rule.min_amount:
        return False
    if rule.min_notional and labels.notional is not None and labels.notional < rule.min_notional:
        return False
    return (not rule.underlyings or labels.underlying in rule.underlyings) and shows(rule.scope, subject, labels)

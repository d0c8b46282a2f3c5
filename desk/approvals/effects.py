"""What a person is shown before sending or approving records: what they would reverse and pay."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial

import msgspec
from pydantic import BaseModel, Field

from ...engine.partition.storage import OutboxItem
from ...models.records import Incoming, Reject
from ...models.values import Exact
from ...rules.exact import total_of
from ...words.explanation import told
from ...words.voice import Voice
from ..reader import View
from ..visibility.event_owners import Item
from .preview import preview

SHOWN = 200
_CASH_EVENTS = ("settlement", "settlement_confirmed", "cost_charged")
_CASH_FIELDS = ("contract_id", "type", "reason", "amount", "payer", "receiver", "pay_date", "reverses", "confirms")


class Effects(BaseModel):
    counts: dict[str, int] = Field(description="Of the events, by type")
    paid: Exact = Field(description="The sum of the payments, in reais, pay-backs aside")
    paid_back: Exact
    events: list[Item] = Field(description=f"The first {SHOWN}, like `payments`")
    payments: list[Item]


class Consequences(BaseModel):
    now: Effects
    through: date | None = Field(description="The last day that the records name and that has not ended")
    later: Effects | None = Field(description="Of the contracts named, once that day has ended, on today's prices")
    rejected: list[Reject]
    checksum: str = Field(description="Of all the cash and rejects here. An approval gives it back as `seen`")


async def consequences_of(view: View, items: Sequence[Incoming]) -> Consequences:
    """As far as the caller may see them. The checksum covers no more than that."""
    found = await preview(view.store, view.partitions, items)
    (events, payments), later_items = _decoded(found.now), _decoded(found.later)
    seen = partial(view.visibility.previewed, view.store, view.partitions)
    now, cash_now = _effects(view.voice, *await seen(events, payments, []))
    later, cash_later = _effects(view.voice, *await seen(*later_items, events))
    decisive = json.dumps([cash_now, cash_later, sorted(map(str, found.rejects))])
    return Consequences(
        now=now,
        through=found.through,
        later=later if found.through else None,
        rejected=worded_rejects(view.voice, found.rejects[:SHOWN]),
        checksum=hashlib.sha256(decisive.encode()).hexdigest()[:16],
    )


def worded_rejects(voice: Voice, rejects: Sequence[Reject]) -> list[Reject]:
    return [Reject.model_validate(voice.reject(each.model_dump())) for each in rejects]


def _decoded(outbox: list[OutboxItem]) -> tuple[list[Item], list[Item]]:
    """The events, and the payments."""
    events, payments = (
        [msgspec.json.decode(i.data) for i in outbox if i.kind == kind] for kind in ("event", "payment")
    )
    return events, payments


def _effects(voice: Voice, events: list[Item], payments: list[Item]) -> tuple[Effects, list[str]]:
    """Also a line for each thing that touches cash. Knocks are left out of those, as every quote may change them."""
    cash = [event for event in events if event.get("reversed_type", event["type"]) in _CASH_EVENTS] + payments
    effects = Effects(
        counts=Counter(event["type"] for event in events),
        paid=total_of(Decimal(each["amount"]) for each in payments if not each.get("reverses")),
        paid_back=total_of(Decimal(each["amount"]) for each in payments if each.get("reverses")),
        events=[told(voice, event) for event in events[:SHOWN]],
        payments=payments[:SHOWN],
    )
    return effects, sorted(str([item.get(name) for name in _CASH_FIELDS]) for item in cash)

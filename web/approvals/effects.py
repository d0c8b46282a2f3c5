"""What a person is shown before sending or approving records: what they would reverse and pay."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec
from pydantic import BaseModel, Field

from ...engine.partition.storage import OutboxItem
from ...models.records import Incoming, Reject
from ...models.values import Exact
from ...rules.exact import total_of
from ...state.monitor import Monitor
from ...state.views.preview import preview

SHOWN = 200
_CASH_EVENTS = ("settlement", "settlement_confirmed", "cost_charged")
_CASH_FIELDS = ("contract_id", "type", "reason", "amount", "payer", "receiver", "pay_date", "reverses", "confirms")

Item = dict[str, Any]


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


async def consequences_of(monitor: Monitor, items: Sequence[Incoming]) -> Consequences:
    found = await preview(monitor.store, monitor.partitions, items)
    (now, cash_now), (later, cash_later) = _effects(found.now), _effects(found.later)
    decisive = json.dumps([cash_now, cash_later, sorted(map(str, found.rejects))])
    return Consequences(
        now=now,
        through=found.through,
        later=later if found.through else None,
        rejected=found.rejects[:SHOWN],
        checksum=hashlib.sha256(decisive.encode()).hexdigest()[:16],
    )


def _effects(outbox: list[OutboxItem]) -> tuple[Effects, list[str]]:
    """Also a line for each thing that touches cash. Knocks are left out of those, as every quote may change them."""
    events: list[Item] = [msgspec.json.decode(item.data) for item in outbox if item.kind == "event"]
    payments: list[Item] = [msgspec.json.decode(item.data) for item in outbox if item.kind == "payment"]
    cash = [event for event in events if event.get("reversed_type", event["type"]) in _CASH_EVENTS] + payments
    effects = Effects(
        counts=Counter(event["type"] for event in events),
        paid=total_of(Decimal(each["amount"]) for each in payments if not each.get("reverses")),
        paid_back=total_of(Decimal(each["amount"]) for each in payments if each.get("reverses")),
        events=events[:SHOWN],
        payments=payments[:SHOWN],
    )
    return effects, sorted(str([item.get(name) for name in _CASH_FIELDS]) for item in cash)

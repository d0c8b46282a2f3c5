"""What a person is shown before sending or approving records: what they would reverse and pay."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from operator import not_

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
from .old_book import OldBook, old_book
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


class Treasury(BaseModel):
    counts: dict[str, int] = Field(description="Of the instructions, by the state that they would have")
    amount: Exact = Field(description="The sum of the new instructions")
    instructions: list[Item] = Field(description=f"The {SHOWN} largest of those")


class Consequences(BaseModel):
    now: Effects
    through: date | None = Field(description="The last day that the records name and that has not ended")
    later: Effects | None = Field(description="Of the contracts named, once that day has ended, on today's prices")
    rejected: list[Reject]
    treasury: Treasury | None = Field(default=None, exclude_if=not_, description="Of a run, or of the bank's results")
    old_book: OldBook | None = Field(default=None, exclude_if=not_, description="If some contracts look old")
    checksum: str = Field(description="Of all the cash and rejects here. An approval gives it back as `seen`")


async def consequences_of(view: View, items: Sequence[Incoming]) -> Consequences:
    """As far as the caller may see them. The checksum covers no more than that."""
    found = await preview(view.store, view.partitions, items)
    (events, payments), later_items = _decoded(found.now), _decoded(found.later)
    seen = partial(view.visibility.previewed, view.store, view.partitions)
    now, cash_now = _effects(view.voice, *(seen_now := await seen(events, payments, [])))
    later, cash_later = _effects(view.voice, *await seen(*later_items, events))
    items_of_treasury = [msgspec.json.decode(each.data) for each in found.now if each.kind == "treasury"]
    instructed = [each for each in items_of_treasury if each["type"] in ("instruction", "result")]
    decisive = json.dumps([cash_now, cash_later, sorted(map(str, found.rejects)), instructed])
    return Consequences(
        now=now,
        through=found.through,
        later=later if found.through else None,
        rejected=worded_rejects(view.voice, found.rejects[:SHOWN]),
        treasury=_treasury(instructed) if instructed else None,
        old_book=await old_book(view, items, seen_now[0]),
        checksum=hashlib.sha256(decisive.encode()).hexdigest()[:16],
    )


def _treasury(items: list[Item]) -> Treasury:
    new = sorted((each for each in items if each["type"] == "instruction"), key=lambda each: -Decimal(each["amount"]))
    amount = total_of(Decimal(each["amount"]) for each in new)
    return Treasury(counts=Counter(each["state"] for each in items), amount=amount, instructions=new[:SHOWN])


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

"""What a person is shown before sending or approving records: what they would reverse and pay."""

import asyncio
import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice
from operator import not_

import msgspec
from pydantic import BaseModel, Field

from ...engine.partition.storage import OutboxItem
from ...engine.position.notional import agreed_notional
from ...models.contracts.contract import Contract
from ...models.contracts.note import Note
from ...models.records import Incoming, Reject
from ...models.values import Exact, plain
from ...rules.exact import exact, total_of
from ...state.partition_store import contracts_in_redis
from ...words.explanation import told
from ...words.voice import Voice
from ..reader import View
from ..state_view import StateView
from ..visibility.event_owners import Item
from .cautions import cautions, replaced_figures
from .old_book import OldBook, old_book
from .preview import preview

SHOWN = 200
_CASH_EVENTS = ("settlement", "settlement_confirmed", "cost_charged")
_CASH_FIELDS = ("contract_id", "type", "reason", "amount", "payer", "receiver", "pay_date", "reverses", "confirms")
_MEANING = (*_CASH_FIELDS[:-2], "date", "reversed_type", "price", "remaining")
_TERMS = Contract.model_fields.keys() | Note.model_fields.keys()
_FIELD = re.compile(r"^([a-z_][\w.]*): ")


class Effects(BaseModel):
    counts: dict[str, int] = Field(description="Of the events, by type")
    paid: Exact = Field(description="The sum of the payments, in reais, pay-backs aside")
    paid_back: Exact
    events: list[Item] = Field(description=f"The first {SHOWN}, like `payments`, unless the whole is asked for")
    payments: list[Item]
    parties: list[Item] = Field(description="What each pays and receives in all. The largest net amount comes first")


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
    replaced: list[dict[str, str]] = Field(
        description="The official figures that would be corrected, with `was` and `now`"
    )
    notionals: dict[str, Exact | None] = Field(description="Of the contracts that would be booked, by id")
    cautions: list[str] = Field(description="What is allowed, and is probably a mistake")
    wrong_fields: dict[str, str] = Field(
        description="Why a record would be refused, by the fields that the reason names"
    )
    checksum: str = Field(description="Of all the cash and rejects here. An approval gives it back as `seen`")


async def consequences_of(view: View, items: Sequence[Incoming], *, whole: bool = False) -> Consequences:
    """As far as the caller may see them. The checksum covers no more than that."""
    size = len(items) + await contracts_in_redis(view.store, view.partitions)
    return await view.work_out(size, _consequences, items, whole)


async def _consequences(view: StateView, items: Sequence[Incoming], whole: bool) -> Consequences:
    found = await preview(view.store, view.partitions, items)
    (events, payments), most = _decoded(found.now), None if whole else SHOWN
    others = _decoded(found.anyway)
    seen = partial(view.visibility.previewed, view.store, view.partitions)
    seen_now, seen_later = await seen(events, payments, []), await seen(*_decoded(found.later), events)
    own_later = _without(seen_later[0], others[0]), _without(seen_later[1], others[1])
    now, cash_now = await asyncio.to_thread(_effects, view.voice, *seen_now, most)
    later, cash_later = await asyncio.to_thread(_effects, view.voice, *own_later, most)
    items_of_treasury = [msgspec.json.decode(each.data) for each in found.now if each.kind == "treasury"]
    instructed = [each for each in items_of_treasury if each["type"] in ("instruction", "result")]
    decisive = json.dumps([cash_now, cash_later, sorted(map(str, found.rejects)), instructed])
    return Consequences(
        now=now,
        through=found.through,
        later=later if found.through else None,
        rejected=worded_rejects(view.voice, found.rejects[:most]),
        treasury=_treasury(instructed, most) if instructed else None,
        old_book=await old_book(view, items, seen_now[0]),
        replaced=await replaced_figures(view, items),
        notionals={name: agreed_notional(each) for name, each in islice(found.booked.items(), most)},
        cautions=list(map(view.voice.say, await cautions(view, items, found.booked))),
        wrong_fields=wrong_fields(view.voice, found.rejects),
        checksum=hashlib.sha256(decisive.encode()).hexdigest()[:16],
    )


def _treasury(items: list[Item], most: int | None) -> Treasury:
    new = sorted((each for each in items if each["type"] == "instruction"), key=lambda each: -Decimal(each["amount"]))
    amount = total_of(Decimal(each["amount"]) for each in new)
    return Treasury(counts=Counter(each["state"] for each in items), amount=amount, instructions=new[:most])


def worded_rejects(voice: Voice, rejects: Sequence[Reject]) -> list[Reject]:
    return [Reject.model_validate(voice.reject(each.model_dump())) for each in rejects]


def wrong_fields(voice: Voice, rejects: Sequence[Reject]) -> dict[str, str]:
    """A reason starts with its field or, if it is about how terms fit together, names them as it goes."""
    found: dict[str, str] = {}
    for each in rejects[:SHOWN]:
        terms = (word for word in re.findall(r"\w+", each.reason) if word in _TERMS)
        for name in _FIELD.findall(each.reason) or terms:
            found.setdefault(name, voice.coded(each.reason, each.wording))
    return found


def _without(items: list[Item], others: list[Item]) -> list[Item]:
    """Less those that would have happened anyway."""

    def meaning(item: Item) -> str:
        return str([item.get(name) for name in _MEANING] + [item.get("command", {}).get("id")])

    left, own = Counter(map(meaning, others)), list[Item]()
    for item in items:
        if left[key := meaning(item)]:
            left[key] -= 1
        else:
            own.append(item)
    return own


@exact
def _by_party(payments: list[Item]) -> list[Item]:
    sums: dict[str | None, list[Decimal]] = {}
    for each in payments:
        for place, side in enumerate(("payer", "receiver")):
            sums.setdefault(each[side], [Decimal("0.00")] * 2)[place] += Decimal(each["amount"])
    nets = sorted(
        ((party, pays, gets, gets - pays) for party, (pays, gets) in sums.items()), key=lambda row: -abs(row[3])
    )
    return [
        {"party": party, **dict(zip(("pays", "receives", "net"), map(plain, rest), strict=True))}
        for party, *rest in nets
    ]


def _decoded(outbox: list[OutboxItem]) -> tuple[list[Item], list[Item]]:
    """The events, and the payments."""
    events, payments = (
        [msgspec.json.decode(i.data) for i in outbox if i.kind == kind] for kind in ("event", "payment")
    )
    return events, payments


def _effects(voice: Voice, events: list[Item], payments: list[Item], most: int | None) -> tuple[Effects, list[str]]:
    """Also a line for each thing that touches cash. Knocks are left out of those, as every quote may change them."""
    cash = [event for event in events if event.get("reversed_type", event["type"]) in _CASH_EVENTS] + payments
    effects = Effects(
        counts=Counter(event["type"] for event in events),
        paid=total_of(Decimal(each["amount"]) for each in payments if not each.get("reverses")),
        paid_back=total_of(Decimal(each["amount"]) for each in payments if each.get("reverses")),
        events=[told(voice, event) for event in events[:most]],
        payments=payments[:most],
        parties=_by_party(payments),
    )
    return effects, sorted(str([item.get(name) for name in _CASH_FIELDS]) for item in cash)

"""Lays the narrator's words out for a terminal."""

from collections.abc import Iterator, Sequence

from pydantic import BaseModel

from ...engine.ledger.standing_events import reversed_ids, standing, standing_cash
from ...models import events as e
from ...rules.exact import total_of
from ...words import narrator
from ...words.explanation import explanation
from ...words.voice import ENGLISH, Item
from ..terminal import printable

AnyEvent = e.Event | e.UnknownEvent


def event_line(event: AnyEvent) -> str:
    return printable(f"{event.date}  {event.contract_id}  {event.type:<17}  {summary(event)}").rstrip()


def payment_line(payment: e.Payment) -> str:
    back = f", paying back {payment.reverses}" if payment.reverses else ""
    cash = narrator.cash(_on_the_wire(payment))
    return printable(f"{payment.due_date}  {payment.contract_id}  {cash}  [{payment.id}{back}]")


def summary(event: AnyEvent) -> str:
    item = _on_the_wire(event)
    return f"{narrator.summary(item)} {narrator.sender(item)}".strip()


def doubt_lines(events: Sequence[AnyEvent]) -> Iterator[str]:
    for doubt in standing(events):
        if isinstance(doubt, e.Doubted):
            yield f"Doubted, {summary(doubt)}."
            yield f"    {doubt.remedy}"


def held_lines(sums: Sequence[e.HeldSum], contract_id: str) -> Iterator[str]:
    if sums:
        yield f"BRL {total_of(each.amount for each in sums):,} is held back."
    for each in sums:
        what = f"{'the pay-back of ' * each.pay_back}{narrator.cash(_on_the_wire(each))} on {each.pay_date}"
        yield f"    {what} waits for {_blockers(each.waits_for, contract_id)}"


def unconfirmed_lines(events: Sequence[AnyEvent]) -> Iterator[str]:
    """Events alone do not say what is held now, since a pay-back's release gives none. So this gives no total."""
    for each in (cash.settlement for cash in standing_cash(events) if cash.is_held):
        cause = f" It was held for {_blockers(each.waits_for, each.contract_id)}." if each.waits_for else ""
        yield f"Not confirmed: {narrator.cash(_on_the_wire(each))} on {each.pay_date}.{cause}"
    for each in events:
        if isinstance(each, e.Reversed) and each.waits_for:
            cause = _blockers(each.waits_for, each.contract_id)
            yield f"The pay-back of {each.reverses} was held for {cause}. Only the payments show if it has been made."


def explanation_lines(events: Sequence[AnyEvent]) -> Iterator[str]:
    """Of each event that stands."""
    for event in standing(events):
        if not isinstance(event, e.KnockConfirmed | e.BarrierNear):
            yield f"{event.date}  {event.type}: {summary(event)}"
            yield from (f"    {line}" for line in explanation(ENGLISH, _on_the_wire(event)))
            yield ""
    if gone := reversed_ids(events):
        yield f"{len(gone)} reversed events are left out: `gatilho show` lists them."
    yield "cut(x, n) drops all after n decimals. round(x, n) rounds half up. [Brackets] cite B3's formula book."


def _blockers(blockers: Sequence[e.Blocker], contract_id: str) -> str:
    return narrator.blockers(map(_on_the_wire, blockers), contract_id)


def _on_the_wire(item: BaseModel) -> Item:
    return item.model_dump(mode="json", warnings=False)

"""Events in words: one line each, and the whole working behind an amount."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...models import events as e
from ...models.values import plain, shortest
from ..terminal import printable
from .held_text import describe_blockers, describe_cash

AnyEvent = e.Event | e.UnknownEvent

_ENDINGS = {
    "in_the_money": "in the money",
    "early": "early, at the holder's request",
    "out_of_the_money": "out of the money",
    "not_knocked_in": "the knock-in never fired",
    "blocked": "the holder blocked the exercise",
    "payout": "its barriers left it in force",
    "target": "the target was reached",
    "last_fixing": "its last fixing was taken",
}


def event_line(event: AnyEvent) -> str:
    return printable(f"{event.date}  {event.contract_id}  {event.type:<17}  {summary(event)}").rstrip()


def payment_line(payment: e.Payment) -> str:
    back = f", paying back {payment.reverses}" if payment.reverses else ""
    return printable(f"{payment.due_date}  {payment.contract_id}  {describe_cash(payment)}  [{payment.id}{back}]")


def doubt_lines(events: Sequence[AnyEvent]) -> Iterator[str]:
    for doubt in standing_of(events):
        if isinstance(doubt, e.Doubted):
            yield f"Doubted, {summary(doubt)}."
            yield f"    {doubt.remedy}"


def unconfirmed_lines(events: Sequence[AnyEvent]) -> Iterator[str]:
    """Events alone do not say what is held now, since a pay-back's release gives none. So this gives no total."""
    standing = standing_of(events)
    confirmed = {event.confirms for event in standing if isinstance(event, e.SettlementConfirmed)}
    for each in standing:
        if isinstance(each, e.Settlement) and each.provisional and each.id not in confirmed:
            cause = each.waits_for and f" It was held for {describe_blockers(each.waits_for, each.contract_id)}."
            yield f"Not confirmed: {describe_cash(each)} on {each.pay_date}.{cause or ''}"
    for each in events:
        if isinstance(each, e.Reversed) and each.waits_for:
            cause = describe_blockers(each.waits_for, each.contract_id)
            yield f"The pay-back of {each.reverses} was held for {cause}. Only the payments show if it has been made."


def standing_of(events: Sequence[AnyEvent]) -> list[AnyEvent]:
    reversed_ids = {event.reverses for event in events if isinstance(event, e.Reversed)}
    return [event for event in events if event.id not in reversed_ids and not isinstance(event, e.Reversed)]


def summary(event: AnyEvent) -> str:
    sender = event.command
    by = f" [{', '.join(part for part in (sender.id, sender.by, sender.why) if part)}]" if sender else ""
    if (sent := event.sent) and sent.user and not sent.service:
        by += f" (sent by {sent.user}{f', approved by {sent.approved_by}' if sent.approved_by else ''})"
    return (_summary(event) + by).strip()


def describe_terms(terms: dict[str, Any]) -> str:
    kind = " ".join(filter(None, (terms.get("payoff"), terms["right"])))
    strike = f" at {terms['strike']}" if "strike" in terms else ""
    percent = f"% of the price of {terms['percent_of']}" if strike and "percent_of" in terms else ""
    return f"{kind} on {terms['quantity']} {terms['underlying']}{strike}{percent}, to {terms['expiry']}"


def _summary(event: AnyEvent) -> str:
    match event:
        case e.Registered(terms=terms):
            return describe_terms(terms)
        case e.StrikeSet():
            prices = event.after.model_dump(exclude_none=True, exclude={"quantity", "rebate", "premium", "payout"})
            spelt = ", ".join(f"{name} {shortest(value)}" for name, value in prices.items())
            return f"{plain(event.price)} of {event.price_date}{', stale' * event.stale}: {spelt}"
        case e.Transferred():
            return f"holder {event.holder or '?'}, writer {event.writer or '?'}"
        case e.Knocked():
            seen = f"quote at {event.time:%H:%M:%S}" if event.time else event.figure or "ruling"
            sign = ">=" if event.direction == "up" else "<="
            return f"{plain(event.price)} {sign} {shortest(event.level)} ({seen}{', provisional' * event.provisional})"
        case e.KnockConfirmed() | e.SettlementConfirmed():
            return f"confirms {event.confirms}"
        case e.BarrierNear():
            return f"{plain(event.price)}: within {shortest(event.within)}% of {shortest(event.level)}, or beyond it"
        case e.Fixing():
            flags = f"{', stale' * event.stale}{', derived' * event.derived}"
            so_far = f"{event.count} of {event.of}, average {shortest(event.average)}"
            so_far += "" if event.accumulated is None else f", BRL {event.accumulated:,} towards the target"
            return f"{plain(event.price)} of {event.price_date}{flags}; {so_far}"
        case e.Adjusted():
            before, after = event.before.model_dump(), event.after.model_dump()
            changes = (f"{n} {shortest(before[n])} -> {shortest(v)}" for n, v in after.items() if v != before[n])
            return f"{' + '.join(step.kind for step in event.steps)}: {', '.join(changes) or 'no change'}"
        case e.Unwound():
            return f"{shortest(event.quantity)}, leaving {shortest(event.remaining)}"
        case e.ValuationPending():
            return event.cause
        case e.Ended():
            price = "" if event.price is None else f", at {shortest(event.price)}"
            gaps = f"; {len(event.unobserved)} barrier days had no price" if event.unobserved else ""
            reason = _ENDINGS.get(event.reason, event.reason)
            return f"{reason}{price}{', stale' * event.stale}{', derived' * event.derived}{gaps}"
        case e.Settlement():
            return f"{describe_cash(event)} on {event.pay_date}{', provisional' * bool(event.provisional)}"
        case e.Doubted():
            return f"{event.reason}: {event.detail}"
        case e.Voided():
            return f"no effect: {event.detail}"
        case e.CostCharged():
            return f"{event.reason} costs {event.currency} {event.amount:,} for the {event.side} on {event.pay_date}"
        case e.Reversed():
            return f"{event.reverses} ({event.reversed_type}), after {event.why}"
        case e.Noted() if event.type == "rescheduled" and event.terms:
            return ", ".join(f"{name} {event.terms[name]}" for name in ("expiry", "last_price_day", "pay_date"))
        case e.Noted():
            return ", ".join(f"{name} {value}" for name, value in (event.details or {}).items())
        case e.Cancelled() | e.UnknownEvent():
            return ""


def explanation(events: Sequence[AnyEvent]) -> Iterator[str]:
    """For each event that stands: the records that it used, then each formula with its figures."""
    reversed_ids = {event.reverses for event in events if isinstance(event, e.Reversed)}
    for event in events:
        if event.id in reversed_ids or isinstance(event, e.Reversed | e.KnockConfirmed | e.BarrierNear):
            continue
        yield f"{event.date}  {event.type}: {summary(event)}"
        records: list[e.PriceRecord] = getattr(event, "records", [])
        for record in records:
            yield f"    used {_record(record)}"
        if isinstance(event, e.Doubted):
            for figure in event.figures if event.reason == "sources_disagree" else ():
                yield f"    {'used' if figure.used else 'not used:'} {_figure(figure)}: {plain(figure.value)}"
            yield f"    {event.remedy}"
        if isinstance(event, e.Knocked):
            yield f"    going {event.direction}, a price at the level or beyond it fires  [6.1]"
        working: list[e.Working] = getattr(event, "working", [])
        for line in working:
            indent = " " * len(line.name)
            yield f"    {line.name} = {line.formula}  [{line.rule}]"
            yield f"    {indent} = {line.figures}"
            if line.exact is not None:
                shortening, places = line.formula.partition("(")[0], line.formula.rpartition(" ")[2]
                yield f"    {indent} = {shortening}({shortest(line.exact)}, {places}"
            yield f"    {indent} = {plain(line.result)}"
        yield ""
    if reversed_ids:
        yield f"{len(reversed_ids)} reversed events are left out: `gatilho show` lists them."
    yield "cut(x, n) drops all after n decimals. round(x, n) rounds half up. [Brackets] cite B3's formula book."


def _figure(each: e.PriceRecord | e.DoubtedFigure) -> str:
    whose = f"{each.vendor}'s" if each.vendor else "the official"
    return f"{whose} {each.figure} of {each.symbol} on {each.date}"


def _record(record: e.PriceRecord) -> str:
    what = f"{record.symbol} on {record.date}"
    match record.kind:
        case "mark":
            return f"{_figure(record)}, revision {record.revision}: {plain(record.value)}"
        case "quote":
            return f"the quote of {record.symbol} at {record.time and record.time.isoformat()}: {plain(record.value)}"
        case "derived":
            return f"{what}, accrued from the rate: {plain(record.value)}"
        case "command":
            return f"the {record.figure or 'price'} of {what} that command {record.command} gave: {plain(record.value)}"

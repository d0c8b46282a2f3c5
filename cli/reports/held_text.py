"""Held cash in words: each sum, and what it waits for."""

from collections.abc import Iterable, Iterator, Sequence

from ...models import events as e
from ...rules.exact import total_of

_NO_DOUBTS = {
    "valuation_pending": "the pending valuation",
    "provisional_knock": "the provisional knock-out",
    "first_price": "a first price to check the terms by",
    "day_end": "the end of the day",
}


def describe_cash(cash: e.Settlement | e.Payment | e.HeldSum) -> str:
    parties = f" from {cash.payer or '?'} to {cash.receiver or '?'}" if cash.payer or cash.receiver else ""
    return f"{cash.reason} {cash.currency} {cash.amount:,}{parties}"


def describe_blockers(blockers: Iterable[e.Blocker], contract_id: str) -> str:
    return " and ".join(
        f"{_NO_DOUBTS.get(each.reason, f'the doubt {each.reason}')} ({each.symbol}, {each.date})"
        + f" of leg {each.contract_id}" * (each.contract_id != contract_id)
        for each in blockers
    )


def held_lines(sums: Sequence[e.HeldSum], contract_id: str) -> Iterator[str]:
    if sums:
        yield f"BRL {total_of(each.amount for each in sums):,} is held back."
    for each in sums:
        what = f"{'the pay-back of ' * each.pay_back}{describe_cash(each)} on {each.pay_date}"
        yield f"    {what} waits for {describe_blockers(each.waits_for, contract_id)}"

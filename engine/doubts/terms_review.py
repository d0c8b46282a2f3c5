"""Finds terms that look mistyped, unwinds that may have been agreed too late, and cash that may have been paid."""

from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ...models import event_structs as structs
from ...models.commands import Unwind
from ...models.events import DoubtedFigure
from ...models.messages import Message
from ...models.values import shortest
from ...rules.exact import ZERO
from ...rules.resolved import ResolvedContract
from .findings import Finding

FAR_FROM_STRIKE = 5
"""A premium or a first price of more than this many times the strike looks wrong."""
_SMALL_WEIGHTS = 100
_WORTH_BY = {
    "strike": Message("the strike"),
    "level": Message("the highest level"),
    "market": Message("the underlying's worth in reais"),
    "nominal": Message("the nominal"),
    "bound": Message("what any currency is worth"),
}


class Worth(NamedTuple):
    """Of one unit of the underlying, in reais."""

    value: Decimal
    by: Literal["strike", "level", "market", "nominal", "bound"]
    """`market` if a price or an exchange rate went into it."""


ANY_CURRENCY = Worth(Decimal(50), "bound")
"""More than a unit of any currency is worth. It serves until a parity has a price, which may come late."""


def may_be_odd(contract: ResolvedContract) -> bool:
    """False for the usual terms, whose premium and rebate are below a strike in reais. That spares a closer look."""
    if contract.payout or contract.average:
        return True
    if not (contract.premium or contract.rebate):
        return False
    strike = contract.strike if contract.strike_is_in_reais and not contract.percent_of else None
    return not (strike and (contract.premium or ZERO) <= strike and (contract.rebate or ZERO) <= strike)


def odd_weights(contract: ResolvedContract) -> list[Finding]:
    if not (contract.average and contract.average.weights):
        return []
    total = sum(contract.average.weights, ZERO)
    if total > _SMALL_WEIGHTS or total >= contract.quantity:
        return []
    detail = Message(
        "the weights sum to {total}, and the quantity is {quantity}. Weights are parts of the quantity: "
        "as fractions or percentages, they lose digits when each parcel is cut",
        total=shortest(total),
        quantity=shortest(contract.quantity),
    )
    return [_odd(contract, contract.trade_date, detail, weights=total, quantity=contract.quantity)]


def over_worth(contract: ResolvedContract, day: date, name: str, unit: Decimal, worth: Worth | None) -> list[Finding]:
    """For a unit premium, rebate or payout. A total typed in its place shows here."""
    if not (worth and 0 < worth.value * FAR_FROM_STRIKE < unit):
        return []
    typed, against, value = shortest(unit), _WORTH_BY[worth.by], shortest(worth.value)
    detail = Message(
        "the unit {name}, {typed}, is over {times} times {against}, {value}",
        name=name,
        typed=typed,
        times=FAR_FROM_STRIKE,
        against=against,
        value=value,
    )
    # Only an agreed worth is a figure of the doubt, so that an acceptance outlasts a new price.
    agreed = {worth.by: worth.value} if worth.by in ("strike", "level", "nominal") else {}
    return [_odd(contract, day, detail, **{name: unit}, **agreed)]


def over_payout(contract: ResolvedContract, day: date, premium: Decimal, payout: Decimal | None) -> list[Finding]:
    """Nobody pays more for a touch or a digital than it can give."""
    if not (payout and premium > payout):
        return []
    detail = Message(
        "the unit premium, {premium}, is over the payout, {payout}", premium=shortest(premium), payout=shortest(payout)
    )
    return [_odd(contract, day, detail, premium=premium, payout=payout)]


def after_a_knock(contract: ResolvedContract, unwind: Unwind) -> Finding:
    detail = Message("unwind {id} arrived after a knock-out of its own day", id=unwind.id)
    figures = _figures(contract, unwind.date, quantity=unwind.quantity, premium=unwind.premium)
    return Finding("after_a_knock", contract.underlying, unwind.date, detail, figures, unwind.id)


def far_from_the_last_strike(
    contract: ResolvedContract, day: date, before: Decimal | None, after: Decimal | None
) -> list[Finding]:
    if not (before and after and min(before, after) > 0 and max(before, after) > FAR_FROM_STRIKE * min(before, after)):
        return []
    detail = Message(
        "the amendment takes the strike from {before} to {after}", before=shortest(before), after=shortest(after)
    )
    return [_odd(contract, day, detail, strike=after)]


def old_cash(contract: ResolvedContract, day: date, obligation: str, amount: Decimal, pay_date: date) -> Finding:
    """The amount is no figure of the doubt, so that an acceptance outlasts a corrected price."""
    detail = Message(
        "BRL {amount:,} was due on {pay_date}, long before the contract arrived, and may have been paid elsewhere",
        amount=amount,
        pay_date=pay_date,
    )
    return Finding("old_cash", contract.underlying, day, detail, (), obligation)


def _odd(contract: ResolvedContract, day: date, detail: str, **terms: Decimal) -> Finding:
    return Finding("odd_terms", contract.underlying, day, detail, _figures(contract, day, **terms))


def _figures(contract: ResolvedContract, day: date, **terms: Decimal) -> tuple[DoubtedFigure, ...]:
    symbol = contract.underlying
    return tuple(structs.DoubtedFigure(symbol=symbol, date=day, figure=name, value=terms[name]) for name in terms)

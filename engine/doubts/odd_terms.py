"""Finds terms that look mistyped."""

from datetime import date
from decimal import Decimal

from ...models import event_structs as structs
from ...models.values import shortest
from ...rules.exact import ZERO
from ...rules.resolved import ResolvedContract
from .findings import Finding

FAR_FROM_STRIKE = 5
"""A premium or a first price of more than this many times the strike looks wrong."""
_SMALL_WEIGHTS = 100


def odd_terms(contract: ResolvedContract) -> list[Finding]:
    findings = odd_premium(
        contract, contract.trade_date, contract.premium, None if contract.percent_of else contract.strike
    )
    if contract.average and contract.average.weights:
        total = sum(contract.average.weights, ZERO)
        if total <= _SMALL_WEIGHTS and total < contract.quantity:
            detail = (
                f"the weights sum to {shortest(total)}, and the quantity is {shortest(contract.quantity)}. Weights are "
                "parts of the quantity: as fractions or percentages, they lose digits when each parcel is cut"
            )
            findings.append(_finding(contract, contract.trade_date, detail, weights=total, quantity=contract.quantity))
    return findings


def odd_premium(
    contract: ResolvedContract, day: date, premium: Decimal | None, strike: Decimal | None
) -> list[Finding]:
    """For the contract's own premium, or an unwind's. A total typed in place of the unit premium shows here."""
    if not (premium and strike and 0 < strike * FAR_FROM_STRIKE < premium and contract.strike_is_in_reais):
        return []
    detail = f"the unit premium, {shortest(premium)}, is over {FAR_FROM_STRIKE} times the strike, {shortest(strike)}"
    return [_finding(contract, day, detail, premium=premium, strike=strike)]


def _finding(contract: ResolvedContract, day: date, detail: str, **terms: Decimal) -> Finding:
    symbol = contract.underlying
    figures = (structs.DoubtedFigure(symbol=symbol, date=day, figure=name, value=terms[name]) for name in terms)
    return Finding("odd_terms", symbol, day, detail, tuple(figures))

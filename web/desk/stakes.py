"""How much a barrier matters: the payoff that a knock-out would take away, or a knock-in bring about."""

from decimal import Decimal

from ...rules import cash
from ...rules.exact import ZERO, cut, exact
from .event_terms import Fields


def currency_of(terms: Fields) -> str:
    """Of the strike, and so of the notional and the stake. A payout is always in reais."""
    if "payout" in terms or terms.get("conversion") == "in_reais":
        return "BRL"
    return terms["underlying"][-3:] if terms["asset"] == "fx" else terms.get("currency", "BRL")


@exact
def stake_at(level: Decimal, terms: Fields, in_force: Fields, fixings_left: int) -> Decimal:
    """What would change hands if the contract ended with the price at the level. It is for display.

    A call on 1,000 shares struck at 23.00 has 5,000.00 at stake at a level of 28.00.
    """
    payoff, unit = terms.get("payoff", "vanilla"), Decimal(in_force["payout"] or 0)
    if payoff != "touch":
        limit = in_force["limit"] and Decimal(in_force["limit"])
        gain = cash.gain(terms["right"], level, Decimal(in_force["strike"]), limit).value
        if payoff == "strip":
            unit = (gain if gain > 0 else -gain * Decimal(terms["strip"].get("leverage", 1))) * fixings_left
        else:
            unit = ZERO if gain <= 0 else unit if payoff == "digital" else gain
    return cut(unit * Decimal(in_force["quantity"]), 2)

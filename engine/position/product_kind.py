"""The name by which desks know a contract's kind of product."""

from typing import Literal

from ...rules.resolved import ResolvedContract

ProductKind = Literal["vanilla", "asian", "digital", "one_touch", "no_touch", "strip", "target_forward", "accumulator"]


def product_kind(contract: ResolvedContract) -> ProductKind:
    if strip := contract.strip:
        return "target_forward" if strip.target else "accumulator" if contract.barriers else "strip"
    if contract.payoff == "touch":
        return "one_touch" if contract.has_knock_in else "no_touch"
    return "digital" if contract.payoff == "digital" else "asian" if contract.average else "vanilla"

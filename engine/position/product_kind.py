"""The name by which desks know a contract's kind of product."""

from typing import Literal

from ...rules.resolved import ResolvedContract

ProductKind = Literal[
    "vanilla",
    "asian",
    "digital",
    "one_touch",
    "no_touch",
    "strip",
    "target_forward",
    "accumulator",
    "autocall",
    "protected_note",
    "note",
]


def product_kind(contract: ResolvedContract) -> ProductKind:
    if note := contract.note:
        is_callable = any(each.call_level for each in note.observations)
        return "autocall" if is_callable else "protected_note" if note.protection >= 100 else "note"
    if strip := contract.strip:
        return "target_forward" if strip.target else "accumulator" if contract.barriers else "strip"
    if contract.payoff == "touch":
        return "one_touch" if contract.has_knock_in else "no_touch"
    return "digital" if contract.payoff == "digital" else "asian" if contract.average else "vanilla"

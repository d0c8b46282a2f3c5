"""A contract's record as it would read if it had been agreed on the terms of a later day."""

from typing import Any

from ...models.values import shortest
from ...rules.resolved import ResolvedContract
from .terms_in_force import TermsInForce


def restated(record: dict[str, Any], contract: ResolvedContract, terms: TermsInForce) -> dict[str, Any]:
    """The premium belongs to the first day, so it is left out."""
    is_struck = terms.strike is not None or bool(terms.levels)
    left_out = ("premium", "premium_date", *["percent_of"] * is_struck)
    figures = {name: shortest(value) for name, value in terms.figures().items() if value is not None}
    new: dict[str, Any] = {name: figures.get(name, value) for name, value in record.items() if name not in left_out}
    if terms.weights:
        new["average"] = record["average"] | {"weights": list(map(shortest, terms.weights))}
    levels = {each.name: figures[each.name] for each in contract.barriers if is_struck and not each.proportional}
    if "barrier" in record:
        new["barrier"] = record["barrier"] | levels
    if "barriers" in record:
        agreed = zip(record["barriers"], contract.barriers, strict=True)
        new["barriers"] = [each | {"level": levels.get(barrier.name, each["level"])} for each, barrier in agreed]
    return new

"""A result together with its formula and inputs, so that an analyst can redo it."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from ..models.values import plain
from .exact import cut

Amount: TypeAlias = "Decimal | Calculation"


class Calculation(NamedTuple):
    """`name = formula = value`, where each name in the formula is one of `inputs`."""

    name: str
    value: Decimal
    formula: str
    inputs: Mapping[str, Amount]
    rule: str
    exact: Decimal | None = None

    def lines(self, earlier: list[dict[str, Any]] | None = None) -> list[dict[str, Any]]:
        """The calculation, innermost step first, as `models.events.Working` spells it. No line comes twice."""
        lines = [] if earlier is None else earlier
        figures: dict[str, str] = {}
        for name, given in self.inputs.items():
            if isinstance(given, Calculation):
                given.lines(lines)
                given = given.value
            figures[name] = f"({plain(given)})" if given.is_signed() else plain(given)
        line: dict[str, Any] = {
            "name": self.name,
            "formula": self.formula,
            "figures": _template(self.formula) % figures,
            "result": self.value,
            "rule": self.rule,
        }
        if self.exact is not None and self.exact != self.value:
            line["exact"] = self.exact
        if line not in lines:
            lines.append(line)
        return lines


def truncated(name: str, number: Decimal, places: int, formula: str, rule: str, **inputs: Amount) -> Calculation:
    """`number`, which is what `formula` comes to, cut to so many places."""
    return Calculation(name, cut(number, places), f"cut({formula}, {places})", inputs, rule, number)


def value_of(amount: Amount) -> Decimal:
    return amount.value if isinstance(amount, Calculation) else amount


@lru_cache(maxsize=512)
def _template(formula: str) -> str:
    return re.sub(r"\b[A-Za-z_]\w*\b(?!\()", r"%(\g<0>)s", formula)

"""A result together with its formula and inputs, so that an analyst can redo it."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Self, TypeAlias

import msgspec

from ..models import event_structs as structs
from ..models.events import Working
from ..models.values import plain
from .exact import ZERO, cut

Amount: TypeAlias = "Decimal | Calculation"


class Calculation(msgspec.Struct, frozen=True, gc=False):
    """`name = formula = value`, where each name in the formula is one of `inputs`."""

    name: str
    value: Decimal
    formula: str
    inputs: Mapping[str, Amount]
    rule: str
    exact: Decimal | None = None

    def named(self, name: str) -> "Calculation":
        return msgspec.structs.replace(self, name=name)

    def add_lines(self, lines: list[Working]) -> None:
        """Append the calculation's steps, innermost first. A step that is already there is not repeated."""
        figures: dict[str, str] = {}
        for name, given in self.inputs.items():
            if not isinstance(given, Decimal):
                given.add_lines(lines)
                given = given.value
            figures[name] = f"({plain(given)})" if given.is_signed() else plain(given)
        line = structs.Working(
            name=self.name,
            formula=self.formula,
            figures=_template(self.formula) % figures,
            result=self.value,
            rule=self.rule,
            exact=None if self.exact == self.value else self.exact,
        )
        if line not in lines:
            lines.append(line)


class PerQuantity(Calculation, frozen=True):
    """Cash that is so much a unit, times the quantity, cut to the centavo."""

    unit: Decimal = ZERO

    @classmethod
    def of(cls, unit: Decimal, formula: str, rule: str, inputs: Mapping[str, Amount]) -> Self:
        """`inputs` include the quantity. The caller must be `exact`, as must that of `on`."""
        number = unit * value_of(inputs["quantity"])
        return cls("amount", cut(number, 2), f"cut({formula}, 2)", inputs, rule, number, unit)

    def on(self, quantity: Decimal) -> "PerQuantity":
        """The same cash on another quantity."""
        number, inputs = self.unit * quantity, {**self.inputs, "quantity": quantity}
        return PerQuantity(self.name, cut(number, 2), self.formula, inputs, self.rule, number, self.unit)


def working_of(*amounts: Amount) -> list[Working]:
    """The steps behind some amounts, as events show them. A plain number has none."""
    lines: list[Working] = []
    for amount in amounts:
        if not isinstance(amount, Decimal):
            amount.add_lines(lines)
    return lines


def truncated(name: str, number: Decimal, places: int, formula: str, rule: str, **inputs: Amount) -> Calculation:
    """`number`, which is what `formula` comes to, cut to so many places."""
    return Calculation(name, cut(number, places), f"cut({formula}, {places})", inputs, rule, number)


def value_of(amount: Amount) -> Decimal:
    return amount if isinstance(amount, Decimal) else amount.value


@lru_cache(maxsize=512)
def _template(formula: str) -> str:
    return re.sub(r"\b[A-Za-z_]\w*\b(?!\()", r"%(\g<0>)s", formula)

"""Ajuste de proventos (3.7)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import prod

from ..models.market import SHARE_EVENTS, Step
from .exact import ONE, ZERO, cut, cut_quotient, exact, round_fraction, round_half_up
from .taxes import Taxes
from .working import Amount, Calculation, truncated, value_of

_RULE = "3.7"


class Adjustment:
    """What one ex-date does to a contract's terms.

    A dividend of 1.00 and then a 100% split take a strike of 21.00 to (21 - 1) / 2 = 10.00.
    """

    @exact
    def __init__(self, steps: Sequence[Step], taxes: Taxes) -> None:
        steps = [step for step in steps if step.kind != "unhandled"]
        paid = (step for step in steps if step.kind not in (*SHARE_EVENTS, "subscription"))
        cash = sum((net_value(step, "Vaj", taxes).value for step in paid), ZERO)
        self._steps = [(step.kind in SHARE_EVENTS, _value(step, k, cash, taxes)) for k, step in enumerate(steps, 1)]
        self.steps = len(steps)
        self.factor = prod((worked.value for divides, worked in self._steps if divides), start=ONE)

    def price(self, name: str, before: Amount) -> Calculation:
        """A strike, limit or absolute level: the steps in order, rounded once at the end (III)."""
        result, formula = Fraction(value_of(before)), "before"
        inputs: dict[str, Amount] = {"before": before}
        for divides, step in self._steps:
            inputs[step.name] = step
            if divides:
                result /= Fraction(step.value)
                formula = f"({formula}) / {step.name}" if "-" in formula else f"{formula} / {step.name}"
            else:
                result -= Fraction(step.value)
                formula = f"{formula} - {step.name}"
        return Calculation(name, round_fraction(result, 2), f"round({formula}, 2)", inputs, _RULE)

    @exact
    def quantity(self, before: Decimal) -> Calculation:
        """A 10% bonus makes 1,000 options 1,100 (II)."""
        factor = self.factor
        return truncated("quantity", before * factor, 8, "before * F", _RULE, before=before, F=factor)

    def per_option(self, name: str, before: Decimal) -> Calculation:
        """The unit rebate or premium: a 10% bonus makes 1.00 into 0.90909090 (II)."""
        inputs = {"before": before, "F": self.factor}
        return Calculation(name, cut_quotient(before, self.factor, 8), "cut(before / F, 8)", inputs, _RULE)

    def past_price(self, name: str, before: Amount) -> Amount:
        """A price from before the ex-date, in the new shares: 104.00 is 26.00 after a 4-for-1 split."""
        if self.factor == 1:
            return before
        result = round_fraction(Fraction(value_of(before)) / Fraction(self.factor), 2)
        return Calculation(name, result, "round(before / F, 2)", {"before": before, "F": self.factor}, "assumed")


def repeated_share_event(steps: Sequence[Step]) -> Step | None:
    """Cash may be paid in equal instalments. A bonus or a split has none, so a second equal one is a mistake."""
    seen: set[tuple[str, Decimal | None]] = set()
    for step in steps:
        if step.kind in SHARE_EVENTS and (step.kind, step.value) in seen:
            return step
        seen.add((step.kind, step.value))
    return None


@exact
def net_value(step: Step, name: str, taxes: Taxes) -> Calculation:
    """Vaj (IV a to c): interest (JCP) of 0.4702 is worth 0.39967 after 15% tax."""
    gross = step.value or ZERO
    tax = taxes.get(step.kind, ZERO) if step.tax is None else step.tax
    net = gross * (1 - tax.scaleb(-2))
    formula = f"round({step.kind} * (1 - tax / 100), 8)" if tax else f"round({step.kind}, 8)"
    return Calculation(name, round_half_up(net, 8), formula, {step.kind: gross, "tax": tax}, _RULE, net)


@exact
def share_factor(step: Step, name: str) -> Calculation:
    """FATaj (IV d to f): a bonus or split of 300% is 4, and a reverse split is its own value."""
    value = step.value or ZERO
    if step.kind == "reverse_split":
        return Calculation(name, cut(value, 8), "cut(reverse_split, 8)", {step.kind: value}, _RULE)
    return Calculation(name, cut(1 + value.scaleb(-2), 8), f"cut(1 + {step.kind} / 100, 8)", {step.kind: value}, _RULE)


@exact
def subscription_right(cum_price: Decimal, ratio: Decimal, issue_price: Decimal, cash: Decimal) -> Calculation:
    """Valor do direito (IV g): one new share for ten at 9.00, with the share at 20.00, is worth 1.00."""
    ex_price = Calculation(
        "Pex",
        round_fraction(Fraction(cum_price + ratio * issue_price - cash) / Fraction(1 + ratio), 2),
        "round((Pc + S * Z - cash) / (1 + S), 2)",
        {"Pc": cum_price, "S": ratio, "Z": issue_price, "cash": cash},
        _RULE,
    )
    inputs = {"Pc": cum_price, "Pex": ex_price, "cash": cash}
    return Calculation("right", max(ZERO, cum_price - ex_price.value - cash), "max(0, Pc - Pex - cash)", inputs, _RULE)


def _value(step: Step, number: int, cash: Decimal, taxes: Taxes) -> Calculation:
    if step.kind in SHARE_EVENTS:
        return share_factor(step, f"F{number}")
    name = f"Vaj{number}"
    if step.kind != "subscription":
        return net_value(step, name, taxes)
    if step.value is None and step.cum_price and step.ratio and step.issue_price is not None:
        return subscription_right(step.cum_price, step.ratio, step.issue_price, cash).named(name)
    value = step.value or ZERO
    return Calculation(name, value, "subscription", {"subscription": value}, _RULE)

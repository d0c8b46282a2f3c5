"""The terms in force on a day, which corporate actions and unwinds change."""

from collections.abc import Container, Mapping
from decimal import Decimal
from typing import Any, Self

import msgspec
from msgspec.structs import replace

from ...rules.averages import scale_weights
from ...rules.barriers import level_with_working, percent_of_price, proportional_level
from ...rules.corporate_actions import Adjustment
from ...rules.resolved import ResolvedContract
from ...rules.working import Amount, Calculation

_PER_OPTION = ("rebate", "premium", "payout")
_AMENDED = ("strike", "limit", "quantity", "rebate", "payout")


class TermsInForce(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """The strike, the limit and the levels are prices here. Terms in percent have none until their price is known."""

    quantity: Decimal
    rebate: Decimal | None
    premium: Decimal | None
    payout: Decimal | None
    weights: tuple[Decimal, ...] | None
    strike: Decimal | None
    limit: Decimal | None
    levels: Mapping[str, Decimal]
    """By the barriers' names."""

    @classmethod
    def agreed(cls, contract: ResolvedContract) -> Self:
        c, weights = contract, contract.average.weights if contract.average else None
        if c.percent_of:
            return cls(c.quantity, c.rebate, c.premium, c.payout, weights, None, None, {})
        levels = _levels(c, c.strike, {}) if c.barriers else {}
        return cls(c.quantity, c.rebate, c.premium, c.payout, weights, c.strike, c.limit, levels)

    def struck(self, contract: ResolvedContract, price: Amount) -> tuple[Self, list[Calculation]]:
        """The terms once their percentages are of this price, and the working of each."""
        percents = {"strike": contract.strike, "limit": contract.limit}
        percents |= {barrier.name: barrier.level for barrier in contract.barriers if not barrier.proportional}
        places = 4 if contract.asset == "commodity" else 8
        working = [percent_of_price(name, percent, price, places) for name, percent in percents.items() if percent]
        return self._with(contract, working), working

    def adjusted(self, contract: ResolvedContract, adjustment: Adjustment) -> tuple[Self, list[Calculation]]:
        """The terms after a corporate action, and the working of each that it touches."""
        prices = {"strike": self.strike, "limit": self.limit}
        prices |= {barrier.name: self.levels[barrier.name] for barrier in contract.barriers if not barrier.proportional}
        working = [adjustment.price(name, value) for name, value in prices.items() if value]
        if adjustment.factor != 1:
            working.append(adjustment.quantity(self.quantity))
            working += [adjustment.per_option(name, value) for name in _PER_OPTION if (value := getattr(self, name))]
        return self._with(contract, working), working

    def restructured(self, contract: ResolvedContract, changed: Container[str]) -> Self:
        """The terms that an amendment names are those of its version of the contract. The others stay."""
        new: dict[str, Any] = {name: getattr(contract, name) for name in _AMENDED if name in changed}
        if "average" in changed:
            new["weights"] = contract.average and contract.average.weights
        absolute = dict[str, Decimal]() if "barrier" in changed or "barriers" in changed else self.levels
        return replace(self, **new, levels=_levels(contract, new.get("strike", self.strike), absolute))

    def reduced(self, contract: ResolvedContract, by: Decimal) -> Self:
        remaining = self.quantity - by
        weights = self.weights and scale_weights(self.weights, self.quantity, remaining, contract.weight_decimals)
        return replace(self, quantity=remaining, weights=weights)

    def figures(self) -> dict[str, Any]:
        """The terms that events show, by name. Their order is part of an adjustment's stored identity."""
        levels = dict(self.levels)
        usual = {"strike": self.strike, "quantity": self.quantity, "limit": self.limit}
        usual |= {name: levels.pop(name, None) for name in ("knock_in", "knock_out")}
        usual |= {"rebate": self.rebate, "premium": self.premium}
        return usual | ({} if self.payout is None else {"payout": self.payout}) | levels

    def not_above_zero(self) -> list[str]:
        prices = {"strike": self.strike, "limit": self.limit, **self.levels}
        return [name for name, value in prices.items() if value is not None and value <= 0]

    def _with(self, contract: ResolvedContract, working: list[Calculation]) -> Self:
        """These terms with some new values. Proportional levels follow the strike."""
        values = {worked.name: worked.value for worked in working}
        absolute = {barrier.name: values.pop(barrier.name) for barrier in contract.barriers if barrier.name in values}
        return replace(self, **values, levels=_levels(contract, values.get("strike", self.strike), absolute))


def levels_with_working(contract: ResolvedContract, strike: Decimal | None) -> list[Calculation]:
    """How each proportional level follows from a strike."""
    if strike is None:
        return []
    return [level_with_working(each.name, each.level, strike) for each in contract.barriers if each.proportional]


def _levels(contract: ResolvedContract, strike: Decimal | None, absolute: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """A level that is not proportional is the one in `absolute`, or else the agreed one."""
    return {
        each.name: proportional_level(each.level, strike)
        if each.proportional and strike is not None
        else absolute.get(each.name, each.level)
        for each in contract.barriers
    }

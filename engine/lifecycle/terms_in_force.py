"""The terms in force on a day, which corporate actions and unwinds change."""

from decimal import Decimal
from typing import Any, Self

import msgspec
from msgspec.structs import replace

from ...rules.averages import scale_weights
from ...rules.barriers import level_with_working, proportional_level
from ...rules.corporate_actions import Adjustment
from ...rules.resolved import ResolvedContract
from ...rules.working import Calculation


class TermsInForce(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """Levels are absolute here, whether or not they were agreed as percentages."""

    strike: Decimal
    quantity: Decimal
    limit: Decimal | None = None
    knock_in: Decimal | None = None
    knock_out: Decimal | None = None
    rebate: Decimal | None = None
    premium: Decimal | None = None
    weights: tuple[Decimal, ...] | None = None

    @classmethod
    def agreed(cls, contract: ResolvedContract) -> Self:
        knock_in, knock_out = _levels(contract, contract.strike)
        return cls(
            contract.strike,
            contract.quantity,
            contract.limit,
            knock_in,
            knock_out,
            contract.rebate,
            contract.premium,
            contract.average.weights if contract.average else None,
        )

    def adjusted(self, contract: ResolvedContract, adjustment: Adjustment) -> tuple[Self, list[Calculation]]:
        """The terms after a corporate action, and the working of each that it touches."""
        proportional = contract.barrier is not None and contract.barrier.proportional
        prices = ("strike", "limit") if proportional else ("strike", "limit", "knock_in", "knock_out")
        working = [adjustment.price(name, value) for name in prices if (value := getattr(self, name))]
        if adjustment.factor != 1:
            working.append(adjustment.quantity(self.quantity))
            units = ("rebate", "premium")
            working += [adjustment.per_option(name, value) for name in units if (value := getattr(self, name))]
        after = replace(self, **{worked.name: worked.value for worked in working})
        if proportional:
            knock_in, knock_out = _levels(contract, after.strike)
            after = replace(after, knock_in=knock_in, knock_out=knock_out)
        return after, working

    def reduced(self, contract: ResolvedContract, by: Decimal) -> Self:
        remaining = self.quantity - by
        weights = self.weights and scale_weights(self.weights, self.quantity, remaining, contract.weight_decimals)
        return replace(self, quantity=remaining, weights=weights)

    def figures(self) -> dict[str, Any]:
        """Every term but the weights, by name."""
        return {name: value for name, value in msgspec.structs.asdict(self).items() if name != "weights"}

    def not_above_zero(self) -> list[str]:
        names = ("strike", "limit", "knock_in", "knock_out")
        return [name for name in names if (value := getattr(self, name)) is not None and value <= 0]


def levels_with_working(contract: ResolvedContract, strike: Decimal) -> list[Calculation]:
    """How each proportional level follows from a strike."""
    barrier = contract.barrier
    if barrier is None or not barrier.proportional:
        return []
    percents = {"knock_in": barrier.knock_in, "knock_out": barrier.knock_out}
    return [level_with_working(name, percent, strike) for name, percent in percents.items() if percent]


def _levels(contract: ResolvedContract, strike: Decimal) -> tuple[Decimal | None, Decimal | None]:
    barrier = contract.barrier
    if barrier is None:
        return None, None
    if not barrier.proportional:
        return barrier.knock_in, barrier.knock_out
    return (
        barrier.knock_in and proportional_level(barrier.knock_in, strike),
        barrier.knock_out and proportional_level(barrier.knock_out, strike),
    )

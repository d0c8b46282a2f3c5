"""Every payoff, by the name that a contract gives it."""

from collections.abc import Callable
from typing import NamedTuple

from ...models.contracts.contract import PayoffName
from ..resolved import ResolvedContract
from ..working import Calculation
from . import digital, strip, touch, vanilla
from .inputs import PayoffInputs


class Formula(NamedTuple):
    amount: Callable[[PayoffInputs], Calculation]
    reads_price: bool
    converts: bool
    """Whether it pays a gain, which may need turning into reais. A payout is in reais already."""


PAYOFFS: dict[PayoffName, Formula] = {
    "vanilla": Formula(vanilla.amount, reads_price=True, converts=True),
    "digital": Formula(digital.amount, reads_price=True, converts=False),
    "touch": Formula(touch.amount, reads_price=False, converts=False),
    "strip": Formula(strip.amount, reads_price=True, converts=True),
}


def has_final_price(contract: ResolvedContract) -> bool:
    """Whether one price decides its exercise, so that a ruling can replace that price."""
    return PAYOFFS[contract.payoff].reads_price and contract.strip is None

"""One fixing of an accumulator or a target forward."""

from decimal import Decimal

from .. import cash
from ..exact import ZERO, cut, exact
from ..resolved import ResolvedStrip
from ..working import Calculation, truncated
from .inputs import PayoffInputs
from .vanilla import unit_gain


@exact
def amount(given: PayoffInputs) -> Calculation:
    """Below zero, the holder pays. A call on 1,000 struck at 23 with leverage 2: 1,000.00 at 24, -2,000.00 at 22."""
    assert given.contract.strip
    unit, quantity, leverage = unit_gain(given), given.quantity, given.contract.strip.leverage
    if unit.value >= 0:
        return cash.exercise(unit, quantity)
    inputs = {unit.name: unit, "quantity": quantity, "leverage": leverage}
    return truncated("amount", unit.value * quantity * leverage, 2, " * ".join(inputs), "assumed", **inputs)


@exact
def reaches_target(strip: ResolvedStrip, accumulated: Decimal, gain: Decimal) -> bool:
    """`accumulated` is the sum of the holder's earlier gains. Losses do not count."""
    return strip.target is not None and gain > 0 and accumulated + gain >= strip.target


@exact
def at_target(strip: ResolvedStrip, accumulated: Decimal, gain: Calculation) -> Calculation:
    """With a target of 3,000.00 and 2,500.00 accumulated, a gain of 800.00 pays 500.00, 800.00 or nothing."""
    assert strip.target is not None
    if strip.at_target == "full":
        return gain
    inputs = {"gained": gain.named("gained"), "target": strip.target, "accumulated": accumulated}
    if strip.at_target == "nothing":
        return Calculation("amount", cut(ZERO, 2), "0", inputs, "assumed")
    if accumulated > strip.target:  # An amendment has lowered the target.
        return Calculation("amount", cut(ZERO, 2), "0", inputs, "assumed")
    return Calculation("amount", cut(strip.target - accumulated, 2), "target - accumulated", inputs, "assumed")

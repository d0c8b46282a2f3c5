"""A digital: a fixed payout if the price ends beyond the strike."""

from msgspec.structs import replace

from .. import cash
from ..working import Calculation
from .inputs import PayoffInputs
from .vanilla import gain


def amount(given: PayoffInputs) -> Calculation:
    """A call on 10,000 struck at 23.00, with a payout of 1.50, pays 15,000.00 at 23.001, and nothing at 23.00.

    With `at_strike: "pays"` it pays at 23.00 too.
    """
    assert given.payout is not None
    beyond = gain(given)
    if beyond.value < 0 or not (beyond.value or given.contract.pays_at_strike):
        return beyond
    paid = cash.payout(given.payout, given.quantity)
    return replace(paid, inputs={"gain": beyond, **paid.inputs})  # So that the working shows why it pays.

"""A one-touch or a no-touch: a fixed payout if the barriers have left the contract in force."""

from .. import cash
from ..working import Calculation
from .inputs import PayoffInputs


def amount(given: PayoffInputs) -> Calculation:
    """A payout of 0.75 on 10,000 pays 7,500.00, whatever the last price."""
    assert given.payout is not None
    return cash.payout(given.payout, given.quantity)

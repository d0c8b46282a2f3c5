"""A call or a put."""

from msgspec.structs import replace

from .. import cash, listed
from ..working import Calculation
from .inputs import PayoffInputs


def amount(given: PayoffInputs) -> Calculation:
    """A call on 1,000 shares struck at 23.00 pays 1,500.00 at 24.50. Out of the money, the result is zero or less."""
    contract, quantity = given.contract, given.quantity
    if contract.listing:
        return listed.amount(replace(gain(given), rule="circular, 15"), contract.listing.multiplier, quantity, "15")
    return cash.exercise(unit_gain(given), quantity)


def unit_gain(given: PayoffInputs) -> Calculation:
    """The gain on one option in reais, cut as its asset's formula says."""
    if given.rate is not None:
        return cash.converted_unit(gain(given), given.rate)
    return gain(given) if given.contract.in_reais else cash.unit_in_points(gain(given))


def gain(given: PayoffInputs) -> Calculation:
    contract, price = given.contract, given.price
    assert contract.right and given.strike is not None and price is not None
    if contract.listing and contract.listing.product == "DOL":
        price = listed.per_thousand_dollars(price)
    return cash.gain(contract.right, price, given.strike, given.limit)

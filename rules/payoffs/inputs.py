"""What a payoff's formula is given."""

from decimal import Decimal

import msgspec

from ..resolved import ResolvedContract
from ..working import Calculation


class PayoffInputs(msgspec.Struct, frozen=True, gc=False):
    """The terms are those in force, as prices. A contract is valid, so it has every term that its payoff reads."""

    contract: ResolvedContract
    quantity: Decimal
    strike: Decimal | None
    limit: Decimal | None
    payout: Decimal | None
    price: Decimal | Calculation | None
    """S: the price or the average. None for a payoff that reads no price."""
    rate: Decimal | Calculation | None
    """C, where the gain is in another currency and the payoff converts it."""

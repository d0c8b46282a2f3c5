"""A contract's notional: a measure of its size, for sorting and for thresholds. It moves no cash."""

from decimal import Decimal

import msgspec

from ...rules.exact import cut, exact
from ...rules.resolved import ResolvedContract
from ..ledger.stored_contract import StoredContract
from ..lifecycle.terms_in_force import TermsInForce


@exact
def notional_of(contract: ResolvedContract, terms: TermsInForce) -> Decimal | None:
    """The strike times all the units: a strip of 3 dates on 1,000 shares struck at 23.00 has 69,000.00.

    A contract with no strike has its payout instead, and a note its nominal.
    Terms in percent have none until their price is known.
    """
    unit = contract.note.nominal if contract.note else terms.payout if contract.strike is None else terms.strike
    if unit is None:
        return None
    dates = len(contract.strip.schedule.dates) if contract.strip else 1
    return cut(abs(unit) * terms.quantity * dates * (contract.listing.multiplier if contract.listing else 1), 2)


def agreed_notional(stored: StoredContract) -> Decimal | None:
    return notional_of(stored.resolved, TermsInForce.agreed(stored.resolved))


def notional_currency(stored: StoredContract) -> str:
    contract = stored.resolved
    if contract.strike is None or contract.strike_is_in_reais:
        return "BRL"
    if contract.asset == "fx":
        return contract.underlying[-3:]
    return msgspec.json.decode(stored.agreed).get("currency", "BRL")

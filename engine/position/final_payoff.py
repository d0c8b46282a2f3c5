"""What a live contract would pay if it ended at a given price. It is for display, and moves no cash."""

from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple, Self

from ...rules import cash
from ...rules.calendar import DAY
from ...rules.exact import ZERO, cut, exact
from ...rules.payoffs import strip
from ...rules.payoffs.inputs import PayoffInputs
from ...rules.payoffs.table import PAYOFFS
from ...rules.resolved import BarrierKind, ResolvedContract
from ..lifecycle.steps.contract_life import ContractLife
from ..lifecycle.terms_in_force import TermsInForce

_RATE_DAYS = 15
_NOTHING = cut(ZERO, 2)


class FinalPayoff(NamedTuple):
    """In reais, to the holder. For an average the price is the average, and for a strip that of each fixing left."""

    contract: ResolvedContract
    terms: TermsInForce
    rate: Decimal | None
    """The latest conversion rate. Most assets have none."""
    awaits_knock_in: bool
    fixings_left: int
    accumulated: Decimal

    @classmethod
    def of(cls, life: ContractLife) -> Self | None:
        """None if the contract has stopped, or while its strike or its conversion rate is unknown. A note has none."""
        contract = life.contract
        if life.note or life.stopped or life.awaits_strike or contract.expiry <= life.clock:
            return None
        rate, is_known = _latest_rate(life) if PAYOFFS[contract.payoff].converts else (None, True)
        fixed = sum(each.has_price or each.price_day <= life.clock for each in life.strip_fixings)
        left = len(contract.strip.schedule.dates) - contract.hidden_fixings - fixed if contract.strip else 0
        awaits_knock_in = bool(life.scan and life.scan.awaiting)
        return cls(contract, life.terms, rate, awaits_knock_in, left, life.accumulated) if is_known else None

    @exact
    def after(self, fired: Collection[BarrierKind], price: Decimal) -> Decimal:
        """If just these kinds of barrier fire from now on."""
        if "knock_out" in fired or (self.awaits_knock_in and "knock_in" not in fired):
            return cash.rebate(self.terms.rebate or ZERO, self.terms.quantity).value
        return self.in_force(price)

    @exact
    def in_force(self, price: Decimal) -> Decimal:
        """If the barriers leave it in force."""
        contract, terms = self.contract, self.terms
        given = PayoffInputs(contract, terms.quantity, terms.strike, terms.limit, terms.payout, price, self.rate)
        amount = PAYOFFS[contract.payoff].amount(given)
        if contract.strip is None:
            return max(_NOTHING, amount.value)
        total = _NOTHING
        for _ in range(self.fixings_left):
            if strip.reaches_target(contract.strip, self.accumulated + total, amount.value):
                return total + strip.at_target(contract.strip, self.accumulated + total, amount).value
            total += amount.value
        return total


def _latest_rate(life: ContractLife) -> tuple[Decimal | None, bool]:
    """The conversion rate, and whether all that is needed is known."""
    for back in range(_RATE_DAYS):
        rate, missing = life.valuer.rate(max(life.begun, life.contract.first_day) - back * DAY)
        if not missing:
            return rate and rate.value, True
    return None, False

"""The end of the expiry day, for a payoff that is valued once."""

from collections.abc import Iterable
from datetime import date
from functools import partial

from ....models.commands import Command
from ....rules.exact import ZERO
from ..cash_flows import exercise_costs
from ..changes import EXPIRY
from ..examination.second_opinions import AT_EXPIRY
from ..facts import Ending
from ..valuation import Missing, Valuation
from ..wake_conditions import Waits
from .contract_life import Coming, ContractLife, Step
from .knocks import rebate


class Expire(Step, frozen=True):
    def take(self, life: ContractLife) -> Waits | None:
        if life.stopped:
            return None
        if (waits := life.until_ended(life.contract.expiry, life.contract.last_price_day)) or life.awaits_strike:
            return waits
        _expire(life)
        return None

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        return [Coming(life.contract.expiry, "expiry", life.contract.last_price_day)]


def _expire(life: ContractLife) -> None:
    contract, terms, examination = life.contract, life.terms, life.examination
    day, price_day, block = contract.expiry, contract.last_price_day, life.instructions.block
    final_price, gaps = life.instructions.final_price(day), life.gaps(day)
    value = partial(life.valuer.value, terms, terms.quantity, price_day, final_price)
    if life.scan and life.scan.awaiting:
        life.add(EXPIRY, Ending("expired", day, "not_knocked_in", None, gaps))
        life.add(EXPIRY, *rebate(life, day))
        if examination:
            findings = examination.no_exercise(
                day, lambda: bool(terms.rebate) or (not block and might_pay(life, value(), price_day))
            )
            life.ending_blockers = life.doubt(findings)
        return
    if block:
        life.add(EXPIRY, Ending("expired", day, "blocked", None, gaps, None, block))
        if examination:
            life.ending_blockers = life.doubt(examination.no_exercise(day, lambda: bool(terms.rebate)))
        return
    valuation = value()
    if not isinstance(valuation, Valuation):
        life.ending_blockers = life.lacks_prices(day, valuation)
        return
    price, amount, used = valuation
    if examination:
        pays = amount.value > 0 or bool(terms.rebate)
        disputed = life.decide(AT_EXPIRY, (max(amount.value, ZERO), False), used)
        life.ending_blockers = life.doubt(examination.exercise(used, price_day, day, pays=pays) + disputed)
    ruling: Command | None = price and (final_price or (life.instructions.release if price.stale else None))
    if amount.value > 0:
        life.add(EXPIRY, Ending("exercised", day, "in_the_money" if price else "payout", price, gaps, None, ruling))
        life.add(EXPIRY, *life.settlement("exercise", amount, day))
        life.add(EXPIRY, *exercise_costs(contract, amount, terms.quantity, life.market))
    else:
        life.add(EXPIRY, Ending("expired", day, "out_of_the_money", price, gaps, amount, ruling))


def might_pay(life: ContractLife, valuation: Valuation | Missing, price_day: date) -> bool:
    """False only if the option is out of the money on prices that raise no doubt."""
    if not (life.examination and isinstance(valuation, Valuation)):
        return True
    return valuation.amount.value > 0 or bool(life.examination.of_payoff(valuation.used, price_day))

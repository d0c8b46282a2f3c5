"""A strip's fixings, the cash of each, and its end."""

from bisect import bisect_left
from collections.abc import Iterable
from functools import partial

from msgspec.structs import replace

from ....rules.exact import ZERO
from ....rules.payoffs.strip import at_target, reaches_target
from ....rules.resolved import ResolvedStrip
from ..changes import EXPIRY, FIXING
from ..facts import Ending, Fixing, Settlement
from ..valuation import Valuation
from ..wake_conditions import Waits
from .contract_life import Coming, ContractLife, Step, TakenFixing
from .dated_step import DatedStep


class TakeFixing(DatedStep, frozen=True):
    """A fixing meets the terms of its price day. Its cash arises at the end of its own date, which may be later."""

    rank = FIXING
    strip: ResolvedStrip
    place: int

    def awaits(self, life: ContractLife) -> Waits:
        return life.until_priced(self.day) if self.day > life.begun else ()

    def carry_out(self, life: ContractLife) -> Waits | None:
        strip, place, valuer, dates = self.strip, self.place, life.valuer, self.strip.schedule.dates
        day, price_day = dates[place], strip.schedule.price_days[place]
        price, ruling = valuer.fix(place, day, price_day)
        outcome = valuer.value(life.terms, life.terms.quantity, price_day, ruling)
        if isinstance(outcome, Valuation):
            if reaches_target(strip, life.accumulated, outcome.amount.value):
                outcome = outcome._replace(amount=at_target(strip, life.accumulated, outcome.amount))
                life.reached_target = True
            life.accumulated += max(outcome.amount.value, ZERO)
        is_missing = not isinstance(outcome, Valuation)
        is_undecided = strip.target and is_missing and price_day <= life.clock
        if life.reached_target or is_undecided:  # The missing fixing may have been the last.
            life.stopped, life.stopped_at_a_fixing = price_day, True
        repeat = place - bisect_left(dates, day)
        life.strip_fixings.append(TakenFixing(place, day, price_day, repeat, outcome))
        if price:
            running_average = partial(valuer.running_average, life.terms)
            accumulated = life.accumulated if strip.target else None
            fixing = Fixing(
                "fixing", day, price, len(valuer.fixings), len(dates), running_average, ruling, accumulated, repeat
            )
            life.facts.append((price_day, FIXING, fixing))
        return life.until_priced(price_day) if is_missing and price_day > life.clock else None


class SettleFixings(Step, frozen=True):
    """It comes after every fixing and every transfer so far."""

    strip: ResolvedStrip

    def take(self, life: ContractLife) -> Waits | None:
        taken, contract = life.strip_fixings, life.contract
        due = [each for each in taken if each.day <= life.clock]
        valued = [(each, each.outcome) for each in due if isinstance(each.outcome, Valuation)]
        for each in due:
            life.add(EXPIRY, *_cash_of(life, each))
        if valued and life.examination:
            used, last = [price for _, valuation in valued for price in valuation.used], valued[-1][0].price_day
            life.examination.exercise(used, last, last, pays=True)
        if unvalued := [(each.day, each.outcome) for each in due if not isinstance(each.outcome, Valuation)]:
            life.lacks_prices(unvalued[0][0], [lack for _, missing in unvalued for lack in missing])
        elif life.reached_target and len(due) == len(taken):
            last, valuation = valued[-1]
            gaps = life.gaps(last.price_day)
            life.add(EXPIRY, Ending("exercised", last.day, "target", valuation.price, gaps, valuation.amount))
        elif len(due) == len(self.strip.schedule.dates) and not life.stopped:
            life.add(EXPIRY, Ending("expired", due[-1].day, "last_fixing", None, life.gaps(due[-1].day)))
        waits = [wait for each in taken[len(due) :] for wait in life.until_ended(each.day)]
        if not life.stopped:
            waits += life.until_ended(contract.expiry, contract.last_price_day)
        return waits or None

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        schedule, taken = self.strip.schedule, life.strip_fixings
        for each in taken:
            if each.day > life.clock:
                price_day = None if isinstance(each.outcome, Valuation) else each.price_day
                yield Coming(each.day, "fixing", price_day, next(iter(_cash_of(life, each)), None))
        if not life.stopped:
            for place in range(len(taken), len(schedule.dates)):
                yield Coming(schedule.dates[place], "fixing", schedule.price_days[place])


def _cash_of(life: ContractLife, fixing: TakenFixing) -> list[Settlement]:
    if not isinstance(fixing.outcome, Valuation):
        return []
    cash = life.settlement("fixing", fixing.outcome.amount, fixing.day)
    return [replace(each, repeat=fixing.repeat) for each in cash]

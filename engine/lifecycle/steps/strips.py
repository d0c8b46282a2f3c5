"""A strip's fixings, the cash of each, and its end."""

from bisect import bisect_left
from datetime import date
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from ....rules.exact import ZERO
from ....rules.payoffs.strip import at_target, reaches_target
from ....rules.resolved import ResolvedStrip
from ..changes import EXPIRY, FIXING
from ..facts import Ending, Fixing
from ..valuation import Missing, Valuation
from .contract_life import ContractLife


class _Taken(NamedTuple):
    day: date
    price_day: date
    repeat: int
    outcome: Valuation | Missing


class StripFixings:
    """A fixing meets the terms of its price day. Its cash arises at the end of its own date, which may be later."""

    def __init__(self, life: ContractLife, strip: ResolvedStrip) -> None:
        self._life, self._strip = life, strip
        self._taken: list[_Taken] = []
        self._accumulated = ZERO.scaleb(-2)

    def take(self, place: int) -> None:
        life, strip, dates = self._life, self._strip, self._strip.schedule.dates
        valuer, day, price_day = life.valuer, dates[place], strip.schedule.price_days[place]
        price, ruling = valuer.fix(place, day, price_day)
        outcome = valuer.value(life.terms, life.terms.quantity, price_day, ruling)
        if isinstance(outcome, Valuation):
            if reaches_target(strip, self._accumulated, outcome.amount.value):
                outcome = outcome._replace(amount=at_target(strip, self._accumulated, outcome.amount))
                life.reached_target = True
            self._accumulated += max(outcome.amount.value, ZERO)
        elif not life.has_ended(price_day):
            life.expect_price(price_day)
        is_undecided = strip.target and not isinstance(outcome, Valuation) and price_day <= life.clock
        if life.reached_target or is_undecided:  # The missing fixing may have been the last.
            life.stopped = price_day
            if life.scan:
                life.scan.arm(life.terms, price_day)
        repeat = place - bisect_left(dates, day)
        self._taken.append(_Taken(day, price_day, repeat, outcome))
        if price:
            running_average = partial(valuer.running_average, life.terms)
            accumulated = self._accumulated if strip.target else None
            fixing = Fixing(
                "fixing", day, price, len(valuer.fixings), len(dates), running_average, ruling, accumulated, repeat
            )
            life.facts.append((price_day, FIXING, fixing))

    def settle(self) -> None:
        """Call this after every fixing and every transfer so far."""
        life = self._life
        due = [each for each in self._taken if life.has_ended(each.day)]
        valued = [(each, each.outcome) for each in due if isinstance(each.outcome, Valuation)]
        for each, valuation in valued:
            paid = life.settlement("fixing", valuation.amount, each.day)
            life.add(EXPIRY, *(replace(settlement, repeat=each.repeat) for settlement in paid))
        if valued and life.examination:
            used, last = [price for _, valuation in valued for price in valuation.used], valued[-1][0].price_day
            life.examination.exercise(used, last, last, pays=True)
        if unvalued := [(each.day, each.outcome) for each in due if not isinstance(each.outcome, Valuation)]:
            life.await_prices(unvalued[0][0], [lack for _, missing in unvalued for lack in missing])
        elif life.reached_target and len(due) == len(self._taken):
            last, valuation = valued[-1]
            gaps = life.gaps(last.price_day)
            life.add(EXPIRY, Ending("exercised", last.day, "target", valuation.price, gaps, valuation.amount))
        elif len(due) == len(self._strip.schedule.dates) and not life.stopped:
            life.add(EXPIRY, Ending("expired", due[-1].day, "last_fixing", None, life.gaps(due[-1].day)))

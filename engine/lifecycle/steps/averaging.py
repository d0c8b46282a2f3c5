"""An average's fixings."""

from collections.abc import Iterable
from functools import partial

from ..changes import FIXING
from ..facts import Fixing
from ..wake_conditions import Wait, Waits
from .contract_life import Coming, ContractLife, Step

_LONG = 16
"""An average with more dates than this remembers its past fixings. Taking them all each day would be quadratic."""


class TakeAverage(Step, frozen=True):
    """The fixings change no term and stop nothing, so they are taken together, after the dated steps."""

    def take(self, life: ContractLife) -> Waits | None:
        valuer, schedule, first, opening = life.valuer, life.contract.average, 0, life.contract.opening
        if schedule is None or (opening and opening.knocked_out):
            return None
        past, life.past_fixings = life.past_fixings, None
        if past and not (life.stopped and past.through >= life.stopped) and valuer.resume(past, life.terms):
            first, life.past_fixings, life.omits_past_fixings = past.places, past, True
        total, running_average = len(schedule.dates), partial(valuer.running_average, life.terms)
        waits: list[Wait] = []
        last_past = None
        for place in range(first, total):
            day, price_day = schedule.dates[place], schedule.price_days[place]
            if life.stopped and price_day >= life.stopped:
                break
            if price_day > life.begun and not valuer.given_fixing(day, price_day):
                waits += life.until_priced(price_day)
                break
            price, ruling = valuer.fix(place, day, price_day)
            if price:
                fixing = Fixing("fixing", day, price, len(valuer.fixings), total, running_average, ruling)
                life.facts.append((price_day, FIXING, fixing))
            elif price_day > life.clock:
                waits += life.until_priced(price_day)
            if price_day < life.begun and not waits:
                last_past = place + 1, price_day, len(valuer.fixings), len(valuer.unfixed)
        if last_past and total > _LONG:
            life.past_fixings = valuer.past_fixings(life.terms, *last_past)
        return waits or None

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        taken, schedule = {place for place, _ in life.valuer.fixings}, life.contract.average
        assert schedule, "without one the step is done"
        return [
            Coming(schedule.dates[place], "fixing", price_day)
            for place, price_day in enumerate(schedule.price_days)
            if place not in taken and life.clock < price_day < (life.stopped or price_day.max)
        ]

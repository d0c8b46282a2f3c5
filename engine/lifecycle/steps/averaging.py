"""An average's fixings."""

from functools import partial

from ....rules.resolved import FixingSchedule
from ..changes import FIXING
from ..facts import Fixing
from .contract_life import ContractLife


def take_fixings(life: ContractLife, schedule: FixingSchedule) -> None:
    valuer, total = life.valuer, len(schedule.dates)
    running_average = partial(valuer.running_average, life.terms)
    for place, price_day in enumerate(schedule.price_days):
        if life.stopped and price_day >= life.stopped:
            return
        if price_day > life.begun:
            life.expect_price(price_day)
            return
        day = schedule.dates[place]
        price, ruling = valuer.fix(place, day, price_day)
        if price:
            fixing = Fixing("fixing", day, price, len(valuer.fixings), total, running_average, ruling)
            life.facts.append((price_day, FIXING, fixing))
        elif price_day > life.clock:
            life.expect_price(price_day)

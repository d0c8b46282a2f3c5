"""What a structure would pay its holder at expiry, over a range of prices. It is for a chart, and moves no cash."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ...engine.ledger.stored_contract import StoredContract
from ...engine.lifecycle.evaluation import life_so_far
from ...engine.lifecycle.facts import Fixing
from ...engine.lifecycle.steps.contract_life import ContractLife
from ...engine.market.market_state import Market
from ...models.contracts.barriers import Direction
from ...rules import cash
from ...rules.barriers import reaches
from ...rules.calendar import DAY
from ...rules.exact import ZERO, cut, cut_quotient, exact
from ...rules.payoffs import strip
from ...rules.payoffs.inputs import PayoffInputs
from ...rules.payoffs.table import PAYOFFS
from ...rules.resolved import ResolvedBarrier

_STEPS = 60
_MARGIN = Decimal("0.15")
_BESIDE = Decimal("0.0001")
"""A payoff jumps at a level or at a digital's strike, so it is worked out this far on each side of them too."""
_RATE_DAYS = 15


class Touch(NamedTuple):
    direction: Direction
    level: Decimal


class Line(NamedTuple):
    touched: Touch | None
    """A level that is reached before the expiry. None: only the last price can reach one."""
    amounts: list[Decimal]


class Profile(NamedTuple):
    prices: list[Decimal]
    lines: list[Line]


@exact
def payoff_profile(live_legs: Sequence[StoredContract], market: Market) -> Profile | None:
    """None if no leg is live, or while a strike or a conversion rate is unknown. Cash that has arisen is left out."""
    legs = [_LegAtExpiry(stored, market) for stored in live_legs]
    if not legs or not all(leg.can_be_valued for leg in legs):
        return None
    prices = _prices({price for leg in legs for price in leg.notable_prices})
    touches = sorted({Touch(barrier.direction, level) for leg in legs for barrier, level in leg.watched})
    lines = [Line(each, [sum((leg.pays(p, each) for leg in legs), ZERO) for p in prices]) for each in (None, *touches)]
    return Profile(prices, lines)


def _prices(notable: set[Decimal]) -> list[Decimal]:
    margin = max(abs(price) for price in notable) * _MARGIN
    low, high = min(notable) - margin, max(notable) + margin
    low = max(low, cut_quotient(min(notable), 2, 8)) if min(notable) > 0 else low
    steps = {cut(low + cut_quotient((high - low) * step, _STEPS, 8), 4) for step in range(_STEPS + 1)}
    return sorted(steps | {price + away for price in notable for away in (-_BESIDE, ZERO, _BESIDE)})


class _LegAtExpiry:
    """For an average, the price is the average. For a strip, it is that of every fixing still to come."""

    def __init__(self, stored: StoredContract, market: Market) -> None:
        self._life = life = life_so_far(stored.resolved, stored.instructions(), market)
        self._sign = -1 if stored.leg and stored.leg.sold else 1
        self._formula, terms = PAYOFFS[life.contract.payoff], life.terms
        self._rate, has_rate = _latest_rate(life) if self._formula.converts else (None, True)
        self.can_be_valued = has_rate and not life.awaits_strike
        self._awaits_knock_in = bool(life.scan and life.scan.awaiting)
        self.watched: list[tuple[ResolvedBarrier, Decimal]] = [
            (each, terms.levels[each.name])
            for each in (life.contract.barriers if terms.levels else ())
            if each.end > life.clock and (self._awaits_knock_in or each.kind == "knock_out")
        ]
        self.notable_prices = [p for p in (terms.strike, terms.limit, *terms.levels.values()) if p is not None]
        self._fixings = [fact for _, _, fact in life.facts if isinstance(fact, Fixing)]

    def pays(self, price: Decimal, touch: Touch | None) -> Decimal:
        contract, terms = self._life.contract, self._life.terms
        fired = {
            barrier.kind
            for barrier, level in self.watched
            if (touch and touch.direction == barrier.direction and reaches(barrier.direction, touch.level, level))
            or (barrier.end == contract.last_price_day and reaches(barrier.direction, price, level))
        }
        if "knock_out" in fired or (self._awaits_knock_in and "knock_in" not in fired):
            return self._sign * cash.rebate(terms.rebate or ZERO, terms.quantity).value
        given = PayoffInputs(contract, terms.quantity, terms.strike, terms.limit, terms.payout, price, self._rate)
        amount = self._formula.amount(given)
        if contract.strip is None:
            return self._sign * max(amount.value, ZERO)
        total, accumulated = ZERO, (self._fixings[-1].accumulated if self._fixings else None) or ZERO
        for _ in contract.strip.schedule.dates[len(self._fixings) :]:
            if strip.reaches_target(contract.strip, accumulated + total, amount.value):
                return self._sign * (total + strip.at_target(contract.strip, accumulated + total, amount).value)
            total += amount.value
        return self._sign * total


def _latest_rate(life: ContractLife) -> tuple[Decimal | None, bool]:
    """The conversion rate, which most assets do not have, and whether all that is needed is known."""
    for back in range(_RATE_DAYS):
        rate, missing = life.valuer.rate(max(life.begun, life.contract.trade_date) - back * DAY)
        if not missing:
            return rate and rate.value, True
    return None, False

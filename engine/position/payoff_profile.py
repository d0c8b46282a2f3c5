"""What a structure would pay its holder at expiry, over a range of prices. It is for a chart, and moves no cash."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.contracts.barriers import Direction
from ...rules.barriers import reaches
from ...rules.exact import ZERO, cut, cut_quotient, exact
from ...rules.resolved import ResolvedBarrier
from .position import Position

_STEPS = 60
_MARGIN = Decimal("0.15")
_BESIDE = Decimal("0.0001")
"""A payoff jumps at a level or at a digital's strike, so it is worked out this far on each side of them too."""


class LiveLeg(NamedTuple):
    position: Position
    sold: bool

    @property
    def levels(self) -> list[tuple[ResolvedBarrier, Decimal]]:
        """Those that it awaits, and the knock-outs that it would await after a knock-in."""
        now = self.position
        later = now.payoff.contract.barriers if now.payoff and now.payoff.awaits_knock_in and now.awaited else ()
        barriers = [*(each.barrier for each in now.awaited), *(each for each in later if each.beyond_knock_in)]
        return [(each, now.terms.levels[each.name]) for each in barriers]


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
def payoff_profile(legs: Sequence[LiveLeg]) -> Profile | None:
    """None if no leg is live, or while a strike or a conversion rate is unknown. Cash that has arisen is left out."""
    if not legs or not all(leg.position.payoff for leg in legs):
        return None
    terms = [leg.position.terms for leg in legs]
    prices = _prices({p for each in terms for p in (each.strike, each.limit, *each.levels.values()) if p is not None})
    touches = sorted({Touch(barrier.direction, level) for leg in legs for barrier, level in leg.levels})
    lines = [
        Line(each, [sum((_pays(leg, p, each) for leg in legs), ZERO) for p in prices]) for each in (None, *touches)
    ]
    return Profile(prices, lines)


def _prices(notable: set[Decimal]) -> list[Decimal]:
    margin = max(abs(price) for price in notable) * _MARGIN
    low, high = min(notable) - margin, max(notable) + margin
    low = max(low, cut_quotient(min(notable), 2, 8)) if min(notable) > 0 else low
    steps = {cut(low + cut_quotient((high - low) * step, _STEPS, 8), 4) for step in range(_STEPS + 1)}
    return sorted(steps | {price + away for price in notable for away in (-_BESIDE, ZERO, _BESIDE)})


def _pays(leg: LiveLeg, price: Decimal, touch: Touch | None) -> Decimal:
    """To the structure's holder."""
    payoff = leg.position.payoff
    assert payoff
    fired = [
        barrier
        for barrier, level in leg.levels
        if (touch and touch.direction == barrier.direction and reaches(barrier.direction, touch.level, level))
        or (barrier.end == payoff.contract.last_price_day and reaches(barrier.direction, price, barrier.trigger(level)))
    ]
    return (-1 if leg.sold else 1) * payoff.after([each.kind for each in fired], price)

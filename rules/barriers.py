"""Barreiras (6)."""

from decimal import Decimal

from ..models import limits
from ..models.contracts.barriers import Direction
from .exact import cut, cut_quotient, exact
from .working import Amount, Calculation, truncated, value_of

_SMALLEST_STEP = Decimal(1).scaleb(-limits.PRICE_DECIMALS)


def reaches(direction: Direction, price: Decimal, level: Decimal) -> bool:
    """Tipo de disparo (6.1): ALTA fires at or above the level, BAIXA at or below. A touch counts."""
    return price >= level if direction == "up" else price <= level


@exact
def trigger(direction: Direction, level: Decimal) -> Decimal:
    """The nearest price that lies beyond a level, and not at it. To reach this price is to pass the level."""
    on_a_step = cut(level, limits.PRICE_DECIMALS)
    if on_a_step != level and reaches(direction, on_a_step, level):
        return on_a_step
    return on_a_step + _SMALLEST_STEP if direction == "up" else on_a_step - _SMALLEST_STEP


@exact
def proportional_level(percent: Decimal, strike: Decimal) -> Decimal:
    """Trigger proporção (6.2): 110% of a strike of 23.33 is 25.663."""
    return cut_quotient(percent * strike, 100, 8)


def level_with_working(name: str, percent: Decimal, strike: Decimal) -> Calculation:
    inputs = {"percent": percent, "strike": strike}
    return Calculation(name, proportional_level(percent, strike), "cut(percent * strike / 100, 8)", inputs, "6.2")


@exact
def percent_of_price(name: str, percent: Decimal, price: Amount, places: int) -> Calculation:
    """A term in percent: 102% of 23.33 is 23.7966."""
    number = (percent * value_of(price)).scaleb(-2)
    return truncated(name, number, places, "percent * price / 100", "assumed", percent=percent, price=price)


@exact
def alert_level(direction: Direction, level: Decimal, within: Decimal) -> Decimal:
    """Where a price is `within` percent short of a level: 2% short of 50, going up, is 49."""
    margin = (abs(level) * within).scaleb(-2)
    return level - margin if direction == "up" else level + margin

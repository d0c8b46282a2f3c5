"""The chance that a price reaches a level. It is an estimate for display, in floats, and decides nothing.

The price is lognormal with a constant volatility and no drift. Time is counted in sessions.
"""

from collections.abc import Sequence
from math import erfc, exp, log, pi, sqrt
from statistics import fmean

from ..models.contracts.barriers import Direction

SESSIONS_A_YEAR = 252
FEWEST_RETURNS = 10
# A level that is looked at once a session acts like a continuous one this many daily deviations further away.
# Broadie, Glasserman and Kou, "A continuity correction for discrete barrier options" (1997).
_DISCRETE_SHIFT = 0.5826
_DEVIATIONS, _STEPS = 6, 48


def chance_of_touch(
    price: float, level: float, direction: Direction, volatility: float, window: tuple[float, float], *, discrete: bool
) -> float:
    """`window` is how many sessions from now the barrier is first and last looked at. `volatility` is 0.3 for 30%.

    From 100, at 30% a year, the price reaches 110 within 63 sessions with a chance of 0.50.
    """
    (opens, closes), sign = window, 1 if direction == "up" else -1
    daily = volatility / sqrt(SESSIONS_A_YEAR)
    distance, drift = sign * log(level / price) / daily, -sign * daily / 2
    shift = _DISCRETE_SHIFT * discrete
    if opens <= 0:
        return 1 if distance <= 0 else _first_passage(distance + shift, drift, closes)
    # It is beyond the level when the window opens, or is short of it then and reaches it later.
    edge = (distance - drift * opens) / sqrt(opens)
    if closes <= opens or edge <= -_DEVIATIONS:
        return _normal(-edge)
    step = (min(edge, _DEVIATIONS) + _DEVIATIONS) / _STEPS
    later, has_one_more_close = 0.0, discrete and round(closes - opens) == 1
    for number in range(_STEPS + 1):
        z, simpson = number * step - _DEVIATIONS, 1 if number in (0, _STEPS) else 4 if number % 2 else 2
        left = (edge - z) * sqrt(opens)
        chance = _normal(drift - left) if has_one_more_close else _first_passage(left + shift, drift, closes - opens)
        later += simpson * exp(-z * z / 2) * chance
    return min(1, _normal(-edge) + later * step / 3 / sqrt(2 * pi))


def realised_volatility(returns: Sequence[tuple[float, int]]) -> float | None:
    """From log returns, each with the number of sessions that it spans. None if they are too few, or all zero."""
    if len(returns) < FEWEST_RETURNS:
        return None
    return sqrt(SESSIONS_A_YEAR * fmean(change * change / sessions for change, sessions in returns)) or None


def _first_passage(distance: float, drift: float, sessions: float) -> float:
    """For a Brownian motion of unit variance a session, by the reflection principle."""
    if sessions <= 0:
        return 0
    spread = sqrt(sessions)
    reflected = exp(min(2 * drift * distance, 700)) * _normal((-distance - drift * sessions) / spread)
    return _normal((drift * sessions - distance) / spread) + reflected


def _normal(x: float) -> float:
    return erfc(-x / sqrt(2)) / 2

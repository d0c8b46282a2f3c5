"""Alerts about prices that look wrong. The prices are applied all the same."""

from datetime import date
from decimal import Decimal

from ...models.market import Figure
from ...rules.exact import cut_quotient, exact
from ..market.symbol_history import SymbolHistory
from .storage import Alert


def not_positive(symbol: str, day: date, figure: str, value: Decimal) -> Alert:
    message = f"{figure} {value} counts for commodity contracts alone; for any other it is a missing price"
    return Alert("price_not_positive", symbol, day, message)


def doubt(
    symbol: str, day: date, new_figures: dict[Figure, Decimal], history: SymbolHistory, percent: Decimal
) -> Alert | None:
    """The first thing that looks wrong among a mark's new figures."""
    eve = None if symbol.startswith("RATE:") else history.date_before(day)
    for figure, value in new_figures.items():
        if value <= 0:
            return not_positive(symbol, day, figure, value)
        # An interest rate future trades as a rate and settles as a price, so settlements are compared apart.
        last = eve and history.days[eve].figure("settlement" if figure == "settlement" else "close")
        if not eve or not last:
            continue
        for action, adjustment in history.adjustments:
            if eve < action.ex_date <= day:
                last = adjustment.price("last", last).value
        if last > 0 and (move := _move(value, last, percent)):
            message = f"{figure} {value} is {move:+}% from {last} of {eve}, and no corporate action explains it"
            return Alert("suspect_mark", symbol, day, message)
    return None


@exact
def _move(value: Decimal, last: Decimal, beyond: Decimal) -> Decimal | None:
    move = (value - last) * 100
    return cut_quotient(move, last, 2) if abs(move) > beyond * last else None

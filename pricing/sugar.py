"""Crystal sugar's P3 and P4, from ICE's Sugar No. 11. Numbers are the 2017 notice's equations."""

from bisect import bisect_left
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from ..models.session import Top
from ..rules.calendar import SESSIONS
from ..rules.holidays import published_calendar
from .closing import Closing, Outcome, Priced
from .maturities import Future, first_open
from .session import Lacking


def sugar_spread_today(closing: Closing) -> Outcome:
    """P3: the spread is the window's, weighted by quantity (2)."""
    observations = _observations(closing)
    if not observations:
        return "there is no trade and no valid middle price in the window"
    sugar = closing.sessions.prices(_ice(closing), closing.day)
    weighted = sum(
        quantity * Fraction(price - _in_reais(closing, _price_before(sugar, moment, _ice(closing)), moment))  # (3)
        for moment, price, quantity in observations
    )
    spread = Fraction(weighted) / sum(quantity for _, _, quantity in observations)
    return _priced(closing, spread, f"the spread of {len(observations)} trades and offers in the window")


def sugar_spread_yesterday(closing: Closing) -> Outcome:
    """P4: the spread is that of the settlement prices of the day before (6)."""
    eve, needed = replace(closing, day=closing.eve), closing.sessions.needed
    spread = needed(eve.future, eve.day) - _in_reais(eve, needed(_ice(eve), eve.day), eve.ends)
    return _priced(closing, Fraction(spread), "the day before's spread")


def exchange_rate(closing: Closing, moment: datetime) -> Decimal:
    """(4): the first dollar future's last trade, plus the day before's roll to ICE's month (5), a dollar."""
    # On a maturity's last trading day, the next is already the first.
    first = first_open("DOL", published_calendar(SESSIONS).shift(closing.day, 2))
    needed = closing.sessions.needed
    roll = needed(closing.future.later(1, "DOL"), closing.eve) - needed(first, closing.eve)
    return (_price_before(closing.sessions.prices(first, closing.day), moment, first) + roll).scaleb(-3)


def _priced(closing: Closing, spread: Fraction, which: str) -> Priced:
    """(1)."""
    sugar, rate = closing.sessions.needed(_ice(closing), closing.day), exchange_rate(closing, closing.ends)
    price = Fraction(sugar * rate * closing.rules.factor) + spread
    inputs = {"sb": sugar, "exchange_rate": rate, "factor": closing.rules.factor, "spread": spread}
    return Priced(price, f"{_ice(closing)} converted, plus {which}", inputs)


def _observations(closing: Closing) -> list[tuple[datetime, Decimal, int]]:
    """Each trade in the window, and each change of a valid middle price, with its quantity."""
    opens, ends = closing.window_opens, closing.ends
    found = [(deal.time, deal.price, deal.quantity) for deal in closing.deals if opens <= deal.time <= ends]
    last: Decimal | None = None
    for top in sorted(closing.sessions.of(Top, closing.future, closing.day), key=lambda top: top.time):
        middle, quantity = (top.bid + top.ask) * Decimal("0.5"), min(top.bid_quantity, top.ask_quantity)
        valid = quantity >= closing.rules.least_offer and closing.is_valid_spread(top.bid, top.ask)
        if valid and middle != last and opens <= top.time <= ends:
            found.append((top.time, middle, quantity))
        last = middle
    return found


def _in_reais(closing: Closing, sugar: Decimal, moment: datetime) -> Decimal:
    return sugar * exchange_rate(closing, moment) * closing.rules.factor


def _ice(closing: Closing) -> Future:
    return closing.future.later(1, "ICE:SB")


def _price_before(prices: list[tuple[datetime, Decimal]], moment: datetime, symbol: Future) -> Decimal:
    index = bisect_left(prices, moment, key=lambda each: each[0])
    if not index:
        raise Lacking(f"a trade of {symbol} before {moment.isoformat()}")
    return prices[index - 1][1]

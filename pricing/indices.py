"""The Ibovespa and IBrX-50 futures, by the 2015 notice."""

from bisect import bisect_right
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from ..rules.exact import cut, round_fraction
from .closing import Closing, Outcome, Priced, weighted_average
from .maturities import banking_days, first_open
from .model_prices import carried
from .own_market import traded_average
from .session import Lacking

_EVERY, _SAMPLES = timedelta(seconds=30), 360


def expiry_average(closing: Closing) -> Outcome:
    """Índice de liquidação: the index every 30 seconds of the cash market's last three hours before its call."""
    if closing.day != closing.future.expiry:
        return "it is not the expiry"
    index, ends = closing.rules.index, closing.at(closing.rules.cash_market_ends)
    published, total = closing.sessions.prices(index, closing.day), Fraction()
    for moment in (ends - back * _EVERY for back in range(_SAMPLES)):
        place = bisect_right(published, moment, key=lambda each: each[0])
        if not place or moment - published[place - 1][0] >= _EVERY:
            raise Lacking(f"a value of {index} in the 30 seconds to {moment:%H:%M:%S}")
        total += Fraction(published[place - 1][1])
    return Priced(total / _SAMPLES, f"the mean of {index} over the three hours to {ends:%H:%M}", {"values": _SAMPLES})


def first_maturity(closing: Closing) -> Outcome:
    if closing.future != _first(closing).future:
        return "it is not the first maturity"
    if not closing.window_deals:
        return Priced(None, "the first maturity had no trade in its window, so B3 arbitrates", {})
    return traded_average(closing)


def roll(closing: Closing) -> Outcome:
    """A later maturity is the first plus the roll, IR1, as it traded in the closing call."""
    first = _first(closing)
    # The roll trades on after the first maturity's window, until its own call.
    call_opens = (closing.at(closing.rules.call_ends or closing.rules.trading_ends) - timedelta(minutes=5)).time()
    rules = closing.rules.model_copy(update={"trading_ends": call_opens})
    rolled = replace(closing, rules=rules, ticker=f"IR1{first.future.maturity}{closing.future.maturity}")
    price, quantity = rolled.call
    if price is not None:
        base = _price_of(first)
        return Priced(base + price, f"{first.future} plus {rolled.symbol}", {"first": base, "roll": price})
    bid, ask = rolled.best_offers
    if quantity or bid is not None or ask is not None:
        return Priced(None, f"B3 arbitrates from the offers for {rolled.symbol}", {"bid": bid, "ask": ask})
    return f"{rolled.symbol} has no trade and no valid offer in the call"


def carry_from_first(closing: Closing) -> Outcome:
    first = _first(closing)
    days = banking_days(first.future.expiry, closing.future.expiry, closing.day)
    return _carried(closing, _price_of(first), days, str(first.future))


def carry_from_spot(closing: Closing) -> Outcome:
    spot = cut(closing.sessions.needed(closing.rules.index, closing.day, "close"), 0)
    return _carried(closing, spot, banking_days(closing.day, closing.future.expiry, closing.day), closing.rules.index)


def _carried(closing: Closing, start: Decimal, days: int, name: str) -> Priced:
    rate, lending = closing.given("rate", "coupon")
    inputs = {"from": start, "rate": rate, "coupon": lending, "banking_days": days}
    how = f"{name} carried at the DI rate less the lending cost (reconstructed)"
    return Priced(carried(start, rate, lending, days, closing.rules.places), how, inputs)


def _first(closing: Closing) -> Closing:
    """On an expiry, the maturity after it is already the first."""
    return replace(closing, future=first_open(closing.future.commodity, closing.day + timedelta(1)))


def _price_of(first: Closing) -> Decimal:
    if first.window_deals:
        return round_fraction(weighted_average(first.window_deals), first.rules.places)
    return first.sessions.needed(first.future, first.day)

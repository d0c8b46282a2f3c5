"""The steps that read a maturity's own trades and offers."""

from fractions import Fraction

from .closing import Closing, Outcome, Priced, volume, weighted_average
from .selection import why_no_window


def window(closing: Closing) -> Outcome:
    """Média ponderada of the last minutes of trading, for the maturities that have earned it."""
    if reason := why_no_window(closing):
        return reason
    if not closing.window_deals:
        return "there was no trade in the window, which takes the maturity off it"
    return traded_average(closing)


def average_of_trades(closing: Closing) -> Outcome:
    """Ethanol's P1: the window, if enough was traded in enough trades."""
    deals, rules = closing.window_deals, closing.rules
    if len(deals) < rules.least_deals or volume(deals) < rules.least_traded:
        traded = f"{volume(deals)} contracts in {len(deals)} trades"
        return f"{traded}, and it takes {rules.least_traded} in {rules.least_deals}"
    return traded_average(closing)


def traded_average(closing: Closing) -> Priced:
    deals, span = closing.window_deals, f"{closing.window_opens:%H:%M} to {closing.ends:%H:%M}"
    without = "" if closing.rules.direct_trades else ", without direct trades"
    inputs = {"trades": len(deals), "contracts": volume(deals)}
    return Priced(weighted_average(deals), f"the volume-weighted average from {span}{without}", inputs)


def call_price(closing: Closing) -> Outcome:
    """The closing call's one price, from negócios válidos. It is sugar's P1."""
    price, quantity = closing.call
    if quantity < closing.rules.least_traded:
        return f"the call filled {quantity} contracts, and it takes {closing.rules.least_traded}"
    if price is None:
        return Priced(None, "several prices fill as much in the call, and no last price tells them apart", {})
    return Priced(price, "the closing call's price of greatest volume", {"contracts": quantity})


def valid_spread(closing: Closing) -> Outcome:
    """The middle of the best valid offers. It is sugar's and ethanol's P2."""
    bid, ask = closing.best_offers
    if bid is None or ask is None:
        return "there is not both a valid bid and a valid ask"
    if not closing.is_valid_spread(bid, ask):
        return f"the spread from {bid} to {ask} is too wide"
    return Priced(Fraction(bid + ask) / 2, "the middle of the best valid offers", {"bid": bid, "ask": ask})


def weigh_offers(closing: Closing) -> Outcome:
    """The notice says that valid offers are looked at, and gives no formula."""
    bid, ask = closing.best_offers
    if bid is None and ask is None:
        return "there is no valid offer"
    return Priced(None, "B3 arbitrates from the valid offers, by no published formula", {"bid": bid, "ask": ask})


def unchanged(closing: Closing) -> Outcome:
    """Ethanol's P3."""
    previous = closing.sessions.needed(closing.future, closing.eve)
    return Priced(previous, "unchanged from the session before", {"previous": previous})

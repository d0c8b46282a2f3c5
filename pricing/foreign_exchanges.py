"""The steps that take a price from ICE or CME: coffee, soybean and crude."""

from fractions import Fraction

from .closing import Closing, Outcome, Priced

_SACK_KG, _BUSHEL_KG = 60, Fraction("27.216")


def ice_coffee(closing: Closing) -> Outcome:
    """Equations 1 and 2: KC's price in ICF's unit, plus the day before's spread between the two."""
    if any(offer is not None for offer in closing.best_offers):
        return "it is for a call with no valid offer"
    coffee, needed, factor = closing.future.later(0, "ICE:KC"), closing.sessions.needed, closing.rules.factor
    today, before, ours = needed(coffee, closing.day), needed(coffee, closing.eve), needed(closing.future, closing.eve)
    spread = ours - before * factor
    inputs = {"kc": today, "kc_before": before, "previous": ours, "factor": factor, "spread": spread}
    return Priced(today * factor + spread, f"{coffee} converted, plus the day before's spread", inputs)


def cme_soybean(closing: Closing) -> Outcome:
    """Cents a bushel to dollars a sack: 1,027 is 22.6411."""
    cents = closing.sessions.needed(mini := closing.future.later(0, "CME:XK"), closing.day)
    return Priced(Fraction(cents) / 100 * _SACK_KG / _BUSHEL_KG, f"{mini} in dollars a sack", {"cents_a_bushel": cents})


def cme_crude(closing: Closing) -> Outcome:
    dollars = closing.sessions.needed(crude := closing.future.later(0, "CME:CL"), closing.day)
    return Priced(dollars, f"{crude}, in dollars a barrel", {"dollars_a_barrel": dollars})


def cme_at_expiry(closing: Closing) -> Outcome:
    """The S&P 500's last price is CME's own."""
    if closing.day != closing.future.expiry:
        return "it is not the expiry"
    final = closing.sessions.needed(theirs := closing.future.later(0, "CME:SP"), closing.day)
    return Priced(final, f"the final price of {theirs}", {"cme": final})

"""The model prices. The 2015 notice lost its formulas in print, so these are reconstructed from its legends."""

from collections.abc import Mapping
from datetime import date
from decimal import Context, Decimal
from fractions import Fraction

from ..models.records import Refused
from ..rules.exact import cut, exact, round_fraction, round_half_up
from ..rules.rates import compound
from .maturities import banking_days

_WIDE = Context(prec=50)


def unit_price(rate: Decimal, days: int) -> Decimal:
    """DI1 and DAP: 100000 / (1 + rate) ^ (days / 252). At 13.741% for 243 days, 88,324.26."""
    return round_fraction(100_000 / _growth(rate, days), 2)


def carried(start: Decimal, rate: Decimal, coupon: Decimal, days: int, places: int) -> Decimal:
    """IPCA, IBrX-50 and the later Ibovespa maturities: start * ((1 + rate) / (1 + coupon)) ^ (days / 252)."""
    return round_fraction(Fraction(start) * _growth(rate, days) / _growth(coupon, days), places)


@exact
def dollar_forward(day: date, expiry: date, futures: Mapping[date, Decimal], ptax: Decimal | None) -> Decimal:
    """Reais for 1,000 dollars at `expiry`, between the DOL futures around it, or the PTAX and the first."""
    known = {when: price for when, price in futures.items() if when > day} | ({day: ptax * 1000} if ptax else {})
    if expiry in known:
        return cut(known[expiry], 7)
    before, after = (
        max((d for d in known if d < expiry), default=None),
        min((d for d in known if d > expiry), default=None),
    )
    if before is None or after is None or min(known[before], known[after]) <= 0:
        lacks = (
            "the day's PTAX, or a DOL future that expires before it" if after else "a DOL future that expires after it"
        )
        raise Refused(f"the dollar's forward to {expiry} needs {lacks}")
    share = _WIDE.divide(banking_days(before, expiry, day), banking_days(before, after, day) or 1)
    return cut(known[before] * _WIDE.power(_WIDE.divide(known[after], known[before]), share), 7)


@exact
def euro_in_reais(cme: Decimal, forward: Decimal) -> Decimal:
    """EBR: CME's dollars a euro, times the reais for 1,000 dollars."""
    return round_half_up(cme * forward, 3)


def _growth(rate: Decimal, days: int) -> Fraction:
    if not -100 < rate <= 1_000:
        raise Refused(f"a rate of {rate}% a year is out of range")
    return Fraction(compound(rate, days))

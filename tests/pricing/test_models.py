import itertools
import math
from datetime import date
from decimal import Decimal

import pytest
import QuantLib as ql

from gatilho.models import Refused
from gatilho.pricing.maturities import Future, banking_days
from gatilho.pricing.model_prices import dollar_forward, unit_price
from gatilho.pricing.premiums import Option

KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}
GRID = list(itertools.product(KINDS, (60, 100, 105, 180), (5, 20, 90), (1, 126, 756)))


def discount(rate, days):
    return ql.InterestRate(rate / 100, ql.Actual360(), ql.Compounded, ql.Annual).discountFactor(days / 252)


@pytest.mark.parametrize(
    ("ticker", "day", "rate", "price"),
    [("DI1F27", "2026-01-12", "13.741", "88324.26"), ("DI1F27", "2025-02-03", "14.875", "76828.74")],
)
def test_a_di_futures_price_is_b3s(ticker, day, rate, price):
    day = date.fromisoformat(day)
    assert str(unit_price(Decimal(rate), banking_days(day, Future.of(ticker).expiry, day))) == price


def test_a_day_count_uses_the_holidays_known_on_the_pricing_date():
    span = date(2024, 11, 18), date(2024, 11, 25)
    assert [banking_days(*span, known_on=date(2023, 12, day)) for day in (22, 26)] == [5, 4]


@pytest.mark.parametrize(
    ("ticker", "expiry"),
    [
        ("DAPQ17", "2017-08-15"),
        ("ICFN17", "2017-07-21"),
        ("CCMX18", "2018-11-16"),
        ("INDG18", "2018-02-14"),
        ("BGIV17", "2017-10-31"),
    ],
)
def test_expiries_are_b3s(ticker, expiry):
    assert str(Future.of(ticker).expiry) == expiry


def test_the_forward_dollar_is_never_extrapolated():
    with pytest.raises(Refused, match="a DOL future that expires after it"):
        dollar_forward(date(2015, 7, 20), date(2015, 9, 15), {date(2015, 9, 1): Decimal(3250)}, None)


@pytest.mark.parametrize(
    ("model", "more", "forward", "factor"),
    [
        ("black", {}, lambda days: 100, lambda days: discount(10, days)),
        ("black-scholes", {}, lambda days: 100, lambda days: discount(10, days)),
        ("black-scholes", {"spot": True}, lambda days: 100 / discount(10, days), lambda days: discount(10, days)),
        ("garman-kohlhagen", {}, lambda days: 100, lambda days: discount(10, days)),
        (
            "garman-kohlhagen",
            {"foreign_rate": 3},
            lambda d: 100 * discount(3, d) / discount(10, d),
            lambda d: discount(10, d),
        ),
        ("modified-black", {}, lambda days: 100, lambda days: 1),
    ],
)
def test_premiums_agree_with_quantlib(model, more, forward, factor):
    for right, strike, volatility, days in GRID:
        deviation = volatility / 100 * math.sqrt(days / 252)
        theirs = ql.blackFormula(KINDS[right], strike, forward(days), deviation, factor(days))
        assert Option(model, right, 100, strike, days, 10, **more).premium(volatility) == pytest.approx(
            theirs, abs=1e-9
        )


@pytest.mark.parametrize("right", KINDS)
def test_an_option_on_a_di_future_is_the_opposite_option_on_its_unit_price(right):
    """Black on the simple forward rate is a caplet or a floorlet, which QuantLib prices as such."""
    short, long, struck = discount(12, 100), discount(12.6, 352), discount(13, 252)
    caplet = ql.blackFormula(KINDS[right], 1 / struck - 1, short / long - 1, 0.2 * math.sqrt(100 / 252), long)
    option = Option("di-future", right, 12.6, 13, 100, 12, future_days=352)
    assert option.premium(20) == pytest.approx(100_000 * struck * caplet, abs=1e-9)
    assert option.premium(0) == pytest.approx(
        100_000 * max(0, (1 if right == "call" else -1) * (struck * short - long))
    )


def test_the_implied_volatility_gives_the_premium_back():
    for right, strike, volatility, days in GRID:
        option = Option("black", right, 100, strike, days, 10)
        premium = option.premium(volatility)
        assert option.premium(option.implied_volatility(max(premium, option.premium(0)))) == pytest.approx(
            premium, abs=1e-9
        )
    assert Option("black", "call", 100, 105, 126, 10).implied_volatility(3.45) == pytest.approx(20, abs=0.05)


@pytest.mark.parametrize("premium", [9, 101, math.nan])
def test_a_premium_that_no_volatility_gives_is_refused(premium):
    with pytest.raises(Refused, match="no volatility gives"):
        Option("black", "call", 100, 90, 126).implied_volatility(premium)

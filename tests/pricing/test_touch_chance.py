"""The chance of a touch, against QuantLib."""

from itertools import product

import numpy as np
import pytest
import QuantLib as ql

from gatilho.pricing.touch_chance import chance_of_touch, realised_volatility

TODAY, CALENDAR = ql.Date(3, 1, 2023), ql.Brazil()


def process(volatility, days):
    ql.Settings.instance().evaluationDate = TODAY
    flat = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, days))
    surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, CALENDAR, volatility, days))
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), flat, flat, surface)


def direction_of(level):
    return "up" if level > 100 else "down"


@pytest.mark.parametrize("level", [70, 95, 99.5, 101, 110, 150])
def test_a_continuous_barrier_agrees_with_quantlibs_one_touch(level):
    for volatility, sessions in product((0.1, 0.3, 0.9), (1, 2, 63, 504)):
        payoff = ql.CashOrNothingPayoff(ql.Option.Call if level > 100 else ql.Option.Put, level, 1)
        option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, CALENDAR.advance(TODAY, sessions, ql.Days), True))
        option.setPricingEngine(ql.AnalyticDigitalAmericanEngine(process(volatility, ql.Business252(CALENDAR))))
        ours = chance_of_touch(100, level, direction_of(level), volatility, (0, sessions), discrete=False)
        assert ours == pytest.approx(option.NPV(), abs=1e-9)


@pytest.fixture(scope="module")
def closes():
    """40,000 of QuantLib's paths, each with a close for each of 40 sessions."""
    numbers = ql.GaussianRandomSequenceGenerator(ql.UniformRandomSequenceGenerator(40, ql.UniformRandomGenerator(1)))
    paths = ql.GaussianPathGenerator(process(0.3, ql.Actual365Fixed()), 40 / 252, 40, numbers, False)
    return np.array([list(paths.next().value()) for _ in range(40_000)])


@pytest.mark.parametrize("level", [90, 98, 101, 108])
@pytest.mark.parametrize("window", [(1, 1), (1, 2), (1, 40), (20, 40)])
def test_a_discrete_barrier_and_a_later_window_agree_with_quantlibs_paths(closes, level, window):
    seen = closes[:, window[0] : window[1] + 1]
    touched = (seen >= level if level > 100 else seen <= level).any(axis=1).mean()
    assert chance_of_touch(100, level, direction_of(level), 0.3, window, discrete=True) == pytest.approx(
        touched, abs=0.01
    )


def test_a_level_already_passed_is_certain_only_if_it_is_watched_now():
    assert chance_of_touch(100, 99, "up", 0.3, (0, 10), discrete=False) == 1
    assert 0.6 < chance_of_touch(100, 99, "up", 0.3, (1, 1), discrete=True) < 0.8


def test_the_realised_volatility_needs_ten_returns_and_allows_for_gaps():
    assert realised_volatility([(0.01, 1)] * 9) is realised_volatility([(0, 1)] * 20) is None
    assert realised_volatility([(0.01, 1), (-0.02, 4)] * 5) == pytest.approx(0.01 * 252**0.5)

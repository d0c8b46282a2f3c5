import sys
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import calculator
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gatilho.models.records import Refused
from gatilho.rules import cash, exact, holidays, rates
from gatilho.rules.holidays import published_calendar

numbers = st.decimals("-1e15", "1e15", places=12)


@given(numbers, numbers.filter(bool), st.integers(0, 8))
def test_cutting_and_rounding_agree_with_fractions(a, b, places):
    assert exact.cut(a, places) == calculator.cut(a, places)
    assert exact.round_half_up(a, places) == calculator.half_up(a, places)
    assert exact.cut_quotient(a, b, places) == calculator.cut(Fraction(a) / Fraction(b), places)
    assert exact.round_fraction(Fraction(a) / Fraction(b), places) == calculator.half_up(
        Fraction(a) / Fraction(b), places
    )


def test_the_callers_decimal_context_changes_nothing_and_is_left_alone():
    with localcontext(prec=3) as context:
        assert cash.rebate(Decimal("0.12345678"), Decimal(1_000_000)).value == Decimal("123456.78")
        assert Decimal(2) / 3 == Decimal("0.667")
    assert context.prec == 3


@pytest.mark.parametrize(
    ("annual", "factor"), [("17.26", "1.00063204"), ("17.22", "1.00063068"), ("13.65", "1.00050788")]
)
def test_the_daily_factor_is_the_central_banks(annual, factor):
    assert str(rates.daily_factor(Decimal(annual))) == factor


@pytest.mark.parametrize(
    ("day", "session", "banking"),
    [
        ("2019-12-24", False, True),
        ("2019-12-31", False, True),
        ("2021-01-25", False, True),
        ("2022-01-25", True, True),
        ("2020-07-09", True, True),
        ("2023-11-20", True, True),
        ("2024-11-20", False, False),
        ("2040-02-14", False, False),
    ],
)
def test_sessions_and_banking_days_differ(day, session, banking):
    assert [published_calendar(name).is_open(date.fromisoformat(day)) for name in ("B3", "ANBIMA")] == [
        session,
        banking,
    ]


def test_an_exchange_with_a_shorter_calendar_or_another_weekend_is_taken_as_it_is():
    riyadh = published_calendar("XSAU")
    assert riyadh.is_open(date(2023, 1, 8))  # A Sunday.
    assert not riyadh.is_open(date(2023, 1, 6))
    with pytest.raises(ValueError, match="outside the XSAU calendar"):
        riyadh.is_open(date(2001, 1, 8))


def test_the_kept_calendars_are_those_of_the_pinned_libraries():
    assert (Path(holidays.__file__).with_name("calendars.json")).read_bytes() == holidays.calendars_to_keep()


def test_without_the_extra_the_shipped_calendars_work_and_a_foreign_one_says_what_to_install(monkeypatch):
    for library in ("exchange_calendars", "bizdays"):
        monkeypatch.setitem(sys.modules, library, None)
    uncached = holidays.published_calendar.__wrapped__
    assert [uncached(name).is_open(date(2023, 1, 16)) for name in ("B3", "ANBIMA", "XNYS")] == [True, True, False]
    with pytest.raises(Refused, match=r"XLON is not built in.*pip install '\.\[calendars\]'"):
        uncached("XLON")

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gatilho.api import Series, decode_series, encode_series
from gatilho.models import Refused

IN_2009 = date(2009, 1, 5)


@pytest.mark.parametrize(
    ("code", "right", "style", "market", "month"),
    [
        ("DOLJ98C", "call", "european", "spot", "2009-04"),
        ("D12N9RQ", "call", "european", "future", "2009-07"),
        ("BGIK9MN", "put", "american", "future", "2009-05"),
        ("ICFU9IH", "call", "american", "future", "2009-08"),
        ("KFEFB40", "put", "american", "spot", "2009-12"),
    ],
)
def test_b3s_examples(code, right, style, market, month):
    series = decode_series(code, IN_2009)
    assert (series.right, series.style, series.market, f"{series.expiry_month:%Y-%m}") == (right, style, market, month)


@pytest.mark.parametrize(("reference", "year"), [(2014, 2015), (2029, 2015), (2030, 2045), (2050, 2045)])
def test_the_year_repeats_every_thirty(reference, year):
    assert decode_series("DOLFHBB", date(reference, 1, 1)).year == year


def test_todays_tickers_carry_the_strike():
    series = Series("DOL", 2025, 3, "call", strike=Decimal(5450))
    assert decode_series("DOLH25C005450", IN_2009) == series
    assert encode_series(series) == "DOLH25C005450"


@given(
    st.builds(
        Series,
        commodity=st.sampled_from(["DOL", "IDI", "D11", "OZ1"]),
        year=st.integers(2000, 2070),
        month=st.integers(1, 12),
        right=st.sampled_from(["call", "put"]),
        style=st.sampled_from(["american", "european"]),
        market=st.sampled_from(["spot", "future"]),
        number=st.integers(1, 124),
    )
)
def test_a_code_reads_back_as_it_was_written(series):
    assert decode_series(encode_series(series), date(series.year, 1, 1)) == series


@pytest.mark.parametrize("code", ["DOLAHBB", "DOLFZBB", "XYZFHBB", "DOLFHB", ""])
def test_anything_else_is_refused(code):
    with pytest.raises(Refused, match="series"):
        decode_series(code, IN_2009)

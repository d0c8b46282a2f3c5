import pytest
from scenes import Scene, average, barrier, contract, day_end, mark

DOLLAR = {"asset": "fx", "underlying": "USD/BRL", "strike": "5.00"}


def test_the_premium_is_emitted_at_registration_and_paid_on_the_next_banking_day():
    scene = Scene(contract(premium="1.23456789", trade_date="2022-12-29"))
    premium = scene.last("settlement")
    # B3 had no session on 30 December, and the banks were open.
    assert [premium[name] for name in ("date", "amount", "pay_date", "payer", "receiver")] == [
        "2022-12-29", "1234.56", "2022-12-30", "FUND", "BANK",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("terms", "close", "outcome"),
    [
        ({}, "24.50", ["exercised", "settlement exercise 1500.00"]),
        ({}, "23.00", ["expired"]),
        ({"right": "put"}, "21.99", ["exercised", "settlement exercise 1010.00"]),
        ({"limit": "24"}, "30", ["exercised", "settlement exercise 1000.00"]),
        ({"right": "put", "limit": "22.50"}, "5", ["exercised", "settlement exercise 500.00"]),
        ({"strike": "23.001"}, "24.24", ["exercised", "settlement exercise 1230.00"]),
        ({"strike": "22.991"}, "23.00", ["expired"]),
        ({"quantity": "0.5"}, "23.01", ["expired"]),
        (
            {"quantity": "999999999999999.99999999", "strike": "300000000000.01"},
            "999999999999.99",
            ["exercised", "settlement exercise 699999999999979999999993000.00"],
        ),
    ],
)
def test_exercise_is_automatic_at_the_end_of_the_expiry_day(terms, close, outcome):
    scene = Scene(contract(**terms))
    assert scene.send(mark(2, close), mark(17, close)) == []
    assert scene.send(day_end(17)) == outcome


def test_the_expiry_days_barrier_comes_before_its_exercise():
    scene = Scene(contract(barrier=barrier("up", knock_out="28")))
    assert scene.send(mark(17, "27", high="28", low="26"), day_end(17)) == ["knocked_out"]


def test_an_index_settles_on_the_day_befores_close_in_whole_points():
    scene = Scene(contract(asset="index", underlying="IBOV", strike="100000", quantity="2", expiry=16))
    scene.send(mark(13, "110916.08", "IBOV"), mark(16, "109213", "IBOV"), day_end(16))
    assert scene.cash == {"exercise": "21832.00"}


def test_a_share_with_no_close_settles_on_the_latest_earlier_one_flagged_stale():
    scene = Scene(contract(), mark(13, "24"), mark(18, "30"))
    assert scene.send(day_end(17)) == [
        "exercised stale",
        "doubted stale_price",
        "settlement exercise 1000.00 provisional",
    ]


def test_with_no_price_at_all_it_is_pending_and_then_settles_with_the_pay_date_it_would_have_had():
    scene = Scene(contract(**DOLLAR), mark(13, "5.10", "PTAX:USD"))
    assert scene.send(day_end(25)) == ["valuation_pending"]
    assert scene.last("valuation_pending")["missing"] == [{"symbol": "PTAX:USD", "date": "2023-01-16"}]
    assert scene.send(mark(16, "5.1115", "PTAX:USD")) == [
        "reversed valuation_pending", "exercised", "settlement exercise 111.50",
    ]  # fmt: skip
    assert scene.last("settlement")["pay_date"] == "2023-01-18"


def test_a_close_of_zero_is_a_missing_price():
    scene = Scene(contract(right="put"))
    assert scene.send(mark(17, "0"), day_end(17)) == ["valuation_pending"]


def test_a_parity_counts_banking_days_and_a_share_counts_sessions():
    scene = Scene(contract(**DOLLAR, trade_date="2019-12-02", expiry="2019-12-24"))
    assert "the next one is 2019-12-26" in scene.refuse(contract(id="S", trade_date="2019-12-02", expiry="2019-12-24"))


def test_each_fixing_comes_as_soon_as_its_price_and_the_average_is_cut():
    scene = Scene(contract(strike="10", average=average(4, 5, 6)))
    assert scene.send(mark(3, "10")) == ["fixing 10"]
    fixing = scene.last("fixing")
    assert (fixing["date"], fixing["price_date"], fixing["count"]) == ("2023-01-04", "2023-01-03", 1)
    assert scene.send(mark(4, "11"), mark(5, "11")) == ["fixing 11", "fixing 11"]
    assert scene.last("fixing")["average"] == "10.66666666"
    assert scene.send(day_end(17)) == ["exercised", "settlement exercise 660.00"]


def test_a_weighted_average_cuts_each_parcel_to_the_centavo():
    scene = Scene(contract(**DOLLAR, quantity="100000", quote_lag=0, average=average(3, 4, weights=["1.01", "2.02"])))
    scene.send(mark(3, "5.3759", "PTAX:USD"), mark(4, "5.4459", "PTAX:USD"), day_end(17))
    assert scene.last("exercised")["price"] == "5.41914191"  # (5.42 + 11.00) / 3.03
    assert scene.cash == {"exercise": "41914.19"}


def test_a_missing_fixing_is_taken_stale_once_its_day_has_ended():
    scene = Scene(contract(average=average(5), quote_lag=0), mark(3, "24"))
    assert scene.send(day_end(4)) == []
    assert scene.send(day_end(5)) == ["fixing 24 stale"]


def test_fixings_go_on_while_a_knock_in_is_awaited_and_stop_at_a_knock_out():
    scene = Scene(contract(average=average(3, 4, 5), quote_lag=0, barrier=barrier("up", knock_in="26", knock_out="28")))
    assert scene.send(mark(3, "24")) == ["fixing 24"]
    assert scene.send(mark(4, "28"), mark(5, "25"), day_end(17)) == ["knocked_in", "knocked_out"]


def test_a_small_number_is_never_spelt_with_an_exponent():
    scene = Scene(contract(premium="0.00000001", quantity="100000000", barrier=barrier("down", knock_in="0.0000001")))
    scene.send(mark(3, "0.00000005"))
    assert (scene.last("knocked_in")["level"], scene.last("knocked_in")["price"]) == ("0.0000001", "0.00000005")

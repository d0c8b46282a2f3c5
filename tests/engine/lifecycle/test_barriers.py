import pytest
from scenes import Scene, bar, barrier, contract, day_end, mark, quote


def knock_out(**terms):
    return Scene(contract(barrier=barrier("up", knock_out="28.00"), **terms))


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize(("kind", "event"), [("knock_in", "knocked_in"), ("knock_out", "knocked_out")])
@pytest.mark.parametrize(("direction", "short"), [("up", "24.99"), ("down", "25.01")])
def test_a_touch_of_the_level_fires_and_a_centavo_short_does_not(right, kind, event, direction, short):
    scene = Scene(contract(right=right, barrier=barrier(direction, **{kind: "25"})))
    assert scene.send(mark(3, high=short, low=short)) == []
    assert scene.send(mark(4, high="25.00", low="25.00")) == [event]


def test_a_live_quote_knocks_at_once_and_the_mark_confirms_it():
    scene = knock_out()
    assert scene.send(quote(3, "27.99"), quote(3, "28.10", "10:07:00.120")) == ["knocked_out provisional"]
    knock = scene.last("knocked_out")
    assert (knock["price"], knock["time"], knock["status"]) == (
        "28.10",
        "2023-01-03T10:07:00.120000-03:00",
        "knocked_out",
    )
    assert scene.send(mark(3, "27", high="28.10", low="26")) == ["knock_confirmed"]
    assert scene.last("knock_confirmed")["confirms"] == knock["id"]


def test_a_mark_whose_high_falls_short_reverses_the_knock_and_later_quotes_no_longer_count():
    scene = knock_out()
    scene.send(quote(3, "28.10"))
    assert scene.send(mark(3, "27", high="27.90", low="26")) == ["reversed knocked_out"]
    assert scene.status == "active"
    assert scene.send(quote(3, "29", "18:00:00")) == []


def test_no_cash_moves_on_a_provisional_knock_and_the_days_end_confirms_it():
    scene = knock_out(rebate="0.10", rebate_at="hit")
    assert scene.send(quote(3, "28")) == ["knocked_out provisional"]
    assert scene.send(day_end(3)) == ["knock_confirmed", "doubted no_range", "settlement rebate 100.00 provisional"]
    assert scene.last("settlement")["pay_date"] == "2023-01-04"


def test_a_knock_outs_rebate_waits_for_the_expiry_by_default():
    scene = knock_out(rebate="0.12345678")
    assert scene.send(mark(3, high="28", low="26"), day_end(16)) == ["knocked_out"]
    assert scene.send(day_end(17)) == ["settlement rebate 123.45"]
    assert scene.status == "knocked_out"


def test_a_knock_in_that_never_fires_expires_with_its_rebate_and_needs_no_price():
    scene = Scene(contract(barrier=barrier("up", knock_in="28"), rebate="0.10"))
    assert scene.status == "awaiting_knock_in"
    assert scene.send(bar(3, "23"), day_end(17)) == [
        "expired",
        "doubted unobserved",
        "settlement rebate 100.00 provisional",
    ]
    unobserved = scene.last("expired")["unobserved"]
    assert (len(unobserved), unobserved[0], unobserved[-1]) == (10, "2023-01-04", "2023-01-17")


def test_a_discrete_barrier_looks_at_the_close_alone():
    scene = Scene(contract(barrier=barrier("up", "discrete", knock_out="28")))
    assert scene.send(quote(3, "29"), mark(3, "27.99", high="29", low="27")) == []
    assert scene.send(mark(4, "28")) == ["knocked_out"]


def test_the_close_stands_in_for_the_high_until_a_mark_gives_it():
    scene = knock_out()
    assert scene.send(mark(3, "28.50")) == ["knocked_out"]
    assert scene.last("knocked_out")["figure"] == "close"


def test_a_running_high_counts_going_up_and_not_going_down():
    scene = Scene(
        contract(barrier=barrier("down", knock_out="20")), contract(id="U", barrier=barrier("up", knock_in="19"))
    )
    assert scene.send(quote(3, high="19.50")) == ["knocked_in provisional"]
    assert scene.send(quote(3, high="19.50", low="19.10")) == ["knocked_out provisional"]


def test_one_price_beyond_both_levels_knocks_in_and_then_out():
    scene = Scene(contract(barrier=barrier("down", knock_in="21", knock_out="19")))
    assert scene.send(quote(3, "18")) == ["knocked_in provisional", "knocked_out provisional"]
    assert [event["status"] for event in scene.events] == ["awaiting_knock_in", "active", "knocked_out"]


def test_a_proportional_level_is_a_percentage_of_the_strike_cut_to_eight_decimals():
    scene = Scene(contract(strike="23.33333333", barrier=barrier("up", knock_out="110.5", proportional=True)))
    assert scene.send(quote(3, "25.78333331")) == []
    assert scene.send(quote(3, "25.78333332")) == ["knocked_out provisional"]


def test_the_default_window_runs_from_the_day_after_the_trade_to_the_last_price_day():
    scene = knock_out(quote_lag=1)
    assert scene.send(quote(2, "30"), mark(16, "23"), quote(17, "30")) == []


def test_a_window_of_its_own_replaces_the_default_and_takes_any_day_inside_it():
    scene = Scene(contract(barrier=barrier("up", knock_out="28", start=7, end=9)))
    assert scene.send(quote(6, "30"), quote(6, "31", "11:00:00")) == []
    assert scene.send(mark(7, "28")) == ["knocked_out"]  # A Saturday.


def test_a_quote_belongs_to_its_date_in_sao_paulo():
    scene = knock_out()
    assert scene.send(quote(3, "30") | {"time": "2023-01-03T02:59:59Z"}) == []
    assert scene.send(quote(3, "30") | {"time": "2023-01-03T03:00:00Z"}) == ["knocked_out provisional"]


def test_an_index_is_read_in_whole_points_live_too():
    scene = Scene(
        contract(asset="index", underlying="IBOV", strike="100000", barrier=barrier("down", knock_in="99000"))
    )
    assert scene.send(quote(3, "99001.00", symbol="IBOV")) == []
    assert scene.send(quote(3, "99000.99", symbol="IBOV")) == ["knocked_in provisional"]


def test_a_price_of_zero_fires_nothing_hides_nothing_and_is_reported():
    scene = Scene(contract(barrier=barrier("down", knock_out="20")))
    assert scene.send(quote(3, "0", "10:00:01")) == []
    assert scene.send(quote(3, "19.99", "10:00:02")) == ["knocked_out provisional"]
    assert [alert.kind for alert in scene.alerts] == ["price_not_positive"]


def test_a_quote_of_a_day_that_has_ended_is_not_provisional():
    scene = knock_out()
    assert scene.send(day_end(3), quote(3, "28")) == ["knocked_out", "doubted no_range"]


def test_a_price_near_a_level_is_told_once_a_level_and_day():
    scene = Scene(contract(barrier=barrier("up", knock_out="50"), alert_within="2"))
    assert scene.send(quote(3, "48.99")) == []
    assert scene.send(quote(3, "49.00", "10:01:00"), quote(3, "49.50", "10:02:00")) == ["barrier_near knock_out"]
    assert scene.send(quote(4, "49.10")) == ["barrier_near knock_out"]
    assert scene.send(quote(4, "50", "10:01:00")) == ["knocked_out provisional"]

import pytest
from scenes import Scene, accept, action, average, bar, bars, command, contract, day_end, mark, quote, single, strip

DIGITAL = {"payoff": "digital", "payout": "1.505"}
TOUCH = {"payoff": "touch", "payout": "0.75", "right": None, "strike": None}
DOLLAR = {"asset": "fx", "underlying": "USD/BRL"}


@pytest.mark.parametrize(
    ("right", "close", "cash"),
    [("call", "23.001", "1505.00"), ("call", "23", None), ("put", "23", None), ("put", "22.999", "1505.00")],
)
def test_a_digital_pays_beyond_its_strike_and_never_at_it(right, close, cash):
    scene = Scene(contract(right=right, **DIGITAL), bar(17, close), day_end(17))
    assert (scene.cash.get("exercise"), scene.status) == (cash, "exercised" if cash else "expired")


def test_a_digital_on_a_foreign_price_needs_no_conversion_rate():
    terms = contract(asset="commodity", underlying="ICF", currency="USD", **DIGITAL)
    assert Scene(terms, mark(17, None, "ICF", settlement="24"), day_end(17)).paid == ["BANK pays 1505.00"]


def test_a_split_leaves_a_payout_worth_the_same():
    scene = Scene(contract(**DIGITAL), bar(3, "24"), action(4, ("split", "100")), bar(17, "12"), day_end(17))
    assert (scene.last("adjusted")["after"]["payout"], scene.paid) == ("0.75250000", ["BANK pays 1505.00"])


def test_a_one_touch_needs_no_price_after_its_touch():
    scene = Scene(contract(barriers=[single("in", "up", "25")], **TOUCH), bar(3, "24"), bar(4, "25"), bar(5, "250"))
    assert scene.send(day_end(17)) == ["exercised", "settlement exercise 750.00"]
    assert scene.last("exercised")["reason"] == "payout"


def test_a_no_touch_is_not_paid_over_a_day_that_nobody_watched():
    scene = Scene(contract(barriers=[single("out", "up", "25")], **TOUCH), *bars(3, 9, "24"), *bars(11, 17, "24"))
    assert scene.send(day_end(17)) == ["exercised", "doubted unobserved", "settlement exercise 750.00 provisional"]
    scene.send(bar(10, "25"))
    assert (scene.status, scene.paid) == ("knocked_out", [])


def test_percentages_become_prices_on_their_day_and_the_window_opens_on_the_next():
    barriers = [single("out", "up", "110"), single("in", "down", "90", proportional=True)]
    scene = Scene(contract(strike="102", limit="120", percent_of=5, barriers=barriers), bar(3, "40"), quote(5, "24"))
    assert scene.send(bar(5, "23.33", high="30")) == ["strike_set"]
    prices = {"strike": "23.79660000", "limit": "27.99600000", "knock_out": "25.66300000", "knock_in": "21.41694000"}
    assert scene.last("strike_set")["after"] == prices | {"quantity": "1000"}
    assert scene.send(quote(6, "25.66"), quote(6, "25.67", "11:00:00")) == ["knocked_out provisional"]


def test_a_commoditys_percentages_are_cut_to_four_decimals():
    scene = Scene(contract(asset="commodity", strike="101.123456", percent_of=3), mark(3, settlement="23.3333"))
    assert scene.last("strike_set")["after"]["strike"] == "23.5954"


def test_only_the_corporate_actions_after_the_strikes_day_count():
    scene = Scene(contract(strike="100", percent_of=5), action(5, ("split", "100")), action(6, ("dividend", "1")))
    assert scene.send(bar(5, "12"), bar(17, "12"), day_end(17))[-1] == "settlement exercise 1000.00"


def test_correcting_the_price_that_set_the_strike_repairs_the_cash():
    scene = Scene(contract(strike="100", percent_of=3), bar(3, "23"), bar(17, "25"), day_end(17))
    scene.send(bar(3, "24", revision=1))
    assert scene.paid == ["BANK pays 2000.00", "FUND pays 2000.00", "BANK pays 1000.00"]


def test_a_strike_set_on_a_stale_price_holds_the_cash_back():
    scene = Scene(contract(strike="100", percent_of=4), bar(3, "23"))
    assert scene.send(day_end(4)) == ["strike_set stale"]
    scene.send(bar(17, "25"), day_end(17))
    assert (scene.doubts, scene.paid) == ({"stale_price": [4]}, [])
    assert scene.send(accept(date=4))[-1] == "settlement_confirmed"


def test_with_no_price_for_its_strike_it_is_pending_at_once_and_then_catches_up():
    terms = contract(strike="100", percent_of=3, barriers=[single("out", "up", "105", "discrete")], **DOLLAR)
    scene = Scene(terms, mark(4, "5.30", "PTAX:USD"))
    assert scene.send(day_end(4)) == ["valuation_pending"]
    assert scene.send(mark(3, "5", "PTAX:USD")) == ["reversed valuation_pending", "strike_set", "knocked_out"]


def test_a_ruling_can_give_the_price_that_sets_the_strike():
    scene = Scene(contract(strike="100", percent_of=3, **DOLLAR), day_end(3))
    scene.send(command("override", target="fixing", date=3, price="5.25"))
    assert (scene.last("strike_set")["after"]["strike"], scene.status) == ("5.25000000", "active")


def test_a_price_below_zero_sets_no_strike():
    scene = Scene(contract(asset="commodity", strike="100", percent_of=3), mark(3, settlement="-37.63"), day_end(17))
    assert "would set strike at zero or below" in scene.last("valuation_pending")["cause"]
    assert (scene.status, scene.cash) == ("pending_valuation", {})


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"payoff": "digital"}, "payout: is required for a digital"),
        ({"payout": "1"}, "payout: a contract whose payoff is vanilla has none"),
        ({"strike": None}, "strike: is required"),
        (DIGITAL | {"limit": "30"}, "limit: a contract whose payoff is digital has none"),
        (DIGITAL | {"style": "american"}, "style: a digital cannot be exercised early"),
        (TOUCH, "barriers: a touch needs at least one"),
        (TOUCH | {"strike": "23"}, "strike: a contract whose payoff is touch has none"),
        (TOUCH | {"barriers": [single("in", "up", "110", proportional=True)]}, "a touch has no strike"),
        ({"percent_of": "2022-12-29"}, "percent_of: 2022-12-29 is before trade_date"),
        ({"percent_of": 7}, "percent_of: 2023-01-07 is not a session of B3; the next one is 2023-01-09"),
        ({"percent_of": 17, "quote_lag": 1}, "percent_of: 2023-01-17 is after the last price day"),
        ({"percent_of": 5, "average": average(5, 9)}, "must be before the first fixing"),
        ({"percent_of": 5, "barriers": [single("in", "up", "110", start=4)]}, "before its level is known"),
        (strip(5, 16) | {"expiry": 17}, "strip.dates: the last, 2023-01-16, must be the expiry"),
        (strip(7, 17), "strip.dates: 2023-01-07 is not a session"),
        (strip(5, 17, at_target="full"), "there is no target"),
        (strip(5, 17, target="1.005"), "more than 2 decimals"),
        (strip(5, 17) | {"barriers": [single("in", "up", "25")]}, "a strip may have knock-outs, and no knock-in"),
        (strip(5, 17) | {"average": average(5)}, "average: a contract whose payoff is strip has none"),
        ({"average": {"start": "2023-01-07", "end": "2023-01-08"}}, "has 0 open days"),
        ({"average": {"start": "2023-01-05"}}, "needs dates, or a start and an end"),
        ({"asset": "index", "corporate_actions": "ignore"}, "corporate_actions: belongs to equity contracts"),
    ],
)
def test_contradictory_terms_are_refused_with_the_cause(terms, cause):
    assert cause in Scene().refuse(contract(**terms))


@pytest.mark.parametrize(("at_strike", "cash"), [(None, {}), ("misses", {}), ("pays", {"exercise": "1000.00"})])
@pytest.mark.parametrize("right", ["call", "put"])
def test_a_digital_pays_exactly_at_its_strike_only_if_that_was_agreed(right, at_strike, cash):
    terms = {"payoff": "digital", "payout": "1", "right": right, "at_strike": at_strike}
    assert Scene(contract(**terms), mark(17, "23.00"), day_end(17)).cash == cash

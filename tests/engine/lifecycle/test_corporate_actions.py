import pytest
from scenes import Scene, action, average, barrier, command, contract, day_end, mark, quote

DIVIDEND, INTEREST, BONUS, RIGHT = ("dividend", "1"), ("interest", "2"), ("bonus", "10"), ("subscription", "0.5")


def after(*steps, **terms):
    scene = Scene(contract(**terms), action(5, *steps), day_end(5))
    return scene.last("adjusted")["after"]


@pytest.mark.parametrize(
    ("steps", "strike"),
    [
        ([("dividend", "0.125")], "22.88"),
        ([("interest", "0.4702")], "22.60"),
        ([("income", "1")], "22.23"),
        ([("other", "3")], "20.00"),
        ([{"kind": "interest", "value": "1", "tax": "17.5"}], "22.18"),
        ([("split", "300")], "5.75"),
        ([("reverse_split", "0.1")], "230.00"),
        ([{"kind": "subscription", "ratio": "0.1", "issue_price": "9", "cum_price": "20"}], "22.00"),
        ([{"kind": "subscription", "ratio": "0.1", "issue_price": "30", "cum_price": "20"}], "23.00"),
        ([DIVIDEND, {"kind": "subscription", "ratio": "0.25", "issue_price": "14", "cum_price": "20"}], "21.00"),
    ],
)
def test_each_kind_of_step_moves_the_strike(steps, strike):
    assert after(*steps)["strike"] == strike


@pytest.mark.parametrize(
    ("steps", "strike"),
    [
        pytest.param([DIVIDEND, INTEREST, RIGHT], "19.80", id="a"),
        pytest.param([DIVIDEND, INTEREST, RIGHT, BONUS], "18.00", id="b"),
        pytest.param([BONUS, DIVIDEND, INTEREST, RIGHT], "17.71", id="c"),
        pytest.param([DIVIDEND, INTEREST, BONUS, RIGHT], "17.95", id="d"),
        pytest.param([RIGHT, BONUS, DIVIDEND, INTEREST], "17.75", id="e"),
    ],
)
def test_several_steps_apply_in_the_order_given_and_round_once(steps, strike):
    assert after(*steps)["strike"] == strike


def test_a_bonus_scales_every_term():
    terms = {"limit": "30", "premium": "1", "rebate": "0.10", "barrier": barrier("up", knock_in="24", knock_out="28")}
    assert after(BONUS, **terms) == {
        "strike": "20.91",
        "quantity": "1100.00000000",
        "limit": "27.27",
        "knock_in": "21.82",
        "knock_out": "25.45",
        "rebate": "0.09090909",
        "premium": "0.90909090",
    }


def test_a_proportional_trigger_follows_the_adjusted_strike():
    assert after(DIVIDEND, barrier=barrier("up", knock_out="110", proportional=True))["knock_out"] == "24.20000000"


def test_mglu3s_split_is_in_force_before_the_ex_dates_first_quote():
    terms = {"underlying": "MGLU3", "strike": "100", "trade_date": "2020-10-01", "expiry": "2020-11-03"}
    scene = Scene(contract(**terms, barrier=barrier("down", knock_out="80")))
    assert scene.send(action("2020-10-14", ("split", "300"), symbol="MGLU3"), mark("2020-10-13", "104", "MGLU3")) == []
    assert scene.send(quote("2020-10-14", "26.20", symbol="MGLU3")) == ["adjusted"]
    assert scene.send(quote("2020-10-14", "20", "11:00:00", "MGLU3")) == ["knocked_out provisional"]


def test_an_action_that_comes_late_repairs_the_knock_and_a_withdrawal_brings_it_back():
    scene = Scene(contract(barrier=barrier("down", knock_out="20")), mark(5, "5.80"), day_end(5))
    assert scene.send(action(5, ("split", "300"))) == ["reversed knocked_out", "adjusted"]
    assert scene.send(action(5, revision=1)) == ["reversed adjusted", "knocked_out"]
    assert "send revision 2" in scene.refuse(action(5, BONUS, revision=1))


def test_an_action_on_the_trade_date_or_after_the_last_price_day_does_not_apply():
    scene = Scene(contract(quote_lag=1), action(2, BONUS), action(17, BONUS), mark(16, "24"))
    assert scene.send(day_end(17)) == ["exercised", "settlement exercise 1000.00"]


@pytest.mark.parametrize(("policy", "price"), [("share_events", "12"), ("all", "11.75"), ("none", "18")])
def test_a_fixing_from_before_the_ex_date_is_adjusted_as_the_contract_says(policy, price):
    scene = Scene(
        contract(average=average(3, 6), quote_lag=0, adjust_fixings=policy), action(5, DIVIDEND, ("split", "100"))
    )
    assert scene.send(mark(3, "24"), mark(6, "12"), day_end(17))[:3] == ["fixing 24", "adjusted", "fixing 12"]
    assert scene.last("exercised")["price"].rstrip("0").rstrip(".") == price


def test_an_action_that_would_take_the_strike_to_zero_holds_the_contract_until_it_is_amended():
    scene = Scene(contract(), action(5, ("dividend", "23")))
    assert scene.send(mark(17, "8"), day_end(17)) == ["valuation_pending"]
    assert "strike to zero or below" in scene.last("valuation_pending")["cause"]
    assert scene.send(command("amend", changes={"strike": "30"})) == [
        "amended", "reversed valuation_pending", "adjusted", "exercised", "settlement exercise 1000.00",
    ]  # fmt: skip


def test_beside_a_share_event_a_subscription_must_carry_its_value():
    right = {"kind": "subscription", "ratio": "0.1", "issue_price": "9", "cum_price": "20"}
    assert "B3's own value" in Scene().refuse(action(5, BONUS, right))


@pytest.mark.parametrize(
    ("ex_date", "step", "rates", "strike"),
    [
        ("2025-12-30", {}, {}, "21.30"),
        ("2026-01-02", {}, {}, "21.35"),
        ("2026-01-02", {"tax": "15"}, {}, "21.30"),
        ("2026-03-02", {}, {"2026-03-02": "20", "2026-03-03": "50"}, "21.40"),
        ("2026-03-02", {}, {"2025-06-02": "20"}, "21.35"),
        ("2026-03-02", {}, {"2026-01-01": "0"}, "21.00"),
    ],
)
def test_the_tax_on_interest_goes_by_the_ex_date_in_a_table_that_a_user_may_extend(ex_date, step, rates, strike):
    scene = Scene(contract(trade_date="2025-12-01", expiry="2026-06-01"), day_end("2026-03-02"))
    scene.send(action(ex_date, {"kind": "interest", "value": "2", **step}))
    scene.send(*({"type": "tax_rate", "id": day, "kind": "interest", "start": day, "tax": rates[day]} for day in rates))
    assert scene.last("adjusted")["after"]["strike"] == strike


def test_an_unhandled_step_adjusts_and_rounds_nothing_and_has_no_figures():
    unhandled = {"kind": "unhandled", "description": "a spin-off"}
    scene = Scene(contract(strike="23.005"), action(4, unhandled), action(5, unhandled, ("split", "100")))
    assert (scene.send(day_end(5)), scene.last("adjusted")["before"]["strike"]) == (["adjusted"], "23.005")
    assert "a description, and no figures" in scene.refuse(action(6, unhandled | {"value": "1"}))

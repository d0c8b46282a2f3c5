import pytest
from scenes import Scene, command, day_end, mark


def listed(series, **terms):
    usual = {"type": "contract", "id": "C", "asset": "listed", "series": series, "strike": "2600", "quantity": "10"}
    return usual | {"trade_date": "2014-12-30", "holder": "FUND", "writer": "BANK"} | terms


def test_a_dollar_option_settles_on_the_previous_months_last_ptax_and_pays_on_the_next_session():
    scene = Scene(listed("DOLFHBB", premium="23.177"))
    terms = scene.last("registered")["terms"]
    assert [terms[name] for name in ("last_trading_day", "last_price_day", "expiry", "premium_date")] == [
        "2014-12-30", "2014-12-31", "2015-01-02", "2015-01-02",
    ]  # fmt: skip
    assert scene.send(mark("2014-12-30", "2.70", "PTAX:USD"), day_end("2015-01-02")) == ["valuation_pending"]
    scene.send(mark("2014-12-31", "2.6562", "PTAX:USD"))
    assert scene.cash == {"premium": "11588.50", "exercise": "28100.00"}
    assert scene.last("settlement")["pay_date"] == "2015-01-05"


def test_an_idi_put_settles_on_the_index_of_its_expiry_which_a_late_di_holds():
    scene = Scene(listed("IDIFHD0", strike="175000", multiplier="2"), mark("2014-12-31", "174609.87", "INDEX:IDI"))
    assert scene.send(day_end("2015-01-02")) == ["valuation_pending"]
    assert scene.send(mark("2014-12-31", "11.57", "RATE:DI"))[1:] == [
        "exercised derived",
        "doubted derived_price",
        "settlement exercise 6285.00 provisional",
    ]


def test_the_holder_can_block_the_exercise():
    scene = Scene(listed("DOLFHBB"), command("block_exercise"), mark("2014-12-31", "2.6562", "PTAX:USD"))
    assert scene.send(day_end("2015-01-02")) == ["expired"]


def test_a_day_trades_premiums_move_as_one_net_sum():
    scene = Scene(listed("DOLFHBB", premium="20"), day_end("2014-12-30"))
    assert scene.send(command("unwind", date="2014-12-30", quantity="10", premium="23")) == [
        "reversed settlement", "settlement premium 1500.00", "unwound 10 0",
    ]  # fmt: skip
    assert (scene.last("settlement")["payer"], scene.status) == ("BANK", "unwound")


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (listed("DOLFHBB", trade_date="2015-01-02"), "after the last trading day, 2014-12-30"),
        (listed("DOLFHBB", right="put"), "says call, not put"),
        (listed("DOLF15C002700"), "says 2700, not 2600"),
        (listed("BGIK9MN"), "not a European option on the spot DOL or IDI"),
        (listed("DOLFHBB", limit="3000"), "not to listed"),
    ],
)
def test_terms_that_contradict_the_series_are_refused(bad, reason):
    assert reason in Scene().refuse(bad)


def test_costs_are_charged_only_to_the_parties_that_ask_each_by_its_class():
    scene = Scene()
    assert scene.send(listed("DOLFHBB", premium="20", costs={"holder": "standard", "writer": "member"}))[2:] == [
        "cost_charged trade holder 42.52",  # 0.4% of 10,000.00, and 6.32% of that.
        "cost_charged trade writer 31.89",
    ]
    assert scene.send(mark("2014-12-31", "2.62", "PTAX:USD"), day_end("2015-01-02"))[2:] == [
        "cost_charged exercise holder 41.26",
        "cost_charged exercise writer 35.94",
    ]


def test_an_idi_trade_is_charged_on_the_discount_of_a_hundred_thousand():
    scene = Scene(listed("IDIFH80", quantity="1", costs={"holder": "institutional", "reference_rate": "11.57"}))
    assert scene.last("cost_charged")["working"][0]["result"] == "86.85"  # Two banking days.
    assert scene.last("cost_charged")["amount"] == "1.96"


def test_day_trades_and_paired_exercises_have_their_own_rates():
    scene = Scene(listed("DOLFHBB", premium="20", costs={"holder": "standard", "paired_exercise": True}))
    scene.send(command("unwind", date="2014-12-30", quantity="5", premium="20"), mark("2014-12-31", "2.64", "PTAX:USD"))
    assert [e["amount"] for e in scene.events if e.get("reason") == "day_trade"] == ["10.63", "10.63"]
    assert scene.send(day_end("2015-01-02"))[-1] == "cost_charged exercise holder 30.63"


def test_the_circulars_table_lapses_in_2024_and_a_users_own_replaces_it():
    scene = Scene()
    recent = listed("DOLH25C005450", strike="5450", trade_date="2025-01-06", premium="20", costs={"holder": "standard"})
    assert scene.send(recent) == ["registered", "settlement premium 10000.00"]
    rates = dict.fromkeys(("day_trade", "exercise", "paired_exercise", "clearing", "exchange"), "0")
    table = {"type": "cost_table", "id": "T", "product": "DOL", "start": "2024-04-16", "trade": "0.01", **rates}
    assert scene.send(table | {"discounted": "75", "minimum": "0.5", "registration": "0.12"}) == [
        "cost_charged trade holder 6.20"
    ]

"""A note's life, step by step. PETR4 starts at 20 and VALE3 at 50, and 1% of the position is 100.00."""

import pytest
from scenes import (
    Scene,
    accept,
    action,
    bar,
    bars,
    bust,
    command,
    day_end,
    knock,
    mark,
    note,
    observation,
    quote,
    sessions,
    standing,
    symbol_change,
    told,
)

DATES = [observation(5, "2", "80", "100"), observation(10, "2", "80", "100"), observation(17, "2", "80")]


def autocall(**terms):
    return note(*DATES, **{"memory": True, "knock_in": knock("70")} | terms)


def closes(first, last, petr4, vale3="50"):
    return [*bars(first, last, petr4), *bars(first, last, vale3, "VALE3"), day_end(last)]


def settled(scene):
    """Each sum that stands, with the day of the month on which it arose."""
    sums = (each for each in standing(scene.events) if each["type"] == "settlement")
    return sorted((int(each["date"][-2:]), each["reason"], each["amount"]) for each in sums)


def test_a_missed_coupon_comes_with_the_next_and_a_call_ends_the_note():
    scene = Scene(autocall())
    assert scene.send(*closes(3, 5, "15.99")) == ["observed 79.95000000"]
    assert scene.last("observed")["remembered"] == "2"
    assert scene.send(*closes(6, 6, "18"), *closes(9, 10, "20")) == [
        "observed 100.00000000",
        "settlement coupon 400.00",
        "called",
        "settlement redemption 10000.00",
    ]
    assert (scene.status, scene.paid) == ("called", ["BANK pays 400.00", "BANK pays 10000.00"])
    assert scene.last("settlement")["pay_date"] == "2023-01-11"
    assert scene.send(*closes(11, 17, "13")) == []


@pytest.mark.parametrize(
    ("terms", "final", "redeemed"),
    [
        ({}, "15", "10000.00"),
        ({"knock_in": knock("75", "final")}, "15", "7500.00"),
        ({"knock_in": knock("75", "final", "misses")}, "15", "10000.00"),
        ({"knock_in": knock("75", "final"), "protection": "90"}, "15", "9000.00"),
        ({"participation": "150", "basket": "best"}, "24", "13000.00"),
        ({"participation": "150", "basket": "best", "cap": "110", "strike": "104"}, "24", "10900.00"),
        ({"participation": "150", "basket": "best", "knock_out": knock("120", rebate="3")}, "24", "10300.00"),
        ({"participation": "150", "basket": "best", "knock_out": knock("120", at_level="misses")}, "24", "13000.00"),
        ({"participation": "150"}, "24", "10000.00"),
    ],
)
def test_the_final_observation_redeems(terms, final, redeemed):
    scene = Scene(note(observation(5), **terms), *closes(3, 5, final))
    assert (scene.status, scene.cash, scene.paid) == ("redeemed", {"redemption": redeemed}, [f"BANK pays {redeemed}"])


def test_a_weighted_basket_sums_its_members_cut_performances():
    members = [
        {"symbol": "PETR4", "initial": "21", "weight": "30"},
        {"symbol": "VALE3", "initial": "49", "weight": "70"},
    ]
    scene = Scene(note(observation(5), members=members, basket="weighted", participation="100"), *closes(3, 5, "23"))
    assert scene.last("observed")["performance"] == "104.28571428"  # 0.3 * 109.52380952 + 0.7 * 102.04081632
    assert scene.cash == {"redemption": "10428.57"}


def test_a_live_quote_of_any_member_knocks_in_and_its_bust_takes_that_back():
    scene = Scene(autocall(), *closes(3, 3, "19"))
    assert scene.send(quote(4, "35.01", symbol="VALE3")) == []
    assert scene.send(quote(4, "35", "11:00:00", "VALE3")) == ["knocked_in provisional"]
    event = scene.last("knocked_in")
    assert [event[name] for name in ("underlying", "level", "price", "status")] == ["VALE3", "70", "35", "active"]
    assert scene.send(bust(4, "35", "11:00:00", "VALE3")) == ["reversed knocked_in"]


def test_a_member_with_no_price_stops_no_other_from_knocking():
    assert Scene(autocall(knock_in=knock("70", "discrete"))).send(bar(3, "14"), day_end(3)) == ["knocked_in"]


def test_a_knock_after_the_call_is_none_even_if_its_quote_comes_before_the_calls_day_has_ended():
    scene = Scene(autocall(), *closes(3, 5, "20")[:-1])
    assert scene.send(quote(6, "13")) == []
    assert "called" in scene.send(day_end(5))


def test_the_initial_prices_are_the_strike_dates_closes():
    members = [{"symbol": "PETR4"}, {"symbol": "VALE3"}]
    scene = Scene(note(observation(6), members=members, strike_date=4, knock_in=knock("90")), *closes(3, 3, "17"))
    assert scene.send(*closes(4, 4, "20")) == ["strike_set", "strike_set"]
    scene.send(*closes(5, 6, "18"))
    assert scene.cash == {"redemption": "9000.00"}
    scene.send(bar(4, "19.50", revision=1))
    assert scene.cash == {"redemption": "10000.00"}
    assert scene.paid == ["BANK pays 9000.00", "FUND pays 9000.00", "BANK pays 10000.00"]


@pytest.mark.parametrize(("rule", "initial"), [("share_events", "10.00000000"), ("all", "9.50"), ("ignore", "20")])
def test_corporate_actions_adjust_the_initial_price_as_agreed(rule, initial):
    scene = Scene(note(observation(10), corporate_actions=rule), action(4, ("dividend", "1")))
    scene.send(action(6, ("split", "100")), *closes(3, 5, "20"), *closes(6, 10, "10"))
    assert scene.last("observed")["members"][0]["initial"] == initial


def test_a_missing_close_holds_that_observation_and_the_later_ones_until_it_comes():
    scene = Scene(autocall(), *closes(3, 4, "17"))
    assert scene.send(bar(5, "17"), day_end(5)) == ["valuation_pending"]
    assert scene.last("valuation_pending")["missing"] == [{"symbol": "VALE3", "date": "2023-01-05"}]
    assert (scene.send(*closes(6, 10, "17")), scene.status) == ([], "pending_valuation")
    scene.send(bar(5, "50", "VALE3"))
    assert (scene.status, scene.paid) == ("active", ["BANK pays 200.00"] * 2)


def test_an_override_gives_one_members_close():
    scene = Scene(autocall(), *closes(3, 4, "20"), bar(5, "20"), day_end(5))
    ruling = command("override", target="fixing", date=5, price="51")
    assert scene.refuse(ruling) == "symbol: is required, to say which member's price it is"
    assert "none of the note's members" in scene.refuse(ruling | {"id": "L", "symbol": "ITUB4"})
    scene.send(ruling | {"id": "M", "symbol": "VALE3"})
    assert (scene.status, scene.paid) == ("called", ["BANK pays 200.00", "BANK pays 10000.00"])


def test_a_ruling_fires_a_barrier_or_takes_a_knock_back():
    scene = Scene(note(observation(5), knock_in=knock("70")), *closes(3, 3, "14"), *closes(4, 5, "18"))
    assert scene.cash == {"redemption": "9000.00"}
    scene.send(command("override", target="knock_in", date=3, fired=False, symbol="PETR4"))
    assert scene.cash == {"redemption": "10000.00"}
    scene.send(command("override", "L", target="knock_in", date=4, fired=True))
    assert scene.cash == {"redemption": "9000.00"}


def test_a_correction_of_an_old_close_moves_only_the_sums_that_it_changes():
    scene = Scene(autocall(), *closes(3, 17, "17"))
    assert settled(scene)[:3] == [(5, "coupon", "200.00"), (10, "coupon", "200.00"), (17, "coupon", "200.00")]
    scene.send(bar(5, "15", revision=1))
    assert settled(scene)[:2] == [(10, "coupon", "400.00"), (17, "coupon", "200.00")]
    assert sorted(scene.paid[4:]) == ["BANK pays 400.00", "FUND pays 200.00", "FUND pays 200.00"]
    scene.send(bar(5, "20", revision=2))
    assert (scene.status, settled(scene)) == ("called", [(5, "coupon", "200.00"), (5, "redemption", "10000.00")])


def test_a_suspect_close_holds_the_cash_that_it_could_change_until_it_is_accepted():
    scene = Scene(autocall(basket="best", knock_in=None), *closes(3, 4, "15", "39"))
    scene.send(bar(5, "15"), bar(5, "500", "VALE3"), day_end(5))
    assert (scene.status, scene.doubts, scene.paid) == ("called", {"suspect_price": [5]}, [])
    scene.send(accept(symbol="VALE3", date=5))
    assert scene.paid == ["BANK pays 200.00", "BANK pays 10000.00"]


def test_a_suspect_close_that_could_change_nothing_is_no_doubt():
    scene = Scene(autocall(), *closes(3, 4, "15"), bar(5, "15"), bar(5, "500", "VALE3"), day_end(5))
    assert (scene.doubts, scene.last("observed")["coupon"]) == ({}, "0")
    protected = Scene(note(observation(5), protection="100"), bar(5, "200"), bar(5, "50", "VALE3"), day_end(5))
    assert protected.paid == ["BANK pays 10000.00"]


def test_a_doubt_about_an_earlier_call_holds_the_later_coupons():
    scene = Scene(autocall(), *closes(3, 4, "20"), bar(5, "20"), bar(5, "0.50", "VALE3"), day_end(5))
    scene.send(*closes(6, 10, "17"))
    assert (scene.cash, scene.paid) == ({"coupon": "400.00"}, [])


def test_a_day_on_which_a_member_was_not_seen_holds_a_redemption_that_a_knock_in_would_change():
    def after_a_gap(final):
        marks = [each for each in closes(3, 5, final) if (each.get("symbol"), each["date"]) != ("VALE3", "2023-01-04")]
        return Scene(note(observation(5), knock_in=knock("70")), *marks)

    assert (after_a_gap("18").doubts, after_a_gap("18").paid) == ({"unobserved": [4]}, [])
    assert after_a_gap("21").paid == ["BANK pays 10000.00"]


def test_a_vendor_who_differs_across_a_level_holds_that_coupon():
    def with_a_vendor_at(close):
        return Scene(autocall(), mark(5, close, vendor="second"), *closes(3, 5, "16.02"))

    assert with_a_vendor_at("16.01").paid == ["BANK pays 200.00"]
    assert (with_a_vendor_at("15.90").paid, with_a_vendor_at("15.90").doubts) == ([], {"sources_disagree": [5]})


def test_a_knock_that_a_vendor_disputes_is_doubted_and_holds_no_cash_that_it_cannot_change():
    market = [bar(when, "20", low="15" if when == 4 else "20") for when in (2, 3, 4, 5)]
    booked = note(observation(5), members=[("PETR4", "20")], knock_in=knock("80"))
    scene = Scene(booked, bar(4, "20", low="17", vendor="second"), *market, day_end(5))
    assert (scene.paid, scene.doubts) == (["BANK pays 10000.00"], {"sources_disagree": [4]})


@pytest.mark.parametrize(
    "terms",
    [
        {"observations": [observation(5, "1", "110")]},
        {"observations": [observation(5)], "knock_out": knock("110", "discrete", rebate="1")},
    ],
)
def test_a_suspect_member_and_a_disputed_one_do_not_vouch_for_each_other(terms):
    calm = [each for when in (2, 3, 4) for each in (bar(when, "20"), bar(when, "50", "VALE3"))]
    troubles = bar(5, "200"), bar(5, "56", "VALE3"), mark(5, "51", "VALE3", vendor="second")
    scene = Scene(note(basket="best") | terms, *calm, *troubles, day_end(5))
    assert "suspect_price" in scene.doubts and not {"BANK pays 100.00", "BANK pays 10100.00"} & set(scene.paid)
    scene.send(bar(5, "20", revision=1), bar(5, "51", "VALE3", revision=1))
    assert (scene.paid, scene.doubts) == (["BANK pays 10000.00"], {})


def test_a_holiday_of_any_member_moves_the_observation_and_two_on_one_day_are_both_paid():
    foreign = {"symbol": "SPX", "asset": "foreign_index", "calendar": "ANBIMA", "initial": "4000"}
    dates = [observation(4, "1"), observation(5, "2", pay_date="2023-01-14"), observation(17)]
    scene = Scene(note(*dates, members=[("PETR4", "20"), foreign]))
    scene.send({"type": "holiday", "id": "H", "calendar": "ANBIMA", "date": "2023-01-04"})
    scene.send(*bars(3, 5, "20"), bar(5, "4000", "SPX"), day_end(5))
    assert settled(scene) == [(5, "coupon", "100.00"), (5, "coupon", "200.00")]
    assert [each["pay_date"] for each in scene.payments] == ["2023-01-06", "2023-01-16"]
    assert len({each["obligation"] for each in scene.payments}) == 2


def test_an_unwind_and_a_transfer_change_the_later_cash_alone():
    scene = Scene(autocall(premium="1000"), *closes(3, 5, "17"))
    scene.send(command("unwind", date=6, quantity="4", premium="950"), command("transfer", "T", date=9, holder="NEW"))
    scene.send(*closes(6, 10, "20"))
    assert [(each["reason"], each["amount"], each["receiver"]) for each in scene.payments] == [
        ("premium", "10000.00", "BANK"),
        ("coupon", "200.00", "FUND"),
        ("unwind", "3800.00", "FUND"),
        ("coupon", "120.00", "NEW"),
        ("redemption", "6000.00", "NEW"),
    ]


def test_an_unwind_dated_after_the_call_is_void():
    scene = Scene(autocall(), command("unwind", date=6, quantity="4", premium="950"), *closes(3, 6, "20"))
    assert scene.cash == {"coupon": "200.00", "redemption": "10000.00"}
    assert scene.send(command("unwind", "L", date=9, quantity="1", premium="950")) == ["voided ended"]


def test_an_amendment_corrects_the_whole_life_or_counts_from_its_date():
    later = [each | {"coupon": "3"} for each in DATES]
    whole, dated = Scene(autocall(), *closes(3, 10, "17")), Scene(autocall(), *closes(3, 10, "17"))
    whole.send(command("amend", changes={"observations": later}))
    dated.send(command("amend", changes={"observations": later}, effective="2023-01-06"))
    assert [amount for *_, amount in settled(whole)] == ["300.00", "300.00"]
    assert [amount for *_, amount in settled(dated)] == ["200.00", "300.00"]


def test_an_opening_brings_the_knock_and_the_missed_coupons():
    opening = {"date": "2023-01-10", "terms": "as_of_date", "knocked_in": "2023-01-04", "missed": "4"}
    scene = Scene(autocall(opening=opening, premium="1000"), *closes(11, 17, "17"))
    assert scene.paid == ["BANK pays 600.00", "BANK pays 8500.00"]
    assert "is not the sum" in Scene().refuse(autocall(opening=opening | {"missed": "3"}))


def test_an_opening_as_of_its_date_has_the_earlier_splits_in_its_initial_prices():
    opening = {"date": "2023-01-10", "terms": "as_of_date", "knocked_in": "2023-01-04"}
    scene = Scene(action(5, ("split", "100")), autocall(opening=opening), *closes(11, 17, "17"))
    assert scene.paid == ["BANK pays 200.00", "BANK pays 8500.00"]


def test_an_opening_as_traded_reads_the_past_and_pays_none_of_it():
    scene = Scene(autocall(opening={"date": "2023-01-10", "terms": "as_traded"}), *closes(3, 5, "17"))
    scene.send(*closes(6, 10, "14"), *closes(11, 17, "17"))
    assert scene.paid == ["BANK pays 400.00", "BANK pays 8500.00"]


def test_a_member_is_followed_under_its_new_ticker():
    scene = Scene(autocall(), *closes(3, 5, "17"), symbol_change(6, "VALE3"))
    scene.send(*bars(6, 10, "20"), *bars(6, 10, "50", "NEWT3"), day_end(10))
    assert (scene.status, scene.paid[-1]) == ("called", "BANK pays 10000.00")


def test_a_note_booked_late_comes_to_the_same():
    prices = [each for when in sessions(3, 17) for each in closes(when, when, "13" if when == 6 else "17")]
    early, late = Scene(autocall(), *prices), Scene(*prices, autocall())
    assert sorted(map(told, early.events)) == sorted(map(told, late.events))
    assert early.cash["redemption"] == "8500.00"


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"protection": None}, "protection: is required"),
        ({"members": [("PETR4", "20")] * 2}, "underlyings.1.symbol: PETR4 is listed twice"),
        ({"members": [(f"S{each}", "1") for each in range(13)]}, "underlyings: "),
        ({"members": [("PTAX:USD", "5")]}, "is no share and no stock index"),
        ({"basket": "weighted"}, "underlyings.0.weight: "),
        ({"basket": "best"}, "knock_in.monitoring: continuous needs one member"),
        ({"knock_in": {"level": "70", "monitoring": "final"}}, "knock_in.at_level: is required"),
        ({"cap": "40"}, "cap: 40 must be above the strike"),
        ({"observations": DATES[:2]}, "observations.1.call_level: the final observation has none"),
        ({"observations": DATES[::-1]}, "observations"),
        ({"observations": [observation(17, coupon_level="80")]}, "there is no coupon"),
        ({"observations": [observation(2)]}, "must be after the trade date"),
        ({"members": [{"symbol": "PETR4"}], "strike_date": "2023-01-01"}, "strike_date: 2023-01-01 is not open"),
        ({"schedule": {"last": "2024-01-02"}}, "either a schedule or observations"),
    ],
)
def test_bad_terms_are_refused_with_the_field_and_the_cause(terms, cause):
    assert cause in Scene().refuse(autocall(**terms))


def test_a_command_that_suits_only_an_option_is_refused():
    scene = Scene(autocall())
    assert scene.refuse(command("block_exercise")) == "type: a note takes no block_exercise"
    assert "a note takes no" in scene.refuse(command("early_exercise", "L", date=4, quantity="1"))


def test_a_schedule_is_spelt_out_from_its_period():
    schedule = {"every_months": 6, "last": "2024-07-02", "coupon": "5", "call_level": "100", "first_call": "2024-01-02"}
    terms = Scene(note(schedule=schedule)).last("registered")["terms"]
    assert [(each["date"], each["coupon"], each.get("call_level")) for each in terms["observations"]] == [
        ("2023-07-03", "5", None),
        ("2024-01-02", "5", "100"),
        ("2024-07-02", "5", None),
    ]

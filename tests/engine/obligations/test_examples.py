"""Small cases with two troubles at once, and the sums that must move in each."""

import pytest
from deals import ASSETS, EVE, LIFE, PRODUCTS, TRADED, booking, legs_of, usual_prices
from scenes import (
    Scene,
    accept,
    bar,
    barrier,
    bars,
    command,
    contract,
    day_end,
    leg,
    mark,
    quote,
    single,
    strip,
    structure,
)
from subscriber import check_payments

KNOCK_OUT = {"barrier": barrier("up", knock_out="26"), "rebate": "0.10", "rebate_at": "hit"}
UNWIND = command("unwind", "U", date=4, quantity="400", premium="0.50")
SPREAD = structure(leg("bought", "call", "20"), leg("sold", "call", "21", barrier=barrier("up", knock_out="40")))


def holiday(when):
    return {"type": "holiday", "id": "H", "calendar": "B3", "date": f"2023-01-{when:02}"}


def obligations(scene):
    return [each["obligation"] + " back" * ("reverses" in each) for each in scene.payments]


def test_a_revised_fixing_is_replaced_at_once_while_another_has_no_price():
    scene = Scene(contract(**strip(3, 5, 17)), bar(3, "24"), day_end(5))
    scene.send(bar(3, "24.01", revision=1))
    assert scene.paid == ["BANK pays 1000.00", "FUND pays 1000.00", "BANK pays 1010.00"]
    assert obligations(scene) == ["C:fixing:1", "C:fixing:1 back", "C:fixing:1"]
    assert scene.held() == ["BANK pays 1010.00 after stale_price 5"]


def test_with_a_target_a_fixing_waits_for_the_earlier_ones():
    scene = Scene(contract(**strip(4, 5, 17, target="9000")), bar(3, "24"), bar(5, "25"), day_end(5))
    assert scene.held() == ["BANK pays 1000.00 after stale_price 4", "BANK pays 2000.00 after stale_price 4"]


def test_a_holiday_moves_a_paid_unwind_once_while_the_exercise_is_in_doubt():
    scene = Scene(contract(), UNWIND, *bars(3, 16, "24"), day_end(17))
    scene.send(holiday(4))
    assert obligations(scene) == ["C:unwind:U", "C:unwind:U back", "C:unwind:U"]
    assert scene.held() == ["BANK pays 600.00 after stale_price 17"]


def test_a_fixing_keeps_its_number_when_a_holiday_moves_it_or_an_amendment_drops_an_earlier_one():
    scene = Scene(contract(**strip(3, 5, 17)), *bars(3, 6, "24"), day_end(6), holiday(5))
    scene.send(command("amend", changes={"strip": strip(5, 17)["strip"]}), bar(17, "24"), day_end(17))
    numbers = [each.removeprefix("C:fixing:") for each in obligations(scene)]
    assert numbers == ["1", "2", "2 back", "2", "1 back", "3"]


def test_a_spread_is_paid_whole_once_its_doubted_leg_is_accepted():
    scene = Scene(SPREAD, *bars(3, 9, "24"), *bars(11, 17, "24"), day_end(17))
    assert scene.held("S/1") == ["BANK pays 4000.00 after unobserved 10 of S/2"]
    assert (scene.held("S/2"), scene.paid) == (["FUND pays 3000.00 after unobserved 10"], [])
    scene.send(accept(date=10))
    assert scene.paid == ["BANK pays 4000.00", "FUND pays 3000.00"]
    assert {each["structure"] for each in scene.payments} == {"S"}


def test_a_leg_waits_for_another_that_owes_nothing_now_and_could_come_to():
    knock_in = leg("sold", "call", "21", barrier=barrier("up", knock_in="28"))
    scene = Scene(structure(leg("bought", "call", "20"), knock_in), *bars(3, 9, "24"), *bars(11, 17, "24"), day_end(17))
    assert scene.held("S/1") == ["BANK pays 4000.00 after unobserved 10 of S/2"]
    scene.send(bar(10, "24", high="28"))
    assert scene.paid == ["BANK pays 4000.00", "FUND pays 3000.00"]


def test_a_pay_back_says_what_it_waits_for():
    scene = Scene(contract(), *bars(3, 17, "24"), day_end(17), bar(17, "2.40", revision=1))
    assert scene.held() == ["FUND pays back 1000.00 after suspect_price 17"]
    (reversal,) = (event for event in scene.events if event.get("paid"))
    assert [each["reason"] for each in reversal["waits_for"]] == ["suspect_price"]


def test_no_slice_of_a_large_burst_splits_a_structure():
    """The single contract sorts first, so that every slice of an even size would end between two legs."""
    deals = [SPREAD | {"id": f"S{number}"} for number in range(1000)]
    scene = Scene(contract(id="A"), *deals, *bars(3, 9, "24"), *bars(11, 17, "24"), day_end(17))
    assert scene.paid == ["BANK pays 1000.00"]
    scene.send(bar(10, "24"))
    assert scene.paid[1:] == ["BANK pays 4000.00", "FUND pays 3000.00"] * 1000
    check_payments(scene.events, scene.payments)


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_total_typed_as_a_unit_premium_is_held_on_every_product_and_asset(product):
    for asset in ASSETS:
        prices = [mark(EVE, str(price), symbol, settlement=str(price)) for symbol, price in usual_prices(asset).items()]
        sound, mistyped = (Scene(*prices, booking(product, asset, premium=each)) for each in ("0.2", "200000"))
        legs = len(legs_of(booking(product, asset)))
        assert (sound.doubts, len(sound.paid)) == ({}, legs), asset
        assert (list(mistyped.doubts), mistyped.paid) == (["odd_terms"], []), asset


@pytest.mark.parametrize(
    "terms",
    [
        KNOCK_OUT | {"rebate": "100000"},
        {"payoff": "digital", "payout": "100000"},
        {"payoff": "digital", "payout": "1", "premium": "1.01"},
        {"payoff": "touch", "right": None, "strike": None, "payout": "500", "barriers": [single("in", "up", "26")]},
    ],
)
def test_an_odd_rebate_or_payout_holds_all_the_cash(terms):
    scene = Scene(contract(**{"premium": "0.50"} | terms))
    assert (list(scene.doubts), scene.paid) == (["odd_terms"], [])
    scene.send(accept(contract_id="C"))
    assert obligations(scene) == ["C:premium"]


@pytest.mark.parametrize("release", [mark(EVE, "20", "C"), day_end(TRADED)])
def test_a_premium_that_cannot_be_checked_waits_for_a_first_price_until_its_day_ends(release):
    scene = Scene(booking("forward start", "share"))
    assert scene.held() == ["FUND pays 200.00 after first_price 17"]
    scene.send(release)
    assert scene.paid == ["FUND pays 200.00"]


def test_terms_that_a_late_first_price_shows_to_be_odd_are_doubted_then():
    scene = Scene(booking("forward start", "share", premium="200000"), day_end(TRADED), mark(LIFE[0], "20", "C"))
    assert list(scene.doubts) == ["odd_terms"]


@pytest.mark.parametrize("knock", [quote(4, "26"), bar(4, "25", high="26")])
@pytest.mark.parametrize(
    ("answer", "paid"),
    [
        (accept(contract_id="C"), ["BANK pays 200.00", "BANK pays 60.00"]),
        (command("revoke", revokes="U"), ["BANK pays 100.00"]),
        (command("amend", changes={"barrier": barrier("up", knock_out="27")}), ["BANK pays 200.00"]),
    ],
)
def test_an_unwind_that_comes_after_its_days_knock_out_waits_for_a_person(knock, answer, paid):
    scene = Scene(contract(**KNOCK_OUT), bar(3, "25"), knock, UNWIND, bar(4, "25", high="26"), day_end(4))
    scene.send(accept("B", date=4))
    assert (scene.doubts, scene.paid) == ({"after_a_knock": [4]}, [])
    scene.send(answer)
    assert (scene.doubts, scene.paid) == ({}, paid)


def test_an_unwind_that_comes_before_its_days_knock_out_is_paid():
    scene = Scene(contract(**KNOCK_OUT), bar(3, "25"), UNWIND, bar(4, "25", high="26"), day_end(4))
    assert (scene.doubts, scene.paid) == ({}, ["BANK pays 200.00", "BANK pays 60.00"])


def test_the_doubt_stands_although_the_unwind_reverses_the_knock_out():
    scene = Scene(contract(**KNOCK_OUT), bar(3, "25"), bar(4, "26"), day_end(4), UNWIND | {"quantity": "1000"})
    assert (scene.status, scene.paid) == ("unwound", ["BANK pays 100.00"])
    assert scene.held() == ["FUND pays back 100.00 after after_a_knock 4", "BANK pays 500.00 after after_a_knock 4"]


def test_a_late_unwind_of_a_structure_holds_every_leg():
    deal = structure(leg("bought", "call", "20"), leg("sold", "call", "21", **KNOCK_OUT))
    scene = Scene(deal, bar(3, "25"), quote(4, "26"), UNWIND | {"contract_id": "S"}, *bars(4, 17, "26"), day_end(17))
    assert scene.paid == []
    scene.send(command("revoke", "R", "S", revokes="U"))
    assert scene.paid == ["BANK pays 6000.00", "FUND pays 100.00"]


def test_a_strip_that_is_pending_for_an_earlier_fixing_still_knows_of_its_knock_out():
    scene = Scene(contract(asset="commodity", **strip(3, 17), **KNOCK_OUT), day_end(3), bar(4, "26", settlement="26"))
    assert scene.status == "pending_valuation"
    scene.send(UNWIND)
    assert "after_a_knock" in scene.doubts


def test_a_ruling_on_one_day_does_not_cover_the_same_slip_on_the_next():
    not_fired = command("override", target="knock_out", date=4, fired=False)
    scene = Scene(contract(**KNOCK_OUT), bar(3, "24"), bar(4, "240"), not_fired, bar(5, "240"), day_end(5))
    assert (scene.doubts, scene.paid) == ({"suspect_price": [4]}, [])


def test_a_price_after_a_close_of_zero_is_compared_with_the_strike():
    terms = {"asset": "commodity", "currency": "USD", "conversion": "in_reais"} | KNOCK_OUT
    rates = [mark(when, "1", "PTAX:USD") for when in ("2022-12-29", 3)]
    prices = [bar(when, price, settlement=price) for when, price in (("2022-12-29", "24"), (2, "0"), (3, "240"))]
    scene = Scene(contract(**terms), *rates, *prices, day_end(3))
    assert (scene.doubts, scene.paid) == ({"suspect_price": [3]}, [])

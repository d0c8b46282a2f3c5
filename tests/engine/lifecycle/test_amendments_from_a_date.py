"""Restructurings, their fees, an unwind's named payer, and the labels that knocks and payments carry."""

from collections import Counter
from decimal import Decimal

import pytest
from deals import DAYS, LAST_DAY, LIFE, PRODUCTS, booking, legs_of
from scenes import (
    Scene,
    action,
    average,
    bar,
    barrier,
    bars,
    command,
    contract,
    day,
    day_end,
    leg,
    mark,
    quote,
    single,
    standing,
    strip,
    structure,
)

OUT = {"barrier": barrier("up", knock_out="25")}


def amend(effective, id="M", contract_id="C", fee=None, payer="FUND", **changes):
    paid = {"fee": fee, "payer": payer} if fee else {}
    return command("amend", id, contract_id, effective=day(effective), changes=changes, **paid)


def received(scene, party="FUND"):
    net = Counter()
    for each in scene.payments:
        net[each["obligation"]] += Decimal(each["amount"]) * ((each["receiver"] == party) - (each["payer"] == party))
    return {name: str(amount) for name, amount in net.items() if amount}


@pytest.mark.parametrize("arrives", ["first", "on its day", "last"])
@pytest.mark.parametrize("product", [name for name in PRODUCTS if "listed" not in name])
def test_on_every_product_the_past_stands_the_fee_is_paid_once_and_later_cash_is_on_the_new_quantity(product, arrives):
    deal, effective = booking(product, "share", "D"), LIFE[3]
    closes = ["20", "20", "20.10", "19.30", "20.65", "20.20", "20.05", *["20.10"] * 6]
    days = [[bar(when, close, "D"), day_end(when)] for when, close in zip(DAYS, closes, strict=True)]
    plain = Scene(deal, *(each for records in days for each in records), day_end(LAST_DAY))
    place = {"first": 0, "on its day": DAYS.index(effective), "last": len(days)}[arrives]
    days.insert(place, [amend(effective, contract_id="D", fee="50", quantity="2000")])
    scene = Scene(deal, *(each for records in days for each in records), day_end(LAST_DAY))

    def cash(events, is_wanted):
        some = (each for each in standing(events) if each["type"] == "settlement" and is_wanted(each))
        return sorted((each["contract_id"], each["date"], each["reason"], Decimal(each["amount"])) for each in some)

    earlier, later = (
        lambda each: each["date"] < effective,
        lambda each: each["date"] >= effective and each["reason"] != "fee",
    )
    assert cash(scene.events, earlier) == cash(plain.events, earlier)
    is_live = any(each["type"] == "restructured" for each in scene.events)
    assert [amount for name, amount in received(scene).items() if ":fee:" in name] == ["-50.00"] * is_live
    if "target" not in product:
        stopped = {each["contract_id"] for each in standing(scene.events) if each["type"] == "voided"}
        assert stopped < legs_of(deal).keys() or not is_live
        doubled = [(*what, amount * (1 if what[0] in stopped else 2)) for *what, amount in cash(plain.events, later)]
        assert cash(scene.events, later) == doubled
    assert not scene.doubts


def test_its_figures_are_those_after_that_days_action_and_only_later_actions_adjust_them():
    actions = action(4, ("dividend", "1")), action(10, ("dividend", "1")), action(12, ("dividend", "0.50"))
    scene = Scene(contract(**OUT), *actions, amend(10, strike="20"), *bars(2, 17, "21"), day_end(17))
    assert scene.last("restructured")["after"] == {"strike": "20", "quantity": "1000", "knock_out": "23.00"}
    assert scene.paid == ["BANK pays 1500.00"]


def test_a_level_moves_only_from_its_day_and_a_quote_is_watched_against_the_new_one():
    scene = Scene(
        contract(**OUT), *bars(2, 9, "24.50"), day_end(9), amend(10, barrier=barrier("up", knock_out="24.20"))
    )
    assert (scene.status, scene.send(quote(10, "24.10")), scene.send(quote(10, "24.20", "11:00:00"))) == (
        "active",
        ["restructured"],
        ["knocked_out provisional"],
    )


def test_an_amendment_after_a_knock_out_is_void_and_a_correction_brings_it_to_life():
    scene = Scene(
        contract(**OUT), *bars(2, 5, "24"), bar(6, "25"), bar(9, "24"), amend(9, fee="50", barrier=None), day_end(9)
    )
    assert (scene.status, scene.last("voided")["reason"], scene.paid) == ("knocked_out", "knocked_out", [])
    scene.send(bar(6, "24", revision=1), *bars(10, 17, "26"), day_end(17))
    assert scene.paid == ["FUND pays 50.00", "BANK pays 3000.00"]


def test_a_gap_and_a_dispute_under_a_barrier_that_was_taken_away_still_hold_the_cash():
    records = contract(**OUT), amend(9, barrier=None), *bars(2, 4, "24"), *bars(6, 17, "24")
    assert Scene(*records, day_end(17)).doubts == {"unobserved": [5]}
    disputed = Scene(*records, bar(5, "24"), bar(5, "24", high="25", vendor="other"), day_end(17))
    assert (disputed.doubts, disputed.paid) == ({"sources_disagree": [5]}, [])


def test_a_barrier_that_is_added_ignores_the_past_and_a_knock_in_that_is_dropped_puts_the_option_in_force():
    added = Scene(
        contract(), amend(9, barriers=[single("out", "up", "25")], rebate="0.1"), *bars(2, 6, "26"), bar(9, "24")
    )
    assert added.status == "active"
    added.send(bar(10, "25"), day_end(17))
    assert added.paid == ["BANK pays 100.00"]
    dropped = Scene(contract(barrier=barrier("down", knock_in="20")), amend(9, barrier=None), *bars(2, 6, "24"))
    assert dropped.status == "awaiting_knock_in"
    dropped.send(bar(9, "24"))
    assert dropped.status == "active"


def test_an_extension_settles_on_the_new_expiry_and_a_later_correction_reaches_it():
    scene = Scene(contract(), amend(16, expiry=day(24)), *bars(2, 24, "24"), day_end(17))
    assert scene.status == "active"
    scene.send(
        command("unwind", date=20, quantity="400", premium="0"), day_end(24), mark(24, "24", high="25", revision=1)
    )
    scene.send(mark(24, "25", revision=2))
    assert received(scene) == {"C:exercise": "1200.00"}


def test_a_strip_keeps_its_earlier_fixings_whether_or_not_the_amendment_lists_them():
    for dates in ((4, 12, 20), (12, 20)):
        changes = {"expiry": day(20), "strip": {"dates": [day(each) for each in dates], "leverage": "2"}}
        scene = Scene(contract(**strip(4, 11, 17)), *bars(2, 20, "22"), day_end(10), amend(10, **changes), day_end(20))
        assert received(scene) == {"C:fixing:1": "-1000.00", "C:fixing:2": "-2000.00", "C:fixing:3": "-2000.00"}
        assert (scene.status, len(scene.payments)) == ("expired", 3)


def test_a_target_that_is_lowered_below_the_gains_so_far_pays_nothing_more():
    lowered = amend(10, strip={"dates": [day(11), day(17)], "target": "500"})
    scene = Scene(contract(**strip(4, 11, 17, target="5000")), lowered, *bars(2, 17, "24"), day_end(17))
    assert (scene.status, scene.paid) == ("exercised", ["BANK pays 1000.00"])


def test_terms_in_percent_are_amended_as_prices_and_two_amendments_apply_in_the_order_of_their_days():
    scene = Scene(contract(strike="100", limit="120", percent_of=3), *bars(2, 17, "24"), day_end(9))
    scene.send(amend(12, "B", strike="22"), amend(10, "A", strike="21", quantity="500"), day_end(17))
    assert scene.paid == ["BANK pays 1000.00"]


def test_a_revoke_takes_the_amendment_and_its_fee_back_and_a_correction_of_the_trade_reaches_every_version():
    scene = Scene(contract(), amend(10, fee="50", strike="22"), *bars(2, 17, "24"), day_end(17))
    scene.send(command("amend", "N", changes={"holder": "FUND 2"}))
    assert (received(scene), received(scene, "FUND 2")) == ({}, {"C:fee:M": "-50.00", "C:exercise": "2000.00"})
    scene.send(command("revoke", revokes="M"))
    assert received(scene, "FUND 2") == {"C:exercise": "1000.00"}


def test_a_strike_that_is_mistyped_in_an_amendment_holds_the_cash():
    scene = Scene(contract(), amend(10, strike="2.2"), *bars(2, 17, "24"), day_end(17))
    assert (list(scene.doubts), scene.paid) == (["odd_terms"], [])


@pytest.mark.parametrize(
    ("terms", "record", "said"),
    [
        ({}, amend(2, strike="22"), "must be after the strike is set on 2023-01-02"),
        ({}, amend(18, strike="22"), "not after the expiry, 2023-01-17"),
        ({}, amend(10, expiry=day(9)), "not after the expiry, 2023-01-09"),
        ({}, amend(10, expiry=day(21)), "is not a session of B3"),
        ({}, amend(10, holder="OTHER"), "changes.holder: cannot change from a date"),
        ({}, amend(10, fee="50", payer="OTHER", strike="22"), "OTHER is neither the holder nor the writer"),
        ({}, amend(10, fee="50.001", strike="22"), "more than 2 decimals"),
        ({}, amend(10, strike="22") | {"fee": "50"}, "a fee needs a payer"),
        ({"limit": "25"}, amend(10, strike="26"), "limit must be above its strike"),
        ({}, amend(10, barrier=barrier("down", knock_in="20")), "cannot be given a knock-in"),
        ({"average": average(5, 17)}, amend(10, average=average(12, 17)), "so keep their dates"),
        (strip(5, 17), amend(10, strip={"dates": [day(6), day(17)]}), "so keep their dates"),
    ],
)
def test_an_amendment_that_would_rewrite_the_past_or_makes_no_sense_is_refused(terms, record, said):
    assert said in Scene(contract(**terms)).refuse(record)


def test_quantities_are_checked_across_an_amendment():
    scene = Scene(contract(), amend(10, quantity="300"))
    assert "more than the 300 that remain" in scene.refuse(command("unwind", date=11, quantity="400", premium="1"))
    scene.send(amend(11, "N", quantity="5000"), command("unwind", "U", date=12, quantity="4000", premium="1"))
    assert "only 300 would remain" in scene.refuse(command("revoke", "R", revokes="N"))


COLLAR = (leg("bought", "put", "22"), leg("sold", "call", "25"))


def test_a_structure_unwinds_in_the_proportion_that_an_amendment_left():
    scene = Scene(structure(*COLLAR), amend(5, contract_id="S/2", quantity="500"), *bars(2, 10, "24"))
    scene.send(command("unwind", "U", "S", date=10, quantity="1000", premium="0"))
    assert [each["status"] for each in scene.events[-2:]] == ["unwound", "unwound"]


@pytest.mark.parametrize("payer", ["FUND", "BANK"])
@pytest.mark.parametrize("paying_leg", ["S/1", "S/2"])
def test_the_party_that_an_unwind_names_pays_whichever_leg_has_the_cash(payer, paying_leg):
    unwind = command("unwind", "U", "S", date=10, quantity="1000", premium="0.3", payer=payer, leg=paying_leg)
    assert Scene(structure(*COLLAR), unwind, day_end(10)).paid == [f"{payer} pays 300.00"]


def test_a_named_payer_must_be_a_party_of_that_day_and_still_pays_if_the_sides_are_corrected():
    unwind = command("unwind", "U", date=10, quantity="100", premium="1", payer="FUND")
    assert "neither the holder nor" in Scene(contract(), command("transfer", date=5, holder="NEW")).refuse(unwind)
    assert "not both" in Scene(contract()).refuse(unwind | {"paid_by": "writer"})
    scene = Scene(contract(), unwind, day_end(10), command("amend", changes={"holder": "BANK", "writer": "FUND"}))
    assert scene.paid == ["FUND pays 100.00"]


def test_a_knock_and_a_payment_say_which_deal_they_are_of():
    labels = {"product": "TURBO-JAN", "references": {"b3": "21F001"}}
    legs = leg("bought", "put", "22", premium="1", references={"ours": "7"}), leg("sold", "call", "23", **OUT)
    scene = Scene(structure(*legs) | labels, command("transfer", "T", "S", date=5, holder="NEW"))
    scene.send(command("unwind", "U", "S", date=5, quantity="100", premium="0"), quote(6, "25"))
    named = {"underlying": "PETR4", "quantity": "900", "holder": "BANK", "writer": "NEW", "structure": "S"}
    assert scene.last("knocked_out").items() >= (labels | named).items()
    assert scene.payments[0].items() >= {"product": "TURBO-JAN", "references": {"b3": "21F001", "ours": "7"}}.items()

"""Each reason for a doubt, and the cases in which it could not have changed the outcome."""

import pytest
from scenes import (
    Scene,
    accept,
    action,
    average,
    bar,
    barrier,
    bars,
    bust,
    command,
    contract,
    controls,
    day_end,
    mark,
    quote,
    symbol_change,
)

UP_OUT, UP_IN = barrier("up", knock_out="28"), barrier("up", knock_in="25")
DOLLAR = {"asset": "fx", "underlying": "USD/BRL", "strike": "5"}
COFFEE = {"asset": "commodity", "underlying": "KC", "price_kind": "close", "currency": "USD", "strike": "200"}
SPIN_OFF = {"kind": "unhandled", "description": "spin-off of NEWC3"}


def ended(terms, *records):
    return Scene(contract(**terms), *records, day_end(17))


def without(days, marks):
    return [each for each in marks if int(each["date"][-2:]) not in days]


def test_a_close_that_is_late_on_an_ex_date_pays_nothing_until_it_comes():
    scene = Scene(contract(), action(17, ("dividend", "3")), bar(16, "24"), mark(17, "5.2", "PTAX:USD"))
    assert scene.send(day_end(17))[-2:] == ["doubted stale_price", "settlement exercise 4000.00 provisional"]
    assert scene.last("doubted")["remedy"] == "Send the price of PETR4 for 2023-01-17. If there was none, accept it."
    assert scene.paid == []
    scene.send(bar(17, "21.50"))
    assert (scene.doubts, scene.paid) == ({}, ["BANK pays 1500.00"])


def test_a_late_price_that_changes_no_amount_confirms_the_settlement():
    scene = ended({"barrier": UP_OUT}, *without([10], bars(2, 17, "24")))
    assert scene.send(bar(10, "24")) == ["reversed doubted", "settlement_confirmed"]
    assert scene.last("settlement_confirmed")["confirms"] == scene.last("settlement")["id"]
    assert scene.paid == ["BANK pays 1000.00"]


# fmt: off
CASES = {
    "a stale price out of the money": ({}, [bar(16, "22")], {"stale_price": [17]}),
    "stale fixings": ({"average": average(5, 10, 17)}, without([4, 9], bars(2, 17, "24")), {"stale_price": [4, 9]}),
    "a gap that a vanilla does not read": ({}, without([5, 6], bars(2, 17, "24")), {}),
    "a stale fixing before a knock-out": (
        {"average": average(5, 17), "barrier": UP_OUT}, [bar(3, "24"), bar(10, "28")], {}),
    "a stale conversion rate": (
        COFFEE | {"missing_price": "last"}, [mark(17, "210", "KC"), mark(16, "5", "PTAX:USD")], {"stale_price": [17]}),
    "a gap under a knock-out": ({"barrier": UP_OUT}, without([5, 6], bars(2, 17, "24")), {"unobserved": [5, 6]}),
    "a gap before a knock-out that fired": ({"barrier": UP_OUT, "rebate": "1"}, [bar(2, "24"), bar(10, "28")], {}),
    "a gap before an unwind and a knock-out": (
        {"barrier": UP_OUT}, [bar(3, "24"), command("unwind", date=6, quantity="1", premium="1"), bar(10, "28")],
        {"unobserved": [4, 5]}),
    "a gap around a knock-in that fired": ({"barrier": UP_IN}, [bar(10, "25"), bar(17, "24")], {}),
    "a gap under a knock-in that would have paid": ({"barrier": UP_IN}, without([5], bars(2, 17, "24")), {"unobserved": [5]}),
    "a gap under a knock-in that would have paid nothing": ({"barrier": UP_IN}, without([5], bars(2, 17, "22")), {}),
    "the same, with a rebate": ({"barrier": UP_IN, "rebate": "1"}, without([5], bars(2, 17, "22")), {"unobserved": [5]}),
    "a gap outside the window": ({"barrier": UP_OUT | {"start": "2023-01-16"}}, bars(16, 17, "24"), {}),
    "a missing PTAX under a barrier": (
        DOLLAR | {"barrier": barrier("up", "discrete", knock_out="6")},
        [mark(each["date"], "5.1", "PTAX:USD") for each in without([9], bars(2, 17, "1"))], {"unobserved": [9]}),
    "a close alone under a continuous barrier": (
        {"barrier": UP_OUT}, [*without([9], bars(2, 17, "24")), mark(9, "24")], {"no_range": [9]}),
    "quotes alone": ({"barrier": UP_OUT}, [*without([9], bars(2, 17, "24")), quote(9, "24")], {"no_range": [9]}),
    "a close alone under a discrete barrier": (
        {"barrier": barrier("up", "discrete", knock_out="28")}, [*without([9], bars(2, 17, "24")), mark(9, "24")], {}),
    "closes alone for a symbol that has no more": (
        {"barrier": UP_OUT}, [controls(symbol="PETR4", closes_only=True), *bars(2, 17, "24", high=None, low=None)], {}),
    "a knock-out on a close": ({"barrier": UP_OUT}, [bar(2, "24"), mark(3, "28")], {}),
    "a knock-out on a quote alone": ({"barrier": UP_OUT}, [bar(2, "24"), quote(3, "28"), mark(3, "24")], {"no_range": [3]}),
    "a knock-in on a quote alone": ({"barrier": UP_IN}, [bar(2, "24"), quote(3, "25"), bar(17, "24")], {"no_range": [3]}),
    "the same, and later on a mark": ({"barrier": UP_IN}, [bar(2, "24"), quote(3, "25"), bar(17, "25")], {}),
    "a knock-out on a mistyped quote": (
        {"barrier": UP_OUT}, [controls(closes_only=True), bar(2, "24"), quote(3, "240"), mark(3, "24")], {"suspect_price": [3]}),
    "a slipped decimal at the expiry": ({}, [*bars(2, 16, "24"), bar(17, "240")], {"suspect_price": [17]}),
    "a move of exactly the suspect move": ({}, [*bars(2, 16, "24"), bar(17, "30")], {}),
    "a slipped decimal that a vanilla does not read": ({}, [*without([9], bars(2, 17, "24")), bar(9, "2.4")], {}),
    "a slipped decimal that may hide a knock": (
        {"barrier": UP_OUT}, [*without([9], bars(2, 17, "24")), bar(9, "2.4")], {"suspect_price": [9]}),
    "a knock-in on two slipped days in a row": (
        {"barrier": UP_IN}, [*bars(2, 6, "24"), *bars(9, 10, "240"), *bars(11, 17, "24")], {"suspect_price": [9]}),
    "a window that opens on the second of them": (
        {"barrier": UP_OUT | {"start": "2023-01-10"}}, [*bars(2, 6, "24"), *bars(9, 10, "2.4"), *bars(11, 17, "24")],
        {"suspect_price": [9]}),
    "a knock-out on a slip that began before the trade": (
        {"barrier": UP_OUT, "trade_date": 5}, [bar(3, "24"), *bars(4, 6, "240")], {"suspect_price": [4, 5]}),
    "the same slip, which a vanilla does not read": (
        {"trade_date": 5}, [bar(3, "24"), *bars(4, 6, "240"), *bars(9, 17, "24")], {}),
    "prices in cents from long before": ({}, [mark("2022-11-01", "2400"), *bars(2, 17, "2400")], {"suspect_price": [2]}),
    "the same, with one day in reais": (
        {}, [*bars(2, 6, "2400"), bar(9, "24"), *bars(10, 17, "2400")], {"suspect_price": [2]}),
    "a knock-out on a high in cents, before any close": (
        {"barrier": UP_OUT, "trade_date": 3}, [bar(2, "2400"), mark(4, high="2400", low="2400")], {"suspect_price": [2]}),
    "a first price of five times the strike": ({}, bars(2, 17, "115"), {}),
    "a first price that a split explains": (
        {"strike": "230", "trade_date": 3}, [bar(2, "240"), action(4, ("split", "900")), *bars(4, 17, "24")], {}),
    "a close 3% beyond the trades": ({}, [quote(17, "24", "17:00:00"), mark(17, "24.72")], {}),
    "a close further beyond them": ({}, [quote(17, "24", "17:00:00"), mark(17, "24.73")], {"suspect_price": [17]}),
    "the same, where the last trade came after it": (
        {}, [mark(17, "23.27"), quote(17, "24"), quote(17, "24", "17:00:00")], {"suspect_price": [17]}),
    "the same, where the trades stop early": ({}, [quote(17, "24", "16:29:00"), mark(17, "25")], {}),
    "the same, where the late trade is busted": (
        {}, [quote(17, "24"), quote(17, "24", "17:00:00"), mark(17, "25"), bust(17, "24", "17:00:00")], {}),
    "the same, with a range": ({}, [quote(17, "24", "17:00:00"), bar(17, "25")], {}),
    "a spin-off": ({}, [action(9, SPIN_OFF), *bars(2, 17, "24")], {"unhandled_action": [9]}),
    "a spin-off, and a new distribution number": (
        {}, [action(9, SPIN_OFF), bar(6, "24", distribution=1), bar(17, "24", distribution=2)], {"unhandled_action": [9]}),
    "a spin-off on the trade date": ({}, [action(2, SPIN_OFF), *bars(2, 17, "24")], {}),
    "a spin-off after a knock-out": ({"barrier": UP_OUT}, [action(9, SPIN_OFF), bar(2, "24"), bar(3, "28")], {}),
    "a spin-off under terms that ignore actions": (
        {"corporate_actions": "ignore"}, [action(9, SPIN_OFF), bar(17, "24")], {}),
    "a spin-off that was revised": (
        {}, [action(9, SPIN_OFF), bar(17, "24"), day_end(17), action(9, ("other", "1"), revision=1)], {}),
    "a spin-off that was accepted": ({}, [action(9, SPIN_OFF), bar(17, "24"), accept(date=9)], {}),
    "a spin-off that came after the accept": (
        {}, [bar(17, "24"), accept(date=9), action(9, SPIN_OFF)], {"unhandled_action": [9]}),
    "a spin-off on the day of a new ticker": (
        {}, [action(9, SPIN_OFF), symbol_change(9), bar(17, "24", "NEWT3")], {"unhandled_action": [9]}),
    "one bonus twice in a record": ({}, [action(9, *[("bonus", "10")] * 2), bar(17, "24")], {"unhandled_action": [9]}),
    "a split that was not loaded": ({}, [*bars(2, 6, "48"), *bars(9, 17, "24")], {"suspect_price": [9]}),
    "a split that was loaded": ({}, [action(9, ("split", "100")), *bars(2, 6, "48"), *bars(9, 17, "24")], {}),
    "a split that did not happen": ({}, [action(9, ("split", "100")), *bars(2, 17, "24")], {"suspect_price": [9]}),
    "a jump before the trade": ({"trade_date": 10}, [*bars(2, 6, "48"), *bars(9, 17, "24")], {}),
    "a jump after a knock-out": ({"barrier": UP_OUT}, [bar(2, "24"), bar(3, "28"), bar(4, "14")], {}),
    "a jump within a looser control": ({}, [controls(suspect_move="60"), *bars(2, 6, "48"), *bars(9, 17, "24")], {}),
    "a jump before a looser control starts": (
        {}, [controls(suspect_move="60", start="2023-01-10"), *bars(2, 6, "48"), *bars(9, 17, "24")], {"suspect_price": [9]}),
    "a symbol's own control": (
        {}, [controls(symbol="PETR4", suspect_move="2"), controls("L", suspect_move="60"), bar(16, "24"), bar(17, "25")],
        {"suspect_price": [17]}),
    "a whole series in centavos": ({}, bars(3, 17, "2400"), {"suspect_price": [3]}),
    "a close above its own high": ({}, [bar(17, "24"), mark(17, "25", revision=1)], {"suspect_price": [17]}),
    "a slipped conversion rate": (
        COFFEE, [mark(17, "210", "KC"), mark(16, "5", "PTAX:USD"), mark(17, "50", "PTAX:USD")], {"suspect_price": [17]}),
    "a dividend that was not loaded": (
        {}, [*bars(2, 6, "24", distribution=7), *bars(9, 17, "23.5", distribution=8)], {"missing_action": [9]}),
    "a dividend that was loaded": (
        {}, [action(9, ("dividend", "0.5")), *bars(2, 6, "24", distribution=7), *bars(9, 17, "23.5", distribution=8)], {}),
    "a dividend of the trade date": ({"trade_date": 9}, [*bars(2, 6, "24", distribution=7), *bars(9, 17, "24", distribution=8)], {}),
    "a blocked exercise": ({}, [command("block_exercise"), bar(3, "24")], {}),
    "an early exercise that a stale price made void": (
        {"style": "american"}, [bar(3, "22"), command("early_exercise", date=5), bar(17, "24")], {"stale_price": [5]}),
    "a release": (DOLLAR, [mark(13, "5.1", "PTAX:USD"), command("release")], {}),
    "a release on a slipped price": (
        DOLLAR, [mark(12, "5.1", "PTAX:USD"), mark(13, "51", "PTAX:USD"), command("release")], {"suspect_price": [13]}),
    "a ruled price": ({}, [bar(3, "24"), command("override", target="final_price", price="25")], {}),
    "a ruled price in place of a slipped one": (
        {}, [bar(16, "24"), bar(17, "240"), command("override", target="final_price", price="24")], {}),
    "a mistyped ruled price": ({}, [bar(3, "24"), command("override", target="final_price", price="250")], {"suspect_price": [17]}),
    "a ruling on a day with no price": (
        {"barrier": UP_OUT}, [*without([5], bars(2, 17, "24")), command("override", target="knock_out", date=5, fired=False)], {}),
    "a participant's mistyped price": (
        DOLLAR | {"source": "spot"},
        [command("participant_price", "P", date=13, dollar_rate="5.1"), command("participant_price", date=16, dollar_rate="51")],
        {"suspect_price": [16]}),
    "an accrued index": (
        {"asset": "rate_index", "underlying": "INDEX:DI", "strike": "100"},
        [mark(16, "110", "INDEX:DI"), mark(16, "13.65", "RATE:DI")], {"derived_price": [17]}),
}
# fmt: on


@pytest.mark.parametrize("case", CASES)
def test_a_doubt_is_raised_only_if_it_could_have_changed_the_outcome(case):
    terms, records, doubts = CASES[case]
    scene = ended(terms, *records)
    assert scene.status in ("exercised", "expired", "knocked_out")
    assert scene.doubts == doubts
    assert not (doubts and any(payment["reason"] in ("exercise", "rebate") for payment in scene.payments))


def test_a_day_on_which_no_ptax_is_published_is_no_gap():
    terms = COFFEE | {"conversion": "in_reais", "calendar": "XNYS", "missing_price": "last", "strike": "900"}
    terms |= {
        "trade_date": "2023-04-19",
        "expiry": "2023-04-21",
        "barrier": barrier("up", "discrete", knock_out="2000"),
    }
    scene = Scene(contract(**terms), mark("2023-04-20", "5", "PTAX:USD"))
    scene.send(mark("2023-04-20", "190", "KC"), mark("2023-04-21", "200", "KC"), day_end("2023-04-21"))  # Tiradentes.
    assert (scene.doubts, scene.paid) == ({}, ["BANK pays 100000.00"])


@pytest.mark.parametrize(("rate", "doubts"), [("11.18", {}), ("14", {}), ("111.8", {"suspect_price": [3, 4]})])
def test_the_selic_index_is_doubted_only_for_a_slipped_rate(rate, doubts):
    terms = {"underlying": "INDEX:SELIC", "strike": "10000", "trade_date": "2008-01-02", "expiry": "2008-01-07"}
    rates = (mark(f"2008-01-0{n}", rate if n == 3 else "11.18", "RATE:SELIC") for n in (2, 3, 4))
    assert Scene(contract(asset="rate_index", **terms), *rates, day_end("2008-01-07")).doubts == doubts


@pytest.mark.parametrize(
    ("terms", "is_odd"),
    [
        ({"premium": "115.01"}, True),
        ({"premium": "115"}, False),
        ({"premium": "1", "average": average(10, 17, weights=["0.5", "0.5"])}, True),
        ({"premium": "1", "average": average(10, 17, weights=["40", "60"])}, True),
        ({"premium": "1", "quantity": "100", "average": average(10, 17, weights=["40", "60"])}, False),
    ],
)
def test_odd_terms_are_doubted_at_registration_and_hold_back_the_premium(terms, is_odd):
    scene = Scene(contract(**terms))
    assert (bool(scene.doubts), scene.last("settlement")["provisional"], not scene.paid) == (is_odd,) * 3


def test_an_amendment_that_mends_odd_terms_releases_the_premium():
    scene = Scene(contract(premium="1", average=average(10, 17, weights=["0.5", "0.5"])))
    mended = command("amend", changes={"average": average(10, 17, weights=["500", "500"])})
    assert scene.send(mended) == ["amended", "reversed doubted", "settlement_confirmed"]


def test_an_unwind_whose_total_was_typed_as_its_unit_premium_is_held_back():
    scene = Scene(contract(), command("unwind", "U", date=3, quantity="400", premium="340"), day_end(3))
    assert (scene.doubts, scene.paid) == ({"odd_terms": [3]}, [])


def test_a_doubt_about_prices_holds_back_no_premium_and_no_unwind():
    scene = ended({"premium": "1"}, bar(3, "24"))
    scene.send(command("unwind", date=5, quantity="400", premium="2"))
    assert scene.paid == ["FUND pays 1000.00", "BANK pays 800.00"]


def test_a_later_figure_of_the_knocks_own_day_can_raise_a_doubt():
    scene = Scene(contract(barrier=UP_OUT), bar(2, "24"), mark(3, high="28", low="26"))
    assert scene.send(mark(3, "29")) == ["doubted suspect_price"]


def test_a_distribution_number_is_revised_like_a_figure():
    scene = ended({}, bar(16, "24", distribution=7), bar(17, "24", distribution=8))
    assert "distribution: revision 0 of 2023-01-17 already says 8, not 7" in scene.refuse(bar(17, "24", distribution=7))
    assert scene.send(bar(17, "24", distribution=7, revision=1)) == ["reversed doubted", "settlement_confirmed"]


def test_a_partial_exercise_waits_on_a_split_of_its_own_day_that_was_not_loaded():
    exercise = command("early_exercise", date=9, quantity="300")
    scene = Scene(contract(style="american", quote_lag=1), exercise, *bars(2, 6, "24"), bar(9, "12"), day_end(9))
    assert (scene.doubts, scene.paid) == ({"suspect_price": [9]}, [])
    scene.send(action(9, ("split", "100")))
    assert (scene.doubts, scene.paid) == ({}, ["BANK pays 150.00"])

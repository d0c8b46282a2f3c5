"""Vendors' marks beside the official ones. SEEDS sets how many books are tried with subtle errors."""

import os
import random
from decimal import Decimal

import pytest
from cash_audit import cash_of
from deals import ASSETS, DAYS, LAST_DAY, LIFE, PRODUCTS, booking, usual_prices
from scenes import (
    Scene,
    accept,
    action,
    average,
    bar,
    barrier,
    bars,
    command,
    contract,
    controls,
    day_end,
    mark,
    quote,
    standing,
    strip,
    symbol_change,
)
from subscriber import check_payments

SEEDS = range(int(os.environ.get("SEEDS", 3)))
UP_OUT, UP_IN = barrier("up", knock_out="28"), barrier("up", knock_in="25")
CALM, VENDOR = bars(2, 17, "24"), {"vendor": "v"}
COFFEE = {"asset": "commodity", "underlying": "KC", "price_kind": "close", "currency": "USD", "strike": "200"}


def used(scene):
    (record,) = scene.last("exercised")["records"]
    return record["value"], record.get("vendor")


def test_a_vendor_stands_in_until_the_official_figure_comes_and_never_conflicts_with_it():
    scene = Scene(contract(), mark(17, "24", vendor="Bloomberg "), day_end(17))
    assert (used(scene), scene.paid) == (("24", "bloomberg"), ["BANK pays 1000.00"])
    assert scene.send(mark(17, "24.00")) == []
    assert "already says 24" in scene.refuse(mark(17, "25", vendor="bloomberg"))
    scene.send(mark(17, "24.50", revision=1))
    assert (used(scene), scene.doubts, len(scene.paid)) == (("24.50", None), {"sources_disagree": [17]}, 1)
    scene.send(mark(17, "24.50", vendor="bloomberg", revision=1))
    assert (scene.doubts, scene.paid[1:]) == ({}, ["FUND pays 1000.00", "BANK pays 1500.00"])


def test_vendors_stand_in_as_the_controls_rank_them_and_then_by_name():
    marks = [mark(17, close, vendor=name) for name, close in (("c", "24.03"), ("b", "24.02"), ("a", "0"))]
    scene = Scene(contract(), controls(tolerance="1"), *marks, day_end(17))
    assert used(scene) == ("24.02", "b")
    scene.send(controls("L", vendors=["z", "C"]))
    assert (used(scene), scene.doubts) == (("24.03", "c"), {})
    scene.send(controls("M", symbol="PETR4", vendors=[]), mark(17, "0"))
    assert used(scene) == ("24.02", "b")


def test_a_vendors_range_ends_the_quotes_and_the_official_close_may_lie_outside_it():
    scene = Scene(contract(limit="24"), contract(id="B", barrier=UP_OUT), *CALM[:-1], quote(17, "28"))
    assert scene.send(bar(17, "24", **VENDOR)) == ["reversed knocked_out"]
    scene.send(mark(17, "28.50"), day_end(17))
    assert [(each["contract_id"], each["amount"]) for each in scene.payments] == [("C", "1000.00")]
    assert set(scene.doubts) == {"sources_disagree", "suspect_price"}


# fmt: off
CASES = {
    "a close that changes the amount": ({}, [mark(17, "24.01", **VENDOR)], [17]),
    "a close within the tolerance": ({}, [controls(tolerance="0.5"), mark(17, "24.12", **VENDOR)], []),
    "a close just beyond it": ({}, [controls(tolerance="0.5"), mark(17, "24.13", **VENDOR)], [17]),
    "a close that is not read": ({}, [mark(16, "30", **VENDOR), mark(17, high="26", **VENDOR)], []),
    "worthless on either": ({"right": "put"}, [mark(17, "23", **VENDOR)], []),
    "worthless on ours alone": ({"right": "put"}, [mark(17, "22.99", **VENDOR)], [17]),
    "at the limit on either": ({"limit": "23.50"}, [mark(17, "23.60", **VENDOR)], []),
    "fixings that cancel out": ({"average": average(5, 17)}, [mark(4, "25", **VENDOR), mark(16, "23", **VENDOR)], []),
    "those of two vendors do not": (
        {"average": average(5, 17)}, [mark(4, "25", **VENDOR), mark(16, "23", vendor="w")], [4, 16]),
    "highs that reach a level": (
        {"barrier": UP_OUT}, [mark(n, high=high, **VENDOR) for n, high in ((4, "27"), (5, "28"), (9, "29"))], [5, 9]),
    "a high that does not": ({"barrier": UP_OUT}, [mark(5, high="27.99", **VENDOR)], []),
    "a high that only ours reaches": (
        {"barrier": UP_OUT}, [mark(5, high="28", revision=1), mark(5, high="27", **VENDOR)], [5]),
    "a high after a knock-out on both": (
        {"barrier": UP_OUT}, [mark(5, high="28", revision=1), mark(5, high="29", **VENDOR), bar(9, "20", **VENDOR)], []),
    "a knock-in on theirs alone": ({"barrier": UP_IN}, [mark(5, high="25", **VENDOR)], [5]),
    "the price that sets the strike": ({"strike": "90", "percent_of": 3}, [mark(3, "25", **VENDOR)], [3]),
    "a conversion rate": (
        COFFEE, [mark(17, "210", "KC"), mark(17, "5", "PTAX:USD"), mark(17, "5.01", "PTAX:USD", **VENDOR)], [17]),
    "a rate that an index was accrued from": (
        {"asset": "rate_index", "underlying": "INDEX:DI", "strike": "10000"},
        [mark(13, "10000", "INDEX:DI"), *bars(13, 16, "13", "RATE:DI"), mark(13, "14", "RATE:DI", **VENDOR)], [13]),
    "a price that was ruled": ({}, [command("override", target="final_price", price="24"), mark(17, "25", **VENDOR)], []),
    "a price under a new ticker": ({}, [symbol_change(10), bar(17, "24", "NEWT3"), bar(17, "25", "NEWT3", **VENDOR)], [17]),
}
# fmt: on


@pytest.mark.parametrize("case", CASES)
def test_a_disagreement_is_a_doubt_only_if_it_would_change_a_knock_the_status_or_an_amount(case):
    terms, records, days = CASES[case]
    scene = Scene(contract(**terms), *CALM, *records, day_end(17))
    assert scene.doubts.get("sources_disagree", []) == days
    assert bool(scene.payments) == bool(scene.cash and not scene.doubts)


def test_the_doubt_gives_both_figures_and_an_accept_covers_those_and_no_later_ones():
    scene = Scene(contract(), *CALM, mark(17, "24.09", **VENDOR), day_end(17))
    doubt = scene.last("doubted")
    assert doubt["detail"] == "PETR4, 2023-01-17: the official close is 24, and v says 24.09"
    assert [(each["value"], each.get("vendor"), each.get("used")) for each in doubt["figures"]] == [
        ("24", None, None),
        ("24.09", "v", False),
    ]
    assert scene.send(accept(date=17)) == ["reversed doubted", "settlement_confirmed"]
    assert scene.send(mark(17, "24.10", vendor="w")) == ["doubted sources_disagree"]
    scene.send(accept("B", date=17))
    assert scene.send({"type": "revoke", "id": "R", "revokes": "B"}) == ["doubted sources_disagree"]


@pytest.mark.parametrize("accepted", [accept(date=5), accept(contract_id="C")])
@pytest.mark.parametrize("later", [mark(12, high="28", **VENDOR), mark(17, "24.50", **VENDOR)])
def test_a_false_knock_that_was_accepted_hides_no_later_disagreement(accepted, later):
    scene = Scene(contract(barrier=UP_OUT), action(10, ("dividend", "0.01")), *bars(2, 6, "24"))
    scene.send(mark(5, high="28", **VENDOR), day_end(6), accepted, *bars(9, 17, "24"), later, day_end(17))
    assert (scene.doubts, scene.paid) == ({"sources_disagree": [int(later["date"][-2:])]}, [])


def test_a_strips_fixing_waits_for_its_own_dispute_and_for_an_earlier_one_about_a_barrier():
    scene = Scene(contract(**strip(4, 6, 10, 17), barrier=UP_OUT), *CALM)
    scene.send(mark(4, "24.10", **VENDOR), mark(11, high="28", **VENDOR), day_end(17))
    assert scene.paid == ["BANK pays 1000.00"] * 2
    assert scene.held() == [f"BANK pays 1000.00 after sources_disagree {when}" for when in (4, 11)]


# fmt: off
ALONE = {
    "the final price": ({}, [], [17]),
    "the same, confirmed": ({}, [mark(17, "24", **VENDOR)], []),
    "a vendor's zero confirms nothing": ({}, [mark(17, "0", **VENDOR)], [17]),
    "a symbol that is excused": ({}, [controls("L", symbol="PETR4", sources=1)], []),
    "each fixing": ({"average": average(5, 17)}, [mark(4, "24", **VENDOR)], [16]),
    "a high under a barrier": (
        {"barrier": UP_OUT}, [*bars(2, 12, "24", **VENDOR), mark(13, "24", **VENDOR), *bars(16, 17, "24", **VENDOR)], [13]),
    "the high that knocks out": ({"barrier": UP_OUT}, [mark(5, high="28", revision=1)], [5]),
}
# fmt: on


@pytest.mark.parametrize("case", ALONE)
def test_with_two_sources_asked_for_a_deciding_figure_from_one_is_a_doubt(case):
    terms, records, days = ALONE[case]
    scene = Scene(contract(**terms), controls(sources=2), *CALM, day_end(17))
    scene.send(*records)
    assert scene.doubts == ({"one_source": days} if days else {})


@pytest.mark.parametrize(("theirs", "paid"), [("21", []), ("19.50", ["BANK pays 1000.00"])])
def test_a_later_price_vouches_for_a_suspect_knock_in_only_if_no_vendor_has_it_short_of_the_level(theirs, paid):
    lows = mark(5, low="2.40", revision=1), mark(10, low="19", revision=1), mark(10, low=theirs, **VENDOR)
    scene = Scene(contract(barrier=barrier("down", knock_in="20")), *CALM, *lows, day_end(17))
    assert (scene.paid, scene.doubts) == (paid, {} if paid else {"suspect_price": [5]})


def test_two_vendors_are_two_sources():
    scene = Scene(contract(), controls(sources=2), mark(17, "24", **VENDOR), day_end(17))
    assert (scene.last("doubted")["detail"], scene.paid) == ("PETR4, 2023-01-17: close 24 has come from v alone", [])
    assert scene.send(mark(17, "24", vendor="w")) == ["reversed doubted", "settlement_confirmed"]


def test_a_day_has_a_bounded_number_of_vendors():
    scene = Scene(*(mark(3, "24", vendor=number) for number in range(16)))
    assert "16 vendors, the limit" in scene.refuse(mark(3, "24", **VENDOR))
    scene.send(mark(3, "24"))


def subtle_book(seed):
    """Every product, its true marks, and the same marks with a few that are a little wrong."""
    dice, deals, prices = random.Random(seed), [], {}
    for number, product in enumerate(PRODUCTS):
        asset = dice.choice([name for name in ASSETS if "participant" not in name])
        deals.append(deal := booking(product, asset, f"D{number}"))
        prices |= usual_prices(asset, deal["id"])
        if "american" in product:
            deals.append(command("early_exercise", f"E{number}", deal["id"], date=LIFE[3], quantity="200"))
    true, wrong = [], []
    for symbol, usual in prices.items():
        spoilt = dice.sample(DAYS, dice.choice([0, 1, 3]))
        for when in DAYS:
            low, close, high = sorted(Decimal(f"{usual * dice.gauss(1, 0.02):.4f}") for _ in range(3))
            figures = {"close": close} | ({} if ":" in symbol else {"high": high, "low": low, "settlement": close})
            for marks, factor in ((true, 1), (wrong, Decimal(dice.choice(["0.96", "1.04"])) if when in spoilt else 1)):
                marks.append(mark(when, symbol=symbol, **{name: str(each * factor) for name, each in figures.items()}))
    return deals, true, wrong


def outcomes(scene):
    """By deal: its knocks and endings, and its cash."""
    found = {}
    for event in standing(scene.events):
        own = found.setdefault(event["contract_id"].partition("/")[0], [])
        if event["type"] in ("knocked_in", "knocked_out", "exercised", "expired", "settlement"):
            own.append((event["contract_id"], event["type"], event["date"], event.get("amount"), event.get("payer")))
    return {deal: sorted(facts, key=str) for deal, facts in found.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_on_every_product_no_subtle_error_is_paid_and_none_that_changes_nothing_is_doubted(seed):
    deals, true, wrong = subtle_book(seed)
    clean, scene = Scene(*deals, *true, day_end(LAST_DAY)), Scene(*deals)
    for when in DAYS:
        opinions = [each | VENDOR for each in true if each["date"] == when]
        scene.send(*opinions, *(each for each in wrong if each["date"] == when), day_end(when))
    scene.send(day_end(LAST_DAY))
    right, ours = outcomes(clean), outcomes(scene)
    disputed = {
        e["contract_id"].partition("/")[0] for e in standing(scene.events) if e.get("reason") == "sources_disagree"
    }
    assert disputed == {deal for deal in right if right[deal] != ours[deal]}
    owed = {cash_of(each) for each in standing(clean.events) if each["type"] == "settlement"}
    assert set(check_payments(scene.events, scene.payments).out()) <= owed
    assert not any("reverses" in each for each in scene.payments)

    scene.send(*(each | {"revision": 1} for each in true))
    assert check_payments(scene.events, scene.payments).out() == check_payments(clean.events, clean.payments).out()

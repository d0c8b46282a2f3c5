import os
from decimal import Decimal

import pytest
from deals import DAYS, EXPIRY, LAST_DAY, NOTES, PRODUCTS, TroubledBook, booking, legs_of, usual_prices
from scenes import Scene, action, bar, barrier, bars, command, contract, day_end, mark, single, strip

SEEDS = range(max(2, int(os.environ.get("SEEDS", 0)) // 10))


def levels(position):
    return [(each.barrier.name, str(each.level), str(each.stake)) for each in position.awaited]


def coming(position):
    return [(each.day.day, each.kind, each.cash and str(each.cash.amount.value)) for each in position.coming]


def test_it_has_the_terms_in_force_the_levels_and_the_cash():
    terms = {"premium": "1", "rebate": "0.10", "barrier": barrier("up", knock_in="26", knock_out="28", end=13)}
    scene = Scene(contract(**terms), action(4, ("dividend", "1")), *bars(3, 4, "24"), day_end(4))
    scene.send(command("unwind", "U", date=6, quantity="400", premium="2"), command("transfer", date=4, holder="NEW"))
    now = scene.position()
    assert (now.status, now.holder, now.terms.strike) == ("awaiting_knock_in", "NEW", 22)
    assert levels(now) == [("knock_in", "25.00", "3000.00")]
    assert [(each["reason"], each["amount"]) for each in now.paid] == [("premium", 1000)]
    assert (coming(now), now.changes_on.day) == ([(6, "unwind", "800.00"), (17, "expiry", None)], 6)
    scene.send(bar(6, "25"), day_end(6))
    now = scene.position()
    assert (levels(now), now.changes_on.day) == ([("knock_out", "27.00", "3000.00")], 13)
    scene.send(bar(9, "27"), day_end(9))
    now = scene.position()
    assert (now.awaited, now.payoff, coming(now)) == ([], None, [(17, "rebate", "60.00")])


def test_a_target_bounds_the_stake_of_a_strip():
    terms = strip(3, 10, 17, target="2500") | {"barriers": [single("out", "up", "26"), single("out", "down", "21")]}
    now = Scene(contract(**terms), bar(3, "24"), day_end(3)).position()
    assert levels(now) == [("knock_out_up", "26", "1500.00"), ("knock_out_down", "21", "4000.00")]
    assert coming(now) == [(10, "fixing", None), (17, "fixing", None)]


def test_a_cancelled_contract_awaits_nothing():
    now = Scene(contract(premium="1", barrier=barrier("up", knock_out="28")), command("cancel")).position()
    assert (now.status, now.paid, now.coming, now.awaited, now.changes_on) == ("cancelled", [], (), (), None)


@pytest.mark.parametrize("product", [each for each in PRODUCTS if each not in NOTES])  # A note has no single price.
def test_its_payoff_is_what_is_then_paid_if_the_price_stays(product):
    deal = booking(product, "commodity in dollars", premium=None)
    prices = usual_prices("commodity in dollars") | {"C": Decimal("20.1")}

    def marks(days):
        figures = ("high", "low", "settlement")
        return [
            mark(when, str(price), symbol, **dict.fromkeys(figures * (symbol == "C"), str(price)))
            for when in days
            for symbol, price in prices.items()
        ]

    scene = Scene(deal, *marks(DAYS[:3]), day_end(DAYS[2]))
    price = {"DOL": Decimal(5), "IDI": Decimal(100)}.get(deal.get("underlying"), prices["C"])
    promised = {name: scene.position(name).payoff.after([], price) for name in legs_of(deal)}
    scene.send(*marks(DAYS[3:]), day_end(LAST_DAY))
    for name, amount in promised.items():
        now = scene.position(name)
        assert sum(each["amount"] * (1 if each["receiver"] == now.holder else -1) for each in now.paid) == amount
        assert (now.held, now.coming, now.changes_on) == ([], [], None)


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_changes_by_itself_before_the_day_that_it_names(seed):
    def view(name):
        now = scene.position(name)
        note = now.note and now.note._replace(taken=[each.reading.performance for each in now.note.taken])
        return now._replace(
            note=note, payoff=now.payoff and now.payoff.terms, awaited=[each[:2] for each in now.awaited]
        )

    scene, compared = Scene(), 0
    for record in TroubledBook(seed).records:
        before = {name: view(name) for name in scene.monitor.engine.changes.contracts if record["type"] == "day_end"}
        scene.take([record])
        for name, was in before.items():
            if not was.changes_on or str(was.changes_on) > record["date"]:
                compared += record["date"] < EXPIRY
                assert view(name)._replace(paid=was.paid, held=was.held) == was
                assert "/" in name or view(name) == was  # A leg's cash also moves with the other legs.
    assert compared > 100

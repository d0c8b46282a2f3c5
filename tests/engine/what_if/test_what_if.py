"""A move, against what really happens when prices go that way."""

from collections import Counter
from decimal import Decimal

import pytest
from scenes import (
    Scene,
    action,
    average,
    bar,
    barrier,
    bars,
    bust,
    command,
    contract,
    day_end,
    mark,
    quote,
    single,
    standing,
    strip,
    symbol_change,
)

from gatilho import api
from gatilho.models import Refused

BOOK = [
    contract(id="VANILLA"),
    contract(id="PUT", right="put", strike="26", limit="22", holder="OTHER"),
    contract(id="OUT", barrier=barrier("up", knock_out="26"), rebate="0.10"),
    contract(id="IN", right="put", barrier=barrier("down", "discrete", knock_in="22")),
    contract(id="KIKO", barrier=barrier("up", knock_in="25", knock_out="26.40")),
    contract(id="WINDOW", barrier=barrier("up", knock_out="23.50", start=12)),
    contract(id="ASIAN", average=average(4, 11, 17)),
    contract(id="TOUCH", payoff="touch", payout="2", right=None, strike=None, barriers=[single("out", "down", "22")]),
    contract(id="FORWARD", strike="100", percent_of=10, right="put"),
    contract(id="STRIP", **strip(4, 10, 17, leverage="2", target="3000")),
    contract(id="UNWOUND"),
    command("unwind", "U", "UNWOUND", date=11, quantity="400", premium="1"),
    command("transfer", "T", "VANILLA", date=11, holder="THIRD"),
]


@pytest.mark.parametrize("move", ["-10", "5", "10"])
@pytest.mark.parametrize("dividend", ["0", "1"])
def test_it_is_what_the_monitor_does_when_the_price_moves_and_stays(move, dividend):
    past = [*BOOK, *[action(12, ("dividend", dividend))] * (dividend != "0"), *bars(2, 5, "24"), day_end(5)]

    def really(price):
        scene = Scene(*past)
        before = len(scene.events)
        scene.send(*bars(6, 11, str(price)), *bars(12, 17, str(price - Decimal(dividend))), day_end(17))
        events, cash = standing(scene.events[before:]), Counter()
        for each in (each for each in events if each["type"] == "settlement" and each["reason"] != "unwind"):
            cash.update({each["receiver"]: Decimal(each["amount"]), each["payer"]: -Decimal(each["amount"])})
        return sorted((e["date"], e["contract_id"], e["type"]) for e in events if e["type"].startswith("knocked")), cash

    (_, unmoved), (knocks, moved) = really(Decimal(24)), really(24 + 24 * Decimal(move) / 100)
    scene = Scene(*past)
    result = scene.monitor.what_if(Decimal(move), None)
    assert [(str(each.date), each.contract_id, each.type) for each in result.knocks] == knocks
    assert {each.party: (each.unmoved, each.moved) for each in result.parties} == {
        party: (unmoved[party], moved[party]) for party in ("FUND", "BANK", "OTHER", "THIRD")
    }
    assert [each.contract_id for each in result.knocks if each.anyway] == ["WINDOW"] * (move != "-10")
    assert scene.send(*bars(6, 17, "24"), day_end(17)) == Scene(*past).send(*bars(6, 17, "24"), day_end(17))


def changes(*records, **asked):
    result = api.what_if_records(records, in_order=True, **asked)
    return {each.contract_id: str(each.change) for each in result.contracts} | {
        each.contract_id: each.cause for each in result.left_out
    }


def test_it_starts_from_the_last_trade_and_the_day_keeps_its_high():
    book = contract(), contract(id="IN", barrier=barrier("up", knock_in="27"))
    trades = quote(3, "24"), quote(3, "27", "10:01:00"), quote(3, "25", "10:01:30")
    assert changes(*book, bar(2, "24"), *trades, move=-4) == {"C": "-1000.00", "IN": "-1000.00"}
    wrong = (
        quote(3, "26", "10:01:10"),
        quote(3, "25", "10:02:00"),
        quote(3, "26.50", "10:03:00"),
        bust(3, "26.50", "10:03:00"),
    )
    assert changes(*book, bar(2, "24"), *trades, *wrong, move=-4) == {"C": "-1000.00", "IN": "-1000.00"}


def test_one_underlying_moves_alone_and_a_new_ticker_is_followed():
    records = contract(), contract(id="V", underlying="VALE3"), symbol_change(4), bar(3, "24"), bar(4, "30", "NEWT3")
    assert changes(*records, bar(4, "24", "VALE3"), move="+10%", underlying="PETR4") == {"C": "3000.00"}


def test_a_ptax_moves_once_for_all_that_read_it():
    records = [
        contract(id="USD", asset="fx", underlying="USD/BRL", strike="5"),
        contract(id="CROSS", asset="fx", underlying="EUR/USD", strike="1.2"),
        contract(id="INVERSE", asset="fx", underlying="BRL/USD", strike="0.2"),
        contract(id="SOY", asset="commodity", underlying="SOY", currency="USD", strike="20"),
        *(mark(3, "5", "PTAX:USD"), mark(3, "6", "PTAX:EUR"), mark(3, None, "SOY", settlement="20")),
    ]
    assert changes(*records, move=25) == {"USD": "1250.00", "SOY": "31250.00"}
    assert changes(*records, move=25, underlying="SOY") == {"SOY": "25000.00"}
    assert changes(*records, move=25, underlying="EUR/USD") == {"CROSS": "1500.00"}
    assert changes(*records, move=25, underlying="BRL/USD") == {"INVERSE": "200.00", "CROSS": "1200.00"}


def test_a_rate_index_accrues_at_the_moved_rate():
    terms = contract(asset="rate_index", underlying="INDEX:DI", strike="1000", quantity="1")
    market = mark(3, "1000", "INDEX:DI"), mark(3, "10", "RATE:DI"), day_end(3)
    # The rate of the 3rd stands. The nine banking days after it give 0.653% at 20% a year, and 0.341% at 10%.
    assert float(changes(terms, *market, move=100)["C"]) == pytest.approx(6.53 - 3.41, abs=0.03)


def test_what_cannot_be_valued_is_listed_and_never_guessed():
    records = [
        contract(id="UNPRICED", underlying="VALE3"),
        contract(id="FEEDER", asset="fx", underlying="USD/BRL", source="spot"),
        contract(id="GAP", asset="commodity", underlying="BGI", average=average(3, 17)),
        *(mark(4, None, "BGI", settlement="24"), day_end(4)),
    ]
    assert changes(*records, move=5) == {
        "UNPRICED": "VALE3 has no price",
        "FEEDER": "its prices come from a participant",
        "GAP": "no price for BGI on 2023-01-03",
    }


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"move": "-100"}, "must be above -100"),
        ({"move": "ten"}, "is a percentage"),
        ({"move": 0.1}, "is a percentage"),
        ({"move": 1, "underlying": "PETR3"}, "no live contract is on 'PETR3'"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(asked, cause):
    with pytest.raises(Refused, match=cause):
        changes(contract(), bar(3, "24"), **asked)

import pytest
from scenes import Scene, action, average, bar, barrier, bars, contract, day_end, quote, symbol_change


def test_a_contract_follows_the_new_ticker_and_keeps_its_knock_in():
    scene = Scene(contract(barrier=barrier("up", knock_in="25", knock_out="28")), bar(3, "25"), symbol_change(9))
    assert scene.send(bar(6, "29", "NEWT3"), bar(9, "29"), day_end(9)) == []
    assert scene.send(quote(10, "28", symbol="NEWT3")) == ["knocked_out provisional"]
    assert scene.last("knocked_out")["records"][0]["symbol"] == "NEWT3"


def test_a_late_change_mends_a_contract_that_ended_on_the_old_tickers_last_price():
    scene = Scene(contract(), contract(id="D", underlying="NEWT3"), *bars(2, 6, "26"), *bars(9, 17, "24", "NEWT3"))
    scene.send(day_end(17))
    before = len(scene.events)
    scene.send(symbol_change(9))
    assert {event["contract_id"] for event in scene.events[before:]} == {"C"}
    assert (scene.doubts, scene.paid) == ({}, ["BANK pays 1000.00"] * 2)


@pytest.mark.parametrize(("factor", "close", "amount"), [("2", "12", "1000.00"), ("0.5", "48", "1000.00")])
def test_a_factor_adjusts_the_terms_and_past_fixings_as_a_split_would(factor, close, amount):
    scene = Scene(contract(average=average(5, 17)), symbol_change(9, factor=factor), *bars(2, 6, "24", distribution=9))
    scene.send(*bars(9, 17, close, "NEWT3", distribution=1), day_end(17))
    assert (scene.doubts, scene.cash) == ({}, {"exercise": amount})


def test_the_new_tickers_actions_count_from_the_date_and_after_the_factor():
    scene = Scene(contract(), symbol_change(9, factor="2"), action(10, ("dividend", "5")))
    scene.send(
        action(6, ("dividend", "5"), symbol="NEWT3"), action(9, ("dividend", "0.5"), symbol="NEWT3"), day_end(10)
    )
    assert [event["after"]["strike"] for event in scene.events[1:]] == ["11.50", "11.00"]


@pytest.mark.parametrize("order", [1, -1])
def test_changes_chain_in_whichever_order_they_come(order):
    changes = [symbol_change(5), symbol_change(10, "NEWT3", "LAST3")][::order]
    scene = Scene(contract(), bar(17, "24", "LAST3"), bar(17, "25", "NEWT3"), *changes, day_end(17))
    assert scene.cash == {"exercise": "1000.00"}


def test_a_share_that_goes_back_to_its_first_ticker():
    scene = Scene(contract(average=average(6, 17), quote_lag=0), symbol_change(5), symbol_change(10, "NEWT3", "PETR4"))
    scene.send(bar(6, "24", "NEWT3"), bar(6, "1"), bar(17, "26"), day_end(17))
    assert scene.cash == {"exercise": "2000.00"}


def test_a_change_is_corrected_or_withdrawn_by_a_revision():
    scene = Scene(
        contract(), bar(17, "24"), bar(17, "25", "NEWT3"), bar(17, "26", "REAL3"), symbol_change(9), day_end(17)
    )
    assert scene.send(symbol_change(9)) == []
    assert "to correct it, send revision 1" in scene.refuse(symbol_change(10))
    scene.send(symbol_change(9, new_symbol="REAL3", revision=1))
    assert scene.cash == {"exercise": "3000.00"}
    scene.send(symbol_change(9, new_symbol="PETR4", revision=2), symbol_change(9))
    assert scene.cash == {"exercise": "1000.00"}


@pytest.mark.parametrize(("new_symbol", "reason"), [("PETR4", "is the same as symbol"), ("PTAX:USD", "only a share")])
def test_a_change_that_makes_no_sense_is_refused(new_symbol, reason):
    assert reason in Scene().refuse(symbol_change(9, new_symbol=new_symbol))


@pytest.mark.parametrize(
    ("of_the_new", "terms", "strike"),
    [([], {}, "12.00"), ([("dividend", "1")], {}, "11.00"), ([("other", "6")], {}, "12.00"), ([], {"corporate_actions": "ignore"}, "13.20")],
)  # fmt: skip
def test_a_mergers_cash_comes_before_its_factor_and_once(of_the_new, terms, strike):
    scene = Scene(contract(strike="66", **terms), symbol_change(9, factor="5"), day_end(9))
    scene.send(action(9, ("other", "6")), action(9, *of_the_new, symbol="NEWT3"))
    assert str(scene.position().terms.strike) == strike

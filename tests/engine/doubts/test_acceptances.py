import pytest
from scenes import Scene, accept, bar, barrier, bars, bust, command, contract, day_end, mark, quote


def stale(*more):
    return Scene(contract(), *more, bar(16, "24"), day_end(17))


def revoke(**target):
    return {"type": "revoke", "id": "R", "revokes": "A", **target}


def test_accepting_a_symbols_day_releases_every_contract_that_reads_it_even_one_booked_later():
    scene = stale(contract(id="D"))
    assert scene.send(accept(date=17, why="no trade")) == ["reversed doubted", "settlement_confirmed"] * 2
    assert scene.last("reversed")["command"] == {"id": "A", "by": "the desk", "why": "no trade"}
    assert scene.send(contract(id="E"))[-1] == "settlement exercise 1000.00"
    assert scene.send(accept(date=17, why="no trade")) == []
    assert len(scene.paid) == 3


def test_accepting_a_contract_releases_that_one_alone():
    scene = stale(contract(id="D"))
    assert scene.send(accept(contract_id="D")) == ["accepted", "reversed doubted", "settlement_confirmed"]
    assert [payment["contract_id"] for payment in scene.payments] == ["D"]


@pytest.mark.parametrize("target", [{"date": 17}, {"contract_id": "C"}])
def test_an_acceptance_covers_no_figure_that_comes_after_it(target):
    scene = stale()
    scene.send(accept(**target), bar(16, "25", revision=1))
    assert (scene.doubts, scene.paid) == ({"stale_price": [17]}, ["BANK pays 1000.00"])


@pytest.mark.parametrize("target", [{"date": 9}, {"contract_id": "C"}])
def test_a_fall_that_was_accepted_during_the_contracts_life_is_not_doubted_at_its_expiry(target):
    scene = Scene(contract(right="put"), *bars(2, 6, "24"), bar(9, "6"), day_end(9), accept(**target))
    scene.send(*bars(10, 17, "6"), day_end(17))
    assert (scene.doubts, scene.paid) == ({}, ["BANK pays 17000.00"])


def test_accepting_some_of_the_days_leaves_a_doubt_about_the_others():
    scene = Scene(contract(barrier=barrier("up", knock_out="28")), *bars(10, 17, "24"), day_end(17))
    assert scene.send(accept(date=3, through=5)) == ["reversed doubted", "doubted unobserved"]
    assert (scene.doubts, scene.paid) == ({"unobserved": [6, 9]}, [])


def test_an_accepted_quote_does_not_cover_a_later_one_that_takes_its_place():
    scene = Scene(contract(barrier=barrier("up", knock_out="28")), bar(2, "24"), quote(3, "28"), day_end(3))
    assert scene.send(accept(date=3)) == ["reversed doubted"]
    scene.send(quote(3, "29", "11:00:00"), bust(3, "28"))
    assert scene.doubts == {"no_range": [3]}


def test_an_accrued_index_can_be_accepted_by_its_symbol():
    terms = contract(asset="rate_index", underlying="INDEX:DI", strike="100")
    scene = Scene(terms, mark(16, "110", "INDEX:DI"), mark(16, "13.65", "RATE:DI"), day_end(17))
    assert scene.send(accept(symbol="INDEX:DI", date=17))[-1] == "settlement_confirmed"


def test_a_symbols_acceptance_does_not_answer_for_odd_terms():
    scene = Scene(contract(premium="1000"), accept(date=2))
    assert scene.paid == []
    scene.send(accept("B", "C"))
    assert scene.paid == ["FUND pays 1000000.00"]


@pytest.mark.parametrize(("target", "named"), [({"date": 17}, {}), ({"contract_id": "C"}, {"contract_id": "C"})])
def test_a_revoke_brings_the_doubt_back_and_takes_no_cash_back(target, named):
    scene = stale()
    scene.send(accept(**target))
    assert scene.send(revoke(**named))[-1] == "doubted stale_price"
    assert scene.paid == ["BANK pays 1000.00"]


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (accept(date=17, by=None), "by: is required"),
        (accept(), "either a contract_id, or a symbol and a date"),
        (accept(contract_id="C", date=17), "either a contract_id, or a symbol and a date"),
        (accept(date=17, through=16), "through: must be from 2023-01-17"),
        (accept(date=17, through="2026-07-01"), "through: 2026-07-01 is in the future"),
        (accept(contract_id="X"), "X is not registered"),
        (accept("K", date=17), "K was already used"),
        (revoke(), "A is no accept of a symbol"),
        ({"type": "controls", "id": "L", "start": "2023-01-02"}, "need one of suspect_move"),
    ],
)
def test_a_bad_acceptance_is_refused_with_its_cause(record, reason):
    assert reason in stale(command("unblock_exercise")).refuse(record)

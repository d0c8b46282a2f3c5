from scenes import Scene, accept, bar, barrier, command, contract, day_end, mark, quote


def exercised():
    return Scene(contract(), bar(16, "24"), bar(17, "24"), day_end(17))


def held(scene):
    return str(scene.monitor.engine.progress.waiting)


def test_a_settlement_with_no_doubt_is_a_payment_at_once():
    (payment,) = exercised().payments
    assert payment == {
        "id": "7df3f9d755d5a3790bce0c16-1",
        "contract_id": "C",
        "settlement": "C:3",
        "reason": "exercise",
        "amount": "1000.00",
        "currency": "BRL",
        "pay_date": "2023-01-18",
        "due_date": "2023-01-18",
        "payer": "BANK",
        "receiver": "FUND",
        "obligation": "C:exercise",
    }


def test_an_overpayment_comes_back_as_a_payment_due_after_the_last_day_ended():
    scene = exercised()
    scene.send(day_end(20), bar(17, "23.50", revision=1))
    first, back, second = scene.payments
    assert scene.paid == ["BANK pays 1000.00", "FUND pays 1000.00", "BANK pays 500.00"]
    assert (back["reverses"], back["settlement"], back["pay_date"]) == (first["id"], "C:3", "2023-01-18")
    assert back["due_date"] == second["due_date"] == "2023-01-23"
    assert [event["paid"] for event in scene.events if "paid" in event] == [True]


def test_reversing_a_provisional_settlement_pays_nothing_back():
    scene = Scene(contract(), bar(16, "24"), day_end(17))
    assert held(scene) == "1000.00"
    scene.send(bar(17, "22"))
    assert (scene.paid, held(scene)) == ([], "0.00")


def test_a_pay_back_waits_while_the_correction_is_doubted_and_is_dropped_if_the_settlement_returns():
    scene = exercised()
    scene.send(bar(17, "2.40", revision=1))
    assert (scene.status, scene.paid, held(scene)) == ("expired", ["BANK pays 1000.00"], "1000.00")
    assert scene.send(bar(17, "24", revision=2))[-1] == "settlement exercise 1000.00"
    assert (scene.paid, held(scene)) == (["BANK pays 1000.00"], "0.00")


def test_a_pay_back_that_waited_is_made_once_the_correction_is_accepted():
    scene = exercised()
    scene.send(bar(17, "2.40", revision=1), accept(date=17))
    assert (scene.paid, held(scene)) == (["BANK pays 1000.00", "FUND pays 1000.00"], "0.00")


def test_a_pay_back_waits_while_the_price_is_missing():
    scene = Scene(contract(asset="fx", underlying="USD/BRL", strike="5"), mark(16, "5.5", "PTAX:USD"), day_end(17))
    scene.send(mark(16, "0", "PTAX:USD", revision=1))
    assert (scene.status, scene.paid) == ("pending_valuation", ["BANK pays 500.00"])


def test_an_unwind_is_not_paid_back_on_a_provisional_knock():
    terms = contract(barrier=barrier("up", knock_out="28"))
    scene = Scene(terms, command("unwind", date=4, quantity="100", premium="1"), bar(2, "24"), bar(4, "24"))
    scene.send(quote(3, "28"))
    assert scene.paid == ["BANK pays 100.00"]
    scene.send(bar(3, "24", high="28"))
    assert scene.paid == ["BANK pays 100.00", "FUND pays 100.00"]


def test_a_doubt_raised_after_a_payment_takes_nothing_back():
    scene = exercised()
    assert scene.send(bar(16, "12", revision=1)) == ["doubted suspect_price"]
    assert (scene.paid, held(scene)) == (["BANK pays 1000.00"], "0")


def test_the_same_cash_paid_again_after_a_pay_back_has_a_new_id():
    scene = exercised()
    scene.send(bar(17, "23", revision=1), bar(17, "24", revision=2), command("cancel"))
    assert scene.paid == ["BANK pays 1000.00", "FUND pays 1000.00"] * 2
    assert len({payment["id"] for payment in scene.payments}) == 4


def test_a_payments_id_does_not_depend_on_the_events_before_it():
    winding = Scene(contract(), bar(16, "25"), day_end(17), bar(17, "24"))
    (ours,), (theirs,) = winding.payments, exercised().payments
    assert ours["id"] == theirs["id"] and ours["settlement"] != theirs["settlement"]


def test_swapping_the_parties_gives_three_payments_with_three_ids():
    scene = Scene(contract(premium="1"), command("amend", changes={"holder": "BANK", "writer": "FUND"}))
    assert scene.paid == ["FUND pays 1000.00", "BANK pays 1000.00", "BANK pays 1000.00"]
    assert len({payment["id"] for payment in scene.payments}) == 3


def test_a_rebate_that_moves_to_another_quote_is_not_paid_twice():
    terms = contract(barrier=barrier("up", knock_out="28"), rebate="1", rebate_at="hit")
    scene = Scene(terms, bar(2, "27"), quote(3, "28"), quote(3, "29", "11:00:00"), day_end(3), accept(date=3))
    assert "reversed settlement" in scene.send(quote(3, "28") | {"type": "bust"})
    assert scene.paid == ["BANK pays 1000.00"]

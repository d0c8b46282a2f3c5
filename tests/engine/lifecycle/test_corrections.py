from scenes import Scene, average, bar, barrier, bars, bust, contract, day_end, mark, quote


def knock_out(**terms):
    return Scene(contract(barrier=barrier("up", knock_out="28"), **terms))


def test_a_revised_close_reverses_the_cash_newest_first_and_pays_the_right_amount():
    scene = Scene(contract(premium="1"), mark(17, "24"), day_end(20))
    assert scene.send(mark(17, "25", revision=1)) == [
        "reversed settlement", "reversed exercised", "exercised", "settlement exercise 2000.00",
    ]  # fmt: skip
    assert scene.last("reversed")["why"] == "the mark of PETR4 on 2023-01-17, revision 1"
    assert scene.cash == {"premium": "1000.00", "exercise": "2000.00"}


def test_a_correction_touches_nothing_that_did_not_change():
    scene = Scene(contract(average=average(3, 4, 5), quote_lag=0), mark(3, "24"), mark(4, "25"), mark(5, "26"))
    assert scene.send(mark(4, "25.5", revision=1)) == ["reversed fixing", "fixing 25.5"]
    assert scene.send(mark(3, "24.00", revision=1), mark(2, "1")) == []


def test_a_record_sent_twice_or_a_lower_revision_changes_nothing():
    records = [contract(premium="1"), mark(17, "24", revision=2), day_end(17)]
    scene = Scene(*records)
    assert scene.send(*records, contract(premium="1.00"), mark(17, "30", revision=1), day_end(3)) == []


def test_figures_that_a_revision_omits_stand_and_a_conflict_refuses_the_whole_record():
    scene = knock_out()
    scene.send(mark(3, "27", high="28", low="26"))
    assert scene.send(mark(3, "26.5", revision=1)) == []
    assert "send revision 2" in scene.refuse(mark(3, "26.6", high="27", revision=1))
    assert scene.status == "knocked_out"


def test_a_late_mark_knocks_out_a_contract_that_had_been_exercised():
    scene = knock_out(rebate="0.10")
    scene.send(*bars(2, 17, "24"), day_end(31))
    assert scene.send(bar(5, "28", revision=1)) == [
        "reversed settlement", "reversed exercised", "knocked_out", "settlement rebate 100.00",
    ]  # fmt: skip


def test_a_reversed_knock_takes_its_confirmation_and_rebate_with_it():
    scene = knock_out(rebate="0.10", rebate_at="hit")
    scene.send(quote(3, "28"), day_end(3))
    assert scene.send(mark(3, "27", high="27.5", low="26")) == [
        "reversed settlement", "reversed doubted", "reversed knock_confirmed", "reversed knocked_out",
    ]  # fmt: skip
    assert scene.status == "active"


def test_a_back_dated_contract_gets_its_whole_past_at_once():
    scene = Scene(mark(3, "26"), mark(17, "24"), day_end(20))
    assert scene.send(contract(barrier=barrier("up", knock_in="25"))) == [
        "registered", "knocked_in", "exercised", "settlement exercise 1000.00",
    ]  # fmt: skip


def test_a_bust_reverses_the_knock_and_cancels_a_quote_that_comes_later_too():
    scene = knock_out()
    assert scene.send(quote(3, "28"), bust(3, "28.00")) == ["knocked_out provisional", "reversed knocked_out"]
    assert scene.send(quote(3, "28"), bust(3, "29", "11:00:00"), quote(3, "29", "11:00:00")) == []


def test_a_bust_brings_back_the_real_quote_that_its_own_had_hidden():
    scene = knock_out()
    scene.send(quote(3, "82", "10:00:01"), quote(3, "28.05", "10:00:02"))
    assert scene.send(bust(3, "82", "10:00:01")) == ["reversed knocked_out", "knocked_out provisional"]
    assert scene.last("knocked_out")["price"] == "28.05"


def test_a_quote_that_was_busted_beforehand_hides_nothing():
    scene = knock_out()
    records = bust(3, "82", "10:00:01"), quote(3, "82", "10:00:01"), quote(3, "28.05", "10:00:02")
    assert scene.send(*records) == ["knocked_out provisional"]


def test_a_bust_of_another_quote_leaves_the_knock_alone():
    scene = knock_out()
    scene.send(quote(3, "28.05", "10:00:01"), quote(3, "82", "10:00:02"))
    assert scene.send(bust(3, "82", "10:00:02")) == []


def test_once_the_mark_has_the_range_a_bust_changes_nothing():
    scene = knock_out()
    scene.send(quote(3, "28"), mark(3, high="28", low="20"))
    assert scene.send(bust(3, "28")) == []


def test_a_mark_that_jumps_is_applied_and_raises_an_alert_unless_an_action_explains_it():
    scene = knock_out()
    assert scene.send(mark(3, "23"), mark(4, "230")) == ["knocked_out", "doubted suspect_price"]
    assert [str(alert) for alert in scene.alerts] == [
        "PETR4, 2023-01-04: close 230 is +900.00% from 23 of 2023-01-03, and no corporate action explains it"
    ]
    split = {"type": "corporate_action", "symbol": "PETR4", "ex_date": "2023-01-05"}
    scene.send(split | {"steps": [{"kind": "split", "value": "900"}]}, mark(5, "23.5"))
    assert len(scene.alerts) == 1

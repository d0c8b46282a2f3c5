"""No command may take more than remains, on its own day or on a later one."""

import pytest
from scenes import Scene, action, average, bar, command, contract, day_end

AMERICAN = contract(style="american")


def unwind(date, quantity, id="U"):
    return command("unwind", id, date=date, quantity=quantity, premium="1")


def exercise(date, quantity=None, id="X"):
    return command("early_exercise", id, date=date, quantity=quantity)


@pytest.mark.parametrize(
    ("before", "record", "reason"),
    [
        ([unwind(10, "700")], unwind(4, "500", "V"), "only 500 would remain on 2023-01-10 for unwind U"),
        ([exercise(10, "700")], unwind(4, "500"), "only 500 would remain on 2023-01-10 for early_exercise X"),
        ([unwind(10, "700"), bar(4, "24"), day_end(10)], exercise(4, "500"), "only 500 would remain"),
        ([unwind(10, "1")], exercise(4), "only 0 would remain"),
        ([exercise(4, "600"), bar(4, "24"), day_end(4)], unwind(5, "500"), "500 is more than the 400 that remain"),
        ([exercise(4, "600"), bar(4, "24"), day_end(4)], exercise(5, "500", "Y"), "500 is more than the 400"),
        ([exercise(4), bar(4, "24"), day_end(4)], unwind(5, "1"), "1 is more than the 0 that remain"),
        ([unwind(4, "1000")], exercise(5), "nothing remains on 2023-01-05"),
        ([action(6, ("split", "100")), unwind(10, "1500")], unwind(4, "300", "V"), "only 1400 would remain"),
        ([unwind(10, "700")], command("amend", changes={"quantity": "600"}), "only 600 would remain"),
        ([unwind(10, "1")], command("amend", changes={"expiry": "2023-01-09"}), "outside the contract's life"),
        ([], command("amend", changes={"trade_date": "2026-07-01", "expiry": "2026-08-03"}), "is in the future"),
    ],
)
def test_a_command_that_would_take_too_much_is_refused(before, record, reason):
    assert reason in Scene(AMERICAN, *before).refuse(record)


def test_an_exercise_that_is_void_or_undecided_takes_nothing_and_a_later_one_that_it_spoils_says_so():
    scene = Scene(AMERICAN, exercise(4, "600"), exercise(5, "600", "Y"), exercise(6, "600", "Z"))
    scene.send(bar(4, "22"), bar(5, "24"), bar(6, "24"))
    assert scene.send(day_end(6)) == [
        "voided out_of_the_money", "partly_exercised 600 400", "settlement exercise 600.00", "voided too_large",
    ]  # fmt: skip


def test_a_command_that_a_revision_made_too_large_does_not_block_others():
    scene = Scene(AMERICAN, action(4, ("split", "100")), unwind(10, "1500"), action(4, revision=1), day_end(10))
    assert scene.send(unwind(5, "100", "V")) == ["unwound 100 900", "settlement unwind 100.00"]


def test_a_listed_option_is_unwound_until_its_last_trading_day():
    terms = contract(asset="listed", underlying="IDI", strike="340000", expiry="2023-02-01")
    scene = Scene(terms, unwind(31, "1", "V"))
    assert "outside the contract's life, 2023-01-02 to 2023-01-31" in scene.refuse(unwind("2023-02-01", "1"))


def test_a_date_that_a_holiday_moved_hides_no_bad_date_in_an_amendment():
    scene = Scene(contract(), {"type": "holiday", "id": "H", "calendar": "B3", "date": "2023-01-17"})
    assert "2023-01-14 is not a session" in scene.refuse(command("amend", changes={"average": average(14)}))
    assert scene.send(command("amend", "L", changes={"strike": "22"})) == ["amended"]

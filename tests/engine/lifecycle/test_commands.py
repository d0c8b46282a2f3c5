import pytest
from scenes import Scene, action, average, barrier, command, contract, day_end, mark, quote


def unwind(when, quantity, id="U", premium="0.85"):
    return command("unwind", id, date=when, quantity=quantity, premium=premium)


def holiday(when, calendar="B3", **more):
    return {"type": "holiday", "id": f"H-{calendar}", "calendar": calendar, "date": f"2023-01-{when:02}", **more}


def test_an_unwind_takes_effect_once_its_day_has_begun_and_says_who_sent_it():
    scene = Scene(contract())
    assert scene.send(unwind(10, "400") | {"by": "desk-7", "why": "client's request"}) == []
    assert scene.send(quote(10, "24")) == ["unwound 400 600", "settlement unwind 340.00"]
    assert scene.last("settlement")["command"] == {"id": "U", "by": "desk-7", "why": "client's request"}
    assert scene.send(mark(17, "24"), day_end(17)) == ["exercised", "settlement exercise 600.00"]


def test_a_total_unwind_ends_the_contract_before_that_days_barrier():
    scene = Scene(contract(barrier=barrier("up", knock_out="28"), rebate="1"), unwind(10, "1000"))
    assert scene.send(quote(10, "30"), day_end(17)) == ["unwound 1000 0", "settlement unwind 850.00"]
    assert scene.status == "unwound"


def test_an_unwind_is_void_while_an_earlier_knock_out_stands():
    scene = Scene(contract(barrier=barrier("up", knock_out="28")), mark(5, "28"), unwind(10, "400"))
    assert scene.send(day_end(10)) == ["voided knocked_out"]
    assert scene.last("voided")["detail"] == "the contract was knocked out on 2023-01-05"
    assert scene.send(mark(5, "27", revision=1))[-2:] == ["unwound 400 600", "settlement unwind 340.00"]


def test_an_unwind_counts_the_shares_of_its_day_and_is_void_if_a_revision_makes_it_too_large():
    scene = Scene(contract(), action(5, ("split", "100")), unwind(5, "1500"), day_end(5))
    assert scene.last("unwound")["remaining"] == "500.00000000"
    assert scene.send(action(5, revision=1)) == [
        "reversed settlement",
        "reversed unwound",
        "reversed adjusted",
        "voided too_large",
    ]


def test_an_unwind_scales_the_weights():
    terms = {"asset": "fx", "underlying": "USD/BRL", "strike": "5", "quote_lag": 0}
    scene = Scene(contract(**terms, average=average(3, 4, weights=["0.05", "0.02"])), unwind(10, "600"))
    scene.send(mark(3, "6", "PTAX:USD"), mark(4, "9", "PTAX:USD"), day_end(17))
    assert scene.last("exercised")["price"] == "6.00000000"  # The weights are now 0.02 and 0.00.


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (unwind(18, "1", "V"), "outside the contract's life"),
        (unwind(12, "601", "V"), "more than the 600 that remain on 2023-01-12"),
        (unwind(10, "401"), "U was already used"),
        (unwind(10, "1") | {"contract_id": "D"}, "U was already used"),
        (unwind(10, "1", "V") | {"contract_id": "NOBODY"}, "NOBODY is not registered"),
        (command("amend", changes={"underlying": "VALE3"}), "cannot be amended"),
        (command("amend", changes={"limit": "20"}), "limit must be above its strike"),
        (command("amend", changes={"expiry": "2023-01-21"}), "the next one is 2023-01-23"),
        (command("amend", changes={"strik": "20"}), "did you mean 'strike'"),
        (command("early_exercise", date=10), "European"),
        (command("override", target="fixing", date=10, price="1"), "not one of the contract's averaging dates"),
        (command("override", target="knock_out", date=10, fired=True), "has no knock_out"),
        (command("override", target="final_price"), "takes price"),
        (command("participant_price", date=10, parity="1"), "use an override"),
        (command("release"), "only fx and commodity"),
        (command("revoke", revokes="X"), "X is none of"),
    ],
)
def test_a_command_that_makes_no_sense_is_refused(bad, reason):
    assert reason in Scene(contract(), contract(id="D"), unwind(10, "400")).refuse(bad)


def test_every_command_is_idempotent():
    commands = [unwind(3, "1"), command("amend", changes={"strike": 22.5}), command("block_exercise", "B")]
    scene = Scene(contract(), day_end(3), *commands)
    assert scene.send(*commands, contract()) == []


def test_an_amendment_corrects_the_terms_from_the_trade_date():
    scene = Scene(contract(premium="1", barrier=barrier("up", knock_out="28")), mark(3, "28"))
    assert scene.send(command("amend", changes={"barrier": None, "premium": "2"})) == [
        "amended", "reversed knocked_out", "reversed settlement", "settlement premium 2000.00",
    ]  # fmt: skip
    assert "barrier" not in scene.last("amended")["terms"]
    assert scene.status == "active"


def test_a_cancellation_reverses_everything_and_is_final():
    scene = Scene(contract(premium="1"))
    assert scene.send(command("cancel"), mark(17, "30"), day_end(17)) == ["reversed settlement", "cancelled"]
    assert "was cancelled by K" in scene.refuse(unwind(3, "1"))


def test_a_revoked_unwind_is_reversed():
    scene = Scene(contract(), unwind(3, "1000"), day_end(3))
    assert scene.send(command("revoke", revokes="U")) == ["revoked", "reversed settlement", "reversed unwound"]
    assert scene.status == "active"


def test_an_american_contract_is_exercised_at_the_end_of_the_day_asked_in_part_or_whole():
    scene = Scene(contract(style="american"), command("early_exercise", date=5, quantity="300"))
    assert scene.send(mark(5, "25")) == []
    assert scene.send(day_end(5)) == ["partly_exercised 300 700", "settlement exercise 600.00"]
    scene.send(command("early_exercise", "L", date=9), mark(9, "24"))
    assert scene.send(day_end(17)) == ["exercised", "settlement exercise 700.00"]
    assert (scene.last("exercised")["reason"], scene.last("settlement")["pay_date"]) == ("early", "2023-01-10")


def test_an_early_exercise_out_of_the_money_is_void():
    scene = Scene(contract(style="american"), command("early_exercise", date=5))
    assert scene.send(mark(5, "22"), day_end(5)) == ["voided out_of_the_money"]
    assert scene.status == "active"


def test_a_blocked_exercise_expires_and_unblocking_pays_it():
    scene = Scene(contract(), command("block_exercise"))
    assert scene.send(mark(17, "24"), day_end(17)) == ["expired"]
    assert scene.send(command("unblock_exercise", "L")) == [
        "exercise_unblocked", "reversed expired", "exercised", "settlement exercise 1000.00",
    ]  # fmt: skip


def test_an_agents_final_price_prevails_for_its_one_contract():
    scene = Scene(contract(), contract(id="D"), mark(17, "24"), day_end(17))
    assert (
        scene.send(command("override", target="final_price", price="25", by="B3"))[-1] == "settlement exercise 2000.00"
    )
    assert scene.last("exercised")["command"]["by"] == "B3"
    assert [event["contract_id"] for event in scene.events if event["type"] == "reversed"] == ["C", "C"]


def test_an_agent_overrides_a_fixing():
    scene = Scene(contract(average=average(4)), mark(3, "24"))
    assert scene.send(command("override", target="fixing", date=4, price="26")) == [
        "overridden",
        "reversed fixing",
        "fixing 26",
    ]


def test_an_agent_waives_one_days_knock_and_declares_another():
    scene = Scene(contract(barrier=barrier("up", knock_out="28")), mark(3, "28"), mark(4, "20"))
    assert scene.send(command("override", target="knock_out", date=3, fired=False)) == [
        "overridden",
        "reversed knocked_out",
    ]
    assert scene.send(command("override", "L", target="knock_out", date=4, fired=True)) == ["overridden", "knocked_out"]


def test_a_holiday_declared_later_moves_the_expiry_and_bars_new_contracts_from_that_day():
    scene = Scene(contract(), contract(id="LONG", expiry=31))
    assert scene.send(holiday(17), holiday(17), contract()) == ["rescheduled"]
    assert scene.last("rescheduled")["terms"]["expiry"] == "2023-01-18"
    assert "the next one is 2023-01-18" in scene.refuse(contract(id="NEW"))
    assert scene.send(command("amend", changes={"strike": "22"})) == ["amended"]
    assert scene.send(mark(18, "24"), day_end(17)) == []
    assert scene.send(day_end(18)) == ["exercised", "settlement exercise 2000.00"]


def test_a_banking_holiday_moves_cash_that_was_already_emitted():
    scene = Scene(contract(), mark(17, "24"), day_end(17))
    assert scene.send(holiday(18, "ANBIMA")) == ["rescheduled", "reversed settlement", "settlement exercise 1000.00"]
    assert scene.last("settlement")["pay_date"] == "2023-01-19"

"""What B3's registration takes beside the payoffs: who pays an unwind, no protection, a window's average, transfers."""

from scenes import Scene, action, bar, barrier, bars, command, contract, day_end, strip, symbol_change


def test_an_unwind_may_be_paid_by_the_holder():
    scene = Scene(contract(), command("unwind", date=5, quantity="400", premium="0.85", paid_by="holder"), day_end(5))
    assert scene.paid == ["FUND pays 340.00"]


def test_a_contract_with_no_protection_is_adjusted_only_when_its_share_is_exchanged():
    scene = Scene(contract(corporate_actions="ignore"), action(4, ("dividend", "1")), symbol_change(10, factor="2"))
    assert scene.send(bar(3, "24", distribution=1), bar(4, "23", distribution=2), bar(5, "23", distribution=3)) == []
    assert scene.send(bar(17, "12", "NEWT3"), day_end(17)) == ["adjusted", "exercised", "settlement exercise 1000.00"]


def test_an_average_over_a_window_takes_every_session_and_a_holiday_leaves_one_fewer():
    scene = Scene(contract(average={"start": "2023-01-07", "end": "2023-01-12"}, quote_lag=0))
    assert len(scene.last("registered")["terms"]["average"]["dates"]) == 4
    scene.send({"type": "holiday", "id": "H", "calendar": "B3", "date": "2023-01-10"})
    scene.send(bar(9, "24"), bar(11, "25"), bar(12, "27"), bar(13, "30"), day_end(17))
    assert (scene.last("exercised")["price"], scene.paid) == ("25.33333333", ["BANK pays 2330.00"])


def parties(scene):
    return [(payment["reason"], payment["payer"], payment["receiver"]) for payment in scene.payments]


def test_a_transfer_leaves_past_cash_alone():
    scene = Scene(contract(premium="1"), command("unwind", "U", date=4, quantity="100", premium="1"), day_end(4))
    assert scene.send(command("transfer", date=6, holder="NEW"), day_end(5)) == []
    assert scene.send(bar(17, "24"), day_end(17))[0] == "transferred"
    assert parties(scene) == [("premium", "FUND", "BANK"), ("unwind", "BANK", "FUND"), ("exercise", "BANK", "NEW")]


def test_a_late_transfer_moves_the_cash_from_its_date_on_and_can_be_revoked():
    scene = Scene(contract(**strip(4, 10, 17)), *bars(3, 10, "24"), day_end(10))
    scene.send(command("transfer", date=10, writer="OTHER"))
    assert scene.paid[2:] == ["FUND pays 1000.00", "OTHER pays 1000.00"]
    scene.send(command("revoke", "R", revokes="K"))
    assert parties(scene)[4:] == [("fixing", "FUND", "OTHER"), ("fixing", "BANK", "FUND")]


def test_a_transfer_after_a_knock_out_is_void_and_the_rebate_stays_with_the_old_holder():
    scene = Scene(contract(barrier=barrier("up", knock_out="25"), rebate="1"), bar(3, "25"))
    assert scene.send(command("transfer", date=5, holder="NEW"), day_end(5)) == ["voided knocked_out"]
    scene.send(day_end(17))
    assert parties(scene) == [("rebate", "BANK", "FUND")]


def test_a_day_unwatched_before_a_transfer_puts_the_rebates_receiver_in_doubt():
    scene = Scene(
        contract(barrier=barrier("up", knock_out="25"), rebate="1"), command("transfer", date=5, holder="NEW")
    )
    scene.send(bar(3, "24"), bar(5, "24"), bar(6, "25"), day_end(17))
    assert (scene.doubts, scene.paid) == ({"unobserved": [4]}, [])


def test_a_transfer_that_makes_no_sense_is_refused():
    scene = Scene(contract(), command("transfer", "T", date=16, holder="NEW"))
    assert "must be after the trade date" in scene.refuse(command("transfer", date=2, holder="X"))
    assert "would make NEW both the holder and the writer" in scene.refuse(
        command("transfer", "L", date=5, writer="NEW")
    )
    assert "needs a new holder" in scene.refuse(command("transfer", "M", date=5))
    assert "changes: transfer T of 2023-01-16" in scene.refuse(command("amend", "N", changes={"expiry": "2023-01-13"}))

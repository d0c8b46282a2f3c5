import pytest
from scenes import Scene, action, bar, bars, command, contract, day_end, mark, quote, single, strip

DOLLAR = {"asset": "fx", "underlying": "USD/BRL", "strike": "5"}


def ptax(when, close, **more):
    return mark(when, close, "PTAX:USD", **more)


def test_the_writer_pays_each_gain_and_the_holder_each_loss_with_leverage():
    scene = Scene(contract(**strip(4, 10, 17, leverage="2")))
    assert scene.send(bar(4, "24.009")) == ["fixing 24.009"]
    assert scene.send(day_end(4)) == ["settlement fixing 1000.00"]
    assert scene.send(bar(10, "21.501"), bar(17, "23"), day_end(17))[-1] == "expired"
    assert scene.paid == ["BANK pays 1000.00", "FUND pays 2980.00"]


@pytest.mark.parametrize(
    ("at_target", "last"), [("exact", ["BANK pays 500.00"]), ("full", ["BANK pays 2000.00"]), ("nothing", [])]
)
def test_the_fixing_that_reaches_the_target_is_the_last_and_losses_do_not_count(at_target, last):
    scene = Scene(contract(**strip(4, 5, 6, 17, target="1500", at_target=at_target)))
    scene.send(bar(4, "24"), bar(5, "22"), bar(6, "25"), bar(17, "26"), day_end(17))
    assert scene.paid == ["BANK pays 1000.00", "FUND pays 1000.00", *last]
    assert [scene.last("exercised")[name] for name in ("date", "reason")] == ["2023-01-06", "target"]


def test_correcting_an_early_fixing_repairs_the_target_and_all_later_cash():
    scene = Scene(contract(**strip(4, 6, 10, 17, target="2500")))
    scene.send(bar(4, "25"), bar(6, "24"), bar(10, "22"), bar(17, "25"), day_end(17))
    assert scene.paid == ["BANK pays 2000.00", "BANK pays 500.00"]
    scene.send(bar(4, "23.50", revision=1))
    assert scene.paid[2:] == [
        *("FUND pays 2000.00", "FUND pays 500.00"),
        *("BANK pays 500.00", "BANK pays 1000.00", "FUND pays 1000.00", "BANK pays 1000.00"),
    ]
    assert (scene.last("exercised")["date"], scene.last("fixing")["accumulated"]) == ("2023-01-17", "2500.00")


def test_a_barrier_on_fixings_looks_at_no_other_price_and_its_own_fixing_is_not_paid():
    scene = Scene(contract(barriers=[single("out", "up", "25", "fixings")], **strip(4, 10, 17)))
    assert scene.send(bar(4, "24", high="26"), bar(5, "26"), day_end(9)) == ["fixing 24", "settlement fixing 1000.00"]
    assert scene.send(bar(10, "25"), day_end(17)) == ["knocked_out"]
    assert (scene.paid, scene.doubts) == (["BANK pays 1000.00"], {})


def test_a_knock_out_on_the_targets_own_day_comes_first_and_a_later_one_is_not_watched():
    terms = contract(barriers=[single("out", "down", "20")], rebate="1", **strip(3, 17, target="100"))
    assert Scene(terms, mark(3, "24")).send(quote(3, "20")) == ["reversed fixing", "knocked_out provisional"]
    scene = Scene(terms, bar(3, "24"), bar(4, "20"), day_end(17))
    assert (scene.status, scene.paid) == ("exercised", ["BANK pays 100.00"])


def test_a_parity_reads_the_day_before_and_a_fixing_taken_before_an_unwind_is_paid_in_full():
    scene = Scene(contract(**DOLLAR | strip(4, 10, 17)), ptax(3, "5.1"), ptax(9, "5.2"), ptax(16, "5.3"))
    scene.send(command("unwind", date=10, quantity="400", premium="0"), day_end(17))
    assert scene.paid == ["BANK pays 100.00", "BANK pays 200.00", "BANK pays 180.00"]


def test_a_missing_fixing_is_pending_and_only_a_target_makes_the_later_ones_wait():
    def run(**terms):
        return Scene(contract(**DOLLAR | strip(4, 10, 17, **terms)), ptax(9, "5.2"), ptax(16, "4.9"), day_end(17))

    plain, with_target = run(), run(target="250")
    assert plain.status == with_target.status == "pending_valuation"
    assert (plain.paid, with_target.paid) == (["BANK pays 200.00", "FUND pays 100.00"], [])
    for scene in (plain, with_target):
        scene.send(ptax(3, "5.1"))
    assert (plain.status, with_target.paid) == ("expired", ["BANK pays 100.00", "BANK pays 150.00"])


def test_a_stale_fixing_holds_only_its_own_cash_back():
    scene = Scene(contract(**strip(3, 5, 6, 17)), *bars(3, 4, "24"), day_end(4), bar(6, "25"), day_end(6))
    assert (scene.paid, scene.doubts) == (["BANK pays 1000.00", "BANK pays 2000.00"], {"stale_price": [5]})
    scene.send(bar(5, "23.50"))
    assert scene.paid[2:] == ["BANK pays 500.00"]


def test_a_split_changes_the_later_fixings_terms_and_leaves_the_target_alone():
    scene = Scene(contract(**strip(4, 10, 17, target="2500")), action(9, ("split", "100")))
    scene.send(bar(4, "24"), bar(10, "12"), bar(17, "12"), day_end(17))
    assert scene.paid == ["BANK pays 1000.00", "BANK pays 1000.00", "BANK pays 500.00"]


def test_a_holiday_that_moves_one_fixing_onto_the_next_leaves_two_to_pay():
    scene = Scene(contract(**strip(4, 5, 17)), {"type": "holiday", "id": "H", "calendar": "B3", "date": "2023-01-04"})
    assert scene.send(bar(5, "24"), day_end(5)) == ["fixing 24"] * 2 + ["settlement fixing 1000.00"] * 2
    assert len({payment["id"] for payment in scene.payments}) == 2


def test_commands_that_a_strip_cannot_take_are_refused_or_void():
    scene = Scene(contract(**strip(4, 17, target="100")), command("unwind", "U", date=9, quantity="1", premium="1"))
    assert "no exercise to block" in scene.refuse(command("block_exercise"))
    assert "a strip has no final price" in scene.refuse(command("override", target="final_price", price="24"))
    assert scene.send(bar(4, "24"), day_end(4))[-1] == "voided ended"

"""Which day's terms, prices and calendar each thing meets."""

import pytest
from scenes import Scene, action, average, bar, barrier, command, contract, day_end, mark, quote

LAGGED = contract(style="american", quote_lag=1)
DISCRETE = barrier("up", "discrete", knock_out="28")


def holiday(when, calendar="B3"):
    return {"type": "holiday", "id": f"H-{calendar}", "calendar": calendar, "date": f"2023-01-{when:02}"}


@pytest.mark.parametrize(
    ("step", "quantity", "amount"),
    [(("dividend", "3"), None, "1010.00"), (("split", "200"), None, "1010.00"), (("split", "100"), "500", "252.50")],
)
def test_an_early_exercise_on_an_ex_date_meets_the_terms_of_its_price_day(step, quantity, amount):
    scene = Scene(LAGGED, action(5, step), command("early_exercise", date=5, quantity=quantity))
    scene.send(bar(4, "24.01"), day_end(5))
    assert scene.cash == {"exercise": amount}


def test_a_ruling_with_a_date_prices_that_early_exercise_and_not_the_expiry():
    terms = contract(asset="foreign_index", underlying="SPX", strike="4000", quantity="10", style="american")
    scene = Scene(terms, command("early_exercise", "X", date=5, quantity="4"), day_end(5))
    assert scene.status == "pending_valuation"
    scene.send(command("override", target="final_price", date=5, price="4100"), mark(16, "4200", "SPX"), day_end(17))
    assert scene.paid == ["BANK pays 400.00", "BANK pays 1200.00"]


def test_a_european_option_takes_a_ruling_dated_on_its_expiry_alone():
    scene = Scene(contract(), day_end(17))
    assert "neither the expiry nor" in scene.refuse(command("override", target="final_price", date=5, price="24"))
    scene.send(command("override", "O", target="final_price", date=17, price="24"))
    assert scene.send(command("override", "P", target="final_price", price="25"))[-1] == "settlement exercise 2000.00"


@pytest.mark.parametrize(
    ("terms", "ruling", "status"),
    [
        ({}, {"target": "final_price"}, "knocked_out"),
        ({"average": average(10, 17)}, {"target": "fixing", "date": 10}, "knocked_out"),
        ({"average": average(10, 17)}, {"target": "final_price"}, "exercised"),
        ({"barrier": barrier("up", knock_out="28")}, {"target": "final_price"}, "exercised"),
    ],
)
def test_a_ruled_price_counts_for_a_discrete_barrier_as_its_days_close(terms, ruling, status):
    scene = Scene(contract(**{"barrier": DISCRETE} | terms), bar(3, "24"), day_end(17))
    scene.send(command("override", price="29", **ruling))
    assert scene.status == status


def test_a_ruled_price_undoes_the_knock_of_the_close_that_it_replaces():
    scene = Scene(contract(barrier=DISCRETE), bar(17, "29"), day_end(17))
    scene.send(command("override", target="final_price", price="27"))
    assert scene.cash == {"exercise": "4000.00"}


def test_a_quote_on_a_closed_day_fires_nothing_and_raises_an_alert_while_a_mark_counts():
    scene = Scene(contract(barrier=barrier("up", knock_out="28"), alert_within="1"), bar(6, "27"))
    assert scene.send(quote(7, "28"), quote(7, "29", "11:00:00"), day_end(7)) == []
    assert [alert.kind for alert in scene.alerts] == ["quote_on_closed_day"]
    assert scene.send(bar(7, "28"))[-1] == "knocked_out"


@pytest.mark.parametrize(
    ("terms", "marks", "amount"),
    [
        ({}, [mark(16, "190", "KC"), mark(17, "200", "KC"), mark(16, "5", "PTAX:USD")], "100000.00"),
        ({}, [mark(16, "190", "KC"), mark(16, "5", "PTAX:USD"), mark(17, "5.2", "PTAX:USD")], "88000.00"),
        (
            {"asset": "fx", "underlying": "EUR/USD", "strike": "1", "quote_lag": 0},
            [mark(16, "6", "PTAX:EUR"), mark(16, "4.8", "PTAX:USD"), mark(17, "5", "PTAX:USD")],
            "1000.00",
        ),
    ],
)
def test_only_the_part_of_a_price_that_is_missing_is_replaced(terms, marks, amount):
    in_reais = {"underlying": "KC", "price_kind": "close", "currency": "USD", "conversion": "in_reais", "strike": "900"}
    scene = Scene(contract(missing_price="last", **terms or in_reais | {"asset": "commodity"}), *marks, day_end(17))
    assert scene.cash == {"exercise": amount}


@pytest.mark.parametrize(
    ("terms", "records", "pay_date"),
    [
        ({"premium": "1", "premium_date": 7}, [], "2023-01-09"),
        ({"premium": "1", "premium_date": 5}, [holiday(5, "ANBIMA")], "2023-01-06"),
        ({"settlement_lag": 0}, [command("unwind", date=7, quantity="1", premium="1"), day_end(7)], "2023-01-09"),
        ({"settlement_lag": 0}, [holiday(17, "ANBIMA"), bar(17, "24"), day_end(17)], "2023-01-18"),
        ({}, [command("unwind", date=5, quantity="1", premium="1"), holiday(5), day_end(6)], "2023-01-09"),
        (
            {"style": "american"},
            [command("early_exercise", date=5), holiday(5), bar(6, "24"), day_end(6)],
            "2023-01-09",
        ),
    ],
)
def test_cash_moves_on_a_banking_day_and_a_declared_holiday_moves_every_date(terms, records, pay_date):
    assert Scene(contract(**terms), *records).last("settlement")["pay_date"] == pay_date


def test_a_declared_holiday_moves_a_windows_end_and_a_ruled_fixing():
    terms = contract(barrier=barrier("up", knock_out="28", end=10), average=average(10, 17), quote_lag=0)
    scene = Scene(terms, command("override", target="fixing", date=10, price="25"), holiday(10))
    assert scene.last("rescheduled")["terms"]["barrier"]["end"] == "2023-01-11"
    assert scene.send(bar(11, "24")) == ["fixing 25"]

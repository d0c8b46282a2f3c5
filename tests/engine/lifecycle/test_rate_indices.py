from scenes import Scene, barrier, contract, day_end, mark


def di_call(**terms):
    return contract(asset="rate_index", underlying="INDEX:DI", strike="38000", quantity="10", expiry=9, **terms)


def rates(*days):
    return [mark(when, "13.65", "RATE:DI") for when in days]


def test_an_index_with_no_published_value_is_accrued_over_banking_days_and_corrected_when_one_comes():
    scene = Scene(di_call(), mark(5, "38000.00", "INDEX:DI"), *rates(5, 6))
    assert scene.send(day_end(9)) == [
        "exercised derived",
        "doubted derived_price",
        "settlement exercise 386.10 provisional",
    ]
    assert scene.last("exercised")["price"] == "38038.61"
    assert scene.send(mark(9, "38038.60", "INDEX:DI"))[-2:] == ["exercised", "settlement exercise 386.00"]


def test_a_missing_rate_holds_the_contract():
    scene = Scene(di_call(), mark(5, "38000.00", "INDEX:DI"), *rates(6))
    assert scene.send(day_end(9)) == ["valuation_pending"]
    assert scene.send(*rates(5))[-1] == "settlement exercise 386.10 provisional"


def test_a_derived_value_fires_a_barrier_at_its_days_end():
    scene = Scene(di_call(barrier=barrier("up", "discrete", knock_out="38019.30")), mark(5, "38000", "INDEX:DI"))
    assert scene.send(*rates(5), day_end(5)) == []
    assert scene.send(day_end(6)) == ["knocked_out", "doubted derived_price"]


def test_the_selic_index_starts_from_ten_thousand_in_2008():
    terms = {"underlying": "INDEX:SELIC", "strike": "10000", "trade_date": "2008-01-02", "expiry": "2008-01-04"}
    scene = Scene(contract(asset="rate_index", **terms))
    scene.send(*(mark(f"2008-01-0{n}", "11.18", "RATE:SELIC") for n in (2, 3)), day_end("2008-01-04"))
    assert scene.last("exercised")["price"] == "10008.42"

from scenes import Scene, average, barrier, contract, day_end, mark, quote


def coffee(**terms):
    return contract(**{"asset": "commodity", "underlying": "ICFH23", "strike": "200", "quantity": "100"} | terms)


def settles(when, price, **more):
    return mark(when, symbol="ICFH23", settlement=price, **more)


def test_a_commodity_settles_on_its_settlement_price_or_its_close_cut_to_four_decimals():
    scene = Scene(coffee(), coffee(id="D", price_kind="close"), settles(17, "210.12349", close="205"))
    assert scene.send(day_end(17))[1::2] == ["settlement exercise 1012.34", "settlement exercise 500.00"]


def test_a_foreign_currency_is_converted_at_the_last_price_days_ptax():
    scene = Scene(coffee(currency="USD"), settles(17, "210.5"))
    assert scene.send(day_end(17)) == ["valuation_pending"]
    assert scene.send(mark(17, "5.1203", "PTAX:USD"))[-1] == "settlement exercise 5376.31"


def test_a_quanto_needs_no_ptax():
    scene = Scene(
        coffee(currency="USD", conversion="quanto", quanto_rate="5.12345678"), settles(17, "210.5"), day_end(17)
    )
    assert scene.cash == {"exercise": "5379.62"}


def test_in_reais_each_days_price_is_converted_and_the_average_cut_to_four_decimals():
    scene = Scene(coffee(currency="USD", conversion="in_reais", strike="1000", average=average(3, 4, 5)))
    assert scene.send(settles(3, "200.55"), settles(4, "201"), settles(5, "202")) == []
    ptax = [mark(when, rate, "PTAX:USD") for when, rate in ((3, "5.3759"), (4, "5.4459"), (5, "5.4026"))]
    assert scene.send(*ptax) == ["fixing 1078.1367", "fixing 1094.6259", "fixing 1091.3252"]
    scene.send(day_end(17))
    assert (scene.last("exercised")["price"], scene.cash) == ("1088.0292", {"exercise": "8802.92"})


def test_in_reais_a_barrier_sees_live_quotes_once_the_days_ptax_has_come():
    scene = Scene(coffee(currency="USD", conversion="in_reais", strike="1000", barrier=barrier("up", knock_out="1100")))
    assert scene.send(quote(3, "220", symbol="ICFH23")) == []
    assert scene.send(mark(3, "5", "PTAX:USD")) == ["knocked_out provisional"]


def test_zero_and_negative_prices_count():
    scene = Scene(coffee(right="put", strike="0", barrier=barrier("down", knock_in="-5")))
    assert scene.send(quote(3, "0", symbol="ICFH23"), quote(3, "-5", symbol="ICFH23")) == ["knocked_in provisional"]
    assert scene.send(settles(17, "-37.63"), day_end(17))[-1] == "settlement exercise 3763.00"


def test_a_missing_commodity_price_is_never_replaced_by_an_earlier_one():
    assert Scene(coffee(), settles(16, "300")).send(day_end(17)) == ["valuation_pending"]


def test_a_foreign_index_follows_its_own_exchanges_calendar_and_its_points_are_reais():
    scene = Scene(contract(asset="foreign_index", underlying="SPX", calendar="XNYS", strike="3900", quantity="10"))
    assert scene.last("registered")["terms"]["last_price_day"] == "2023-01-13"  # New York was closed on the 16th.
    scene.send(mark(13, "3999.09", "SPX"), day_end(17))
    assert scene.cash == {"exercise": "990.00"}

import pytest
from scenes import Scene, average, barrier, command, contract, day_end, mark


def parity(pair, strike, **terms):
    return contract(asset="fx", underlying=pair, strike=strike, quantity="100000", quote_lag=0, **terms)


def test_a_cross_from_ptax_is_cut_and_its_gain_turned_into_reais():
    scene = Scene(parity("EUR/USD", "1.10"), mark(17, "4.1987", "PTAX:EUR"), day_end(17))
    assert scene.last("valuation_pending")["missing"] == [{"symbol": "PTAX:USD", "date": "2023-01-17"}]
    scene.send(mark(17, "3.6921", "PTAX:USD"))
    assert scene.last("exercised")["price"] == "1.13721188"
    assert scene.cash == {"exercise": "13738.99"}


def test_the_real_can_be_the_base_currency():
    scene = Scene(parity("BRL/USD", "0.19"), mark(17, "5", "PTAX:USD"), day_end(17))
    assert scene.cash == {"exercise": "5000.00"}


def test_a_crosss_barrier_fires_when_its_second_leg_comes():
    scene = Scene(parity("EUR/USD", "1.10", barrier=barrier("up", "discrete", knock_out="1.20")))
    assert scene.send(mark(3, "6", "PTAX:EUR")) == []
    assert scene.send(mark(3, "5", "PTAX:USD")) == ["knocked_out"]


def test_an_intraday_bulletin_is_a_series_of_its_own():
    scene = Scene(parity("USD/BRL", "5", bulletin="opening"), mark(17, "5.30", "PTAX:USD"))
    scene.send(mark(17, "5.10", "PTAX:USD@opening"), day_end(17))
    assert scene.cash == {"exercise": "10000.00"}


@pytest.mark.parametrize(
    ("pair", "base", "quoted", "strike", "price", "amount"),
    [
        pytest.param("CHF/JPY", "0.9", "110", "120", "122.22222222", "11111.11", id="A/A"),
        pytest.param("CHF/EUR", "0.9", "1.1", "1", "1.01010101", "6111.11", id="A/B"),
        pytest.param("EUR/JPY", "1.1", "110", "120", "121.00000000", "5000.00", id="B/A"),
        pytest.param("GBP/EUR", "1.3", "1.1", "1", "1.18181818", "109999.99", id="B/B"),
    ],
)
@pytest.mark.parametrize("source", ["ptax_feeder", "feeder_cross"])
def test_the_four_cases_of_a_participants_cross(source, pair, base, quoted, strike, price, amount):
    scene = Scene(parity(pair, strike, source=source))
    supplied = command("participant_price", date=17, base_parity=base, quoted_parity=quoted)
    if source == "feeder_cross":
        scene.send(supplied | {"dollar_rate": "5.5"}, day_end(17))
    else:
        assert scene.send(supplied, day_end(17)) == ["price_supplied", "valuation_pending"]
        scene.send(mark(17, "5.5", "PTAX:USD"))
    assert (scene.last("exercised")["price"], scene.cash) == (price, {"exercise": amount})


def test_a_feeder_gives_the_parity_and_the_quoted_currency_and_may_correct_itself():
    scene = Scene(parity("EUR/USD", "1.1", source="feeder"), command("participant_price", date=17, parity="1.2"))
    assert scene.send(day_end(17)) == ["valuation_pending"]
    scene.send(command("participant_price", "L", date=17, parity="1.15", quoted_rate="5"))
    assert scene.cash == {"exercise": "25000.00"}


def test_spot_takes_the_participants_dollar_for_barriers_and_fixings_too():
    scene = Scene(
        parity("USD/BRL", "5", source="spot", average=average(3), barrier=barrier("up", "discrete", knock_in="5.2"))
    )
    assert "dollar_rate: is required" in scene.refuse(command("participant_price", date=3))
    assert scene.send(command("participant_price", date=3, dollar_rate="5.25")) == [
        "price_supplied",
        "knocked_in",
        "fixing 5.25",
    ]
    assert scene.send(day_end(17)) == ["exercised", "settlement exercise 25000.00"]


def test_a_pending_parity_is_released_on_its_last_price_by_an_operator_or_by_its_terms():
    scene = Scene(parity("USD/BRL", "5"), mark(13, "5.1", "PTAX:USD"), day_end(17))
    assert scene.send(command("release"))[2:] == ["exercised stale", "settlement exercise 10000.00"]
    assert scene.send(parity("USD/BRL", "5", id="D", missing_price="last"))[1] == "exercised stale"

import pytest
from scenes import Scene, action, bar, barrier, bars, command, contract, day_end, mark, quote, single

from gatilho.engine.partition import review

IN_ABOVE, OUT_BELOW = single("in", "up", "25"), single("out", "down", "20")
OUT_ABOVE = single("out", "up", "27")


def test_a_knock_out_below_ends_an_option_that_was_never_knocked_in():
    scene = Scene(contract(barriers=[IN_ABOVE, OUT_BELOW], rebate="0.10", rebate_at="hit"))
    assert scene.status == "awaiting_knock_in"
    assert scene.send(bar(3, "21", low="20"), day_end(3)) == ["knocked_out", "settlement rebate 100.00"]
    assert scene.send(bar(4, "26"), day_end(17)) == []


def test_the_first_knock_in_activates_it_and_the_other_is_ignored():
    scene = Scene(contract(barriers=[IN_ABOVE, single("in", "down", "21")]))
    assert scene.send(bar(3, "21"), bar(4, "25")) == ["knocked_in"]
    assert (scene.last("knocked_in")["direction"], scene.status) == ("down", "active")


def test_on_one_day_the_knock_in_comes_first_whatever_the_order_of_the_quotes():
    scene = Scene(contract(barriers=[OUT_BELOW, IN_ABOVE]))
    assert scene.send(quote(3, "20")) == ["knocked_out provisional"]
    assert scene.send(quote(3, "25", "15:00:00")) == ["knocked_in provisional"]
    assert scene.status == "knocked_out"


def test_of_two_knock_outs_on_one_day_the_first_listed_is_reported():
    scene = Scene(contract(barriers=[OUT_ABOVE, OUT_BELOW]))
    scene.send(quote(3, "20"))
    assert scene.send(quote(3, "27", "15:00:00")) == ["reversed knocked_out", "knocked_out provisional"]
    assert scene.last("knocked_out")["level"] == "27"


def test_each_barrier_has_its_own_monitoring_and_window():
    scene = Scene(contract(barriers=[single("out", "up", "25", "discrete"), single("out", "down", "20", start=9)]))
    assert scene.send(bar(3, "23", high="26", low="19"), bar(9, "23", high="26")) == []
    assert scene.send(bar(10, "23", low="20")) == ["knocked_out"]


def test_a_quote_between_the_levels_looks_at_no_contract(monkeypatch):
    scene = Scene(contract(barriers=[IN_ABOVE, OUT_BELOW, OUT_ABOVE, single("in", "down", "21", "discrete")]))
    monkeypatch.setattr(review, "evaluate", None)
    assert scene.send(quote(3, "24.99"), quote(3, "20.01", "11:00:00"), day_end(3)) == []


def test_a_corporate_action_moves_every_level_and_names_each():
    scene = Scene(contract(barriers=[OUT_ABOVE, single("out", "down", "80", proportional=True), IN_ABOVE]))
    scene.send(action(4, ("dividend", "1")), bar(4, "22"))
    moved = {"strike": "22.00", "knock_in": "24.00", "knock_out_up": "26.00", "knock_out_down": "17.60000000"}
    assert scene.last("adjusted")["after"] == moved | {"quantity": "1000"}


def test_a_ruling_says_which_of_two_levels_it_is_about():
    scene = Scene(contract(barriers=[OUT_ABOVE, OUT_BELOW]), bar(3, "23", high="27", low="20"))
    ruling = command("override", target="knock_out", date=3, fired=False)
    assert scene.refuse(ruling) == "direction: is required, since the contract has a knock_out each way"
    assert scene.send(ruling | {"direction": "up"}) == ["overridden", "reversed knocked_out", "knocked_out"]
    assert scene.last("knocked_out")["direction"] == "down"


def test_only_the_days_of_a_barrier_that_could_have_fired_are_doubted():
    terms = contract(barriers=[single("out", "up", "30", "discrete"), single("out", "down", "15", start=12)])
    closes = [mark(when, "24") for when in (3, 4, 6, 9, 10, 11, 12)]
    scene = Scene(terms, *closes, *bars(13, 17, "24"), day_end(17))
    assert (scene.doubts, scene.paid) == ({"unobserved": [5], "no_range": [12]}, [])


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"barriers": [OUT_ABOVE, single("out", "up", "29")]}, "barriers: two are up and out"),
        ({"barriers": [OUT_ABOVE], "barrier": barrier("up", knock_in="24")}, "either barrier or barriers"),
        ({"barriers": [single("out", "up", "29", "fixings")]}, "only a strip's barrier is monitored on fixings"),
        ({"barriers": [IN_ABOVE, single("out", "up", "29", end=18)]}, "barriers.1.end: 2023-01-18 is not between"),
        ({"barriers": [single("out", "down", "0")]}, "barriers: must be above zero"),
        ({"barriers": [OUT_ABOVE | {"levle": "1"}]}, "did you mean 'level'"),
        ({"barriers": [OUT_ABOVE], "asset": "fx", "underlying": "USD/BRL"}, "a parity's barrier is discrete"),
    ],
)
def test_contradictory_barriers_are_refused_with_the_cause(terms, cause):
    assert cause in Scene().refuse(contract(**terms))


@pytest.mark.parametrize(("direction", "level", "beyond"), [("up", "25", "25.01"), ("down", "21", "20.99")])
def test_a_barrier_that_misses_at_its_level_fires_only_beyond_it(direction, level, beyond):
    scene = Scene(contract(barriers=[single("out", direction, level, at_level="misses")]))
    assert scene.send(quote(3, level), bar(3, level), day_end(3)) == []
    assert scene.send(quote(4, beyond)) == ["knocked_out provisional"]

"""Lists and pages show the engine's own figures."""

import pytest
from deals import DAYS, PRODUCTS, booking, legs_of, usual_prices
from indexed import index_of
from ports import until
from scenes import Scene, action, bar, barrier, bust, command, contract, day_end, mark, quote, single, strip

from gatilho.desk.index import queries
from gatilho.rules.working import value_of


@pytest.mark.parametrize("product", PRODUCTS)
def test_the_index_has_each_contracts_position(product):
    deal = booking(product, "commodity in dollars")
    prices = usual_prices("commodity in dollars")
    marks = [mark(day, str(price), s, settlement=str(price)) for day in DAYS[:3] for s, price in prices.items()]
    scene = Scene(deal, *marks, day_end(DAYS[2]))
    db = index_of(scene)
    for name in legs_of(deal):
        position, row = scene.position(name), queries.contract(db, name)
        assert (row["status"], row["notional"]) == (position.status, str(position.notional))
        assert sorted(each["stake"] for each in queries.watched_by(db, name)) == sorted(
            str(value_of(each.stake)) for each in (position.note.levels if position.note else position.awaited)
        )
        due = {day for (day,) in db.execute("SELECT date FROM due WHERE contract = ?", (name,))}
        assert due == {str(each.day) for each in position.coming} != set()


def watched(monitor):
    return monitor.http.get("/desk/watch").raise_for_status().json()["contracts"]


def test_a_strips_stake_stops_at_its_target_and_its_notional_counts_its_dates(monitor):
    terms = strip(3, 10, 17, target="2500") | {"barriers": [single("out", "up", "26")]}
    monitor.send(contract(**terms), bar(3, "24"), day_end(3))
    assert [(row["stake"], row["notional"]) for row in watched(monitor)] == [("1500.00", "69000.00")]


def test_a_stake_in_dollars_is_unknown_without_a_rate_and_follows_the_rate(monitor):
    terms = {"asset": "commodity", "underlying": "CORN", "currency": "USD", "expiry": 31}
    monitor.send(
        contract(**terms, barrier=barrier("up", "discrete", knock_out="26")), mark(3, None, "CORN", settlement="24")
    )
    assert [(row["stake"], row["currency"]) for row in watched(monitor)] == [(None, "USD")]
    for revision, (rate, stake) in enumerate([("5", "15000.00"), ("5.1", "15300.00")]):
        monitor.send(mark(3, rate, "PTAX:USD", revision=revision))
        until(lambda stake=stake: watched(monitor)[0]["stake"] == stake, f"a stake of {stake}")
    assert monitor.http.get("/desk/underlying?symbol=CORN").json()["ladders"][0]["levels"][0]["stake"] == "15300.00"


def test_a_level_leaves_the_list_when_its_window_closes_though_no_event_says_so(monitor):
    monitor.send(contract(barrier=barrier("up", "discrete", knock_out="26", end=4)), bar(3, "24"), day_end(3))
    assert len(watched(monitor)) == 1
    monitor.send(bar(4, "24"), day_end(4))
    assert (watched(monitor), len(monitor.events())) == ([], 1)


def test_a_contracts_page_has_its_terms_on_each_day(monitor):
    monitor.send(contract(), action(4, ("dividend", "1")), command("unwind", date=5, quantity="400", premium="1"))
    monitor.send(bar(5, "23"), day_end(5))
    page = monitor.http.get("/desk/contract?id=C&as_of=2023-01-04").json()
    assert [(each["date"][-2:], each["strike"], each["quantity"]) for each in page["terms_by_day"]] == [
        ("02", "23.00", "1000"),
        ("04", "22.00", "1000"),
        ("05", "22.00", "600"),
    ]
    assert (page["in_force"]["strike"], page["in_force"]["quantity"]) == ("22.00", "1000")


@pytest.mark.parametrize(
    ("records", "last"),
    [
        ([quote(4, "26"), quote(4, "24", "10:01:00"), quote(4, "25", "10:02:00")], "25"),
        ([quote(4, "26"), quote(4, "24", "10:05:00"), quote(4, "25", "10:02:00")], "24"),
        ([quote(4, "26"), bust(4, "26")], "23.50"),
    ],
    ids=["in order", "a late trade", "the only trade is busted"],
)
def test_watch_and_what_if_start_from_one_last_price(monitor, records, last):
    monitor.send(contract(barrier=barrier("up", knock_out="40")), bar(3, "23.50"), *records)
    assert watched(monitor)[0]["last"]["price"] == last
    assert monitor.http.get("/v1/what-if?move=1").json()["prices"][0]["last"] == last

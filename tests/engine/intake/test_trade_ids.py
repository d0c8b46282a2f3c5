"""A trade is cancelled by its id, and may belong to another session than its own day."""

import json
from itertools import permutations

import pytest
from scenes import TODAY, Scene, bar, barrier, bust, contract, day, quote

from gatilho.engine.intake.router import Intake

KNOCK_OUT = contract(barrier=barrier("up", knock_out="25"))


def by_id(when, trade_id, **more):
    return {"type": "bust", "symbol": "PETR4", "date": day(when), "trade_id": trade_id, **more}


def test_busting_one_of_two_equal_prints_changes_nothing_and_busting_both_reverses_the_knock():
    scene = Scene(KNOCK_OUT, quote(3, "25", trade_id="10"), quote(3, "25", trade_id=20))
    assert scene.send(by_id(3, "10")) == []
    assert scene.send(by_id(3, "20")) == ["reversed knocked_out"]
    assert scene.last("reversed")["why"] == "the bust of trade 20 of PETR4"


def test_a_later_print_becomes_the_evidence():
    scene = Scene(KNOCK_OUT, quote(3, "26", trade_id="10"), quote(3, "25", "10:00:30", trade_id="20"))
    assert scene.send(by_id(3, "10")) == ["reversed knocked_out", "knocked_out provisional"]
    assert scene.last("knocked_out")["price"] == "25"


@pytest.mark.parametrize(
    ("busts", "status"),
    [
        ([by_id(3, "10")], "knocked_out"),
        ([by_id(3, "10"), by_id(3, "20")], "active"),
        ([by_id(4, "10"), by_id(4, "20")], "knocked_out"),  # Ids start again each day.
        ([bust(3, "25")], "active"),
        ([bust(3, "25", trade_id="10")], "knocked_out"),
    ],
)
def test_the_order_of_trades_and_their_busts_does_not_matter(busts, status):
    for records in permutations([quote(3, "25", trade_id="10"), quote(3, "25", trade_id="20"), *busts]):
        assert Scene(KNOCK_OUT, *records).status == status


def test_a_bust_with_an_id_still_cancels_a_quote_that_has_none():
    assert Scene(KNOCK_OUT, quote(3, "25"), bust(3, "25", trade_id="10")).status == "active"


def test_an_evenings_trade_counts_for_the_session_that_it_names():
    scene = Scene(KNOCK_OUT, bar(3, "23"))
    assert scene.send(quote(3, "25", "18:10:00", date=day(4), trade_id="1")) == ["knocked_out provisional"]
    assert scene.last("knocked_out")["date"] == day(4)
    assert scene.send(by_id(4, "1")) == ["reversed knocked_out"]


def test_a_bust_by_time_and_price_finds_a_trade_of_another_session():
    for records in permutations([quote(3, "25", "18:10:00", date=day(4)), bust(3, "25", "18:10:00")]):
        assert Scene(KNOCK_OUT, *records).status == "active"


def test_a_trade_of_the_next_session_hides_none_of_its_minute():
    ending = contract(barrier=barrier("up", knock_out="25", end=3))
    assert Scene(ending, quote(3, "26", "18:10:00", date=day(4)), quote(3, "25", "18:10:01")).status == "knocked_out"


def test_what_names_no_trade_or_no_session_is_refused_and_older_extra_fields_are_still_ignored():
    scene = Scene(KNOCK_OUT)
    assert "a trade_id and a date, or a time and a price" in scene.refuse(
        {"type": "bust", "symbol": "PETR4", "trade_id": "1"}
    )
    assert "cannot be the session of a trade made on 2023-01-03" in scene.refuse(quote(3, "25", date="2023-02-03"))
    assert scene.send(quote(3, "25", date="03/01/2023", trade_id={"n": 1})) == ["knocked_out provisional"]


def test_in_bulk_a_bust_by_id_brings_back_the_print_that_it_hid():
    intake = Intake(1, lambda: TODAY)
    trades = [quote(3, "25", trade_id=n, date=day(3)) for n in (10, 20)] + [quote(3, "24", "10:05:00", trade_id=30)]
    for records in (trades, [by_id(3, "10")]):
        intake.take_feed([json.dumps(record).encode() for record in records], str)
        forwarded = {tick.trade_id for entry in intake.drain().entries[0] for tick in getattr(entry, "ticks", ())}
        assert forwarded == ({"10", "30"} if records is trades else {"10", "20"})

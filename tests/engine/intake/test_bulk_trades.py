"""The short way through intake takes what the model takes, and refuses what it refuses."""

import json
import os

from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import TODAY, bust, quote

from gatilho.engine.intake.bulk_trades import read_trades
from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import QuotesEntry

SPELLINGS = {
    "type": ['"quote"', '"quote"', '"quote"', '"mark"', '"Quote"', "1"],
    "symbol": [
        '"PETR4"',
        '"PETR4"',
        '"VALE3"',
        '""',
        '" PETR4"',
        '"PETR\\u0034"',
        '"AÇÃO"',
        f'"{"X" * 41}"',
        "4",
        '"A}{"',
    ],
    "time": [
        *(f'"2023-01-03T10:0{m}:0{s}{end}"' for m in (0, 1) for s in (1, 2) for end in ("-03:00", ".1234567-03:00")),
        *(
            '"2023-01-03T13:00:01Z"',
            '"2023-01-03T10:00:01"',
            '"2026-07-01T10:00:00-03:00"',
            '"0001-01-01T00:00:00+23:00"',
        ),
        *('"2023-01-03 10:00:01-0300"', '"2023-01-03"', "1672750801", "null"),
    ],
    "price": [
        *('"23.10"', '"23.1"', '"23.20"', '"22"', "23.10", "23", "1", "2.31e1", '"0"', "-1.5", "true", "null", '"NaN"'),
        *("NaN", '"1e99"', "1e400", '"23,10"', '" 23"', '"1_0"', "[]", "{}", '"0.0000000000000000001"', "9" * 30),
    ],
    "date": [
        '"2023-01-03"',
        '"2023-01-04"',
        '"2023-01-04"',
        '"2023-02-03"',
        '"2023-13-01"',
        '"03/01/2023"',
        "3",
        "null",
    ],
    "trade_id": ['"10"', "10", "-1", "1.5", "1e3", "9" * 30, '""', f'"{"X" * 65}"', "true", "null", "{}"],
    "high": ['"24"', "null"],
    "venue": ['"B3"', "[" * 20 + "]" * 20, '"\\ud800"', "1e99999999999999999999999", '"a\tb"', "01"],
}
USUAL = {name: st.sampled_from(SPELLINGS[name][:4]) for name in ("symbol", "time", "price")} | {
    "type": st.just('"quote"')
}

odd_fields = st.sampled_from([(name, spelt) for name, spellings in SPELLINGS.items() for spelt in spellings])
lines = st.builds(
    lambda usual, odd: "{" + ",".join(f'"{name}":{spelt}' for name, spelt in [*usual.items(), *odd]) + "}",
    st.fixed_dictionaries(USUAL),
    st.lists(odd_fields, max_size=1),
)
joints = st.sampled_from(["\n"] * 8 + ["\r\n", "\n\n", " ", "\r", "", "\n}", ","])
values = st.lists(st.tuples(lines, joints), min_size=1, max_size=4).map(
    lambda parts: "".join(map("".join, parts)).encode()
)


def outcome(intake):
    entries, rejects = intake.drain()
    runs = (entry for routed in entries.values() for entry in routed if isinstance(entry, QuotesEntry))
    return {(run.symbol, run.date, tick) for run in runs for tick in run.ticks}, rejects


@settings(max_examples=20 * int(os.environ.get("SEEDS", 25)))
@given(st.lists(values, min_size=1, max_size=6))
def test_both_ways_forward_and_refuse_the_same(feed):
    short, long = Intake(1, lambda: TODAY), Intake(1, lambda: TODAY)
    short.take_feed(feed, str)
    for place, value in enumerate(feed):
        long.take(parse_value(value, str(place)), market_only=True)
    assert outcome(short) == outcome(long)


def test_plain_trades_do_take_the_short_way():
    trade = json.dumps({"type": "quote", "symbol": "PETR4", "time": "2023-01-03T10:00:00Z", "price": 1.5, "size": 100})
    assert len(read_trades([trade.encode(), f"{trade}\r\n{trade}\n".encode()])[0]) == 3


def test_a_bust_brings_back_a_trade_that_came_in_bulk_before_the_next_minute_began():
    intake = Intake(1, lambda: TODAY)
    for price, at in [("1", "10:00:00"), ("82", "10:00:01"), ("28", "10:00:02"), ("5", "10:01:00"), ("6", "10:01:01")]:
        intake.take_feed([json.dumps(quote(3, price, at)).encode()], str)
    assert "28" not in {str(tick.price) for _, _, tick in outcome(intake)[0]}
    assert len(intake.take_feed([json.dumps(bust(3, "82", "10:00:01")).encode()], str)[1]) == 1
    assert "28" in {str(tick.price) for _, _, tick in outcome(intake)[0]}

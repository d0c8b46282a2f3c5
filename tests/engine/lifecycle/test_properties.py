"""What must hold whatever the terms and the prices."""

from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st
from scenes import Scene, average, barrier, contract, day_end, mark

SESSIONS = (3, 4, 5, 6, 9, 10, 11, 12, 13, 16, 17)

prices = st.decimals("15", "31", places=4).map(str)
paths = st.lists(st.lists(prices, min_size=3, max_size=3), min_size=len(SESSIONS), max_size=len(SESSIONS))
options = st.fixed_dictionaries(
    {
        "asset": st.sampled_from(["equity", "index", "commodity"]),
        "right": st.sampled_from(["call", "put"]),
        "strike": prices,
        "quantity": st.decimals("0.01", "100000", places=8).map(str),
        "average": st.sampled_from([None, average(5, 10, 17), average(4, 16, weights=["3.33", "7"])]),
    }
)


def paid(path, *contracts):
    scene = Scene(*contracts)
    for when, figures in zip(SESSIONS, path, strict=True):
        low, close, high = sorted(figures, key=Decimal)
        scene.send(mark(when, close, high=high, low=low, settlement=close), day_end(when))
    amounts = dict.fromkeys((each["id"] for each in contracts), Decimal(0))
    for event in scene.events:
        if event["type"] == "settlement":
            assert Decimal(event["amount"]) > 0
            amounts[event["contract_id"]] += Decimal(event["amount"])
    return amounts


@given(options, paths, prices, st.sampled_from(["up", "down"]), st.sampled_from(["continuous", "discrete"]))
def test_a_knock_in_and_its_knock_out_together_pay_the_vanilla(terms, path, level, direction, monitoring):
    halves = [
        contract(id=kind, barrier=barrier(direction, monitoring, **{kind: level}), **terms)
        for kind in ("knock_in", "knock_out")
    ]
    amounts = paid(path, contract(id="vanilla", **terms), *halves)
    assert amounts["knock_in"] + amounts["knock_out"] == amounts["vanilla"]


@given(options, paths, st.decimals("0.0001", "10", places=4))
def test_a_limit_never_raises_a_payoff(terms, path, room):
    limit = Decimal(terms["strike"]) + (room if terms["right"] == "call" else -room)
    amounts = paid(path, contract(id="vanilla", **terms), contract(id="limited", limit=str(limit), **terms))
    assert 0 <= amounts["limited"] <= amounts["vanilla"]

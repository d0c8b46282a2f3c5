"""What must hold whatever the terms and the prices."""

from decimal import ROUND_DOWN, Decimal

from hypothesis import given
from hypothesis import strategies as st
from scenes import Scene, action, average, barrier, contract, day_end, mark, single, strip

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


directions, monitorings = st.sampled_from(["up", "down"]), st.sampled_from(["continuous", "discrete"])
windows = st.sampled_from([{}, {"start": 5}, {"start": 4, "end": 11}])
# One level or two, each with its own monitoring and window.
levels = st.dictionaries(directions, st.tuples(prices, monitorings, windows), min_size=1)


def of_kind(kind, levels):
    return [
        single(kind, direction, level, monitoring, **window)
        for direction, (level, monitoring, window) in levels.items()
    ]


def run(path, *records):
    scene = Scene(*records)
    for when, figures in zip(SESSIONS, path, strict=True):
        low, close, high = sorted(figures, key=Decimal)
        scene.send(mark(when, close, high=high, low=low, settlement=close), day_end(when))
    return scene


def paid(path, *contracts):
    """To each contract's holder, less what the holder pays."""
    amounts = dict.fromkeys((each["id"] for each in contracts), Decimal(0))
    for event in run(path, *contracts).events:
        if event["type"] == "settlement":
            assert Decimal(event["amount"]) > 0
            amounts[event["contract_id"]] += Decimal(event["amount"]) * (1 if event["payer"] == "BANK" else -1)
    return amounts


@given(options, paths, levels)
def test_knock_ins_and_the_same_levels_as_knock_outs_together_pay_the_vanilla(terms, path, levels):
    halves = [contract(id=kind, barriers=of_kind(kind, levels), **terms) for kind in ("in", "out")]
    amounts = paid(path, contract(id="vanilla", **terms), *halves)
    assert amounts["in"] + amounts["out"] == amounts["vanilla"]


@given(options, paths, levels, st.decimals("0.00000001", "100", places=8))
def test_a_one_touch_and_its_no_touch_together_pay_the_payout(terms, path, levels, payout):
    terms |= {"payoff": "touch", "payout": f"{payout:f}", "right": None, "strike": None, "average": None}
    amounts = paid(path, *(contract(id=kind, barriers=of_kind(kind, levels), **terms) for kind in ("in", "out")))
    assert 0 in amounts.values()
    assert amounts["in"] + amounts["out"] == (payout * Decimal(terms["quantity"])).quantize(Decimal("0.01"), ROUND_DOWN)


@given(options, paths, st.sets(st.sampled_from(SESSIONS[1:]), min_size=1, max_size=4).map(sorted))
def test_a_plain_strip_pays_its_calls_less_its_puts(terms, path, dates):
    terms |= {"average": None, "right": "call"}
    singles = [
        contract(**terms | {"id": f"{right} {when}", "right": right, "expiry": when})
        for right in ("call", "put")
        for when in dates
    ]
    amounts = paid(path, contract(id="strip", **terms | strip(*dates)), *singles)
    assert amounts["strip"] == sum(amounts[f"call {when}"] - amounts[f"put {when}"] for when in dates)


@given(
    options,
    paths,
    directions,
    monitorings,
    windows,
    st.sets(prices.map(Decimal), min_size=2, max_size=2),
    st.sampled_from([("in",), ("out",), ("in", "out")]),
)
def test_the_short_form_and_the_list_of_barriers_give_the_same_events(
    terms, path, direction, monitoring, window, two, kinds
):
    agreed = dict(zip(kinds, map(str, sorted(two, reverse=direction == "down")), strict=False))
    short = barrier(direction, monitoring, **window, **{f"knock_{kind}": level for kind, level in agreed.items()})
    listed = [single(kind, direction, level, monitoring, **window) for kind, level in agreed.items()]
    terms |= {"rebate": "0.1", "alert_within": "2"}
    first, second = (
        run(path, contract(**terms, **form), action(9, ("dividend", "0.5")))
        for form in ({"barrier": short}, {"barriers": listed})
    )
    assert (first.events[1:], first.payments) == (second.events[1:], second.payments)


@given(options, paths, st.decimals("0.0001", "10", places=4))
def test_a_limit_never_raises_a_payoff(terms, path, room):
    limit = Decimal(terms["strike"]) + (room if terms["right"] == "call" else -room)
    amounts = paid(path, contract(id="vanilla", **terms), contract(id="limited", limit=str(limit), **terms))
    assert 0 <= amounts["limited"] <= amounts["vanilla"]

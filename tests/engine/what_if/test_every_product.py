"""What a page estimates, against what the engine does when those prices are really sent."""

import json
import math
import random
from collections import Counter
from datetime import datetime
from decimal import Decimal

import pytest
from deals import ASSETS, DAYS, LAST_DAY, LIFE, PRODUCTS, booking, usual_prices
from indexed import index_of
from scenes import Scene, barrier, contract, day_end, mark, sessions, single, standing, strip

from gatilho.desk.estimates.touch_chances import Volatility, chances
from gatilho.desk.index.queries import watched_by
from gatilho.engine.intake.router import parse_value
from gatilho.engine.position.last_price import LastPrice

PRICED = [each for each in ASSETS if "participant" not in each and each != "rate index"]
FLEXIBLE = [each for each in PRODUCTS if not each.startswith("listed")]


def marks(days, prices):
    figures = ("high", "low", "close", "settlement")
    for day in days:
        for symbol, price in prices.items():
            yield mark(day, symbol=symbol, **dict.fromkeys(["close"] if ":" in symbol else figures, str(price)))
        yield day_end(day)


def replayed(records, monitor=None):
    """A `Scene` would also check every event's working, which other tests do."""
    monitor = monitor or Scene().monitor
    output = monitor.take(parse_value("\n".join(map(json.dumps, records)).encode(), "the test"))
    assert not output.rejects
    return monitor, list(map(json.loads, output.events))


def book_of(assets, products):
    """The deals that the engine takes, and the usual prices of all that they read."""
    deals = [
        booking(product, asset, f"{asset} {product}"[:60], **own(asset)) for asset in assets for product in products
    ]
    rejects = Scene().take(deals)[1]
    prices = {s: p for asset in assets for s, p in usual_prices(asset, symbol_of(asset)).items() if "INDEX" not in s}
    return [each for each in deals if each["id"] not in {reject.record for reject in rejects}], prices


def symbol_of(asset):
    return f"S{PRICED.index(asset)}"


def own(asset):
    return {} if "underlying" in ASSETS[asset][0] else {"underlying": symbol_of(asset)}


@pytest.mark.parametrize(
    ("move", "underlying"), [("-6", None), ("3.5", None), ("5", "USD/BRL"), ("-4", "EUR/USD"), ("4.5", "S0")]
)
def test_a_what_if_is_what_happens_when_its_prices_are_sent(move, underlying):
    deals, usual = book_of(PRICED, FLEXIBLE)
    # A rise on the second day knocks many out. Some of those still owe their rebates.
    risen = {symbol: f"{price * 1.045:.4f}" for symbol, price in usual.items()}
    past = [*deals, *marks(DAYS[:3], usual), *marks(DAYS[3:4], risen), *marks(DAYS[4:5], usual)]
    monitor, _ = replayed(past)
    result = monitor.what_if(Decimal(move), underlying)
    assert (len(deals) > 200, result.left_out) == (True, [])

    def really(monitor, prices):
        events, cash = standing(replayed([*marks(DAYS[5:], prices), day_end(LAST_DAY)], monitor)[1]), Counter()
        for each in (each for each in events if each["type"] == "settlement"):
            cash.update({each["receiver"]: Decimal(each["amount"]), each["payer"]: -Decimal(each["amount"])})
        return {(e["date"], e["contract_id"], e["type"]) for e in events if e["type"].startswith("knocked")}, cash

    anyway, unmoved = really(monitor, usual)
    knocks, moved = really(replayed(past)[0], usual | {each.symbol: each.moved for each in result.prices})
    assert {(str(each.date), each.contract_id, each.type) for each in result.knocks} | anyway == knocks | anyway
    assert {each.party: each.change for each in result.parties} == {
        party: moved[party] - unmoved[party] for party in moved
    }
    assert underlying or {each.party: each.moved for each in result.parties} == moved


@pytest.mark.parametrize("asset", PRICED)
def test_a_stake_is_what_is_paid_if_the_price_ends_at_the_level_and_the_barrier_is_not_there(asset):
    deals, usual = book_of([asset], ["knock-out", "knock-in", "accumulator", "accumulator on fixings", "corridor"])
    for deal in deals:
        (awaited, *_) = Scene(deal, *marks(DAYS[:2], usual)).position(deal["id"]).awaited
        symbol = {"dollar": "PTAX:USD", "cross": "PTAX:EUR"}.get(asset, symbol_of(asset))
        price = awaited.level * {"cross": 5, "commodity in reais": Decimal("0.2")}.get(asset, 1)
        plain = {name: value for name, value in deal.items() if not name.startswith(("barrier", "rebate"))}
        scene = Scene(plain, *marks(DAYS[:2], usual), *marks(LIFE, usual | {symbol: price}))
        paid = (each for each in standing(scene.events) if each["type"] == "settlement" and each["reason"] != "premium")
        assert sum(Decimal(each["amount"]) for each in paid) == awaited.stake, deal["id"]
    assert len(deals) >= 4


@pytest.mark.parametrize(
    "terms",
    [
        {"barrier": barrier("up", "discrete", knock_out="26")},
        {"barrier": barrier("down", "discrete", knock_out="24", start=10, end=13)},
        {"barriers": [single("out", "up", "26", "fixings")], **strip(10, 17)},
    ],
)
def test_the_chance_of_a_discrete_barrier_is_how_often_the_engine_knocks(terms):
    dice, paths, daily = random.Random(1), 600, 0.4 / math.sqrt(252)
    scene = Scene(
        *(contract(id=f"C{n}", underlying=f"S{n}", **terms) for n in range(paths)), mark(2, "25", "S0"), day_end(2)
    )
    level, last = watched_by(index_of(scene), "C0")[0], LastPrice(Decimal(25), scene.monitor.engine.market.clock, None)
    estimate = chances(level, last, Volatility(40, "given"), datetime.fromisoformat("2023-01-02T18:00-03:00"))
    for n in range(paths):
        price, path = 25.0, []
        for day in sessions(3, 17):
            price *= math.exp(dice.gauss(-daily * daily / 2, daily))
            path.append(mark(day, f"{price:.4f}", f"S{n}"))
        scene.take(path)
    scene.take([day_end(17)])
    days = [each["date"] for each in standing(scene.events) if each["type"] == "knocked_out"]
    assert 100 * len(days) / paths == pytest.approx(estimate["by_end"], abs=5)
    assert 100 * days.count("2023-01-03") / paths == pytest.approx(estimate["by_tomorrow"], abs=2)

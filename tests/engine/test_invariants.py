"""The invariants that the engine keeps by itself, on seeded worlds. SEEDS sets how many."""

import json
import os

import pytest
from naive import Model, outcomes_of
from scenes import Scene, accept, bar, barrier, contract, day_end, mark, quote, standing
from subscriber import check_payments, check_stream, facts_of
from world import World

from gatilho.engine.in_memory import MemoryMonitor, run_now
from gatilho.engine.intake.quote_filter import QuoteFilter
from gatilho.engine.intake.router import parse_value
from gatilho.engine.partition import review
from gatilho.models import parse_record

SEEDS = range(int(os.environ.get("SEEDS", 3)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_standing_events_are_the_naive_models(seed):
    world = World(seed)
    records = world.delivery(disorder=100)
    scene = Scene(*records)
    check_stream(events := scene.events)
    check_payments(events, scene.payments)
    assert outcomes_of(standing(events)) == Model(records).outcomes()


def less_far_quotes(events):
    """Which of a minute's quotes is a knock's evidence depends on their order, and so does whether that one is far."""
    for event in events:
        if event["type"] == "doubted" and event["reason"] == "suspect_price":
            days = sorted({each["date"] for each in event["figures"] if each["figure"] != "quote"})
            yield from [event | {"date": days[0], "days": days}] if days else ()
        else:
            yield event


def facts_and_cash(*records):
    """The cash is what has been paid once every doubt is accepted. A missing price may still hold a deal's."""
    scene = Scene(*records)
    facts = facts_of(list(less_far_quotes(scene.events)))
    check_payments(scene.events, scene.payments)
    scene.send(day_end(20), *(accept(f"A-{name}", name) for name in facts))
    audit = check_payments(scene.events, scene.payments)
    pending = {audit.deal_of(name) for name, each in audit.contracts.items() if each.of_type("valuation_pending")}
    return facts, {cash: times for cash, times in audit.out().items() if audit.deal_of(cash[0]) not in pending}


@pytest.mark.parametrize("seed", sorted({*SEEDS, 333, 376}))
def test_the_standing_events_and_the_cash_paid_do_not_depend_on_the_order_of_market_data(seed, monkeypatch):
    # The doubt `old_cash` is about when a contract arrives.
    monkeypatch.setattr("gatilho.engine.partition.contract_registry.old_before", lambda *_: None)
    world = World(seed, exotic=True)
    in_order = facts_and_cash(*world.commands, *world.market)
    assert facts_and_cash(*world.delivery(disorder=1_000)) == in_order
    assert facts_and_cash(*reversed(world.market), *world.commands) == in_order


@pytest.mark.parametrize("step", [1, -1])
def test_cash_waits_for_the_days_range_whichever_quote_of_a_minute_came_first(step):
    terms = contract(barrier=barrier("up", knock_out="24"), rebate="1", rebate_at="hit")
    quotes = [quote(3, "24.10", "10:00:01"), quote(3, "29", "10:00:02")][::step]
    scene = Scene(terms, bar(2, "23"), *quotes, mark(3, "23"), day_end(3))
    assert (scene.status, "no_range" in scene.doubts, scene.paid) == ("knocked_out", True, [])
    scene.send(mark(3, None, high="24.10", low="23"))
    assert scene.paid == ["BANK pays 1000.00"]


# With 33 a strip's knock-out voids a later transfer. With 62 and 255 the PTAX of a knock's day changes a doubt.
@pytest.mark.parametrize("seed", sorted({*SEEDS, 33, 62, 255}))
def test_no_input_leaves_asleep_a_contract_whose_facts_it_changed(seed):
    scene = Scene()
    contracts = scene.monitor.engine.registry
    world = World(seed, contracts=16, exotic=True)
    for record in [*world.delivery(disorder=seed % 3 * 15), *world.acceptances()]:
        scene.send(record)
        run_now(contracts.wake(list(contracts.changes.ledgers), "nothing"))
        assert not contracts.changes.outbox, f"after {record}"
    check_payments(scene.events, scene.payments)
    assert not [alert for alert in scene.alerts if alert.kind == "contract_held"]


def test_a_quote_that_crosses_no_level_and_a_day_with_nothing_due_look_at_no_contract(monkeypatch):
    scene = Scene(*(contract(id=f"C{n}", barrier=barrier("up", knock_out=f"{30 + n}")) for n in range(200)))
    looked, evaluate = [], review.evaluate
    monkeypatch.setattr(review, "evaluate", lambda *arguments: looked.append(1) or evaluate(*arguments))
    assert scene.send(quote(3, "29"), quote(3, "29.99", "10:00:01"), day_end(3), quote(4, "1")) == []
    assert not looked
    assert len(scene.send(quote(4, "31"))) == len(looked) == 2


def test_a_feed_is_thinned_to_each_minutes_new_highs_and_lows():
    forwarded = []
    quote_filter = QuoteFilter(lambda symbol, day, of_another_day, tick: forwarded.append(str(tick.price)))
    prices = [("00:01", "10"), ("00:02", "10"), ("00:03", "11"), ("00:04", "10.5"), ("00:05", "9"), ("01:00", "10")]
    for at, price in prices:
        quote_filter.quote(parse_record(json.dumps(quote(3, price, f"10:{at}"))))
    assert forwarded == ["10", "11", "9", "10"]


def test_a_hidden_quote_that_is_no_longer_at_hand_is_left_to_the_mark():
    forwarded = []
    quote_filter = QuoteFilter(
        lambda symbol, day, of_another_day, tick: forwarded.append(str(tick.price)), recent_bytes=3_000
    )
    for at, price in [("00:01", "99"), ("00:02", "1"), ("00:03", "50"), ("01:00", "7"), ("02:00", "8")]:
        quote_filter.quote(parse_record(json.dumps(quote(3, price, f"10:{at}"))))
    quote_filter.bust(parse_record(json.dumps(quote(3, "99", "10:00:01") | {"type": "bust"})))
    assert forwarded == ["99", "1", "7", "8"]


def test_only_market_data_is_taken_from_a_feed():
    monitor = MemoryMonitor()
    monitor.intake.take(parse_value(json.dumps(contract()).encode(), "the feed"), market_only=True)
    entries, (reject,) = monitor.intake.drain()
    assert not entries
    assert str(reject) == "the feed (C): type: a contract is not market data: send it to the commands topic"

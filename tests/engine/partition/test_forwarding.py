"""A symbol change between tickers in different partitions, which run at different speeds."""

import os
import random

import pytest
from partitions import Partitions
from scenes import Scene, accept, bar, barrier, bars, contract, day_end, quote, symbol_change, told
from subscriber import check_payments, check_stream, facts_of
from world import World

from gatilho.engine.journal import partition_of

COUNT = 5
OLD, NEW, LAST = (partition_of(symbol, COUNT) for symbol in ("PETR4", "NEWT3", "LAST3"))


def test_a_contract_waits_for_the_forwarded_prices_and_so_settles_once():
    assert len({OLD, NEW, LAST}) == 3
    partitions = Partitions(COUNT)
    partitions.take(contract(), *bars(2, 6, "26"), *bars(9, 13, "24", "NEWT3"), day_end(13))
    partitions.take(symbol_change(9), *bars(16, 17, "24", "NEWT3"), day_end(17))
    partitions.run(OLD)
    assert list(map(told, partitions.items("event"))) == ["registered"]
    partitions.run()
    assert list(map(told, partitions.items("event"))) == ["registered", "exercised", "settlement exercise 1000.00"]


def test_quotes_busts_and_acceptances_are_forwarded_and_a_conflict_is_rejected_once():
    partitions = Partitions(COUNT)
    wrong = quote(9, "29", symbol="NEWT3")
    partitions.take(contract(barrier=barrier("up", knock_out="28")), *bars(2, 6, "24"), wrong, symbol_change(9))
    partitions.run()
    assert told(partitions.items("event")[-1]) == "knocked_out provisional"
    partitions.take(wrong | {"type": "bust"}, *bars(10, 17, "24", "NEWT3"), bar(17, "25", "NEWT3"), day_end(17))
    partitions.take(accept(symbol="NEWT3", date=9))
    partitions.run()
    assert told(partitions.items("event")[-1]) == "settlement_confirmed"
    assert len(partitions.items("reject")) == 1


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 4))))
def test_several_partitions_come_to_the_facts_of_one_even_if_all_is_forwarded_twice(seed):
    dice, partitions = random.Random(seed), Partitions(COUNT)
    records = World(seed, exotic=True).delivery(disorder=200)
    for record in records:
        partitions.take(record)
        for number in dice.choices(range(COUNT), k=dice.randint(0, 4)):
            partitions.step(number)
    partitions.run()
    events = partitions.items("event")
    check_stream(events)
    check_payments(events, partitions.items("payment"))
    assert facts_of(events) == facts_of(Scene(*records).events)
    assert any(item.kind == "forward" for item in partitions.engines[NEW].changes.outbox)

    partitions.relayed = [0] * COUNT  # As after a restore.
    for number in range(COUNT):
        partitions.step(number)
    partitions.run()
    assert partitions.items("event") == events

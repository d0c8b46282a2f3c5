"""A symbol change between tickers in different partitions, which run at different speeds."""

import json
import os
import random

import pytest
from scenes import TODAY, Scene, accept, bar, barrier, bars, contract, day_end, quote, symbol_change, told
from subscriber import check_payments, check_stream, facts_of
from world import World

from gatilho.engine.in_memory import NothingCommitted, run_now
from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import pages_of, partition_of, read_page, write_pages
from gatilho.engine.partition.forwarding import read_forwarded
from gatilho.engine.partition.state_machine import Partition

COUNT = 5
OLD, NEW, LAST = (partition_of(symbol, COUNT) for symbol in ("PETR4", "NEWT3", "LAST3"))


class Partitions:
    """The journals are lists. `step` applies one page of one partition, and relays what that forwards."""

    def __init__(self):
        self.intake, self.journals = Intake(COUNT, lambda: TODAY), [[] for _ in range(COUNT)]
        self.engines = [Partition(NothingCommitted(), partition=n, partitions=COUNT) for n in range(COUNT)]
        self.relayed = [0] * COUNT

    def take(self, *records):
        self.intake.take(parse_value("\n".join(map(json.dumps, records)).encode(), "the test"))
        routed, rejects = self.intake.drain()
        assert not rejects
        for number, entries in routed.items():
            self.journals[number] += write_pages(entries, COUNT)

    def step(self, number):
        if self.journals[number]:
            run_now(self.engines[number].apply(read_page(self.journals[number].pop(0), COUNT)))
        outbox = self.engines[number].changes.outbox
        for item in outbox[self.relayed[number] :]:
            if item.kind == "forward":
                destination, entry = read_forwarded(item.data)
                self.journals[destination] += pages_of([entry], COUNT)
        self.relayed[number] = len(outbox)

    def run(self, *numbers):
        while waiting := [number for number in numbers or range(COUNT) if self.journals[number]]:
            self.step(waiting[0])

    def items(self, kind):
        return [json.loads(item.data) for engine in self.engines for item in engine.changes.outbox if item.kind == kind]


def test_a_contract_waits_for_the_forwarded_prices_and_so_settles_once():
    assert len({OLD, NEW, LAST}) == 3
    partitions = Partitions()
    partitions.take(contract(), *bars(2, 6, "26"), *bars(9, 13, "24", "NEWT3"), day_end(13))
    partitions.take(symbol_change(9), *bars(16, 17, "24", "NEWT3"), day_end(17))
    partitions.run(OLD)
    assert list(map(told, partitions.items("event"))) == ["registered"]
    partitions.run()
    assert list(map(told, partitions.items("event"))) == ["registered", "exercised", "settlement exercise 1000.00"]


def test_quotes_busts_and_acceptances_are_forwarded_and_a_conflict_is_rejected_once():
    partitions = Partitions()
    wrong = quote(9, "29", symbol="NEWT3")
    partitions.take(contract(barrier=barrier("up", knock_out="28")), *bars(2, 6, "24"), wrong, symbol_change(9))
    partitions.run()
    assert told(partitions.items("event")[-1]) == "knocked_out provisional"
    partitions.take(wrong | {"type": "bust"}, *bars(10, 17, "24", "NEWT3"), bar(17, "25", "NEWT3"), day_end(17))
    partitions.take(accept(symbol="NEWT3", date=9))
    partitions.run()
    assert told(partitions.items("event")[-1]) == "settlement_confirmed"
    assert len(partitions.items("reject")) == 1


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 8))))
def test_several_partitions_come_to_the_facts_of_one_even_if_all_is_forwarded_twice(seed):
    dice, partitions = random.Random(seed), Partitions()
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

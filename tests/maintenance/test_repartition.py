"""Moving a monitor to another partition count."""

import json
import os

import pytest
from ports import until
from scenes import TODAY, accept, command, contract, day_end, mark, paid, symbol_change
from servers import gatilho
from subscriber import Subscriber, check_payments, check_stream, facts_of
from topics import exit_of
from world import World

from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import pages_of, read_page, write_pages
from gatilho.engine.partition.forwarding import read_forwarded
from gatilho.maintenance.moved_journal import OldPartition, moved_pages


class InMemory:
    """A monitor of several partitions, with their forwarding."""

    def __init__(self, count):
        self.partitions, self.intake = [OldPartition(n, count) for n in range(count)], Intake(count, lambda: TODAY)
        self._forwarded = [0] * count

    async def send(self, records):
        count = len(self.partitions)
        for record in records:
            self.intake.take(parse_value(json.dumps(record).encode(), "the test"))
            for number, entries in self.intake.drain().entries.items():
                for page in write_pages(entries, count):
                    await self.partitions[number].apply(read_page(page, count))
            for number, source in enumerate(self.partitions):
                outbox = source.engine.changes.outbox
                for item in (item for item in outbox[self._forwarded[number] :] if item.kind == "forward"):
                    destination, entry = read_forwarded(item.data)
                    await self.partitions[destination].apply(read_page(next(pages_of([entry], count)), count))
                self._forwarded[number] = len(outbox)

    async def moved(self, count):
        new = InMemory(count)
        async for number, page in moved_pages(self.partitions, count):
            await new.partitions[number].apply(entries := read_page(page, count))
            new.intake.directory.learn_entries(entries, number)
        return new

    def items(self, *kinds):
        outboxes = (each.engine.changes.outbox for each in self.partitions)
        return [json.loads(item.data) for outbox in outboxes for item in outbox if item.kind in kinds]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 4))))
async def test_a_monitor_that_is_moved_twice_in_mid_life_comes_to_the_same_facts_and_pays_nothing_twice(seed):
    records = World(seed, exotic=True).delivery(disorder=40)
    records.insert(seed * 37 % len(records), symbol_change(11, new_symbol="VALE3", factor="0.2875"))
    records.insert(len(records) // 2, accept(date=3, through=9))
    stays, moves, published = InMemory(1), InMemory(3), []
    await stays.send(records)
    third = len(records) // 3
    for some, count in ((records[:third], 1 + seed % 8), (records[third : 2 * third], 2)):
        await moves.send(some)
        published += moves.items("payment")
        moves = await moves.moved(count)
    await moves.send(records[2 * third :])
    events = moves.items("moved_event", "event")
    check_stream(events)
    check_payments(events, published + moves.items("payment"))
    assert facts_of(events) == facts_of(stays.items("event"))


def test_the_command_moves_a_stopped_monitor_and_closes_the_old_one(worker, topics, redis, prefix):
    old, new_prefix = worker().start(), f"{prefix}-new"
    book = [contract(premium="2"), contract(id="D", underlying="VALE3"), command("block_exercise", "B", "D")]
    old.send(*book, mark(17, "25"), mark(17, "24", "VALE3"), day_end(17))
    until(lambda: len(old.payments()) == 2, "the payments")
    events, made = old.events(), old.payments()

    def move():
        return gatilho("repartition", 3, "--to-prefix", new_prefix, "--kafka", topics.servers, "--prefix", prefix)

    assert "still run" in move().stderr
    old.stop()
    topics.send("commands", contract(id="LATE", expiry=31))
    assert "has records that were not read" in move().stderr
    again = worker().start()
    until(lambda: len(again.events()) > len(events), "the late contract")
    events = again.events()
    again.stop()
    assert move().stdout.startswith("Moved 3 contracts to 3 partitions.")
    assert f"it has moved to the prefix '{new_prefix}'" in exit_of(worker().launch())[1]

    new = worker("--prefix", new_prefix, partitions=3).start()
    new.send(*book, mark(17, "24", revision=1))
    with Subscriber(topics.servers, f"{new_prefix}.payments") as subscriber:
        until(lambda: len(subscriber.poll()) >= 2, "the correction")
        assert paid(subscriber.poll()) == paid(new.payments()) == ["FUND pays 2000.00", "BANK pays 1000.00"]
    assert new.payments()[0]["reverses"] == made[1]["id"]
    assert [event for event in events if event not in new.events()] == []
    check_payments(new.events(), made + new.payments())
    assert new.http.get("/v1/payments/export").text.count("BRL") == 4
    assert gatilho("verify", "--kafka", topics.servers, "--redis", redis.url, "--prefix", new_prefix).returncode == 0

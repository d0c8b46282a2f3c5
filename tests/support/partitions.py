"""Several partitions in memory, which a test runs in any order."""

import json

from scenes import TODAY

from gatilho.engine.in_memory import NothingCommitted, run_now
from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import pages_of, read_page, write_pages
from gatilho.engine.partition.forwarding import read_forwarded
from gatilho.engine.partition.state_machine import Partition


class Partitions:
    """The journals are lists. `step` applies one page of one partition, and relays what that forwards."""

    def __init__(self, count):
        self._count = count
        self.intake, self.journals = Intake(count, lambda: TODAY), [[] for _ in range(count)]
        self.engines = [Partition(NothingCommitted(), partition=n, partitions=count) for n in range(count)]
        self.relayed = [0] * count

    def take(self, *records):
        self.intake.take(parse_value("\n".join(map(json.dumps, records)).encode(), "the test"))
        routed, rejects = self.intake.drain()
        assert not rejects
        for number, entries in routed.items():
            self.journals[number] += write_pages(entries, self._count)

    def step(self, number):
        if self.journals[number]:
            run_now(self.engines[number].apply(read_page(self.journals[number].pop(0), self._count)))
        outbox = self.engines[number].changes.outbox
        for item in outbox[self.relayed[number] :]:
            if item.kind == "forward":
                destination, entry = read_forwarded(item.data)
                self.journals[destination] += pages_of([entry], self._count)
        self.relayed[number] = len(outbox)

    def run(self, *numbers):
        while waiting := [number for number in numbers or range(self._count) if self.journals[number]]:
            self.step(waiting[0])

    def items(self, kind):
        return [json.loads(item.data) for engine in self.engines for item in engine.changes.outbox if item.kind == kind]

    def forwarded(self):
        return sum(item.kind == "forward" for engine in self.engines for item in engine.changes.outbox)

"""One commit with the events of very many contracts."""

import asyncio
import json

import pytest
from scenes import TODAY, barrier, contract, day_end, mark, quote

from gatilho.engine.in_memory import NothingCommitted
from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import EditionEntry
from gatilho.engine.partition.state_machine import Partition
from gatilho.state.connection import Store
from gatilho.state.fence import JournalLayout
from gatilho.state.partition_store import StoredPartition

COUNT = 1_200


class Booked:
    """A stored partition with many knock-outs, beside one that keeps everything in memory."""

    def __init__(self, stored):
        self.stored, self.in_memory, self.committed = stored, Partition(NothingCommitted()), []
        self._intake = Intake(1, lambda: TODAY)

    async def apply(self, *records):
        self._intake.take(parse_value("\n".join(map(json.dumps, records)).encode(), "the test"))
        entries = [EditionEntry(2), *self._intake.drain().entries[0]]
        for engine in (self.stored.engine, self.in_memory):
            await engine.apply(entries)

    async def commit(self):
        self.committed += (await self.stored.commit(self.stored.offset + 1)).outbox


@pytest.fixture
async def booked(redis, prefix):
    store = Store(redis.url, prefix)
    book = Booked(await StoredPartition.open(store, 0, JournalLayout("kafka", 1), lambda: asyncio.sleep(0)))
    await book.apply(*(contract(id=f"C{n}", rebate="1", barrier=barrier("up", knock_out="30")) for n in range(COUNT)))
    await book.commit()
    yield book
    await store.close()


async def test_contracts_that_are_woken_again_before_the_commit_go_on_from_their_new_events(booked):
    await booked.apply(quote(3, "31"), mark(3, "29", high="31", low="28"), day_end(3))
    await booked.commit()
    assert booked.committed == booked.in_memory.changes.outbox
    assert sum(b'"type":"knock_confirmed"' in item.data for item in booked.committed) == COUNT

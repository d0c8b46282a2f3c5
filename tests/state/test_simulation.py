"""Intake, partition, commit and relay on a real Redis, with a crash possible at every step.

The log between them is a list, so that a seed gives the same run every time. tests/streams has real Kafka.
"""

import asyncio
import json
import os
import random
from contextlib import suppress
from datetime import timedelta
from functools import partial
from types import SimpleNamespace

import pytest
from naive import Model, outcomes_of
from scenes import TODAY, Scene, standing
from subscriber import check_payments, check_stream, facts_of
from world import World

from gatilho.engine.in_memory import NothingCommitted
from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import read_page, write_pages
from gatilho.engine.partition import contract_registry
from gatilho.engine.partition.state_machine import Partition
from gatilho.engine.partition.storage import StateLost
from gatilho.state.archive.sqlite import Sqlite
from gatilho.state.archive.tables import Archive
from gatilho.state.archiving import old_values
from gatilho.state.archiving.mover import Mover
from gatilho.state.archiving.old_values import OldValues
from gatilho.state.connection import Store
from gatilho.state.fence import JournalLayout
from gatilho.state.intake_store import StoredIdDirectory
from gatilho.state.keys import IntakeKeys
from gatilho.state.partition_store import StoredPartition
from gatilho.streams.consuming.fetch_pause import FetchPause
from gatilho.streams.kafka.cluster import Cluster
from gatilho.streams.lanes.relay import Relay

LAYOUT = JournalLayout("kafka", 2)


class Crash(Exception):
    pass


class Simulation:
    def __init__(self, seed, store, records):
        self.random, self.store, self.records = random.Random(seed), store, records
        self.risk, self.crashes = 0.06, set()
        self.taken, self.backup, self.most_moved = 0, {}, 0
        self.journal = [[] for _ in range(LAYOUT.partitions)]
        self.published = {kind: [[] for _ in range(LAYOUT.partitions)] for kind in ("event", "payment")}
        self.cursors = [None] * LAYOUT.partitions
        self.intake, self.directory = Intake(LAYOUT.partitions, lambda: TODAY), None
        self.engines, self.relays, self.archivers = {}, {}, []

    def maybe_crash(self, step):
        if self.random.random() < self.risk:
            self.crashes.add(step)
            raise Crash

    async def run(self):
        steps = [self.take, self.take, self.apply, self.apply, self.relay, self.relay, self.tamper]
        steps += [self.archive] * 2 if self.store.archive else []
        while self.taken < len(self.records):
            await self.random.choice(steps)(self.random.randrange(LAYOUT.partitions))
        self.risk, self.engines, self.relays = 0, {}, {}
        for partition in range(LAYOUT.partitions):
            while await self.apply(partition) or await self.relay(partition):
                pass

    async def take(self, _):
        """Its offset moves after the journal is written, so a crash between the two repeats records."""
        try:
            if self.directory is None:
                self.intake.start_over()
                self.directory = StoredIdDirectory(self.store, LAYOUT)
                await self.directory.claim()
                for partition, offset in enumerate(self.directory.offsets):
                    entries = [
                        e for page in self.journal[partition][offset:] for e in read_page(page, LAYOUT.partitions)
                    ]
                    await self.directory.learn(entries, partition, len(self.journal[partition]))
            some = self.records[self.taken : self.taken + self.random.randint(1, 12)]
            items = parse_value("\n".join(map(json.dumps, some)).encode(), "the simulation")
            self.intake.directory = await self.directory.look_up(item.record for item in items)
            self.intake.take(items)
            routed, rejects = self.intake.drain()
            assert not rejects
            self.maybe_crash("before the journal")
            for partition, entries in routed.items():
                self.journal[partition] += write_pages(entries, LAYOUT.partitions)
            self.maybe_crash("after the journal")
            await self.directory.commit(self.intake.directory, dict(enumerate(map(len, self.journal))))
            self.maybe_crash("after the directory")
            self.taken += len(some)
        except (Crash, StateLost):
            self.directory = None

    async def apply(self, partition):
        try:
            if partition not in self.engines:
                self.engines[partition] = await StoredPartition.open(
                    self.store, partition, LAYOUT, lambda: asyncio.sleep(0)
                )
                self.engines[partition].engine.registry.after_slice = partial(self.after_slice, partition)
                if partition in self.relays:
                    self.relays[partition].offer(self.engines[partition].engine.progress.position, [])
            stored = self.engines[partition]
            pages = self.journal[partition][stored.offset :][: self.random.randint(1, 9)]
            for page in pages:
                await stored.engine.apply(read_page(page, LAYOUT.partitions))
            self.maybe_crash("before the commit")
            changes = await stored.commit(stored.offset + len(pages)) if pages else None
            self.maybe_crash("after the commit")
            if changes and partition in self.relays:
                self.relays[partition].offer(stored.engine.progress.position, changes.outbox)
            return bool(pages)
        except (Crash, StateLost):
            self.engines.pop(partition, None)
            return True

    async def after_slice(self, partition, _):
        """A burst's events are published before their commit, so a crash leaves Kafka ahead of Redis."""
        stored = self.engines[partition]
        if self.risk and self.random.random() < 0.1:
            await self.tamper(partition)
        if partition in self.relays:
            outbox = await stored.uncommitted_outbox()
            self.relays[partition].offer(stored.engine.progress.position, outbox)
            await self.relay(partition)
        self.maybe_crash("between two slices")

    async def relay(self, partition):
        async def read_cursor():
            return self.cursors[partition]

        async def publish(mail, cursor):
            self.maybe_crash("before the transaction")
            for kind, published in self.published.items():
                published[partition] += [value for _, value, _ in mail[f"gatilho.{kind}s", partition]]
            self.cursors[partition] = cursor
            self.maybe_crash("after the transaction")

        log = SimpleNamespace(open=read_cursor, publish=publish)
        try:
            if partition not in self.relays:
                group = SimpleNamespace(confirm_if_unsure=lambda _: asyncio.sleep(0))
                context = SimpleNamespace(
                    cluster=Cluster("nowhere"), store=self.store, group=group, fetch_pause=FetchPause()
                )
                self.relays[partition] = Relay(
                    SimpleNamespace(partition=partition, partitions=LAYOUT.partitions), context
                )
                await self.relays[partition].resume(log)
                if partition in self.engines:
                    self.relays[partition].offer(self.engines[partition].engine.progress.position, [])
            return await self.relays[partition].publish_some(log)
        except (Crash, StateLost):
            del self.relays[partition]
            return True

    async def archive(self, partition):
        """One of two archivers takes a turn. Anything may happen between its copy and its drop, even the other's turn."""
        while len(self.archivers) < 2:
            intake = Mover(self.store, IntakeKeys(self.store.prefix).meta)
            self.archivers.append((intake, [OldValues(self.store, each) for each in range(LAYOUT.partitions)]))
        intake, partitions = self.archivers.pop(self.random.randrange(2))
        archive = self.store.archive

        async def put(*arguments):
            self.maybe_crash("before the archive")
            await type(archive).put(archive, *arguments)
            self.maybe_crash("after the archive")
            if self.random.random() < 0.3:
                step = self.random.choice((self.take, self.apply, self.apply, self.tamper, self.archive))
                await step(partition)

        archive.put = put
        with suppress(Crash):
            with suppress(StateLost):
                await partitions[partition].move(intake)
            self.archivers.append((intake, partitions))
        self.most_moved = max(self.most_moved, len(await archive.movers(f"{self.store.prefix}:{{{partition}}}:meta")))

    async def tamper(self, _):
        """Behind everybody's back: take a backup of Redis, go back to it, or empty Redis."""
        redis, what = self.store.redis, self.random.choices(("backup", "restore", "empty", None), (3, 2, 1, 6))[0]
        keys = await redis.keys(f"{self.store.prefix}:*")
        if what == "backup":
            self.backup = {key: await redis.dump(key) for key in keys}
        elif what and keys:
            await redis.delete(*keys)
            for key, dumped in self.backup.items() if what == "restore" else ():
                await redis.restore(key, 0, dumped)


@pytest.mark.parametrize("has_archive", [False, True])
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 4))))
async def test_whatever_crashes_each_event_is_published_once_as_the_journal_gives_it(
    seed, has_archive, redis, prefix, tmp_path, monkeypatch
):
    monkeypatch.setattr(old_values, "KEPT", timedelta(0))
    monkeypatch.setattr(contract_registry, "_AT_A_TIME", 2)
    monkeypatch.setattr(contract_registry, "_FIRST_SLICE", 1)
    archive = Archive(Sqlite(tmp_path / "archive.sqlite")) if has_archive else None
    records, store = World(seed, notes=True).delivery(disorder=60), Store(redis.url, prefix, archive)
    simulation = Simulation(seed, store, records)
    try:
        await simulation.run()
        await store.redis.delete(*await store.redis.keys(f"{prefix}:*"))
    finally:
        await store.close()

    assert len(simulation.crashes) >= 3
    assert bool(simulation.most_moved) == has_archive
    for partition, pages in enumerate(simulation.journal):
        engine = Partition(NothingCommitted(), partition=partition, partitions=LAYOUT.partitions)
        await engine.apply([entry for page in pages for entry in read_page(page, LAYOUT.partitions)])
        for kind, published in simulation.published.items():
            assert published[partition] == [item.data for item in engine.changes.outbox if item.kind == kind]
    events, payments = ([json.loads(item) for some in each for item in some] for each in simulation.published.values())
    check_payments(events, payments)
    check_stream(events)
    assert outcomes_of(standing(events)) == Model(records).outcomes()
    assert facts_of(events) == facts_of(Scene(*records).events)

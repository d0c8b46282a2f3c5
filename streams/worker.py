"""A Kafka worker. It runs one lane for each partition that the consumer group gives it."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from faust.types import TP

from ..engine.intake.id_directory import COMMANDS_READ
from ..engine.intake.router import Intake, today_in_sao_paulo, unless_future
from ..engine.journal import JournalEntry, partition_of
from ..engine.partition.storage import StateLost
from ..models.market import Bust
from ..models.records import Incoming, Reject
from ..state.connection import Store
from ..state.fence import JournalLayout
from ..state.intake_store import read_directory
from ..state.monitor import TRANSIENT_FAULTS, MonitorOptions, Stalled
from ..state.partition_store import PartitionReader
from ..state.signing_key import SigningKey
from .consuming.assignment import Assignor
from .consuming.consumer_group import ConsumerGroup
from .consuming.faust_app import build_app
from .consuming.faust_driver import Batch
from .consuming.fetch_pause import FetchPause
from .consuming.topic_mapping import TopicMapping
from .cut_off import DayCloser
from .isolation import Isolation
from .kafka.cluster import TIMEOUT_SECONDS, Cluster
from .kafka.command_batches import packed
from .kafka.hung_brokers import BrokerProbe
from .kafka.publisher import PlainPublisher, intake_messages
from .kafka.reader import EndOffsets
from .kafka.topic_settings import TopicProblem, topic_problems
from .lanes.backlog import Backlog
from .lanes.busts import follow_busts
from .lanes.commands import CommandsLane
from .lanes.context import WorkerContext
from .lanes.indicative_prices import Indicative, IndicativeLane
from .lanes.journal import JournalLane
from .lanes.lane import Lane
from .lanes.own_pages import OwnPages
from .lanes.quotes import QuotesLane
from .lanes.topic_feeds import TopicFeeds
from .reporting import metrics
from .reporting.health import ServerHealth
from .reporting.reporter import Reporter
from .tasks import cancel, run_together

log = logging.getLogger(__name__)

_DRAIN_SECONDS = 10
_TOPIC_CHECK_SECONDS = 60


class Worker:
    def __init__(
        self,
        cluster: Cluster,
        store: Store,
        partitions: int,
        options: MonitorOptions,
        indicative: Indicative | None = None,
        mappings: Mapping[str, TopicMapping] | None = None,
    ) -> None:
        self.cluster, self.store, self.partitions, self._options = cluster, store, partitions, options
        self.polled, self.fetch_pause = time.monotonic(), FetchPause()
        self._indicative, self._topic_feeds = indicative, TopicFeeds(store, mappings or {})
        self._app = build_app(self, self._deliver, self._assign, indicative=indicative is not None)
        self._group = ConsumerGroup(lambda: self._app.consumer)
        own_pages = OwnPages(cluster.topic("journal"), partitions, lambda where: self._lane_of.get(where))
        self._context = WorkerContext(
            cluster,
            store,
            JournalLayout("kafka", partitions),
            self._group,
            Reporter(store),
            SigningKey(store),
            own_pages,
            self.fetch_pause,
        )
        self._sender = PlainPublisher(cluster)
        # These live longer than their lanes, so that a rebalance does not lose the recent quotes.
        self._quotes_intake, self._commands_intake = Intake(partitions), Intake(partitions)
        self._lanes: dict[Lane, asyncio.Task[None]] = {}
        self._lane_of: dict[TP, Lane] = {}
        self._reassigned = asyncio.Event()
        self._joined = False
        self._brokers, self._end_offsets = BrokerProbe(cluster.options()), EndOffsets(cluster)
        self._servers = (
            ServerHealth("Kafka", cluster.servers, self._measure_backlogs, every=1),
            ServerHealth("Redis", store.address, store.probe, every=0.5),
        )
        # The worker can do some of its work without these, so they count only towards handing its partitions over.
        self._other_servers = [ServerHealth("a broker", cluster.servers, self._brokers.check, every=1)]
        if archive := store.archive:
            self._other_servers.append(ServerHealth("the archive", archive.address, archive.ping, every=1))
        self._isolation = Isolation([*self._servers, *self._other_servers], lambda: bool(self._group.assigned))
        self.assignor = Assignor(self._isolation.declare)

    @property
    def problems(self) -> list[str]:
        found = [problem for server in self._servers for problem in server.problems] + self._isolation.problems
        if not self._joined or self._app.rebalancing or self._lane_of.keys() != self._group.assigned:
            found.append("the workers are sharing out the partitions")
        return found + [problem for lane in self._lanes for problem in lane.problems]

    @property
    def lag(self) -> dict[str, int]:
        return {lane.name: lane.lag for lane in self._lanes}

    @property
    def is_in_charge(self) -> bool:
        return any(isinstance(lane, CommandsLane) and lane.ready for lane in self._lanes)

    async def submit(self, items: Sequence[Incoming | Reject]) -> list[Reject]:
        """Publish records to the commands topic. Rejects that need the stored state appear later, on their topic."""
        today = today_in_sao_paulo()
        checked = [unless_future(item, today) for item in items]
        rejects = [item for item in checked if isinstance(item, Reject)]
        taken = (item for item in checked if isinstance(item, Incoming))
        outgoing = intake_messages(self.cluster, {}, rejects, self.partitions)
        outgoing[self.cluster.topic("commands"), 0] = list(packed(taken, await self._context.signing_key.current()))
        await self._sender.send(outgoing)
        await self._context.reporter.rejects(rejects)
        return rejects

    async def write(self, entries: Mapping[int, list[JournalEntry]], *, wait: bool = False) -> None:
        ends = await self._sender.send(intake_messages(self.cluster, entries, (), self.partitions))
        async with asyncio.timeout(TIMEOUT_SECONDS):
            for (_, number), end in ends.items() if wait else ():
                while await PartitionReader(self.store, number).offset() < end:
                    await asyncio.sleep(0.01)

    async def confirm_in_charge(self) -> bool:
        return any([await lane.is_owner() for lane in list(self._lanes) if isinstance(lane, CommandsLane)])

    async def journal_ends(self) -> list[int]:
        journal = [TP(self.cluster.topic("journal"), number) for number in range(self.partitions)]
        return list((await self._end_offsets.of(journal)).values())

    async def await_intake(self) -> None:
        commands = TP(self.cluster.topic("commands"), 0)
        end = (await self._end_offsets.of([commands]))[commands]
        while end:
            read = (await read_directory(self.store, [COMMANDS_READ])).commands_read()
            # The topic may end with a transaction's marker, which only the group's offset passes.
            if (read and read.offset + 1 >= end) or (await self._group.committed([commands])).get(commands, 0) >= end:
                return
            await asyncio.sleep(0.02)

    async def run(self) -> None:
        work = [self._app.start(), self._follow_assignments(), follow_busts(self.cluster, self._apply_bust)]
        work += [self._brokers.run(), self._follow_topic_settings(), self._follow_isolation()]
        work += [server.run() for server in (*self._servers, *self._other_servers)]
        work.append(self._context.signing_key.keep())
        if cut_off := self._options.cut_off:
            work.append(DayCloser(self, cut_off, self._options, self._context.reporter).run())
        try:
            await run_together(self._watch(), *work)
        finally:
            await self._retire(list(self._lanes), _DRAIN_SECONDS)
            await self._sender.close()
            await self._end_offsets.close()
            with suppress(TimeoutError):
                async with asyncio.timeout(_DRAIN_SECONDS):
                    await self._app.stop()

    def wanted(self) -> tuple[dict[TP, tuple[int, int]], bool]:
        wanted = {where: want for lane in self._lanes for where, want in lane.wanted().items()}
        return wanted, len(wanted) < len(self._group.assigned)

    def fetched(self, batch: Batch) -> None:
        if lane := self._lane_of.get(batch.where):
            lane.fetched(batch)

    def rewind(self) -> None:
        for lane in self._lanes:
            lane.rewind()

    def out_of_range(self) -> None:
        for lane in self._lanes:
            lane.fail(StateLost("an offset is no longer in its topic"))

    def _deliver(self, batches: list[Batch]) -> None:
        for batch in batches:
            if lane := self._lane_of.get(batch.where):
                lane.receive(batch)

    def _assign(self, assigned: set[TP]) -> None:
        self._group.assigned, self._joined = {TP(*where) for where in assigned}, True
        self._reassigned.set()

    def _is_urgent(self, symbol: str, low: Decimal, high: Decimal) -> bool:
        """Whether quotes should be forwarded at once. Always true if another worker has the symbol's partition."""
        number = partition_of(symbol, self.partitions)
        lane = self._lane_of.get(TP(self.cluster.topic("journal"), number))
        if not (isinstance(lane, JournalLane) and lane.ready):
            return True
        if may_knock := lane.may_knock(symbol, low, high):
            self.fetch_pause.begin(number)
        return may_knock

    def _apply_bust(self, bust: Bust) -> None:
        for intake in (self._quotes_intake, self._commands_intake):
            intake.quote_filter.bust(bust)
        for lane in self._lanes:
            if isinstance(lane, QuotesLane | CommandsLane):
                lane.wake()

    async def _measure_backlogs(self) -> None:
        """Ask the partitions' leaders for their end offsets. A spare worker asks for the commands topic's."""
        lanes = list(self._lanes)
        partitions = [where for lane in lanes for where in lane.partitions]
        ends = await self._end_offsets.of(partitions or [TP(self.cluster.topic("commands"), 0)])
        for lane in lanes:
            lane.backlog.note_ends({where: ends[where] for where in lane.partitions})

    async def _follow_topic_settings(self) -> None:
        """Somebody may change a topic after the start, when it is too late to refuse to run."""
        known: list[TopicProblem] = []
        while True:
            with suppress(*TRANSIENT_FAULTS):  # Kafka's silence is reported elsewhere.
                async with asyncio.timeout(TIMEOUT_SECONDS), self.cluster.admin() as admin:
                    problems = await topic_problems(admin, self.cluster, self._options.replicas)
                for problem in problems:
                    if problem not in known:
                        log.warning("%s", problem.text)
                known = problems
                metrics.UNSAFE_TOPICS.set(len(problems))
            await asyncio.sleep(_TOPIC_CHECK_SECONDS)

    async def _follow_isolation(self) -> None:
        while True:
            await asyncio.sleep(0.5)
            if self._joined and not self._app.rebalancing and self._isolation.wants_rebalance:
                await self._app.consumer.rejoin()

    async def _follow_assignments(self) -> None:
        """Start and stop lanes after each rebalance. A lane that keeps its partitions goes on as it was."""
        while True:
            await self._reassigned.wait()
            self._reassigned.clear()
            assigned = self._group.assigned
            quotes = frozenset(where for where in assigned if where.topic in self.cluster.quotes)
            wanted = {frozenset([where]) for where in assigned - quotes} | {group for group in [quotes] if group}
            await self._retire([lane for lane in self._lanes if lane.partitions not in wanted], 0)
            for partitions in wanted - {lane.partitions for lane in self._lanes}:
                lane = self._new_lane(partitions)
                self._lanes[lane] = asyncio.create_task(lane.run(), name=lane.name)
                self._lane_of |= dict.fromkeys(partitions, lane)
            log.info("Working on: %s", ", ".join(sorted(lane.name for lane in self._lanes)) or "nothing, as a spare")

    def _new_lane(self, partitions: frozenset[TP]) -> Lane:
        where = min(partitions)
        if where.topic == self.cluster.topic("journal"):
            return JournalLane(where, self._context)
        if where.topic == self.cluster.topic("commands"):
            return CommandsLane(where, self._context, self._commands_intake, self._options.suspect_move)
        if where.topic == self.cluster.topic("trades") and self._indicative:
            return IndicativeLane(where, self._context, self._indicative)
        return QuotesLane(partitions, self._context, self._quotes_intake, self._topic_feeds, self._is_urgent)

    async def _retire(self, lanes: list[Lane], timeout: float) -> None:
        """Stop lanes, cancelling any that take longer than `timeout`. The next owner resumes from the last commit."""
        tasks = [self._lanes.pop(lane) for lane in lanes]
        for lane in lanes:
            lane.finish()
            metrics.LAG.labels(lane.name).set(0)
            for name in _backlogs(lane):
                metrics.WAITING.labels(name).set(0)
        self._lane_of = {where: lane for where, lane in self._lane_of.items() if lane in self._lanes}
        if tasks and timeout:
            await asyncio.wait(tasks, timeout=timeout)
        await cancel(tasks)

    async def _watch(self) -> None:
        """Raise if a lane or Faust has crashed, or if any part has stood still for too long."""
        while True:
            await asyncio.sleep(0.2)
            self._group.tick()
            if self._app.crashed:
                raise Stalled(f"the stream processor crashed: {self._app.crash_reason!r}")
            now, limit = time.monotonic(), self._options.stall_seconds
            for lane, task in self._lanes.items():
                if task.done():
                    task.result()
                metrics.LAG.labels(lane.name).set(lane.lag)
                for name, backlog in _backlogs(lane).items():
                    metrics.WAITING.labels(name).set(backlog.waiting_seconds)
                if lane.stuck_seconds > limit:
                    raise Stalled(f"lane {lane.name} has been stuck for {limit:g} s: {lane.trouble}")
                if isinstance(lane, JournalLane) and now - (lane.relay.stuck_since or now) > limit:
                    raise Stalled(f"the relay of {lane.name} has published nothing for {limit:g} s")
            metrics.SILENT_BROKERS.set(len(self._brokers.silent))
            for server in self._servers:
                if server.silent_seconds > limit and server.problems:
                    raise Stalled(server.problems[0])
            if self._joined and not self._group.assigned:
                self.polled = now
            if now - self.polled > limit:
                raise Stalled(f"nothing has been fetched from Kafka at {self.cluster.servers} for {limit:g} s")


def _backlogs(lane: Lane) -> dict[str, Backlog[Any]]:
    relay = {lane.name.replace("journal", "relay"): lane.relay.backlog} if isinstance(lane, JournalLane) else {}
    return {lane.name: lane.backlog, **relay}

"""The monitor without Kafka: intake and one partition in a single process, with the journal in Redis."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import asynccontextmanager

from ..engine.intake.id_directory import IdDirectory
from ..engine.intake.router import Intake
from ..engine.journal import EditionEntry, Incompatible, JournalEntry, read_page, write_pages
from ..models.identity import Stamp
from ..models.records import Incoming, Reject, stamped
from ..rules.editions import EDITION
from ..state.archive.database import ArchiveDown
from ..state.connection import Store
from ..state.embedded.journal import EmbeddedJournal
from ..state.embedded.persistence import check_persistence
from ..state.fence import JournalLayout
from ..state.intake_store import StoredIdDirectory
from ..state.monitor import TRANSIENT_FAULTS, MonitorOptions, Stalled
from ..state.partition_store import StoredPartition, ended_day
from .cut_off import DayCloser
from .journal_mover import move_journal
from .reporting import metrics
from .reporting.health import ServerHealth
from .reporting.reporter import Reporter
from .tasks import run_together

log = logging.getLogger(__name__)

LAYOUT = JournalLayout("embedded", 1)
_AT_A_TIME = 1_000


class _NothingTaken(ArchiveDown):
    """Ids could not be looked up. The state is still sound, so quotes are taken while the archive is down."""


class SingleProcessMonitor:
    """A record is durable once it is in the journal. The request is answered after the partition's commit."""

    partitions = 1

    def __init__(self, store: Store, options: MonitorOptions) -> None:
        self.store, self._options = store, options
        self._reporter, self._journal, self._intake = Reporter(store), EmbeddedJournal(store), Intake(1)
        self._opened: tuple[StoredIdDirectory, StoredPartition] | None = None
        self._turn = asyncio.Lock()
        self._redis_health = ServerHealth("Redis", store.address, store.probe, every=0.5)

    @property
    def problems(self) -> list[str]:
        return self._redis_health.problems or ([] if self._opened else ["the state is being loaded"])

    @property
    def lag(self) -> dict[str, int]:
        return {}

    @property
    def is_in_charge(self) -> bool:
        return not self.problems

    async def confirm_in_charge(self) -> bool:
        return self._opened is not None and await self._opened[0].is_owner()

    async def journal_ends(self) -> list[int]:
        return [await self._journal.end()]

    async def await_intake(self) -> None:
        """`submit` has done that by the time that it returns."""

    async def run(self) -> None:
        work = [self._redis_health.run(), move_journal(self)]
        if cut_off := self._options.cut_off:
            work.append(DayCloser(self, cut_off, self._options, self._reporter).run())
        try:
            await run_together(self._keep_open(), *work)
        finally:
            async with self._turn:  # Lets a request that is under way finish.
                self._opened = None

    async def submit(self, items: Sequence[Incoming | Reject]) -> list[Reject]:
        # Shielded, so that a client's disconnection cannot interrupt the partition in the middle of a page.
        return await asyncio.shield(self._submit(items))

    async def write(self, entries: Mapping[int, list[JournalEntry]], *, wait: bool = False) -> None:
        await asyncio.shield(self._write(entries[0]))

    async def _write(self, entries: list[JournalEntry]) -> None:
        async with self._state() as (directory, stored):
            self._intake.directory = IdDirectory()
            await self._record(entries, directory, stored)

    @asynccontextmanager
    async def _state(self) -> AsyncGenerator[tuple[StoredIdDirectory, StoredPartition]]:
        """The opened state, for one user at a time. After any error it is opened again."""
        async with self._turn:
            try:
                yield await self._open()
            except _NothingTaken:
                raise
            except BaseException:
                self._opened = None
                raise

    async def _keep_open(self) -> None:
        well = time.monotonic()
        while True:
            try:
                async with self._state() as parts:
                    for part in parts:
                        await part.check()
                well = time.monotonic()
            except TRANSIENT_FAULTS as error:
                log.warning("The store failed, and will be opened again: %s", error)
                metrics.RESTARTS.inc()
                if time.monotonic() - well > self._options.stall_seconds:
                    raise Stalled(f"Redis at {self.store.address} keeps failing: {error}") from None
            await asyncio.sleep(1)

    async def _submit(self, items: Sequence[Incoming | Reject]) -> list[Reject]:
        rejects: list[Reject] = []
        async with self._state() as parts:
            for start in range(0, len(items), _AT_A_TIME):
                rejects += await self._take(items[start : start + _AT_A_TIME], *parts)
        await self._reporter.rejects(rejects)
        await self._reporter.last_prices(self._intake.quote_filter, at_once=True)
        return rejects

    async def _take(
        self, items: Sequence[Incoming | Reject], directory: StoredIdDirectory, stored: StoredPartition
    ) -> list[Reject]:
        intake, began = self._intake, time.monotonic()
        try:
            intake.directory = await directory.look_up(item.record for item in items if isinstance(item, Incoming))
        except ArchiveDown as fault:
            raise _NothingTaken(str(fault)) from None
        intake.take(items)
        entries, rejects = intake.drain()
        metrics.RECORDS.inc(len(items))
        if entries:
            emitted = stored.engine.progress.position
            rejects += await self._record(entries[0], directory, stored)
            if stored.engine.progress.position > emitted:
                metrics.LATENCY.observe(time.monotonic() - began)
        return rejects

    async def _record(
        self, entries: list[JournalEntry], directory: StoredIdDirectory, stored: StoredPartition
    ) -> list[Reject]:
        pages = list(write_pages(entries, 1))
        offset = await directory.append(pages, directory.offsets[0], self._intake.directory)
        self._journal.note_acknowledged(offset)
        return await self._apply([read_page(page, 1) for page in pages], offset, stored)

    async def _apply(self, pages: list[list[JournalEntry]], offset: int, stored: StoredPartition) -> list[Reject]:
        for page in pages:
            await stored.engine.apply(page)
            await asyncio.sleep(0)
        changes = await stored.commit(offset)
        await self._reporter.alerts(changes.alerts)
        metrics.show_partition(0, stored.engine)
        metrics.PAYMENTS.inc(sum(item.kind == "payment" for item in changes.outbox))
        metrics.OUTBOX.labels(0).set(0)
        for kind, count in changes.event_types.items():
            metrics.EVENTS.labels(kind).inc(count)
        return [Reject.model_validate_json(item.data) for item in changes.outbox if item.kind == "reject"]

    async def _open(self) -> tuple[StoredIdDirectory, StoredPartition]:
        """Claim the state, and apply any journal pages that it lacks."""
        if self._opened:
            return self._opened
        self._intake.start_over()
        directory = StoredIdDirectory(self.store, LAYOUT)
        if self._options.checks_persistence:  # Redis may have restarted with other settings.
            await check_persistence(self.store)
        await self._journal.check_end()
        await directory.claim()
        await self._journal.prepare_to_append()
        await directory.note_opening(is_done=False)
        stored = await StoredPartition.open(self.store, 0, LAYOUT, lambda: asyncio.sleep(0))
        if (end := await self._journal.end()) < max(stored.offset, directory.offsets[0]):
            raise Incompatible(f"the journal has {end} pages, and the state was made from more: restore a backup")
        async for raw, offset in self._journal.pages(min(directory.offsets[0], stored.offset)):
            pages = [read_page(page, 1) for page in raw]
            if (unseen := offset - directory.offsets[0]) > 0:
                await directory.learn([entry for page in pages[-unseen:] for entry in page], 0, offset)
            if (unseen := offset - stored.offset) > 0:
                await self._apply(pages[-unseen:], offset, stored)
        if stored.engine.progress.edition < EDITION:
            await self._record([EditionEntry(EDITION)], directory, stored)
        ended = await ended_day(self.store, 1)
        setting = await directory.records_for_setting(self._options.suspect_move, ended)
        await self._take(stamped(setting, Stamp.now("monitor")), directory, stored)
        await directory.note_opening(is_done=True)
        metrics.show_partition(0, stored.engine)
        self._opened = directory, stored
        return self._opened

"""After each day's end, moves what is old from Redis to the archive. Only the process in charge does so."""

import asyncio
import time
from contextlib import suppress

from ..engine.intake.router import today_in_sao_paulo
from ..engine.journal import Incompatible
from ..state.archive.database import ArchiveDown
from ..state.archive.tables import ArchiveLost
from ..state.archiving.mover import Mover, Overtaken
from ..state.archiving.old_values import OldValues
from ..state.keys import IntakeKeys, PartitionKeys
from ..state.lost_archive import rebuild_if_archive_lost
from ..state.monitor import TRANSIENT_FAULTS, Monitor
from ..state.read_through import archive_of
from .reporting.health import describe
from .reporting.reporter import alert_now, raise_alerts

_POLL_SECONDS = 1
_LONGEST_PAUSE = 300
_CHECK_SECONDS = 30
_ALERT_AFTER_SECONDS = 60
"""A fault of the archive's own is told at once. One of Redis is told elsewhere, unless only moving suffers from it."""
_REPEAT_SECONDS = 600


class Archiver:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, store, numbers = monitor, monitor.store, range(monitor.partitions)
        self._areas = [IntakeKeys(store.prefix).meta, *(PartitionKeys(store.prefix, each).meta for each in numbers)]
        self._intake_mover = Mover(store, self._areas[0])
        self._partitions = [OldValues(store, each) for each in numbers]
        self._next_check = self._next_alert = 0.0

    async def run(self) -> None:
        well = time.monotonic()
        while True:
            # The longer a fault lasts, the less often a move is tried, since each try may leave rows behind.
            await asyncio.sleep(min(max(_POLL_SECONDS, time.monotonic() - well), _LONGEST_PAUSE))
            try:
                with suppress(Overtaken):
                    if self._monitor.is_in_charge:
                        await self._work()
                well = time.monotonic()
            except (ArchiveDown, ArchiveLost, Incompatible) as fault:
                await self._alert(str(fault))
            except TRANSIENT_FAULTS as fault:
                if time.monotonic() - well > _ALERT_AFTER_SECONDS:
                    await self._alert(describe(fault))

    async def _work(self) -> None:
        if time.monotonic() >= self._next_check:
            await archive_of(self._monitor.store, self._areas[0]).probe()
            for area in self._areas:
                await rebuild_if_archive_lost(self._monitor.store, area)
            self._next_check = time.monotonic() + _CHECK_SECONDS
        for partition in self._partitions:
            await partition.move(self._intake_mover)

    async def _alert(self, cause: str) -> None:
        self._next_check = 0
        if time.monotonic() >= self._next_alert:
            self._next_alert = time.monotonic() + _REPEAT_SECONDS
            alert = alert_now("archive_failed", "archive", today_in_sao_paulo(), cause)
            await raise_alerts(self._monitor.store, [alert])

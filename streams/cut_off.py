"""Ends each day at its cut-off, but only once some mark of that day has come."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta

from ..engine.market.symbol_history import NEVER
from ..engine.partition.storage import Alert, PartitionProgress
from ..models.market import DayEnd
from ..models.records import Incoming
from ..models.values import SAO_PAULO
from ..rules.calendar import DAY, SESSIONS, Calendar
from ..state.monitor import TRANSIENT_FAULTS, Monitor
from ..state.partition_store import PartitionReader
from .reporting import metrics
from .reporting.reporter import Reporter

log = logging.getLogger(__name__)

QUIET = timedelta(seconds=3)
"""Marks come in bursts, and a day must not end in the middle of one."""
LONGEST_WAIT = timedelta(minutes=5)


class CutOff:
    """Decides which day to end and which is overdue, from the time and the partitions' progress."""

    def __init__(self, at: time) -> None:
        self._at = at
        self._marks, self._changed = -1, datetime.min.replace(tzinfo=UTC)
        self._due_since: datetime | None = None

    def day_to_end(self, progresses: Sequence[PartitionProgress], now: datetime) -> date | None:
        if (marks := sum(progress.marks for progress in progresses)) != self._marks:
            self._marks, self._changed = marks, now
        latest = self._latest_past_cut_off(now)
        due = max((day for progress in progresses for day in progress.marked if day <= latest), default=None)
        self._due_since = (self._due_since or now) if due else None
        if self._due_since and (now - self._changed >= QUIET or now - self._due_since >= LONGEST_WAIT):
            return due
        return None

    def overdue(self, progresses: Sequence[PartitionProgress], now: datetime, sessions: Calendar) -> date | None:
        """The latest session past its cut-off, if it has neither ended nor had a mark."""
        session = sessions.shift(self._latest_past_cut_off(now) + DAY, -1)
        known = max(day for progress in progresses for day in (NEVER, progress.clock, *progress.marked))
        return session if known < session and any(progress.position for progress in progresses) else None

    def _latest_past_cut_off(self, now: datetime) -> date:
        local = now.astimezone(SAO_PAULO)
        return local.date() if local.time() >= self._at else local.date() - DAY


async def close_days(monitor: Monitor, at: time, reporter: Reporter, in_charge: Callable[[], bool]) -> None:
    """End days for ever. Only the worker for which `in_charge` is true acts, though two would do no harm."""
    cut_off, ended, alarmed = CutOff(at), NEVER, NEVER
    readers = [PartitionReader(monitor.store, partition) for partition in range(monitor.partitions)]
    while True:
        await asyncio.sleep(1)
        if not in_charge():
            metrics.DAY_OVERDUE.set(0)
            continue
        try:
            progresses, now = [await reader.progress() for reader in readers], datetime.now(UTC)
            if (day := cut_off.day_to_end(progresses, now)) and day > ended:
                log.info("Ending %s: it is past its cut-off, and has marks", day)
                await monitor.submit([Incoming("the cut-off", DayEnd(date=day))])
                ended = day
            busiest = max(range(len(readers)), key=lambda partition: progresses[partition].position)
            sessions = (await readers[busiest].market_without_prices()).calendars.get(SESSIONS)
            overdue = sessions and cut_off.overdue(progresses, now, sessions)
            metrics.DAY_OVERDUE.set(bool(overdue))
            if overdue and overdue > alarmed:
                alarmed = overdue
                message = "no mark has come by the cut-off, so the day stays open. Mend the feed, or run close-day"
                await reporter.alerts([Alert("no_marks", "the feed", overdue, message)])
        except TRANSIENT_FAULTS as error:
            log.warning("Cannot tell whether a day should end: %s", error)

"""Ends each day after its cut-off, once the marks that its contracts need have come."""

import asyncio
import logging
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta

from ..engine.market.symbol_history import NEVER
from ..engine.partition.storage import Alert, PartitionProgress
from ..models.identity import Stamp
from ..models.market import DayEnd
from ..models.messages import Message
from ..models.records import Incoming
from ..models.values import SAO_PAULO, is_shared
from ..rules.calendar import DAY, SESSIONS, Calendar
from ..state.monitor import TRANSIENT_FAULTS, Monitor, MonitorOptions
from ..state.partition_store import PartitionReader
from ..state.views.expected_marks import ExpectedMark, expected_marks
from .cautious_clock import CautiousClock, Reading
from .reporting import metrics
from .reporting.reporter import Reporter, alert_now

log = logging.getLogger(__name__)

QUIET = timedelta(seconds=3)
"""Marks come in bursts, and a day must not end in the middle of one."""
LONGEST_BURST = timedelta(minutes=5)


class CutOff:
    """Decides which day to end and which is overdue, from the time and the partitions' progress."""

    def __init__(self, at: time, mark_wait: timedelta, reach: timedelta = MonitorOptions.cut_off_reach) -> None:
        self._at, self._mark_wait, self._reach = at, mark_wait, reach
        self._marks, self._changed = -1, datetime.min.replace(tzinfo=UTC)
        self._due_since: dict[date, datetime] = {}
        self._waiting_since: dict[date, datetime] = {}

    def days_due(self, progresses: Sequence[PartitionProgress], now: datetime) -> list[date]:
        """The days that are past their cut-off and have some mark, latest first. None while marks keep coming."""
        if (marks := sum(progress.marks for progress in progresses)) != self._marks:
            self._marks, self._changed = marks, now
        latest = min(self._latest_past_cut_off(now), self._farthest(progresses))
        due = sorted({day for progress in progresses for day in progress.marked if day <= latest}, reverse=True)
        self._due_since = {day: self._due_since.get(day, now) for day in due}
        self._waiting_since = {day: since for day, since in self._waiting_since.items() if day in due}
        return [day for day in due if not self.is_settling(now) or now - self._due_since[day] >= LONGEST_BURST]

    def is_settling(self, now: datetime) -> bool:
        """Whether marks have only just come."""
        return now - self._changed < QUIET

    def for_a_person(self, progresses: Sequence[PartitionProgress], time_now: Reading) -> tuple[date, str] | None:
        """The latest day that looks due, and that the cut-off may not end by itself. With it, the cause."""
        claimed, farthest = self._latest_past_cut_off(time_now.claimed), self._farthest(progresses)
        day = max((day for progress in progresses for day in progress.marked if day <= claimed), default=NEVER)
        if day > self._latest_past_cut_off(time_now.now):
            return day, Message(
                "this machine's clock is {minutes:,.0f} minutes ahead of Redis's, or has jumped by so much, so the "
                "day stays open. Set the clocks. If this one is right, run close-day and restart the monitor",
                minutes=(time_now.claimed - time_now.now) / timedelta(minutes=1),
            )
        if day > farthest:
            return day, Message(
                "it is over {days} days after the last day that has ended, so it stays open. Check the clock and the "
                "marks' dates, and then run close-day",
                days=self._reach.days,
            )
        return None

    def may_end(self, day: date, expected: Sequence[ExpectedMark], now: datetime) -> bool:
        """True once every mark that a contract is valued on has come, or the wait for them is over."""
        since = self._waiting_since.setdefault(day, now)
        return now - since >= self._mark_wait or not any(mark.is_due and not mark.has_come for mark in expected)

    def overdue(self, progresses: Sequence[PartitionProgress], now: datetime, sessions: Calendar) -> date | None:
        """The latest session past its cut-off, if it has not ended and cannot end with the marks that it has."""
        session = sessions.shift(self._latest_past_cut_off(now) + DAY, -1)
        known = max(day for progress in progresses for day in (progress.clock, *progress.traded, *self._waiting_since))
        # A day whose marks have only just come has not been looked at yet.
        just_marked = self.is_settling(now) and session in self._due_since
        return session if known < session and not just_marked and any(each.position for each in progresses) else None

    def _farthest(self, progresses: Sequence[PartitionProgress]) -> date:
        """Counted from the last day that has ended or, before any has, from the earliest that is marked."""
        ended = max(progress.clock for progress in progresses)
        marked = (day for progress in progresses for day in progress.marked)
        return (min(marked, default=NEVER) if ended == NEVER else ended) + self._reach

    def _latest_past_cut_off(self, now: datetime) -> date:
        local = now.astimezone(SAO_PAULO)
        return local.date() if local.time() >= self._at else local.date() - DAY


def has_only_rates(day: date, progresses: Sequence[PartitionProgress], expected: Sequence[ExpectedMark]) -> bool:
    """A PTAX comes from the central bank, hours before B3's prices. It is enough only if nothing else is expected."""
    traded = any(day in progress.traded for progress in progresses)
    return not traded and any(mark.day == day and not is_shared(mark.symbol) for mark in expected)


class DayCloser:
    def __init__(self, monitor: Monitor, at: time, options: MonitorOptions, reporter: Reporter) -> None:
        self._monitor, self._reporter, self._clock = monitor, reporter, CautiousClock()
        self._cut_off = CutOff(at, options.mark_wait, options.cut_off_reach)
        self._readers = [PartitionReader(monitor.store, partition) for partition in range(monitor.partitions)]
        self._ended = self._alarmed = self._asked = NEVER
        self._reported: set[tuple[str, date]] = set()

    async def run(self) -> None:
        """End days for ever. Only the worker that is in charge acts, though two would do no harm."""
        while True:
            await asyncio.sleep(1)
            if not self._monitor.is_in_charge:
                metrics.DAY_OVERDUE.set(0)
                metrics.MARKS_AWAITED.set(0)
                continue
            try:
                progresses = [await reader.progress() for reader in self._readers]
                seconds, _ = await self._monitor.store.redis.time()
                reading = self._clock.read(seconds)
                has_ended_one = await self._end_a_day(progresses, reading.now)
                is_overdue = await self._check_overdue(progresses, reading.now)
                needs_a_person = not has_ended_one and await self._ask_a_person(progresses, reading)
                metrics.DAY_OVERDUE.set(is_overdue or needs_a_person)
            except TRANSIENT_FAULTS as error:
                log.warning("Cannot tell whether a day should end: %s", error)

    async def _end_a_day(self, progresses: list[PartitionProgress], now: datetime) -> bool:
        """True while a day that it has ended is on its way to the partitions."""
        awaited: set[tuple[str, date]] = set()
        for day in self._cut_off.days_due(progresses, now):
            if day <= self._ended:
                break
            expected = await expected_marks(self._readers, day)
            missing = [mark for mark in expected if not mark.has_come]
            await self._report(missing)
            if not has_only_rates(day, progresses, expected) and self._cut_off.may_end(day, expected, now):
                log.info("Ending %s: it is past its cut-off, and %d expected marks are missing", day, len(missing))
                await self._monitor.submit(
                    [Incoming(Message("the cut-off"), DayEnd(date=day), stamp=Stamp.now("monitor"))]
                )
                self._ended, self._reported = day, {each for each in self._reported if each[1] > day}
                break
            awaited |= {(mark.symbol, mark.day) for mark in missing if mark.is_due}
        metrics.MARKS_AWAITED.set(len(awaited))
        return self._ended > min(progress.clock for progress in progresses)

    async def _ask_a_person(self, progresses: list[PartitionProgress], reading: Reading) -> bool:
        if self._cut_off.is_settling(reading.now) or not (found := self._cut_off.for_a_person(progresses, reading)):
            return False
        if (day := found[0]) != self._asked:
            self._asked = day
            await self._reporter.alerts([alert_now("day_not_ended", Message("the cut-off"), day, found[1])])
        return True

    async def _report(self, missing: list[ExpectedMark]) -> None:
        alerts: list[Alert] = []
        for mark in missing:
            if (mark.symbol, mark.day) not in self._reported:
                self._reported.add((mark.symbol, mark.day))
                needed = (
                    Message("contracts are valued on it, so the day waits")
                    if mark.is_due
                    else Message("live contracts read it")
                )
                message = Message(
                    "no {figure} has come by the cut-off, and {needed}", figure=mark.figure, needed=needed
                )
                alerts.append(alert_now("mark_missing", mark.symbol, mark.day, message))
        await self._reporter.alerts(alerts)

    async def _check_overdue(self, progresses: list[PartitionProgress], now: datetime) -> bool:
        busiest = max(range(len(progresses)), key=lambda partition: progresses[partition].position)
        sessions = (await self._readers[busiest].market_without_prices()).calendars.get(SESSIONS)
        overdue = sessions and self._cut_off.overdue(progresses, now, sessions)
        if overdue and overdue > self._alarmed:
            self._alarmed = overdue
            message = Message(
                "no mark has come by the cut-off, rates aside, so the day stays open. Mend the feed, or run close-day"
            )
            await self._reporter.alerts([alert_now("no_marks", Message("the feed"), overdue, message)])
        return bool(overdue)

"""Fetches each evening's figures until they are complete, and any earlier ones that the contracts lack."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from datetime import time as TimeOfDay

from ...models.identity import Stamp
from ...models.records import Incoming, Reject, stamped
from ...models.values import SAO_PAULO
from ...state.monitor import TRANSIENT_FAULTS, Monitor
from ...state.partition_store import PartitionReader
from ...state.views.completeness import Behind
from ...state.views.display import DisplayStore
from ...state.views.feed_status import FeedState, FeedStatus, Need
from ...streams.tasks import in_background_thread, run_together
from .addresses import Addresses
from .daily_files import RECENT
from .fetcher import Fetcher, Outcome, Wanted
from .revisions import submit_official

log = logging.getLogger(__name__)

NAME = "fetch"
_RECHECKED_DAYS = 2
"""So many of a symbol's latest days are fetched each evening even if they have come, to catch a correction."""
_LONGEST_RETRY = 6 * 3_600

Key = tuple[str, date | None]
"""A symbol with a day, or with None for its corporate actions."""


@dataclass
class Plan:
    """Decides what to ask for. It forgets each evening what was answered, so that all is checked once a day."""

    at: TimeOfDay
    retry_seconds: float
    evening: date = date.min
    """The latest day whose figures should be out."""
    _answered: dict[Key, date] = field(default_factory=dict[Key, date])
    """With the first day from which a share's corporate actions were asked for."""
    _failed: dict[Key, tuple[int, float]] = field(default_factory=dict[Key, tuple[int, float]])
    """How often, and when to ask again."""

    def turn_to(self, now: datetime) -> bool:
        """True if a new evening has begun."""
        local = now.astimezone(SAO_PAULO)
        evening = local.date() - timedelta(days=local.time() < self.at)
        if evening == self.evening:
            return False
        self.evening, self._answered, self._failed = evening, {}, {}
        return True

    def wanted(self, needs: Iterable[Need], now: float) -> list[Wanted]:
        wanted: list[Wanted] = []
        unanswered: set[Key] = set()
        for need in needs:
            out = [day for day in need.days if day <= self.evening]
            latest = [day for day in out[-_RECHECKED_DAYS:] if day > self.evening - RECENT and need.kind != "other"]
            days = {day for day in (*need.missing, *need.doubted, *latest) if day <= self.evening}
            keys = set[Key]((need.symbol, day) for day in days) - self._answered.keys()
            if need.kind == "share" and self._answered.get((need.symbol, None), date.max) > need.since:
                keys.add((need.symbol, None))
            unanswered |= keys
            if due := {day for symbol, day in keys if now >= self._failed.get((symbol, day), (0, 0))[1]}:
                since = need.since if None in due else None
                wanted.append(Wanted(need.symbol, need.kind, sorted(day for day in due if day), since))
        self._failed = {key: value for key, value in self._failed.items() if key in unanswered}
        return wanted

    def note(self, wanted: Iterable[Wanted], outcome: Outcome, now: float) -> None:
        for each in wanted:
            for day in (*each.days, *[None] * bool(each.actions_since)):
                key, (failures, _) = (each.symbol, day), self._failed.pop((each.symbol, day), (0, 0))
                if key in outcome.answered:
                    self._answered[key] = each.actions_since or date.min
                else:  # A recent day is awaited. An old one may never come, so it is asked for less and less often.
                    is_old = day is not None and day < self.evening - RECENT
                    pause = (
                        min(self.retry_seconds * 2 ** min(failures, 20), _LONGEST_RETRY)
                        if is_old
                        else self.retry_seconds
                    )
                    self._failed[key] = failures + 1, now + pause

    @property
    def next_retry(self) -> float | None:
        return min((due for _, due in self._failed.values()), default=None)

    @property
    def is_overdue(self) -> bool:
        """Whether it lacks an old day, and not only the latest. DI and Selic come out on the next morning."""
        return any(day and day < self.evening - RECENT for _, day in self._failed)


class FetchSchedule:
    def __init__(
        self,
        monitor: Monitor,
        needs: Callable[[], Awaitable[list[Need]]],
        addresses: Addresses,
        plan: Plan,
        now: Callable[[], datetime],
    ) -> None:
        self._monitor, self._needs, self._addresses, self._plan, self._now = monitor, needs, addresses, plan, now
        self._display = DisplayStore(monitor.store)
        self._outcome, self._warnings = Outcome(), list[str]()
        self._priced_at: float | None = None
        self._faults, self._has_run = 0, False
        self._crash: str | None = None

    async def run(self) -> None:
        """Only the worker that is in charge fetches, though two would do no harm."""
        await run_together(self._fetch_when_due(), self._keep_reporting())

    async def _fetch_when_due(self) -> None:
        seen, rest_until = None, 0.0
        while True:
            await asyncio.sleep(0.5)
            began = time.monotonic()
            if not self._monitor.is_in_charge or self._monitor.problems or began < rest_until:
                continue
            try:
                # New events may mean a new contract, or a new doubt.
                readers = (PartitionReader(self._monitor.store, n) for n in range(self._monitor.partitions))
                positions = [(await reader.progress()).position for reader in readers]
                if self._plan.turn_to(self._now()):
                    seen, self._warnings = None, []
                if positions == seen and began < (self._plan.next_retry or began + 1):
                    continue
                asked = time.monotonic()
                wanted = self._plan.wanted(await self._needs(), asked)
                rest_until = asked + 50 * (time.monotonic() - asked)  # A large book is looked at less often.
                if wanted:
                    await self._fetch(wanted)
                seen, self._has_run, self._crash = positions, True, None
            except Behind:
                rest_until = time.monotonic() + 2
            except TRANSIENT_FAULTS as fault:
                log.warning("Cannot fetch now: %s", fault)
                rest_until = time.monotonic() + 5
            except Exception as error:  # No reply, however odd, may stop the monitor from watching barriers.
                log.exception("Fetching has failed")
                self._crash, rest_until = f"fetching has failed: {error!r}", time.monotonic() + self._plan.retry_seconds

    async def _submit(self, items: Sequence[Incoming | Reject]) -> list[Reject]:
        return await self._monitor.submit(stamped(items, Stamp.now("fetch")))

    async def _fetch(self, wanted: list[Wanted]) -> None:
        fetcher = Fetcher(self._addresses, self._now().astimezone(SAO_PAULO).date())
        batches, outcome, sent = fetcher.batches(wanted), fetcher.outcome, 0
        while (batch := await in_background_thread(lambda: next(batches, None))) is not None:
            taken = await submit_official(self._monitor, batch, self._submit)
            outcome.warnings += [*taken.differences, *map(str, taken.rejects)]
            sent, self._priced_at = sent + taken.sent, time.monotonic() if batch else self._priced_at
        self._plan.note(wanted, outcome, time.monotonic())
        self._outcome, self._faults = outcome, self._faults + len(outcome.faults)
        new_warnings = [warning for warning in outcome.warnings if warning not in self._warnings]
        self._warnings += new_warnings
        for problem in (*outcome.faults, *new_warnings[:20]):
            log.warning("Fetching: %s", problem)
        waiting = f"; not yet published: {', '.join(outcome.unpublished[:5])}" * bool(outcome.unpublished)
        log.info("Fetched %d new official records%s", sent, waiting)

    async def _keep_reporting(self) -> None:
        while True:
            await asyncio.sleep(1)
            if self._monitor.is_in_charge:
                await self._display.try_to_put_feed(NAME, self._status())

    def _status(self) -> FeedStatus:
        outcome, is_waiting = self._outcome, self._plan.next_retry is not None
        state: FeedState = "complete" if self._has_run else "connecting"
        if self._crash or (is_waiting and outcome.faults):
            state = "failing"
        elif self._warnings or self._plan.is_overdue:
            state = "partial"
        elif is_waiting:
            state = "waiting"
        unpublished = [f"not yet published: {', '.join(outcome.unpublished[:10])}"] * bool(outcome.unpublished)
        unpublished += [f"no longer published, so load it: {', '.join(outcome.gone[:10])}"] * bool(outcome.gone)
        notes = [
            *(outcome.faults[:5] + unpublished if is_waiting else [f"through {self._plan.evening}"]),
            *self._warnings[:10],
        ]
        age = self._priced_at and time.monotonic() - self._priced_at
        return FeedStatus(
            kind="fetch",
            state=state,
            detail=(self._crash or "; ".join(notes))[:2_000],
            price_age=age,
            faults=self._faults,
        )

"""`Desk`, which reads one monitor, and `View`, which is one caller's use of it."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar, TypeVarTuple

from ..models.identity import Caller
from ..models.values import sao_paulo_date
from ..state.monitor import Monitor
from ..state.outbox import EventLog
from ..state.views.completeness import Behind, Completeness
from ..words.voice import ENGLISH, Voice
from .approvals.requests import Requests
from .estimates.touch_chances import RealisedVolatilities
from .helpers import MOST_IN_PLACE, Helpers
from .index.queries import Db
from .index.upkeep.follower import DeskIndex
from .latest_events import LatestEvents
from .recent_answers import RecentAnswers
from .state_view import StateView

T = TypeVar("T")
Given = TypeVarTuple("Given")

THE_MONITOR = Caller(None, ("reader",))
_PATIENCE = 5
"""The seconds for which a question waits for the state and the index, before it is refused."""


class NotFound(Exception):
    """To a limited user, another's contract is one that does not exist. `outside` is for the audit trail alone."""

    def __init__(self, message: str, outside: str | None = None) -> None:
        super().__init__(message)
        self.outside = outside


@dataclass
class Desk:
    monitor: Monitor
    index_file: Path | None = None
    destinations: list[str] = field(default_factory=list[str])
    """The names of the destinations of notices."""
    four_eyes: bool = False
    simulated: bool = False
    now: Callable[[], datetime] = lambda: datetime.now(UTC)
    """The demo has a clock of its own."""

    def __post_init__(self) -> None:
        monitor = self.monitor
        self.events, self.completeness = EventLog(monitor.store, monitor.partitions), Completeness(monitor)
        self.index = DeskIndex(monitor.store, self.events, self.completeness, self.index_file)
        self.requests, self.volatilities, self.recent = (
            Requests(monitor),
            RealisedVolatilities(monitor),
            RecentAnswers(),
        )
        self.latest_events, self.helpers, self.workbook_helper = LatestEvents(self.events), Helpers(2), Helpers(1)
        self.one_what_if = asyncio.Lock()
        """What-ifs take turns, so that they leave a helper for previews."""

    async def close(self) -> None:
        for each in (self.helpers, self.workbook_helper, self.index):
            await each.close()

    async def view(
        self,
        caller: Caller = THE_MONITOR,
        voice: Voice = ENGLISH,
        *,
        indexed: bool = True,
        fresh: bool = False,
        may_lag: bool = False,
        patience: float = _PATIENCE,
    ) -> "View":
        """Wait until a whole answer can be given, or raise `Behind`.

        `indexed` is for a question that needs the index. With `fresh`, the answer includes every record that was
        sent before the question. `may_lag` is for reading by cursor, where what comes late is not missed.
        """
        deadline = time.monotonic() + patience
        ends = await self._ends_with_all_records() if fresh else None
        while True:
            try:
                await self.completeness.check(ends, may_lag=may_lag)
                break
            except Behind:
                if time.monotonic() > deadline:
                    raise
                await asyncio.sleep(0.02)
        if indexed:
            await self.index.catch_up(deadline)
        return View(self.monitor.store, self.monitor.partitions, caller, voice, sao_paulo_date(self.now()), self)

    async def _ends_with_all_records(self) -> list[int]:
        try:
            await asyncio.wait_for(self.monitor.await_intake(), _PATIENCE)
        except TimeoutError:
            raise Behind("records") from None
        return await self.completeness.note_journal()


@dataclass(frozen=True)
class View(StateView):
    """Only `Desk.view` makes one, so whoever has it reads a whole state."""

    desk: Desk

    async def ask(self, query: Callable[[Db], T]) -> T:
        return await self.desk.index.query(query)

    async def work_out(self, size: int, question: Callable[[StateView, *Given], Awaitable[T]], *given: *Given) -> T:
        """`size` counts the contracts and records that it may read. A large question goes to a helper process."""
        if size <= MOST_IN_PLACE:
            return await question(self, *given)
        alone = StateView(self.store, self.partitions, self.caller, self.voice, self.today)
        return await self.desk.helpers.run(_with_own_connections, question, alone, *given)


async def _with_own_connections(
    question: Callable[[StateView, *Given], Awaitable[T]], view: StateView, *given: *Given
) -> T:
    try:
        return await question(view, *given)
    finally:
        await view.store.close()

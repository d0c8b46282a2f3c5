"""Plays a recorded tape into a running monitor, at any speed."""

import asyncio
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from ..models.market import Bust, DayEnd, Mark, Quote
from ..models.records import Record, dump_record
from ..models.values import SAO_PAULO
from ..state.views.feed_status import FeedState, FeedStatus
from ..streams.tasks import run_together
from .delivery import keep_reporting, report_last
from .monitor_link import MonitorLink

_BATCH = 2_000
_SHORTEST_PAUSE = 0.005


@dataclass(frozen=True)
class Pace:
    speed: float | None
    """How many times as fast as it was recorded. None is as fast as the monitor takes it."""
    longest_pause: float
    """Seconds. A night or a halt is cut to this."""


class TapeReplay:
    def __init__(self, link: MonitorLink, name: str, pace: Pace) -> None:
        self._link, self._name, self._pace = link, name, pace
        self._batch: list[tuple[str, bytes]] = []
        self._reached: datetime | None = None
        self._priced_at: float | None = None
        self.sent = 0

    async def play(self, records: Iterator[Record]) -> None:
        state: FeedState = "stopped"
        try:
            await run_together(
                self._play(records), keep_reporting(self._link, self._name, lambda: self._status("live"))
            )
            state = "complete"
        finally:
            await report_last(self._link, self._name, self._status(state))

    async def _play(self, records: Iterator[Record]) -> None:
        due = time.monotonic()
        for record in records:
            if isinstance(record, Quote | Bust) and record.time:
                if self._reached and self._pace.speed:
                    gap = max(0, (record.time - self._reached).total_seconds())
                    due += min(gap / self._pace.speed, self._pace.longest_pause)
                    if due - time.monotonic() > _SHORTEST_PAUSE:
                        await self._flush()
                        await asyncio.sleep(due - time.monotonic())
                self._reached = record.time
            if isinstance(record, Quote | Bust | Mark):
                self._batch.append((record.symbol, dump_record(record)))
                if len(self._batch) >= _BATCH:
                    await self._flush()
            else:
                await self._flush()
                await self._link.command(dump_record(record))
        await self._flush()

    async def _flush(self) -> None:
        if self._batch:
            await self._link.send(self._batch)
            self.sent, self._priced_at, self._batch = self.sent + len(self._batch), time.monotonic(), []

    def _status(self, state: FeedState) -> FeedStatus:
        reached = f", up to {self._reached.astimezone(SAO_PAULO):%Y-%m-%d %H:%M:%S}" if self._reached else ""
        age = self._priced_at and time.monotonic() - self._priced_at
        return FeedStatus(
            kind="replay", state=state, detail=f"a recording: {self.sent:,} records{reached}", price_age=age
        )


def moved_to(day: date, recorded: date, record: Record) -> Record:
    """A record of the session `recorded`, as if it were of `day`, at the same time of day in São Paulo."""
    shift: timedelta = day - recorded
    changes: dict[str, object] = {}
    if isinstance(record, Quote | Bust) and record.time:
        changes["time"] = datetime.fromisoformat((record.time.astimezone(SAO_PAULO) + shift).isoformat())
    if isinstance(record, Quote | Bust | Mark | DayEnd) and record.date:
        changes["date"] = record.date + shift
    return record.model_copy(update=changes)

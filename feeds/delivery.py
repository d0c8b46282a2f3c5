"""What every feed that runs as its own process does: deliver its queue, and report its state."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

import msgspec

from ..engine.journal import Incompatible
from ..state.monitor import TRANSIENT_FAULTS
from ..state.views.feed_status import FeedStatus
from .monitor_link import MonitorLink
from .send_queue import SendQueue

log = logging.getLogger(__name__)

_BATCH = 5_000
_REPORT_SECONDS = 2
_REPEAT_SECONDS = 60
_encode = msgspec.json.Encoder().encode


class Trouble:
    """A fault that may last. It is logged when it begins, every minute while it lasts, and when it ends."""

    def __init__(self, what: str) -> None:
        self._what, self._logged = what, 0.0
        self.cause: str | None = None

    def note(self, fault: object) -> None:
        if self.cause is None or time.monotonic() - self._logged >= _REPEAT_SECONDS:
            log.warning("Cannot %s: %s", self._what, fault)
            self._logged = time.monotonic()
        self.cause = f"cannot {self._what}: {fault}"

    def clear(self) -> None:
        if self.cause:
            log.info("Can %s again", self._what)
        self.cause = None


class Delivery:
    def __init__(self, link: MonitorLink, queue: SendQueue) -> None:
        self._link, self.queue = link, queue
        self._has_records, self._is_sending = asyncio.Event(), False
        self.trouble = Trouble("deliver prices")

    def wake(self) -> None:
        """Call it after adding to the queue."""
        if self.queue:
            self._has_records.set()

    async def run(self) -> None:
        while True:
            await self._has_records.wait()
            self._has_records.clear()
            while records := self.queue.take(_BATCH):
                self._is_sending = True
                try:
                    await self._link.send((record.symbol, _encode(record)) for record in records)
                    self.trouble.clear()
                except (Incompatible, *TRANSIENT_FAULTS) as fault:
                    self.queue.put_back(records)
                    self.trouble.note(str(fault) or type(fault).__name__)
                    await asyncio.sleep(1)
            self._is_sending = False

    async def drained(self) -> None:
        self.wake()
        while self.queue or self._is_sending:
            await asyncio.sleep(0.01)


async def keep_reporting(link: MonitorLink, name: str, status: Callable[[], FeedStatus]) -> None:
    trouble = Trouble("report the feed's state")
    while True:
        try:
            await link.report(name, status())
            trouble.clear()
        except TRANSIENT_FAULTS as fault:
            trouble.note(fault)
        await asyncio.sleep(_REPORT_SECONDS)


async def report_last(link: MonitorLink, name: str, status: FeedStatus) -> None:
    with suppress(*TRANSIENT_FAULTS):
        await link.report(name, status)

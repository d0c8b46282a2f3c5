"""Whether the servers answer, and a log of the times when the monitor is not ready."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import datetime

from ...models.values import SAO_PAULO
from ...state.monitor import TRANSIENT_FAULTS, Monitor
from ...state.views.display import DisplayStore
from ...state.views.feed_status import HEALTHY
from . import metrics
from .reporter import alert_now, raise_alerts

log = logging.getLogger(__name__)

SILENT_SECONDS = 10
"""A monitor is not ready once a server has not answered for this long."""
_REPEAT_SECONDS = 60
_FEED_DOWN_SECONDS = 30


class ServerHealth:
    """Sends a server a real request again and again, and remembers when it last answered."""

    def __init__(self, name: str, address: str, ask: Callable[[], Awaitable[None]], every: float) -> None:
        self.name, self._ask, self._every = f"{name} at {address}", ask, every
        self._answered, self._fault, self._well_since = time.monotonic(), "", -math.inf
        self.failures = 0
        """Since it last answered."""
        metrics.SERVER_SILENCE.labels(name.lower().split()[-1]).set_function(lambda: self.silent_seconds)

    @property
    def silent_seconds(self) -> float:
        return time.monotonic() - self._answered

    @property
    def well_seconds(self) -> float:
        """How long it has answered every request."""
        return 0 if self.failures else time.monotonic() - self._well_since

    @property
    def problems(self) -> list[str]:
        if self.silent_seconds < SILENT_SECONDS:
            return []
        return [f"{self.name} has not answered for {self.silent_seconds:.0f} s{self._fault}"]

    async def run(self) -> None:
        while True:
            try:
                await self._ask()
                self._well_since = time.monotonic() if self.failures else self._well_since
                self._answered, self._fault, self.failures = time.monotonic(), "", 0
            except TRANSIENT_FAULTS as fault:
                self._fault, self.failures = f" ({describe(fault)})", self.failures + 1
            await asyncio.sleep(self._every)


def describe(fault: BaseException) -> str:
    name, text = type(fault).__name__, str(fault)
    return text if text.startswith(name) else f"{name}: {text}".removesuffix(": ")


async def log_problems(monitor: Monitor) -> None:
    """Say why the monitor is not ready, once that has lasted two seconds and then every minute."""
    due, logged = time.monotonic() + 2, False
    while True:
        await asyncio.sleep(0.5)
        if not (problems := monitor.problems):
            if logged:
                log.info("Ready again")
            due, logged = time.monotonic() + 2, False
        elif time.monotonic() >= due:
            log.warning("Not ready: %s", "; ".join(problems))
            due, logged = time.monotonic() + _REPEAT_SECONDS, True


async def watch_feeds_and_destinations(monitor: Monitor, destinations: Sequence[str]) -> None:
    """Keep their metrics up to date, and raise an alert for a feed that stays down.

    Their states are read from Redis, since they may be reported to any worker.
    """
    display, down_since, alerted = DisplayStore(monitor.store), dict[str, float](), set[str]()
    while True:
        with suppress(*TRANSIENT_FAULTS):  # Redis's silence is reported elsewhere.
            metrics.show_feeds(feeds := await display.feeds())
            metrics.show_destinations(await display.destinations(destinations))
            down = {feed.name: feed for feed in feeds if feed.state not in HEALTHY}
            down_since = {name: down_since.get(name, time.monotonic()) for name in down}
            alerted &= down.keys()
            for name in down.keys() - alerted:
                if time.monotonic() - down_since[name] > _FEED_DOWN_SECONDS and monitor.is_in_charge:
                    alerted.add(name)
                    now = datetime.now(SAO_PAULO)
                    message = f"it is {down[name].state} at {now:%H:%M:%S}: {down[name].detail}"
                    await raise_alerts(monitor.store, [alert_now("feed_down", name, now.date(), message)])
        await asyncio.sleep(1)

"""Whether Kafka and Redis answer, and a log of the times when the monitor is not ready."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ...state.connection import Store
from ...state.display import DisplayStore
from ...state.monitor import TRANSIENT_FAULTS, Monitor
from . import metrics

log = logging.getLogger(__name__)

SILENT_SECONDS = 10
"""A monitor is not ready once a server has not answered for this long."""
_REPEAT_SECONDS = 60


class ServerHealth:
    """Sends a server a real request again and again, and remembers when it last answered."""

    def __init__(self, name: str, address: str, ask: Callable[[], Awaitable[None]], every: float) -> None:
        self._what, self._ask, self._every = f"{name} at {address}", ask, every
        self._answered, self._fault = time.monotonic(), ""
        metrics.SERVER_SILENCE.labels(name.lower()).set_function(lambda: self.silent_seconds)

    @property
    def silent_seconds(self) -> float:
        return time.monotonic() - self._answered

    @property
    def problems(self) -> list[str]:
        if self.silent_seconds < SILENT_SECONDS:
            return []
        return [f"{self._what} has not answered for {self.silent_seconds:.0f} s{self._fault}"]

    async def run(self) -> None:
        while True:
            try:
                await self._ask()
                self._answered, self._fault = time.monotonic(), ""
            except TRANSIENT_FAULTS as fault:
                self._fault = f" ({describe(fault)})"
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


async def show_feeds(store: Store) -> None:
    """Keep the feeds' metrics up to date. Feeds report to any worker, so their states are read from Redis."""
    while True:
        with suppress(*TRANSIENT_FAULTS):  # Redis's silence is reported elsewhere.
            metrics.show_feeds(await DisplayStore(store).feeds())
        await asyncio.sleep(1)

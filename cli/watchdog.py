"""Ends a process whose event loop has stopped running."""

import asyncio
import faulthandler
import logging
import os
import threading

from .terminal import FAILED

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.5


async def exit_if_blocked(limit: float) -> None:
    """Run until cancelled. If the loop is blocked for `limit` seconds, print every thread's stack and exit."""
    ticked, stopped = threading.Event(), threading.Event()

    def watch() -> None:
        # Ticks are counted, and not the time, so that a process that was frozen as a whole is not blamed.
        missed = 0
        while not stopped.wait(_TICK_SECONDS):
            missed = 0 if ticked.is_set() else missed + 1
            ticked.clear()
            if missed * _TICK_SECONDS >= limit:
                faulthandler.dump_traceback()
                log.critical("Exiting: the event loop has been blocked for %g s, at the place shown above", limit)
                os._exit(FAILED)

    threading.Thread(target=watch, name="watchdog", daemon=True).start()
    try:
        while True:
            ticked.set()
            await asyncio.sleep(_TICK_SECONDS)
    finally:
        stopped.set()

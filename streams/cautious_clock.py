"""The time by which days end. A day that has ended cannot be opened again, so no single clock may run it ahead."""

import time
from datetime import UTC, datetime
from typing import NamedTuple

TOLERANCE_SECONDS = 300
_UNSTEPPED = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
"""Nobody can set this clock, and it goes on while the machine sleeps."""


class Reading(NamedTuple):
    now: datetime
    claimed: datetime
    """What this machine's clock says. It is `now`, unless it is doubted."""


class CautiousClock:
    """This machine's clock, unless it has jumped ahead since the process began, or is ahead of Redis's."""

    def __init__(self) -> None:
        self._booted = time.time() - time.clock_gettime(_UNSTEPPED)

    def read(self, in_redis: float) -> Reading:
        ours, elapsed = time.time(), time.clock_gettime(_UNSTEPPED)
        if abs(ours - elapsed - self._booted) <= TOLERANCE_SECONDS:
            self._booted = ours - elapsed  # A small correction.
        earliest = min(self._booted + elapsed, in_redis)
        now = earliest if ours - earliest > TOLERANCE_SECONDS else ours
        return Reading(datetime.fromtimestamp(now, UTC), datetime.fromtimestamp(ours, UTC))

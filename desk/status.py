"""How the monitor is getting on. These answers never wait for the state, since they say why it is behind."""

import asyncio
from contextlib import suppress
from typing import Any

from ..models.identity import Caller
from ..state.connection import Store
from ..state.monitor import TRANSIENT_FAULTS
from ..state.partition_store import ended_day
from ..state.views.completeness import Behind
from ..state.views.display import DisplayStore
from ..words.voice import Voice
from .reader import Desk
from .visibility.filter import Visibility


async def status_of(desk: Desk, caller: Caller, voice: Voice) -> dict[str, Any]:
    monitor, sees_everything, behind = desk.monitor, Visibility(caller.scope).sees_everything, None
    with suppress(*TRANSIENT_FAULTS):  # The monitor's own problems name a server that is silent.
        try:
            await asyncio.wait_for(desk.completeness.check(), 1)
        except Behind as found:
            behind = found
    problems = [*monitor.problems, *filter(None, [behind and voice.say(str(behind))])]
    return {
        "ready": not problems,
        "problems": problems if sees_everything else [],
        "simulated": desk.simulated,
        "now": desk.now(),
        "ended": await ended_day(monitor.store, monitor.partitions),
        "partitions": monitor.partitions,
        "lag": monitor.lag if sees_everything else {},
        "progress": behind and progress_of(behind, caller),
    }


def progress_of(behind: Behind, caller: Caller) -> dict[str, Any]:
    """The counts cover everybody's contracts, so a limited user gets the percentage alone."""
    counts = {"done": behind.done, "total": behind.total} if Visibility(caller.scope).sees_everything else {}
    return {"what": behind.what, "percent": behind.percent, **counts}


async def recent_rejects(store: Store, caller: Caller, voice: Voice, count: int) -> list[dict[str, Any]]:
    """Newest first. A limited user gets their own alone."""
    of = None if Visibility(caller.scope).sees_everything else caller.name
    return list(map(voice.reject, await DisplayStore(store).rejects(count, of)))

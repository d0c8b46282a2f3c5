"""Without Kafka, moves the journal's pages from Redis to files after each day's end."""

import asyncio
import time
from datetime import date

from ..engine.intake.router import today_in_sao_paulo
from ..engine.journal import Incompatible
from ..state.embedded.journal import EmbeddedJournal
from ..state.monitor import TRANSIENT_FAULTS, Monitor
from ..state.partition_store import ended_day
from .reporting.health import describe
from .reporting.reporter import alert_now, raise_alerts

_POLL_SECONDS = 1
_RETRY_SECONDS = 60
_REPEAT_SECONDS = 600
_MOST_PAGES = 20_000
"""So many are moved even if no day ends."""


async def move_journal(monitor: Monitor) -> None:
    """Run for ever. A fault leaves the pages in Redis, and raises an alert."""
    journal, done_for, next_alert = EmbeddedJournal(monitor.store), date.min, 0.0
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        if not monitor.is_in_charge:
            continue
        try:
            ended, (moved, end) = await ended_day(monitor.store, 1), await journal.extent()
        except TRANSIENT_FAULTS:  # Redis's silence is reported elsewhere.
            continue
        try:
            if ended != done_for:
                await journal.check_files()
            if ended not in (None, done_for) or end - moved > _MOST_PAGES:
                await journal.move_old_pages()
            done_for = ended
        except (Incompatible, *TRANSIENT_FAULTS) as fault:
            if time.monotonic() >= next_alert:
                next_alert = time.monotonic() + _REPEAT_SECONDS
                cause = str(fault) if isinstance(fault, Incompatible) else describe(fault)
                await raise_alerts(monitor.store, [alert_now("journal_failed", "journal", today_in_sao_paulo(), cause)])
            await asyncio.sleep(_RETRY_SECONDS)

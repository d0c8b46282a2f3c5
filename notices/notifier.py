"""Runs every destination's delivery, in the one worker that is in charge."""

import asyncio
import logging
from contextlib import suppress

from ..desk.reader import Desk
from ..engine.journal import JournalEntry
from ..state.monitor import TRANSIENT_FAULTS
from ..state.views.display import DisplayStore
from ..streams.reporting.health import describe
from ..streams.tasks import run_together
from .channels.choice import channel_for
from .delivery import Delivery, NoLongerInCharge
from .settings import NoticeSettings
from .wording import Wording

log = logging.getLogger(__name__)


class Notifier:
    def __init__(self, settings: NoticeSettings, desk: Desk, dashboard_url: str) -> None:
        self._desk, self._monitor = desk, desk.monitor
        self._deliveries: list[Delivery] = []
        for name, rule in settings.destinations.items():
            wording = Wording(rule.language, dashboard_url)
            self._deliveries.append(Delivery(name, rule, channel_for(rule, settings, wording), wording, desk))

    async def begin(self, *, wait: bool = False) -> None:
        """Call this before the monitor takes any record, so that a new destination misses nothing."""
        entries: dict[int, list[JournalEntry]] = {}
        for delivery in self._deliveries:
            for number, some in delivery.beginning().items():
                entries.setdefault(number, []).extend(some)
        while True:
            try:
                return await self._monitor.write(entries, wait=wait)
            except TRANSIENT_FAULTS as fault:
                log.warning("Notices cannot begin yet: %s", describe(fault))
                await asyncio.sleep(1)

    async def run(self) -> None:
        try:
            while True:
                while not self._monitor.is_in_charge:
                    await asyncio.sleep(0.1)
                # Once these have been applied, so have the last worker's positions, even if Redis is being rebuilt.
                await self.begin(wait=True)
                with suppress(NoLongerInCharge, *TRANSIENT_FAULTS):  # Redis's and Kafka's faults are logged elsewhere.
                    await run_together(self._report(), *map(self._deliver, self._deliveries))
                await asyncio.sleep(1)
        finally:
            for delivery in self._deliveries:
                await delivery.channel.close()

    async def close(self) -> None:
        """After `run` has ended. A clean stop then sends nothing twice."""
        with suppress(*TRANSIENT_FAULTS):
            async with asyncio.timeout(3):
                for delivery in self._deliveries if self._monitor.is_in_charge else ():
                    await delivery.save_now([])

    async def _deliver(self, delivery: Delivery) -> None:
        """A fault in our own code stops this destination alone, and shows as its being down."""
        while True:
            try:
                await delivery.run()
            except (NoLongerInCharge, *TRANSIENT_FAULTS):
                raise
            except Exception as error:
                log.error("Notices to %s failed", delivery.name, exc_info=error)
                detail = f"the monitor failed with {type(error).__name__}: see its log"
                delivery.status = delivery.status.model_copy(update={"state": "down", "detail": detail})
                await asyncio.sleep(60)

    async def _report(self) -> None:
        display = DisplayStore(self._monitor.store)
        while self._monitor.is_in_charge:
            end = sum(await self._desk.events.ends())
            await display.put_destinations([each.report(end) for each in self._deliveries])
            await asyncio.sleep(0.5)

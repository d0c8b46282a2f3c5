"""Delivers one destination's notices, at least once and in each partition's order, from positions in the journal."""

import asyncio
import logging
import random
import time
from datetime import UTC, date, datetime
from typing import Any

from ..desk.attention.digest import digest
from ..desk.reader import Desk
from ..engine.journal import JournalEntry, NoticesBeginEntry, SavedEntry
from ..engine.partition.storage import NOTICES_SENT, AlertKind, StateLost
from ..models.identity import Caller
from ..models.messages import Message
from ..models.values import SAO_PAULO
from ..state.outbox import read_outbox
from ..state.partition_store import PartitionReader
from ..state.views.completeness import Behind
from ..state.views.destination_status import DestinationStatus
from ..state.views.display import DisplayStore
from ..streams.reporting import metrics
from ..streams.reporting.reporter import alert_now, raise_alerts
from .batching import Batch
from .channels.channel import Channel, NotDelivered, Refusal
from .clients import ClientBatches, ClientList
from .notice import Client, Notice
from .refused import RefusedNotices, notice_in
from .selection import select
from .settings import Clients, Destination, Webhook
from .unsent_alerts import UnsentAlerts
from .wording import DIGEST_PARTS, Wording

log = logging.getLogger(__name__)

_AT_A_TIME = 500
_NAMED = 10
_POLL_SECONDS = 0.1
_LONGEST_BACK_OFF = 60
_ALERT_AFTER_SECONDS = 30
_REFUSAL_ALERT_SECONDS = 600
_GONE_FOR_GOOD = 5
"""After so many answers of 410 in a row, a destination has asked us to stop."""
_SAVE_SECONDS = 1
_PASSED_OVER_UNSAVED = 10_000


class NoLongerInCharge(Exception):
    pass


class Delivery:
    def __init__(self, name: str, rule: Destination, channel: Channel, wording: Wording, desk: Desk) -> None:
        self.name, self.channel, self._rule, self._wording = name, channel, rule, wording
        self._desk, self._monitor = desk, desk.monitor
        self.status = DestinationStatus(name=name, state="up")
        self.positions: list[int] = []
        """In each outbox, the last item that has been delivered or passed over."""
        self._saved: list[int] = []
        self._saved_at, self._has_unsaved = 0.0, False
        self._digest_day: str | None = None
        self._clients = ClientList(rule) if isinstance(rule, Clients) else None
        self.refused = RefusedNotices(desk.monitor, name)
        self._gone, self._next_refusal_alert = 0, 0.0

    def beginning(self) -> dict[int, list[JournalEntry]]:
        """Only the first time that these are in the journal counts, so what came before that is never sent."""
        entries: dict[int, list[JournalEntry]] = {
            number: [NoticesBeginEntry(self.name)] for number in range(self._monitor.partitions)
        }
        entries[0].append(SavedEntry(NOTICES_SENT, f"{self.name} since", datetime.now(UTC).isoformat(), True))
        return entries

    def report(self, end: int) -> DestinationStatus:
        """`end` is the sum of the outboxes' lengths."""
        behind = max(0, end - sum(self.positions)) if self.positions else 0
        return self.status.model_copy(update={"behind": behind, "set_aside": len(self.refused)})

    async def run(self) -> None:
        """Redis must have all that the journal had when this worker took charge."""
        alerts = await self._load()
        for_people = ClientBatches if self._clients else Batch
        batch = None if isinstance(self._rule, Webhook) else for_people(self._wording)
        read = list(self.positions)
        while True:
            ends = await self._desk.events.ends()
            before = list(read)
            # A person gets all that is there together. A program gets a share of each partition in turn.
            while (await self._read(read, ends, batch)) and batch is not None:
                await asyncio.sleep(0)
            for notice in await alerts.take() if alerts else ():
                await self._take(notice, batch)
            if batch is None or not batch.should_wait:
                notices = batch.take() if batch else []
                for notice in notices:
                    await self._deliver(notice)
                self.positions = list(read)
                await self._save(alerts.unsaved if alerts else [])
                await self._send_digest_if_due()
            await self._send_again()
            await asyncio.sleep(_POLL_SECONDS if read == before else 0)

    async def _load(self) -> UnsentAlerts | None:
        store = self._monitor.store
        readers = [PartitionReader(store, number) for number in range(self._monitor.partitions)]
        positions = [(await reader.saved(NOTICES_SENT, [self.name]))[0] for reader in readers]
        since, self._digest_day = await readers[0].saved(NOTICES_SENT, [f"{self.name} since", f"{self.name} digest"])
        if since is None or None in positions:
            raise StateLost("Redis has lost how far notices had got")
        self.positions = [int(position or 0) for position in positions]
        self._saved, self._has_unsaved = list(self.positions), False
        await self.refused.load()
        if "alert" not in self._rule.events:
            return None
        sent = await readers[0].all_saved(table := f"alerts_sent:{self.name}")
        return UnsentAlerts(DisplayStore(store), table, sent, datetime.fromisoformat(since))

    async def _read(self, read: list[int], ends: list[int], batch: Batch | ClientBatches | None) -> bool:
        """Take some items of each outbox, and move `read` past them. False if there were none."""
        store, found = self._monitor.store, False
        for number in [number for number, end in enumerate(ends) if read[number] < end]:
            items = await read_outbox(store, number, read[number], _AT_A_TIME)
            if self._clients:
                await self._take_for_clients(await self._clients.select(store, number, items), batch)
                read[number], found = read[number] + len(items), found or bool(items)
                continue
            for notice in await select(store, number, items, self._rule):
                if notice:
                    await self._take(notice, batch)
                read[number], found = read[number] + 1, True
                if notice and batch is None:
                    self.positions = list(read)
                    await self._save([])
        return found

    async def _take_for_clients(
        self, found: tuple[list[Notice], list[str]], batch: Batch | ClientBatches | None
    ) -> None:
        notices, unaddressed = found
        for notice in notices:
            await self._take(notice, batch)
        if unaddressed:
            said = Message(
                "contracts with no party in the table of clients: {count:,}, such as {names}",
                count=len(unaddressed),
                names=", ".join(unaddressed[:_NAMED]),
            )
            await self._alert(said, "client_not_told", unaddressed[0])

    async def _take(self, notice: Notice, batch: Batch | ClientBatches | None) -> None:
        if batch is None:
            await self._deliver(notice)
        else:
            batch.add(notice)

    async def _deliver(self, notice: Notice) -> None:
        """Try until it is delivered or set aside. Nothing that follows it is sent meanwhile."""
        pause, began, has_alerted = 0.5, time.monotonic(), False
        while True:
            try:
                await self._attempt(notice)
                break
            except NotDelivered as failure:
                since = self._note_down(str(failure))
                if not has_alerted and time.monotonic() - began > _ALERT_AFTER_SECONDS:
                    has_alerted = True
                    await self._alert(
                        Message(
                            "notices have waited since {since:%H:%M:%S}: {failure}",
                            since=since.astimezone(SAO_PAULO),
                            failure=failure,
                        )
                    )
                await asyncio.sleep(max(failure.retry_after, pause * random.uniform(0.75, 1)))
                pause = min(2 * pause, _LONGEST_BACK_OFF)
        self._has_unsaved = True

    async def _attempt(self, notice: Notice) -> bool:
        """True if it is delivered, and false if it is set aside. Raises `NotDelivered`."""
        if not await self._monitor.confirm_in_charge():
            raise NoLongerInCharge
        try:
            if self._gone >= _GONE_FOR_GOOD and not notice.first_tried:
                raise Refusal(self.status.detail, is_gone=True)  # It is not called until a person sends one again.
            await self.channel.send(notice)
        except Refusal as refusal:
            self._gone = self._gone + 1 if refusal.is_gone else 0
            await self._set_aside(notice._replace(reached=refusal.reached or notice.reached), refusal)
            return False
        self._gone = 0
        self._note_up("", self.status.sent + 1)
        metrics.NOTICES.labels(self.name).inc()
        return True

    async def _set_aside(self, notice: Notice, refusal: Refusal) -> None:
        cause = str(refusal)
        self.refused.put(notice, self._wording.message(notice).title, cause, for_now=refusal.for_now)
        if self._gone >= _GONE_FOR_GOOD:
            self._note_down(cause)
        else:
            self._note_up(cause, self.status.sent)
        if refusal.for_now:
            return
        if notice.client:
            await self._alert(cause, "client_not_told", notice.client.party)
        elif time.monotonic() >= self._next_refusal_alert:
            self._next_refusal_alert = time.monotonic() + _REFUSAL_ALERT_SECONDS
            await self._alert(Message("a notice was refused, and is set aside: {cause}", cause=cause), "notice_refused")

    async def _send_again(self) -> None:
        """Try those that are due, for a short while, so that new notices are not held up."""
        deadline = time.monotonic() + _SAVE_SECONDS
        for stored in await self.refused.due():
            client = self._clients.client(stored.party) if self._clients and stored.party else None
            notice = notice_in(stored, client or (Client(stored.party, (), "en") if stored.party else None))
            try:
                if stored.party and not client:
                    self.refused.put(
                        notice, stored.title, Message("its party is no longer in the table"), for_now=False
                    )
                elif await self._attempt(notice):
                    self.refused.remove(stored)
            except NotDelivered as failure:
                self.refused.put(notice, stored.title, str(failure), for_now=True)
            if time.monotonic() > deadline:
                break

    def _note_down(self, cause: str) -> datetime:
        """Returns when it went down."""
        if self.status.state == "up":
            log.warning("Notices do not reach %s: %s", self.name, cause)
        since = self.status.since or datetime.now(UTC)
        self.status = self.status.model_copy(update={"state": "down", "detail": cause, "since": since})
        return since

    def _note_up(self, detail: str, sent: int) -> None:
        if self.status.state == "down":
            log.info("Notices reach %s again", self.name)
        self.status = DestinationStatus(name=self.name, state="up", detail=detail, sent=sent)

    async def _alert(self, message: str, kind: AlertKind = "destination_down", subject: str | None = None) -> None:
        today = datetime.now(SAO_PAULO).date()
        await raise_alerts(self._monitor.store, [alert_now(kind, subject or self.name, today, message)])

    async def _save(self, more: list[JournalEntry]) -> None:
        """At most once a second, since each time adds a page to the journal. `more` is emptied once it is written."""
        passed = sum(self.positions) - sum(self._saved)
        is_worth_it = more or (passed and self._has_unsaved) or passed > _PASSED_OVER_UNSAVED
        if is_worth_it and time.monotonic() - self._saved_at > _SAVE_SECONDS:
            await self.save_now(more)

    async def save_now(self, more: list[JournalEntry]) -> None:
        await self.refused.save()
        entries: dict[int, list[JournalEntry]] = {0: list(more)} if more else {}
        for number, (position, saved) in enumerate(zip(self.positions, self._saved, strict=True)):
            if position > saved:
                entries.setdefault(number, []).append(SavedEntry(NOTICES_SENT, self.name, str(position)))
        if entries:
            await self._monitor.write(entries)
        more.clear()
        self._saved, self._saved_at, self._has_unsaved = list(self.positions), time.monotonic(), False

    async def _send_digest_if_due(self) -> None:
        now = self._desk.now().astimezone(SAO_PAULO)
        if self._rule.digest is None or now.time() < self._rule.digest or self._digest_day == str(now.date()):
            return
        try:
            view = await self._desk.view(Caller(None, ("reader",), scope=self._rule.scope), patience=0)
            data = await digest(view, now.date(), self._rule.underlyings, self._rule.days_ahead)
        except Behind:
            return
        if is_worth_sending(data, now.date()):
            await self._deliver(Notice("digest", data))
        await self.save_now([SavedEntry(NOTICES_SENT, f"{self.name} digest", str(now.date()))])
        self._digest_day = str(now.date())


def is_worth_sending(parts: dict[str, Any], day: date) -> bool:
    """On a Saturday or a Sunday, a digest with nothing in it, for that day or the days ahead, is not sent."""
    has_something = parts.get("ahead") or any(parts[part]["count"] for part in DIGEST_PARTS if part in parts)
    return day.weekday() < 5 or bool(has_something)

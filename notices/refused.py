"""One destination's notices that are set aside, as the worker that sends keeps them."""

import json
import time
from datetime import UTC, datetime, timedelta

from ..engine.journal import JournalEntry
from ..engine.json_encoding import encode
from ..state.monitor import Monitor
from ..state.views.set_aside import StoredNotice, read_revision, read_set_aside
from .notice import Client, Notice, notice_id

_KEPT_FIELDS = ("type", "data", "underlying", "original", "wording", "structure", "product")
_LONGEST_PAUSE = timedelta(minutes=10)
_TRIED_FOR = timedelta(days=1)
_LOOK_SECONDS = 1


class RefusedNotices:
    def __init__(self, monitor: Monitor, destination: str) -> None:
        self._monitor, self._destination = monitor, destination
        self._notices: dict[str, StoredNotice] = {}
        self._unsaved: dict[str, JournalEntry] = {}
        self._revision: str | None = None
        self._looked_at = 0.0

    def __len__(self) -> int:
        return len(self._notices)

    async def load(self) -> None:
        await self.save()
        self._revision = await read_revision(self._monitor.store, self._destination)
        self._notices = {each.id: each for each in await read_set_aside(self._monitor.store, self._destination)}

    async def save(self) -> None:
        """Call this before saving a position that is past any of them."""
        if self._unsaved:
            await self._monitor.write({0: list(self._unsaved.values())}, wait=True)
            self._unsaved.clear()

    async def due(self) -> list[StoredNotice]:
        """Those to be tried now, oldest first. It looks only once a second."""
        if time.monotonic() - self._looked_at < _LOOK_SECONDS:
            return []
        await self.save()
        if await read_revision(self._monitor.store, self._destination) != self._revision:
            await self.load()
        self._looked_at, now = time.monotonic(), datetime.now(UTC)
        return [each for each in self._notices.values() if each.next_try and each.next_try <= now]

    def put(self, notice: Notice, title: str, reason: str, *, for_now: bool) -> None:
        """With `for_now`, it is tried again by itself, at growing intervals, for a day."""
        now, party = datetime.now(UTC), notice.client.party if notice.client else None
        name = notice_id({notice.id: party}) if party else notice.id
        attempts = self._notices[name].attempts + 1 if name in self._notices else 1
        first_tried, pause = notice.first_tried or now, timedelta(seconds=2 ** min(attempts, 16))
        stored = self._notices[name] = StoredNotice(
            id=name,
            destination=self._destination,
            title=title,
            party=party,
            reason=reason,
            first_tried=first_tried,
            attempts=attempts,
            next_try=now + min(pause, _LONGEST_PAUSE) if for_now and now - first_tried < _TRIED_FOR else None,
            reached=list(notice.reached),
            notice=json.loads(encode({field: getattr(notice, field) for field in _KEPT_FIELDS})),
        )
        self._unsaved[name] = stored.saved()

    def remove(self, stored: StoredNotice) -> None:
        self._notices.pop(stored.id, None)
        self._unsaved[stored.id] = stored.removed()


def notice_in(stored: StoredNotice, client: Client | None) -> Notice:
    return Notice(**stored.notice, client=client, first_tried=stored.first_tried, reached=stored.reached)

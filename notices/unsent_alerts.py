"""The monitor's alerts that a destination has not had.

Alerts are in no outbox, so they have no position. Each one that is sent is remembered for a week instead, and none that
is older is sent. A rebuild raises old alerts again with their first times, so it sends none twice.
"""

from datetime import UTC, datetime, timedelta
from typing import Any

from ..engine.journal import JournalEntry, SavedEntry
from ..state.views.display import KEPT, DisplayStore
from .notice import Notice, notice_id

_REMEMBERED = timedelta(days=7)


class UnsentAlerts:
    def __init__(self, display: DisplayStore, table: str, sent: dict[str, str], since: datetime) -> None:
        self._display, self._table, self._sent, self._since = display, table, sent, since
        self._newest: list[dict[str, Any]] = []
        self.unsaved: list[JournalEntry] = []
        """To be written once the alerts that were taken have been delivered."""

    async def take(self) -> list[Notice]:
        """Oldest first."""
        if await self._display.alerts(1) == self._newest:
            return []
        alerts, oldest = await self._display.alerts(KEPT), max(self._since, datetime.now(UTC) - _REMEMBERED)
        self._newest, notices = alerts[:1], list[Notice]()
        for alert in reversed(alerts):
            told = {name: alert[name] for name in ("kind", "subject", "date", "message")}
            at, key = alert.get("caused_at"), notice_id(told)
            if at and datetime.fromisoformat(at) >= oldest and key not in self._sent:
                self._sent[key] = at
                self.unsaved.append(SavedEntry(self._table, key, at))
                notices.append(Notice("alert", told | {"caused_at": at}, wording=alert.get("wording")))
        for key in [key for key, at in self._sent.items() if datetime.fromisoformat(at) < oldest]:
            del self._sent[key]
            self.unsaved.append(SavedEntry(self._table, key, None))
        return notices

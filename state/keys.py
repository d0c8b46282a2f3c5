"""The key layout. docs/reference/storage.md describes each key."""

from datetime import date

FORMAT = 3
TRIMMED = "trimmed"
"""The field of a meta hash that counts the items that have left its stream: an outbox, or the embedded journal."""
OPENED = "opened"
"""The field of intake's meta hash that is 1 once the id directory has been brought up to the journal's end."""


class PartitionKeys:
    """All of a partition's keys share one hash tag, so that one script may write them."""

    def __init__(self, prefix: str, partition: int) -> None:
        self._stem = stem = f"{prefix}:{{{partition}}}"
        self.meta = f"{stem}:meta"
        self.contracts = f"{stem}:contracts"
        self.ledgers = f"{stem}:ledgers"
        self.wake_conditions = f"{stem}:watches"
        self.days = f"{stem}:days"
        self.latest = f"{stem}:latest"
        self.actions = f"{stem}:actions"
        self.calendars = f"{stem}:calendars"
        self.declared = f"{stem}:declared"
        self.acceptances = f"{stem}:acceptances"
        self.needed_marks = f"{stem}:needed_marks"
        self.outbox = f"{stem}:outbox"

    def saved(self, table: str) -> str:
        return f"{self._stem}:saved:{table}"

    def readers(self, symbol: str) -> str:
        return f"{self._stem}:readers:{symbol}"

    def ticks(self, symbol: str, day: date) -> str:
        return f"{self._stem}:ticks:{day_field(symbol, day)}"


class IntakeKeys:
    def __init__(self, prefix: str) -> None:
        self.meta = f"{prefix}:{{intake}}:meta"
        self.directory = f"{prefix}:{{intake}}:directory"
        self.journal = f"{prefix}:{{intake}}:journal"
        self.signing_key = f"{prefix}:{{intake}}:signing_key"


class DisplayKeys:
    """Keys that are only displayed or consulted. No event depends on them, and a rebuild does not restore them."""

    def __init__(self, prefix: str) -> None:
        self.last = f"{prefix}:{{display}}:last"
        self.last_times = f"{prefix}:{{display}}:last_times"
        self.indications = f"{prefix}:{{display}}:indications"
        self.alerts = f"{prefix}:{{display}}:alerts"
        self.rejects = f"{prefix}:{{display}}:rejects"
        self.feeds = f"{prefix}:{{display}}:feeds"
        self.destinations = f"{prefix}:{{display}}:destinations"
        self.sessions = f"{prefix}:{{display}}:sessions"
        self.published = f"{prefix}:{{display}}:published"


def day_field(symbol: str, day: date) -> str:
    return f"{symbol}|{day}"


def day_of_field(field: str) -> date:
    return date.fromisoformat(field.rpartition("|")[2])


def day_score(day: date) -> int:
    """2023-01-17 as 20230117."""
    return day.year * 10_000 + day.month * 100 + day.day

"""One thing to be told, and the same in words for a person."""

import hashlib
from collections.abc import Collection, Set
from datetime import UTC, datetime
from typing import NamedTuple

from ..desk.visibility.event_owners import Item
from ..engine.json_encoding import encode
from ..models.messages import Wording
from ..words.catalogue import Language


class Client(NamedTuple):
    party: str
    addresses: tuple[str, ...]
    language: Language


class Notice(NamedTuple):
    type: str
    """An event's type, or `payment`, `alert`, `digest`, `structure`, `product`, `summary` or `test`."""
    data: Item
    underlying: str | None = None
    original: Item | None = None
    """The event that this one confirms or reverses."""
    wording: Wording | str | None = None
    """Of an alert's message."""
    structure: str | None = None
    product: str | None = None
    parties: Set[str] = frozenset()
    client: Client | None = None
    """Whom it is for, if its destination is a table of clients."""
    first_tried: datetime | None = None
    """Of one that was set aside, and is being sent again."""
    reached: Collection[str] = ()
    """The addresses that have had it."""

    @property
    def id(self) -> str:
        return notice_id(self.data)

    @property
    def timestamp(self) -> str:
        return self.data.get("sent", {}).get("at") or self.data.get("caused_at") or datetime.now(UTC).isoformat()


def notice_id(data: Item) -> str:
    """The same on every attempt and after a rebuild. An event's own id would not do: a restore can reuse it."""
    return f"msg_{hashlib.blake2b(encode(data), digest_size=16).hexdigest()}"


class Letter(NamedTuple):
    """Plain text throughout. Each channel keeps it from being read as markup."""

    title: str
    facts: list[tuple[str, str]]
    link: tuple[str, str]
    """Its text and its address."""

    @property
    def lines(self) -> list[str]:
        return [f"{name}: {value}" for name, value in self.facts]

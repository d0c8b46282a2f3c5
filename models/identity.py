"""Who sent a record, what they may touch, and the audit trail's entries."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, Self

import msgspec

from .events import Route


class Stamp(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """What the monitor itself knows of a record's arrival. Events show it as `sent`: see `events.Sent`."""

    route: Route
    at: datetime
    claimed: bool
    user: str | None = None
    service: bool = False
    request: str | None = None
    approved_by: str | None = None

    @classmethod
    def now(cls, route: Literal["kafka", "fetch", "monitor"]) -> Self:
        """For a record that no user has sent through HTTP."""
        return cls(route, datetime.now(UTC), claimed=route == "kafka")


class Scope(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """The contracts that a user or a destination of notices is limited to. An empty list sets no limit."""

    books: tuple[str, ...] = ()
    parties: tuple[str, ...] = ()

    @classmethod
    def of(cls, books: Iterable[str], parties: Iterable[str]) -> Self | None:
        """None if there is no limit at all."""
        scope = cls(tuple(books), tuple(parties))
        return scope if scope.books or scope.parties else None

    def admits(self, book: str | None, *parties: str | None) -> bool:
        """With both kinds of limit, a contract must be in one of the books and have one of the parties."""
        return (not self.books or book in self.books) and (not self.parties or any(p in self.parties for p in parties))


class Act(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """One entry of the audit trail."""

    sent: Stamp
    act: str
    subject: str | None = None
    detail: str = ""
    refusal: str | None = None
    by: str | None = None
    why: str | None = None


Role = Literal["reader", "operator", "approver"]


@dataclass(frozen=True)
class Caller:
    """Who is asking, or sending."""

    name: str | None
    """None for a shared token, where no token is needed, and for the monitor itself."""
    roles: tuple[Role, ...]
    service: bool = False
    scope: Scope | None = None
    has_session: bool = False

    def stamp(self, route: Route = "http") -> Stamp:
        return Stamp(route, datetime.now(UTC), claimed=self.name is None, user=self.name, service=self.service)

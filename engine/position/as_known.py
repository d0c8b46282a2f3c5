"""What a contract's events said of it at the end of a past day, whatever has been corrected since."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from operator import itemgetter
from typing import Any, NamedTuple

from ...models.events import (
    Adjusted,
    Event,
    Noted,
    Registered,
    Restructured,
    StrikeSet,
    Transferred,
    UnknownEvent,
    Unwound,
)
from ...models.values import plain
from ..ledger.ledger import Ledger
from ..ledger.standing_events import standing

Events = Sequence[Event | UnknownEvent]


class AsKnown(NamedTuple):
    status: str
    terms: dict[str, Any]
    """As in a `registered` event, but with the strike, the quantity and the parties that were in force."""

    @property
    def structure(self) -> str | None:
        return self.terms.get("structure", {}).get("id")


def known_by(day: date, events: Events, ledger: Ledger) -> Events:
    """Before edition 3 nothing noted when an event was emitted, so such an event goes by its own date."""

    def known_on(event: Event | UnknownEvent) -> date:
        place = bisect_right(ledger.known, event.seq, key=itemgetter(0))
        return max(event.date, ledger.known[place - 1][1]) if place else event.date

    return [event for event in events if known_on(event) <= day]


def as_known(events: Events, taken_over: Mapping[str, Any] | None = None) -> AsKnown:
    """`events` must not be empty. A later party sees no registration, and `taken_over` has the terms that it got."""
    agreed = (event.terms for event in reversed(events) if isinstance(event, Registered | Noted) and event.terms)
    terms = dict(next(agreed, taken_over or {}))
    for event in sorted(standing(events), key=_in_the_order_of_a_day):
        if isinstance(event, Restructured):
            terms = {name: value for name, value in (terms | event.changes).items() if value is not None}
        if isinstance(event, StrikeSet | Adjusted | Restructured) and event.after.initial is None:
            after = event.after
            terms |= {"quantity": plain(after.quantity)} | (
                {} if after.strike is None else {"strike": plain(after.strike)}
            )
            terms.pop("percent_of", None)
        elif isinstance(event, Unwound):
            terms["quantity"] = plain(event.remaining)
        elif isinstance(event, Transferred):
            terms |= {"holder": event.holder, "writer": event.writer}
    return AsKnown(events[-1].status, terms)


def _in_the_order_of_a_day(event: Event | UnknownEvent) -> tuple[date, int]:
    """A correction can emit an earlier step after a later one that it leaves standing."""
    steps = ("adjusted", "restructured", "strike_set", "unwound", "partly_exercised")
    return event.date, steps.index(event.type) if event.type in steps else len(steps)

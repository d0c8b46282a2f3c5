"""A contract's ledger, which lists the events that stand, and the update that makes them match the contract's facts."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ...models import event_structs as structs
from ...models.commands import Command
from ...models.event_structs import Header
from ...models.events import Event, Status
from ..lifecycle.fact_key import FactKey
from ..lifecycle.facts import Fact, Knock, sender_of
from ..market.intraday_extremes import Tick
from ..market.price_series import PriceSeries
from .acknowledgements import Acknowledgement

_STATUS_AFTER: dict[str, Status] = {
    "cancelled": "cancelled",
    "valuation_pending": "pending_valuation",
    "exercised": "exercised",
    "expired": "expired",
    "knocked_out": "knocked_out",
    "knocked_in": "active",
}
# If the standing events give several statuses, the last in this list is the contract's.
_PRECEDENCE: list[Status] = [
    "awaiting_knock_in",
    "active",
    "knocked_out",
    "unwound",
    "expired",
    "exercised",
    "pending_valuation",
    "cancelled",
]


class Cause(NamedTuple):
    """The input that made a contract be evaluated again. A `reversed` event names it."""

    text: str
    command: Command | None = None


class StandingEvent(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """An event that has not been reversed."""

    seq: int
    key: FactKey
    provisional: bool = False
    quote: Tick | None = None
    """For a knock that was emitted on a live quote, that quote."""


class Ledger(msgspec.Struct, gc=False):
    status: Status
    standing: list[StandingEvent] = []
    positions: list[int] = []
    """The outbox position of each of the contract's events, in `seq` order."""

    def status_on(self, day: date, *, awaits_knock_in: bool) -> Status:
        """The status at the end of a past day, by all that is known now."""
        keys = (event.key for event in self.standing if event.key.day <= day)
        return _status("awaiting_knock_in" if awaits_knock_in else "active", keys)

    def settlements(self) -> list[tuple[str, Decimal]]:
        """The reason and amount of each settlement that stands."""
        return [(event.key.reason, event.key.amount) for event in self.standing if event.key.type == "settlement"]


class LedgerUpdate:
    """Collects one contract's new events. The ledger does not change until `apply`, so an update can be discarded."""

    __slots__ = ("_contract_id", "_opening", "_seq", "events", "standing", "status")

    def __init__(self, contract_id: str, ledger: Ledger, *, awaits_knock_in: bool) -> None:
        self._contract_id, self._seq = contract_id, len(ledger.positions)
        self._opening: Status = "awaiting_knock_in" if awaits_knock_in else "active"
        self.standing = {event.key: event for event in ledger.standing}
        self.status: Status = _status(self._opening, self.standing)
        self.events: list[Event] = []

    def acknowledge(self, acknowledgement: Acknowledgement) -> None:
        self.events.append(acknowledgement.event(self._next_header(acknowledgement.day)))

    def reconcile(self, facts: list[Fact], prices: PriceSeries | None, cause: Cause) -> None:
        """Reverse the events whose facts no longer hold, newest first. Then emit the new facts, in order."""
        holding = {fact.key: fact for fact in facts}
        if self.standing:
            for event in sorted(self._to_reverse(holding, prices), key=lambda event: -event.seq):
                self._reverse(event, cause)
        for key, fact in holding.items():
            event = self.standing.get(key)
            if event is None:
                self.emit(key, fact)
            elif event.provisional and isinstance(fact, Knock) and not fact.provisional:
                self._confirm(event)

    def emit(self, key: FactKey, fact: Fact) -> None:
        event = self.standing[key] = StandingEvent(self._seq + 1, key)
        if isinstance(fact, Knock):
            event.provisional, event.quote = fact.provisional, fact.price.tick
        self.status = _status(self.status, (key,))
        self.events.append(fact.event(self._next_header(fact.day)))

    def apply(self, ledger: Ledger, first_position: int) -> None:
        ledger.status, ledger.standing = self.status, list(self.standing.values())
        ledger.positions += range(first_position, first_position + len(self.events))

    def _next_header(self, day: date) -> Header:
        self._seq = seq = self._seq + 1
        return {"id": self._id(seq), "contract_id": self._contract_id, "seq": seq, "date": day, "status": self.status}

    def _id(self, seq: int) -> str:
        return f"{self._contract_id}:{seq}"

    def _to_reverse(self, holding: dict[FactKey, Fact], prices: PriceSeries | None) -> list[StandingEvent]:
        """A knock that is reversed takes its confirmation with it, and a knock-out its rebate too."""
        found: dict[FactKey, StandingEvent] = {}
        for key, event in self.standing.items():
            fact = holding.get(key)
            if not key.is_knock:
                if fact is None and key.type != "knock_confirmed":
                    found[key] = event
                continue
            holds = isinstance(fact, Knock) and not _lost_its_evidence(event, fact, prices)
            if not holds:
                found[key] = event
            if not holds and key.type == "knocked_out":
                found |= {other: rebate for other, rebate in self.standing.items() if other.is_rebate}
            confirmation = self.standing.get(_confirmation_key(event))
            if confirmation and (not holds or (isinstance(fact, Knock) and fact.provisional)):
                found[confirmation.key] = confirmation
        return list(found.values())

    def _reverse(self, event: StandingEvent, cause: Cause) -> None:
        del self.standing[event.key]
        self.status = _status(self._opening, self.standing)
        self.events.append(
            structs.Reversed(
                **self._next_header(event.key.day),
                type="reversed",
                reverses=self._id(event.seq),
                reversed_type=event.key.type,
                why=cause.text,
                command=sender_of(cause.command),
            )
        )

    def _confirm(self, knock: StandingEvent) -> None:
        key = _confirmation_key(knock)
        if key not in self.standing:
            self.standing[key] = StandingEvent(self._seq + 1, key)
            header = self._next_header(key.day)
            self.events.append(structs.KnockConfirmed(**header, type="knock_confirmed", confirms=self._id(knock.seq)))


def _lost_its_evidence(event: StandingEvent, knock: Knock, prices: PriceSeries | None) -> bool:
    """Whether a bust has cancelled the quote that the knock was emitted on, while no mark gives the day's range."""
    return bool(event.quote and prices and knock.price.stands_in and prices.is_busted(knock.day, event.quote))


def _confirmation_key(knock: StandingEvent) -> FactKey:
    return FactKey.of("knock_confirmed", knock.key.day, str(knock.seq))


def _status(status: Status, keys: Iterable[FactKey]) -> Status:
    """The status of a contract that had `status`, after the events with these keys."""
    for key in keys:
        kind = key.type
        after = "unwound" if kind == "unwound" and key.is_total_unwind else _STATUS_AFTER.get(kind)
        if after and _PRECEDENCE.index(after) > _PRECEDENCE.index(status):
            status = after
    return status

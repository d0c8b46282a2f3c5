"""The events that stand for a contract, and the events that bring them into line with its facts."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from ...models.events import Status
from ..lifecycle.facts import Body, Fact, Knock
from ..market.intraday_extremes import Tick
from ..market.price_series import PriceSeries

Event = dict[str, Any]

_KNOCKS = ("knocked_in|", "knocked_out|")
_STATUS_AFTER: dict[str, Status] = {
    "cancelled": "cancelled",
    "valuation_pending": "pending_valuation",
    "exercised": "exercised",
    "expired": "expired",
    "knocked_out": "knocked_out",
    "knocked_in": "active",
}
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


class StandingEvent(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """An event that has not been reversed. `quote` is the evidence of a knock that was emitted on one."""

    seq: int
    key: str
    provisional: bool = False
    quote: Tick | None = None


class Ledger(msgspec.Struct, gc=False):
    status: Status
    standing: list[StandingEvent] = []
    positions: list[int] = []
    """Where each of the contract's events stands in its partition's outbox, by `seq`."""

    def status_on(self, day: date, *, awaits_knock_in: bool) -> Status:
        """At the end of a past day, by all that is known now."""
        keys = (event.key for event in self.standing if event.key.split("|", 2)[1] <= str(day))
        return _status("awaiting_knock_in" if awaits_knock_in else "active", keys)

    def settlements(self) -> list[tuple[str, Decimal]]:
        """The reason and amount of each that stands."""
        parts = (event.key.split("|", 4) for event in self.standing if event.key.startswith("settlement|"))
        return [(reason, Decimal(amount).copy_abs()) for _, _, reason, amount, _ in parts]


class LedgerUpdate:
    """A sitting at one contract's ledger. The ledger itself is not touched until `close`."""

    __slots__ = ("_contract_id", "_opening", "_seq", "events", "standing", "status")

    def __init__(self, contract_id: str, ledger: Ledger, *, awaits_knock_in: bool) -> None:
        self._contract_id, self._seq = contract_id, len(ledger.positions)
        self._opening: Status = "awaiting_knock_in" if awaits_knock_in else "active"
        self.standing = {event.key: event for event in ledger.standing}
        self.status: Status = _status(self._opening, self.standing)
        self.events: list[Event] = []

    def note(self, kind: str, day: date | str, body: Body) -> None:
        """Emit an event that is no fact, and so is never reversed."""
        self._seq += 1
        self.events.append(
            {
                "id": f"{self._contract_id}:{self._seq}",
                "type": kind,
                "contract_id": self._contract_id,
                "seq": self._seq,
                "date": day,
                "status": self.status,
                **body,
            }
        )

    def reconcile(self, facts: list[Fact], prices: PriceSeries | None, why: Body) -> None:
        """Reverse what no longer holds, newest first. Then emit what is new, in order."""
        holding = {fact.key: fact for fact in facts}
        if self.standing:
            for event in sorted(self._to_reverse(holding, prices), key=lambda event: -event.seq):
                self._reverse(event, why)
        for key, fact in holding.items():
            event = self.standing.get(key)
            if event is None:
                self.state(key, fact)
            elif event.provisional and isinstance(fact, Knock) and not fact.provisional:
                self._confirm(event, fact)

    def state(self, key: str, fact: Fact) -> None:
        body, event = fact.body(), StandingEvent(self._seq + 1, key)
        if isinstance(fact, Knock):
            event.provisional, event.quote = fact.provisional, fact.price.tick
        self.standing[key] = event
        self.status = _status(self.status, (key,))
        self.note(fact.type, fact.day, body)

    def close(self, ledger: Ledger, first_position: int) -> None:
        ledger.status, ledger.standing = self.status, list(self.standing.values())
        ledger.positions += range(first_position, first_position + len(self.events))

    def _to_reverse(self, holding: dict[str, Fact], prices: PriceSeries | None) -> list[StandingEvent]:
        reversed_ids: dict[str, StandingEvent] = {}
        for key, event in self.standing.items():
            fact = holding.get(key)
            if not key.startswith(_KNOCKS):
                if fact is None and not key.startswith("knock_confirmed|"):
                    reversed_ids[key] = event
                continue
            holds = isinstance(fact, Knock) and not _lost_its_evidence(event, fact, prices)
            if not holds:
                reversed_ids[key] = event
            if not holds and key.startswith("knocked_out|"):
                reversed_ids |= {k: rebate for k, rebate in self.standing.items() if _is_rebate(k)}
            confirmation = self.standing.get(_confirmation_key(event))
            if confirmation and (not holds or (isinstance(fact, Knock) and fact.provisional)):
                reversed_ids[confirmation.key] = confirmation
        return list(reversed_ids.values())

    def _reverse(self, event: StandingEvent, why: Body) -> None:
        del self.standing[event.key]
        self.status = _status(self._opening, self.standing)
        kind, day, _ = event.key.split("|", 2)
        self.note("reversed", day, {"reverses": f"{self._contract_id}:{event.seq}", "reversed_type": kind, **why})

    def _confirm(self, event: StandingEvent, knock: Knock) -> None:
        key = _confirmation_key(event)
        if key not in self.standing:
            self.standing[key] = StandingEvent(self._seq + 1, key)
            self.note("knock_confirmed", knock.day, {"confirms": f"{self._contract_id}:{event.seq}"})


def _lost_its_evidence(event: StandingEvent, knock: Knock, prices: PriceSeries | None) -> bool:
    """A bust took the quote that the knock was emitted on, and no mark has given the day's range."""
    return bool(event.quote and prices and knock.price.stands_in and prices.is_busted(knock.day, event.quote))


def _confirmation_key(knock: StandingEvent) -> str:
    return f"knock_confirmed|{knock.key.split('|', 2)[1]}|{knock.seq}"


def _is_rebate(key: str) -> bool:
    return key.startswith("settlement|") and key.split("|", 3)[2] == "rebate"


def _status(status: Status, keys: Iterable[str]) -> Status:
    """The status that some standing events give a contract that had `status` without them."""
    for key in keys:
        kind = key[: key.index("|")]
        after = "unwound" if kind == "unwound" and key.endswith("|0") else _STATUS_AFTER.get(kind)
        if after and _PRECEDENCE.index(after) > _PRECEDENCE.index(status):
            status = after
    return status

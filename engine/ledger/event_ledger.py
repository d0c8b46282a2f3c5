"""A contract's ledger, which lists the events that stand, and the update that makes them match the contract's facts."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, cast

import msgspec

from ...models import event_structs as structs
from ...models.commands import Command
from ...models.event_structs import Header
from ...models.events import Event, Status
from ...models.identity import Stamp
from ...rules.exact import ZERO, total_of
from ...rules.resolved import ResolvedContract
from ..doubts.findings import holds_back
from ..lifecycle.cash_flows import Parties
from ..lifecycle.fact_key import FactKey
from ..lifecycle.facts import Doubted, Fact, Knock, Pending, Settlement, Transferred, Voided, sender_of
from ..market.intraday_extremes import Tick
from ..market.market_state import Market
from ..market.price_series import PriceSeries
from .acknowledgements import Acknowledgement
from .payments import PaidSettlement, PaymentUpdate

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
_RANK = {status: rank for rank, status in enumerate(_PRECEDENCE)}


class Cause(NamedTuple):
    """The input that made a contract be evaluated again. A `reversed` event names it."""

    text: str
    command: Command | None = None
    stamp: Stamp | None = None


class StandingEvent(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """An event that has not been reversed."""

    seq: int
    key: FactKey
    provisional: bool = False
    quote: Tick | None = None
    """For a knock that was emitted on a live quote, that quote."""


class Ledger(msgspec.Struct, omit_defaults=True, gc=False):
    status: Status
    standing: list[StandingEvent] = []
    positions: list[int] = []
    """The outbox position of each of the contract's events, in `seq` order."""
    paid: list[PaidSettlement] = []
    waiting: Decimal = ZERO
    """The cash that is held back: provisional settlements, and pay-backs that wait."""
    doubted: bool = False
    unexamined: bool = False
    """True for a contract that ended under edition 1, until something changes its facts."""
    transferred_to: Parties | None = None
    """The holder and the writer after the latest transfer that stands."""

    def parties(self, contract: ResolvedContract) -> Parties:
        """The holder and the writer now, after any transfers."""
        return self.transferred_to or (contract.holder, contract.writer)

    def adopt(self, holder: str | None, writer: str | None) -> None:
        """Bring a ledger of edition 1 into edition 2. Its settlements count as paid, and give no payment."""
        for event in self.standing:
            if event.key.type == "settlement":
                parties = (holder, writer) if event.key.is_paid_by(holder, writer) else (writer, holder)
                self.paid.append(PaidSettlement(event.key, event.seq, *parties))
        keys = {event.key for event in self.standing}
        unconfirmed = any(event.provisional and _confirmation_key(event) not in keys for event in self.standing)
        self.unexamined = self.status not in ("active", "awaiting_knock_in", "pending_valuation") and not unconfirmed

    def status_on(self, day: date, *, awaits_knock_in: bool) -> Status:
        """The status at the end of a past day, by all that is known now."""
        keys = (event.key for event in self.standing if event.key.day <= day)
        return _status("awaiting_knock_in" if awaits_knock_in else "active", keys)

    def settlements(self) -> list[tuple[str, Decimal]]:
        """The reason and amount of each settlement that stands."""
        return [(event.key.reason, event.key.amount) for event in self.standing if event.key.type == "settlement"]


def decode_fact_key(_: type, text: str) -> FactKey:
    return FactKey(text)


LEDGER_DECODER = msgspec.json.Decoder(Ledger, dec_hook=decode_fact_key)


class LedgerUpdate:
    """Collects one contract's new events. The ledger does not change until `apply`, so an update can be discarded."""

    def __init__(
        self, contract_id: str, ledger: Ledger, standing: list[StandingEvent], market: Market, *, awaits_knock_in: bool
    ) -> None:
        """`standing` has the ledger's events that are to be compared with the facts. Any others stay as they are."""
        self._contract_id, self._seq, self._unexamined = contract_id, len(ledger.positions), ledger.unexamined
        self._reversed: set[int] = set()
        self._opening: Status = "awaiting_knock_in" if awaits_knock_in else "active"
        self._doubts: list[str] = []
        self._transferred_to = ledger.transferred_to
        self.standing = {event.key: event for event in standing}
        self.status: Status = _status(self._opening, self.standing)
        self.events: list[Event] = []
        self.cash = PaymentUpdate(contract_id, ledger.paid, market) if market.edition.makes_payments else None

    def acknowledge(self, acknowledgement: Acknowledgement) -> None:
        self.events.append(acknowledgement.event(self._next_header(acknowledgement.day)))

    def reconcile(self, facts: list[Fact], prices: PriceSeries | None, cause: Cause) -> None:
        """Reverse the events whose facts no longer hold, newest first. Then emit the new facts, in order."""
        holding = {fact.key: fact for fact in facts}
        if self._unexamined:
            holding = self._unless_unchanged(holding)
        self._doubts, self._transferred_to = [], None
        for fact in holding.values():
            if isinstance(fact, Doubted):
                self._doubts.append(fact.doubt.reason)
            elif isinstance(fact, Transferred):
                self._transferred_to = fact.holder, fact.writer
        reversed_now = self._to_reverse(holding, prices) if self.standing else []
        for event in reversed_now:
            self._reverse(event, cause)
        if self.cash and self.cash.paid:
            self._pay_back(self.cash, holding, [event.key for event in reversed_now if cause.command])
        for key, fact in holding.items():
            event = self.standing.get(key)
            if event is None:
                self.emit(key, fact)
            elif event.provisional and not self._is_provisional(fact) and _confirmation_key(event) not in self.standing:
                self._confirm(event, fact)

    def emit(self, key: FactKey, fact: Fact) -> None:
        event = self.standing[key] = StandingEvent(self._seq + 1, key, self._is_provisional(fact))
        if isinstance(fact, Knock):
            event.quote = fact.price.tick
        self.status = _status(self.status, (key,))
        if self.cash and isinstance(fact, Settlement):
            self.events.append(fact.event(self._next_header(fact.day), event.provisional))
            if not event.provisional:
                self.cash.pay(key, event.seq, fact.payer, fact.receiver)
        else:
            self.events.append(fact.event(self._next_header(fact.day)))

    def stamp_events(self, cause: Cause, of_commands: Mapping[str, Stamp]) -> None:
        """An event that names a command gets that command's stamp, even if the end of a later day has caused it."""
        for event in self.events:
            named = event.command
            is_of_cause = named is None or (cause.command and named.id == cause.command.id)
            cast(Any, event).sent = cause.stamp if is_of_cause else named and of_commands.get(named.id)

    def apply(self, ledger: Ledger, first_position: int) -> None:
        if self._reversed:
            ledger.standing = [event for event in ledger.standing if event.seq not in self._reversed]
        earlier = len(ledger.positions)
        ledger.standing += [event for event in self.standing.values() if event.seq > earlier]
        ledger.status, ledger.transferred_to = self.status, self._transferred_to
        ledger.positions += range(first_position, first_position + len(self.events))
        if self.cash:
            ledger.paid, ledger.unexamined = list(self.cash.paid.values()), self._unexamined
            ledger.doubted = any(key.is_doubt for key in self.standing)
            ledger.waiting = self._waiting(self.cash)

    def _is_provisional(self, fact: Fact) -> bool:
        if self._doubts and isinstance(fact, Settlement):
            return any(holds_back(doubt, fact.reason) for doubt in self._doubts)
        return isinstance(fact, Knock) and fact.provisional

    def _unless_unchanged(self, holding: dict[FactKey, Fact]) -> dict[FactKey, Fact]:
        """Leave out the kinds of fact that edition 1 did not have, as long as the others are as they were."""
        earlier = {key: fact for key, fact in holding.items() if not isinstance(fact, Doubted | Voided)}
        self._unexamined = earlier.keys() == {key for key in self.standing if key.type != "knock_confirmed"}
        return earlier if self._unexamined else holding

    def _pay_back(self, cash: PaymentUpdate, holding: dict[FactKey, Fact], commanded: list[FactKey]) -> None:
        """Return the payments whose settlements no longer hold, unless the data that undid them is itself uncertain.

        `commanded` has the events that a command has just reversed. An unwind among them does not wait for prices.
        """
        for paid in cash.outstanding():
            if paid.key in holding:
                continue
            reason = paid.key.reason
            if reason == "premium" or (reason == "unwind" and paid.key in commanded):
                waits = "odd_terms" in self._doubts
            else:
                waits = bool(self._doubts) or any(map(_is_undecided, holding.values()))
            if not waits:
                cash.pay_back(paid)

    def _waiting(self, cash: PaymentUpdate) -> Decimal:
        held = [
            key
            for key, event in self.standing.items()
            if event.provisional and not key.is_knock and not cash.is_paid(key)
        ]
        held += [paid.key for paid in cash.outstanding() if paid.key not in self.standing]
        return total_of(key.amount for key in held) if held else ZERO

    def _next_header(self, day: date) -> Header:
        self._seq = seq = self._seq + 1
        return {"id": self._id(seq), "contract_id": self._contract_id, "seq": seq, "date": day, "status": self.status}

    def _id(self, seq: int) -> str:
        return f"{self._contract_id}:{seq}"

    def _to_reverse(self, holding: dict[FactKey, Fact], prices: PriceSeries | None) -> list[StandingEvent]:
        """Newest first. An event that is reversed takes its confirmation with it, and a knock-out its rebate too."""
        found: dict[FactKey, StandingEvent] = {}
        for key, event in self.standing.items():
            fact = holding.get(key)
            if isinstance(fact, Knock):
                holds = not _lost_its_evidence(event, fact, prices)
                if fact.provisional and (confirmation := self.standing.get(_confirmation_key(event))):
                    found[confirmation.key] = confirmation
            else:
                holds = fact is not None or key.is_confirmation
            if not holds:
                found[key] = event
                if key.type == "knocked_out":
                    found |= {other: rebate for other, rebate in self.standing.items() if other.is_rebate}
        if not found:
            return []
        confirmations = (self.standing.get(_confirmation_key(event)) for event in found.values() if event.provisional)
        found |= {each.key: each for each in confirmations if each}
        return sorted(found.values(), key=lambda event: -event.seq)

    def _reverse(self, event: StandingEvent, cause: Cause) -> None:
        self._reversed.add(self.standing.pop(event.key).seq)
        self.status = _status(self._opening, self.standing)
        self.events.append(
            structs.Reversed(
                **self._next_header(event.key.day),
                type="reversed",
                reverses=self._id(event.seq),
                reversed_type=event.key.type,
                why=cause.text,
                paid=self.cash.is_paid(event.key) if self.cash and event.key.type == "settlement" else None,
                command=sender_of(cause.command),
            )
        )

    def _confirm(self, event: StandingEvent, fact: Fact) -> None:
        key, confirms = _confirmation_key(event), self._id(event.seq)
        self.standing[key] = StandingEvent(self._seq + 1, key)
        header = self._next_header(fact.day)
        if self.cash and isinstance(fact, Settlement):
            self.events.append(structs.SettlementConfirmed(**header, type="settlement_confirmed", confirms=confirms))
            self.cash.pay(event.key, event.seq, fact.payer, fact.receiver)
        else:
            self.events.append(structs.KnockConfirmed(**header, type="knock_confirmed", confirms=confirms))


def _is_undecided(fact: Fact) -> bool:
    return isinstance(fact, Pending) or (isinstance(fact, Knock) and fact.provisional)


def _lost_its_evidence(event: StandingEvent, knock: Knock, prices: PriceSeries | None) -> bool:
    """Whether a bust has cancelled the quote that the knock was emitted on, while no mark gives the day's range.

    Another trade of the same time and price is the same evidence.
    """
    was, now = event.quote, knock.price.tick
    if not (was and prices and knock.price.stands_in and prices.is_busted(knock.day, was)):
        return False
    return not now or (now.time, now.price, now.side) != (was.time, was.price, was.side)


def _confirmation_key(event: StandingEvent) -> FactKey:
    kind = "knock_confirmed" if event.key.is_knock else "settlement_confirmed"
    return FactKey.of(kind, event.key.day, str(event.seq))


def _status(status: Status, keys: Iterable[FactKey]) -> Status:
    """The status of a contract that had `status`, after the events with these keys."""
    for key in keys:
        kind = key.type
        after = "unwound" if kind == "unwound" and key.is_total_unwind else _STATUS_AFTER.get(kind)
        if after and _RANK[after] > _RANK[status]:
            status = after
    return status

"""The update that makes a contract's ledger match its facts, and pays whatever is not held."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, cast

from ...models import event_structs as structs
from ...models.commands import Command
from ...models.event_structs import Header
from ...models.events import Blocker, Event, Status
from ...models.identity import Stamp
from ...rules.exact import ZERO
from ..doubts.blockers import Blockers
from ..lifecycle.fact_key import FactKey
from ..lifecycle.facts import Doubted, Fact, Knock, Settlement, Transferred, Voided, sender_of
from ..market.market_state import Market
from ..market.price_series import PriceSeries
from ..obligations.held_cash import HeldCash, blockers_shown, total_held
from ..obligations.payments import PaymentUpdate
from ..obligations.release import Held
from .acknowledgements import Acknowledgement
from .ledger import Ledger, StandingEvent, status_after
from .stored_contract import StoredContract


class Cause(NamedTuple):
    """The input that made a contract be evaluated again. A `reversed` event names it."""

    text: str
    command: Command | None = None
    stamp: Stamp | None = None


class LedgerUpdate:
    """Collects one contract's new events. The ledger does not change until `apply`, so an update can be discarded."""

    __slots__ = (
        "_added",
        "_contract_id",
        "_is_doubted",
        "_keeps_held",
        "_named",
        "_opening",
        "_reversed",
        "_seq",
        "_structure",
        "_transferred_to",
        "_unexamined",
        "_waiting",
        "cash",
        "events",
        "facts",
        "held",
        "standing",
        "status",
    )  # fmt: skip

    facts: dict[FactKey, Fact]

    def __init__(
        self, contract_id: str, stored: StoredContract, ledger: Ledger, standing: list[StandingEvent], market: Market
    ) -> None:
        """`standing` has the ledger's events that are to be compared with the facts. Any others stay as they are."""
        self._contract_id, self._seq, self._unexamined = contract_id, len(ledger.positions), ledger.unexamined
        self._opening: Status = "awaiting_knock_in" if stored.resolved.has_knock_in else "active"
        self._transferred_to, self._keeps_held = ledger.transferred_to, market.edition.has_obligations
        self._is_doubted, self._waiting, self.held = ledger.doubted, ledger.waiting, ledger.held
        self._reversed: list[StandingEvent] = []
        self._added: list[StandingEvent] = []
        self.standing = {event.key: event for event in standing} if standing else {}
        self.status: Status = status_after(self._opening, self.standing) if standing else self._opening
        self.events: list[Event] = []
        self.cash: PaymentUpdate | None = None
        structure = stored.leg and stored.leg.structure
        self._named, self._structure = (
            (stored.resolved, structure) if market.edition.knocks_name_their_deal else (None, None)
        )
        if market.edition.makes_payments:
            self.cash = PaymentUpdate(contract_id, stored.resolved, structure, ledger.paid, market)

    def acknowledge(self, acknowledgement: Acknowledgement) -> None:
        self.events.append(acknowledgement.event(self._next_header(acknowledgement.day)))

    def take_facts(self, facts: list[Fact]) -> None:
        """A contract that ended under edition 1 gets no newer kind of fact, as long as the others are as they were."""
        if self._unexamined:
            earlier = facts_of_edition_1(facts)
            self._unexamined = {fact.key for fact in earlier} == {k for k in self.standing if not k.is_confirmation}
            facts = earlier if self._unexamined else facts
        self.facts = {fact.key: fact for fact in facts}

    def reconcile(self, prices: Sequence[PriceSeries], held: Held, cause: Cause) -> None:
        """Reverse the events whose facts no longer hold, newest first. Then emit the new facts, in order."""
        facts, cash = self.facts, self.cash
        for event in self._to_reverse(facts, prices) if self.standing else ():
            self._reverse(event, cause, held.get(event.key, ()) if event.key not in facts else ())
        for paid in cash.outstanding() if cash and cash.paid else ():
            if cash and paid.key not in facts and paid.key not in held:
                cash.pay_back(paid)
        self._is_doubted, self._transferred_to = False, None
        for key, fact in facts.items():
            if isinstance(fact, Doubted):
                self._is_doubted = True
            elif isinstance(fact, Transferred):
                self._transferred_to = fact.holder, fact.writer
            event = self.standing.get(key)
            if event is None:
                self.emit(key, fact, held.get(key, ()))
            elif event.provisional:
                is_firm = not fact.provisional if isinstance(fact, Knock) else key not in held
                if is_firm and event.confirmation_key not in self.standing:
                    self._confirm(event, fact)
        sums = self._held_sums(cash, held) if cash and held else ()
        self._waiting = total_held(sums) if sums else ZERO
        self.held = sums if self._keeps_held else ()

    def emit(self, key: FactKey, fact: Fact, blockers: Blockers = ()) -> None:
        event = self._add(StandingEvent(self._seq + 1, key, bool(blockers)))
        if isinstance(fact, Knock):
            event.provisional, event.quote = fact.provisional, fact.price.tick
        if self.cash and isinstance(fact, Settlement):
            self.events.append(fact.event(self._next_header(fact.day), event.provisional, self._shown(blockers)))
            if not event.provisional:
                self.cash.pay(key, event.seq, fact)
        else:
            self.status = status_after(self.status, (key,))
            header = self._next_header(fact.day)
            is_knock = isinstance(fact, Knock)
            self.events.append(fact.event(header, self._named, self._structure) if is_knock else fact.event(header))

    def stamp_events(self, cause: Cause, of_commands: Mapping[str, Stamp]) -> None:
        """An event that names a command gets that command's stamp, even if the end of a later day has caused it."""
        for event in self.events:
            named = event.command
            is_of_cause = named is None or (cause.command and named.id == cause.command.id)
            cast(Any, event).sent = cause.stamp if is_of_cause else named and of_commands.get(named.id)

    def apply(self, ledger: Ledger, first_position: int, known_on: date | None) -> None:
        if known_on and self.events and not (ledger.known and ledger.known[-1][1] == known_on):
            ledger.known.append((len(ledger.positions) + 1, known_on))
        if self._reversed:
            gone = {event.seq for event in self._reversed}
            ledger.standing = [event for event in ledger.standing if event.seq not in gone]
        ledger.standing += self._added
        ledger.status, ledger.transferred_to = self.status, self._transferred_to
        ledger.positions += range(first_position, first_position + len(self.events))
        if self.cash:
            ledger.paid, ledger.unexamined = list(self.cash.paid.values()), self._unexamined
            ledger.doubted, ledger.waiting, ledger.held = self._is_doubted, self._waiting, self.held

    def _held_sums(self, cash: PaymentUpdate, held: Held) -> tuple[HeldCash, ...]:
        """In the order of their settlements. One that is blocked, and was paid all the same, is no held cash."""
        sums: list[HeldCash] = []
        for key, blockers in held.items():
            if not isinstance(fact := self.facts.get(key), Settlement):
                sums.append(HeldCash(cash.paid[key], True, blockers))
            elif not cash.is_paid(key):
                sums.append(HeldCash(cash.version(key, self.standing[key].seq, fact), False, blockers))
        return tuple(sorted(sums, key=lambda each: each.settlement.seq) if len(sums) > 1 else sums)

    def _shown(self, blockers: Blockers) -> list[Blocker]:
        return blockers_shown(blockers, self._contract_id) if blockers and self._keeps_held else []

    def _add(self, event: StandingEvent) -> StandingEvent:
        self.standing[event.key] = event
        self._added.append(event)
        return event

    def _next_header(self, day: date) -> Header:
        self._seq = seq = self._seq + 1
        return {
            "id": f"{self._contract_id}:{seq}",
            "contract_id": self._contract_id,
            "seq": seq,
            "date": day,
            "status": self.status,
        }

    def _id(self, seq: int) -> str:
        return f"{self._contract_id}:{seq}"

    def _to_reverse(self, holding: dict[FactKey, Fact], prices: Sequence[PriceSeries]) -> list[StandingEvent]:
        """Newest first. An event that is reversed takes its confirmation with it, and a knock-out its rebate too."""
        found: dict[FactKey, StandingEvent] = {}
        for key, event in self.standing.items():
            fact = holding.get(key)
            if isinstance(fact, Knock):
                holds = not _lost_its_evidence(event, fact, prices)
                if fact.provisional and (confirmation := self.standing.get(event.confirmation_key)):
                    found[confirmation.key] = confirmation
            else:
                holds = fact is not None or key.is_confirmation
            if not holds:
                found[key] = event
                if key.type == "knocked_out":
                    found |= {other: rebate for other, rebate in self.standing.items() if other.is_rebate}
        if not found:
            return []
        confirmations = (self.standing.get(event.confirmation_key) for event in found.values() if event.provisional)
        found |= {each.key: each for each in confirmations if each}
        return sorted(found.values(), key=lambda event: -event.seq)

    def _reverse(self, event: StandingEvent, cause: Cause, blockers: Blockers) -> None:
        """`blockers` are those of a settlement's pay-back."""
        self._reversed.append(self.standing.pop(event.key))
        self.status = status_after(self._opening, self.standing)
        self.events.append(
            structs.Reversed(
                **self._next_header(event.key.day),
                type="reversed",
                reverses=self._id(event.seq),
                reversed_type=event.key.type,
                why=cause.text,
                paid=self.cash.is_paid(event.key) if self.cash and event.key.type == "settlement" else None,
                waits_for=self._shown(blockers),
                command=sender_of(cause.command),
            )
        )

    def _confirm(self, event: StandingEvent, fact: Fact) -> None:
        key, confirms = event.confirmation_key, self._id(event.seq)
        self._add(StandingEvent(self._seq + 1, key))
        header = self._next_header(fact.day)
        if self.cash and isinstance(fact, Settlement):
            self.events.append(structs.SettlementConfirmed(**header, type="settlement_confirmed", confirms=confirms))
            self.cash.pay(event.key, event.seq, fact)
        else:
            self.events.append(structs.KnockConfirmed(**header, type="knock_confirmed", confirms=confirms))


def facts_of_edition_1(facts: Iterable[Fact]) -> list[Fact]:
    return [fact for fact in facts if not isinstance(fact, Doubted | Voided)]


def _lost_its_evidence(event: StandingEvent, knock: Knock, prices: Sequence[PriceSeries]) -> bool:
    """Whether a bust has cancelled the quote that the knock was emitted on, while no mark gives the day's range.

    Another trade of the same time and price is the same evidence.
    """
    was, now = event.quote, knock.price.tick
    if not (was and knock.price.stands_in and any(each.is_busted(knock.day, was) for each in prices)):
        return False
    return not now or (now.time, now.price, now.side) != (was.time, was.price, was.side)

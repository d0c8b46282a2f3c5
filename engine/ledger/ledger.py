"""A contract's ledger: the events that stand, what has been paid, and what is held."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

import msgspec

from ...models.events import HeldSum, Status
from ...rules.exact import ZERO
from ...rules.resolved import ResolvedContract
from ..lifecycle.cash_flows import Parties
from ..lifecycle.fact_key import IN_FORCE, FactKey
from ..market.intraday_extremes import Tick
from ..obligations.held_cash import HeldCash
from ..obligations.payments import PaidSettlement

_STATUS_AFTER: dict[str, Status] = {
    "cancelled": "cancelled",
    "valuation_pending": "pending_valuation",
    "exercised": "exercised",
    "expired": "expired",
    "called": "called",
    "redeemed": "redeemed",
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
    "redeemed",
    "called",
    "pending_valuation",
    "cancelled",
]
_RANK = {status: rank for rank, status in enumerate(_PRECEDENCE)}


class StandingEvent(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """An event that has not been reversed."""

    seq: int
    key: FactKey
    provisional: bool = False
    quote: Tick | None = None
    """For a knock that was emitted on a live quote, that quote."""

    @property
    def confirmation_key(self) -> FactKey:
        return self.key.of_confirmation(self.seq)


class Ledger(msgspec.Struct, omit_defaults=True, gc=False):
    status: Status
    standing: list[StandingEvent] = []
    positions: list[int] = []
    """The outbox position of each of the contract's events, in `seq` order."""
    paid: list[PaidSettlement] = []
    waiting: Decimal = ZERO
    """The total of the cash that is held back: provisional settlements, and pay-backs that wait."""
    doubted: bool = False
    unexamined: bool = False
    """True for a contract that ended under edition 1, until something changes its facts."""
    transferred_to: Parties | None = None
    """The holder and the writer after the latest transfer that stands."""
    held: tuple[HeldCash, ...] = ()
    """Each of the sums in `waiting`, with what it waits for. Edition 2 kept only the total."""
    edition: int = 2
    """That of its facts. It is behind the partition's only if the contract has ended. Edition 2 stored none."""
    known: list[tuple[int, date]] = []
    """Pairs of a `seq` and a day: the events from that one on were first known at the end of that day."""

    def parties(self, contract: ResolvedContract) -> Parties:
        """The holder and the writer now, after any transfers."""
        return self.transferred_to or (contract.holder, contract.writer)

    def held_sums(self, contract_id: str) -> list[HeldSum]:
        return [each.shown(contract_id) for each in self.held]

    def has_ended(self) -> bool:
        """A provisional knock-out has not ended it yet."""
        if self.status in ("active", "awaiting_knock_in", "pending_valuation"):
            return False
        keys = {event.key for event in self.standing}
        return all(each.confirmation_key in keys for each in self.standing if each.provisional and each.key.is_knock)

    def knocked_out_on(self) -> date | None:
        """A strip that has knocked out is pending all the same while an earlier fixing has no price."""
        if self.status not in ("knocked_out", "pending_valuation"):
            return None
        keys = (event.key for event in self.standing if not event.key.is_knock_of_a_note)
        return next((key.day for key in keys if key.type == "knocked_out"), None)

    def status_on(self, day: date, *, awaits_knock_in: bool) -> Status:
        """The status at the end of a past day, by all that is known now."""
        keys = (event.key for event in self.standing if event.key.day <= day)
        return status_after("awaiting_knock_in" if awaits_knock_in else "active", keys)

    def settlements(self) -> list[tuple[str, Decimal]]:
        """The reason and amount of each settlement that stands."""
        return [(event.key.reason, event.key.amount) for event in self.standing if event.key.type == "settlement"]


def decode_fact_key(_: type, text: str) -> FactKey:
    return FactKey(text)


LEDGER_DECODER = msgspec.json.Decoder(Ledger, dec_hook=decode_fact_key)


def status_after(status: Status, keys: Iterable[FactKey]) -> Status:
    """The status of a contract that had `status`, after the events with these keys."""
    for key in keys:
        kind = key.type
        after = "unwound" if kind == "unwound" and key.is_total_unwind else _STATUS_AFTER.get(kind)
        if kind == "restructured" and key.reason == IN_FORCE:
            after = "active"
        if after and _RANK[after] > _RANK[status] and not key.is_knock_of_a_note:
            status = after
    return status

"""Reads a contract's published events back: which of them stand, and what cash they come to."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from ...models.events import Event, Reversed, Settlement, SettlementConfirmed, UnknownEvent
from ...rules.exact import ZERO, exact

E = TypeVar("E", bound=Event | UnknownEvent)


class StandingCash(NamedTuple):
    settlement: Settlement
    is_held: bool
    """True if it is provisional, and no confirmation of it stands."""


class Net(NamedTuple):
    pay_date: date
    payer: str | None
    receiver: str | None
    amount: Decimal
    provisional: bool


def reversed_ids(events: Iterable[Event | UnknownEvent]) -> set[str]:
    return {event.reverses for event in events if isinstance(event, Reversed)}


def standing(events: Sequence[E]) -> list[E]:
    """Those that are neither reversed nor reversals."""
    gone = reversed_ids(events)
    return [event for event in events if event.id not in gone and not isinstance(event, Reversed)]


def standing_cash(events: Sequence[Event | UnknownEvent]) -> list[StandingCash]:
    facts = standing(events)
    confirmed = {event.confirms for event in facts if isinstance(event, SettlementConfirmed)}
    settlements = (event for event in facts if isinstance(event, Settlement))
    return [StandingCash(each, bool(each.provisional) and each.id not in confirmed) for each in settlements]


@exact
def net_cash(events: Iterable[Event | UnknownEvent]) -> list[Net]:
    """The settlements that stand, by pay date and pair of parties. Amounts that cancel out give 0.00."""
    groups: dict[tuple[date, frozenset[str | None]], list[StandingCash]] = {}
    for each in standing_cash(list(events)):
        cash = each.settlement
        groups.setdefault((cash.pay_date, frozenset((cash.payer, cash.receiver))), []).append(each)
    nets: list[Net] = []
    for (pay_date, _), some in groups.items():
        payer, receiver = some[0].settlement.payer, some[0].settlement.receiver
        total = sum((cash.amount if cash.payer == payer else -cash.amount for cash, _ in some), ZERO)
        waits = any(each.is_held for each in some)
        nets.append(Net(pay_date, *((payer, receiver) if total >= 0 else (receiver, payer)), abs(total), waits))
    return sorted(nets, key=lambda net: net.pay_date)

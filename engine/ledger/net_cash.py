"""Nets the settlements of several contracts, such as a structure's legs."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ...models.events import Event, Reversed, Settlement, SettlementConfirmed, UnknownEvent
from ...rules.exact import ZERO, exact


class Net(NamedTuple):
    pay_date: date
    payer: str | None
    receiver: str | None
    amount: Decimal
    provisional: bool


@exact
def net_cash(events: Iterable[Event | UnknownEvent]) -> list[Net]:
    """The settlements that stand, by pay date and pair of parties. Amounts that cancel out give 0.00."""
    events = list(events)
    reversed_ids = {event.reverses for event in events if isinstance(event, Reversed)}
    standing = [event for event in events if event.id not in reversed_ids]
    confirmed = {event.confirms for event in standing if isinstance(event, SettlementConfirmed)}
    groups: dict[tuple[date, frozenset[str | None]], list[Settlement]] = {}
    for event in standing:
        if isinstance(event, Settlement):
            groups.setdefault((event.pay_date, frozenset((event.payer, event.receiver))), []).append(event)
    nets: list[Net] = []
    for (pay_date, _), some in groups.items():
        payer, receiver = some[0].payer, some[0].receiver
        total = sum((each.amount if each.payer == payer else -each.amount for each in some), ZERO)
        waits = any(each.provisional and each.id not in confirmed for each in some)
        nets.append(Net(pay_date, *((payer, receiver) if total >= 0 else (receiver, payer)), abs(total), waits))
    return sorted(nets, key=lambda net: net.pay_date)

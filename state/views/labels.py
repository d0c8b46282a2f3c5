"""Whose a contract is, and so who may see its events and payments."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.structs import replace

from ...engine.intake.id_directory import IdDirectory
from ...engine.ledger.ledger import Ledger
from ...engine.obligations.held_cash import total_held
from ...engine.partition.storage import StateLost
from ...models.identity import Scope
from ...rules.exact import exact
from ...rules.resolved import ResolvedContract
from ..connection import Store
from ..intake_store import read_directory
from ..partition_store import find_contracts

Item = Mapping[str, Any]
"""An event or a payment, decoded."""


class Labels(NamedTuple):
    """From a contract's terms as they are now agreed, and its parties after any transfers."""

    book: str | None
    holder: str | None
    writer: str | None
    underlying: str
    notional: Decimal | None
    """None for terms in percent."""


@exact
def labels_from(contract: ResolvedContract, ledger: Ledger) -> Labels:
    unit = contract.payout if contract.strike is None else None if contract.percent_of else abs(contract.strike)
    notional = unit and unit * contract.quantity * (len(contract.strip.schedule.dates) if contract.strip else 1)
    return Labels(contract.book, *ledger.parties(contract), contract.underlying, notional)


async def labels_of(store: Store, partitions: int, ids: Iterable[str]) -> dict[str, Labels]:
    """An id that is not registered is left out."""
    found = find_contracts(store, partitions, list(dict.fromkeys(ids)))
    return {
        name: labels_from(stored.resolved, ledger) async for _, some in found for name, (stored, ledger) in some.items()
    }


async def legs_of(store: Store, ids: Collection[str]) -> dict[str, tuple[str, ...]]:
    """For those of the ids that are structures', the ids of their legs."""
    directory = await read_directory(store, [IdDirectory.key_of(name) for name in ids])
    return {name: booked.legs for name in ids if (booked := directory.contract(name)) and booked.legs}


async def labels_for(store: Store, partitions: int, items: Iterable[Item]) -> dict[str, Labels]:
    """Of the contracts of some events or payments. Passing one over for lack of its labels would lose it."""
    ids = {item["contract_id"] for item in items}
    if len(labels := await labels_of(store, partitions, ids)) < len(ids):
        raise StateLost("Redis has lost contracts whose events were just read")
    return labels


def shows(scope: Scope | None, item: Item, labels: Labels | None) -> bool:
    """Whether an event or a payment is within a scope.

    An amendment or a transfer can change a contract's parties. The new ones must not see the events that name the
    former ones, and the former ones must still see their own payments.
    """
    if scope is None:
        return True
    if labels is None:
        return False
    if "due_date" in item:
        return scope.admits(labels.book, item["payer"], item["receiver"])
    if not scope.admits(labels.book, labels.holder, labels.writer):
        return False
    if terms := item if item["type"] == "transferred" else item.get("terms"):
        return scope.admits(labels.book, terms.get("holder"), terms.get("writer"))
    return "payer" not in item or scope.admits(labels.book, item["payer"], item.get("receiver"))


def ledger_within(scope: Scope, ledger: Ledger, labels: Labels) -> Ledger:
    """Less the held cash that is between others, as a former holder's is after a transfer."""
    held = tuple(
        each for each in ledger.held if scope.admits(labels.book, each.settlement.payer, each.settlement.receiver)
    )
    return ledger if held == ledger.held else replace(ledger, held=held, waiting=total_held(held))

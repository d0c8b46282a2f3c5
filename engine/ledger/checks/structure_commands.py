"""Turns a command on a structure into the commands that its legs get."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from ....models.commands import Amend, Cancel, ContractCommand, Revoke, Transfer, Unwind
from ....models.messages import Message
from ....models.records import Refused, fingerprint
from ....models.values import shortest
from ....rules.calendar import DAY
from ....rules.exact import ZERO, cut_quotient, exact
from ....rules.resolved import ResolvedContract
from ...market.market_state import Market
from ..ledger import Ledger
from ..stored_contract import StoredContract
from .quantity_checks import Version, quantity_before

Legs = Mapping[str, tuple[StoredContract, Ledger]]

_OTHER_SIDE: dict[str, Any] = {"holder": "writer", "writer": "holder"}
_SHARED_TERMS = ("holder", "writer", "book", "trade_date")


def check_for_one_leg(command: ContractCommand, stored: StoredContract) -> None:
    """Refuse a command that names one leg, and would part it from the others."""
    if stored.leg is None:
        if isinstance(command, Unwind) and command.leg:
            raise Refused(
                Message(
                    "leg: is for the unwind of a structure, and {contract_id} is a contract",
                    contract_id=command.contract_id,
                )
            )
        return
    if isinstance(command, Revoke):
        taken_back = next((each for each in stored.history() if each.id == command.revokes), None)
        is_for_all = isinstance(taken_back, Unwind | Transfer) or (
            isinstance(taken_back, Amend) and taken_back.id in stored.leg.commands and bool(taken_back.effective)
        )
    else:
        changes = command.changes if isinstance(command, Amend) else {}
        is_for_all = isinstance(command, Unwind | Transfer | Cancel) or any(name in changes for name in _SHARED_TERMS)
        is_for_all |= "opening" in changes and not _keeps_the_day(changes["opening"], stored)
    if is_for_all:
        raise Refused(
            Message(
                "contract_id: {contract_id} is a leg: send this {type} to {structure}",
                contract_id=command.contract_id,
                type=command.type,
                structure=stored.leg.structure,
            )
        )


def for_each_leg(command: ContractCommand, legs: Legs, market: Market) -> dict[str, ContractCommand]:
    """By leg. Each keeps the command's id. The holder and the writer that it speaks of are the structure's.

    A repeat gives none. Sharing it out again might give other commands, if a leg has been amended since.
    """
    if earlier := {stored.leg.commands.get(command.id) for stored, _ in legs.values() if stored.leg} - {None}:
        if earlier != {fingerprint(command)}:
            raise Refused(Message("id: {id} was already used for a command that says something else", id=command.id))
        return {}
    changes: dict[str, dict[str, Any]]
    match command:
        case Unwind():
            changes = _unwinds(command, legs, market)
        case Transfer():
            swapped = {"holder": command.writer, "writer": command.holder}
            changes = {name: swapped if _is_sold(stored) else {} for name, (stored, _) in legs.items()}
        case Amend(effective=date() as day):
            changes = _restructurings(command, day, legs)
        case Amend():
            _check_parties(command, legs)
            swapped = {"changes": {_OTHER_SIDE.get(term, term): value for term, value in command.changes.items()}}
            changes = {name: swapped if _is_sold(stored) else {} for name, (stored, _) in legs.items()}
        case Revoke():
            changes = {name: {} for name, (stored, _) in legs.items() if _has(stored, command.revokes)}
            changes = changes or {name: {} for name in legs}  # The first leg then refuses it, with the cause.
        case _:
            changes = {name: {} for name in legs}
    return {name: command.model_copy(update=own | {"contract_id": name}) for name, own in changes.items()}


def with_structure_command(stored: StoredContract, command: ContractCommand) -> StoredContract:
    assert stored.leg, "only a leg gets a structure's command"
    return replace(stored, leg=replace(stored.leg, commands=stored.leg.commands | {command.id: fingerprint(command)}))


def _live_at_the_opening(legs: Legs) -> Legs:
    """A leg that ended in the old system has the quantity of its last day, which is no guide to the others'."""
    openings = {name: stored.resolved.opening for name, (stored, _) in legs.items()}
    return {
        name: legs[name] for name, each in openings.items() if not (each and (each.knocked_out or each.has_ended))
    } or legs


def _unexpired(legs: Legs, day: date) -> Legs:
    """If all have expired, the first is given, and will refuse the command with the cause."""
    found = {name: leg for name, leg in legs.items() if day <= leg[0].last_version.expiry}
    return found or dict([next(iter(legs.items()))])


def _restructurings(amend: Amend, day: date, legs: Legs) -> dict[str, dict[str, Any]]:
    """The fee is for the whole, so one leg has it."""
    legs = _unexpired(legs, day)
    live = [name for name, (_, ledger) in legs.items() if not _has_ended(ledger, day - DAY)]
    paying = min(live or legs, key=lambda name: _ways_to_end_early(legs[name][0].resolved))
    return {name: {} if name == paying else {"fee": None, "payer": None} for name in legs}


def _proportions(legs: Legs, day: date, market: Market) -> dict[str, Decimal]:
    """The agreed quantities or, once an amendment from a date may have changed one, those in force."""
    if not any(stored.versions for stored, _ in legs.values()):
        return {name: stored.resolved.quantity for name, (stored, _) in legs.items()}
    versions = {name: Version(stored.resolved, stored.instructions()) for name, (stored, _) in legs.items()}
    return {name: quantity_before(day, each, market) or each.contract.quantity for name, each in versions.items()}


@exact
def _unwinds(unwind: Unwind, legs: Legs, market: Market) -> dict[str, dict[str, Any]]:
    """The quantity and the unit premium are the first leg's. The other legs fall in their agreed proportion to it."""
    legs = _live_at_the_opening(legs)
    first_id, sizes = next(iter(legs)), _proportions(legs, unwind.date, market)
    changes: dict[str, dict[str, Any]] = {}
    for name in _unexpired(legs, unwind.date):
        quantity = _exact_quotient(unwind.quantity * sizes[name], sizes[first_id])
        if quantity is None:
            raise Refused(
                Message(
                    "quantity: {quantity} would take a part of {name} that has no exact decimal",
                    quantity=unwind.quantity,
                    name=name,
                )
            )
        changes[name] = {"quantity": quantity, "premium": ZERO, "paid_by": "writer", "leg": None}
    if not unwind.premium:
        return changes
    name = _paying_leg(unwind, {name: legs[name] for name in changes})
    premium = _exact_quotient(unwind.premium * unwind.quantity, changes[name]["quantity"])
    if premium is None:
        raise Refused(
            Message(
                "premium: {premium} an option of {first_id} is no exact unit premium of {name}: name a leg",
                premium=unwind.premium,
                first_id=first_id,
                name=name,
            )
        )
    paid_by = _OTHER_SIDE[unwind.paid_by] if _is_sold(legs[name][0]) and not unwind.payer else unwind.paid_by
    changes[name] |= {"premium": premium, "paid_by": paid_by}
    return changes


def _paying_leg(unwind: Unwind, legs: Legs) -> str:
    """One leg pays for all, so that the amount is cut once. Its end would void that cash, so prefer the safest."""
    name = unwind.leg or min(legs, key=lambda name: _ways_to_end_early(legs[name][0].resolved))
    if name not in legs:
        raise Refused(
            Message("leg: {name} is none of the legs that have not expired: {legs}", name=name, legs=", ".join(legs))
        )
    live = [other for other, (_, ledger) in legs.items() if not _has_ended(ledger, unwind.date - DAY)]
    if live and name not in live:
        raise Refused(
            Message(
                "leg: {name} has ended, and cannot carry the premium: name one of {live}",
                name=name,
                live=", ".join(live),
            )
        )
    return name


def _exact_quotient(dividend: Decimal, divisor: Decimal) -> Decimal | None:
    quotient = cut_quotient(dividend, divisor, 8)
    return Decimal(shortest(quotient)) if quotient * divisor == dividend else None


def _has_ended(ledger: Ledger, day: date) -> bool:
    return ledger.status_on(day, awaits_knock_in=False) not in ("active", "pending_valuation")


def _ways_to_end_early(contract: ResolvedContract) -> int:
    knock_outs = sum(barrier.kind == "knock_out" for barrier in contract.barriers)
    return knock_outs + contract.american + bool(contract.strip and contract.strip.target)


def _keeps_the_day(opening: Any, stored: StoredContract) -> bool:
    """A leg's own past may be amended. The legs must open together, or one would be paid without the others."""
    match opening:
        case {"date": day}:
            return day == str(stored.resolved.opening and stored.resolved.opening.day)
        case _:
            return False


def _check_parties(amend: Amend, legs: Legs) -> None:
    stored, _ = next(iter(legs.values()))
    holder, writer = stored.agreed_parties[:: -1 if _is_sold(stored) else 1]
    holder, writer = amend.changes.get("holder", holder), amend.changes.get("writer", writer)
    if holder is None or writer is None or holder == writer:
        raise Refused(Message("changes: a structure needs a holder and a writer, who are two parties"))


def _is_sold(stored: StoredContract) -> bool:
    return bool(stored.leg and stored.leg.sold)


def _has(stored: StoredContract, command_id: str) -> bool:
    return any(each.id == command_id for each in stored.history())

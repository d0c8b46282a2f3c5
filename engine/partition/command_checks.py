"""Checks a command against its contract, using what is known when the command arrives."""

import json
from datetime import date
from decimal import Decimal

import msgspec

from ...models import limits
from ...models.commands import (
    Amend,
    ContractCommand,
    EarlyExercise,
    Override,
    ParticipantPrice,
    Release,
    Revoke,
    Unwind,
)
from ...models.contract import Contract
from ...models.records import Refused, build_record, dump_record
from ...models.values import decimals, shortest
from ...rules.exact import ZERO, exact
from ...rules.resolution import calendar_of, resolve
from ...rules.resolved import ResolvedContract
from ..lifecycle.evaluation import EXERCISE, UNWIND, changes_of
from ..lifecycle.instructions import Instructions, fold
from ..lifecycle.participant_prices import NEEDS
from ..market.market_state import Market
from .stored_contract import StoredContract

_FIXED = ("type", "id", "asset", "underlying", "series")
_REVOCABLE = ("unwind", "early_exercise", "override", "participant_price", "release")


def admit(command: ContractCommand, stored: StoredContract, market: Market) -> StoredContract | None:
    """Returns the contract with the command added, or None for a repeat. Raises `Refused` for an invalid command."""
    history, contract = stored.history(), stored.resolved
    if same_id := next((earlier for earlier in history if earlier.id == command.id), None):
        if same_id != command:
            raise Refused(f"id: {command.id} was already used for a command that says something else")
        return None
    instructions = fold(history)
    if instructions.cancel:
        raise Refused(f"contract_id: {command.contract_id} was cancelled by {instructions.cancel.id}")
    if len(history) >= limits.COMMANDS_PER_CONTRACT:
        raise Refused(f"contract_id: {command.contract_id} already has {len(history):,} commands, the limit")
    match command:
        case Unwind() | EarlyExercise():
            _check_reduction(command, contract, instructions, market)
        case Override():
            _check_override(command, contract)
        case ParticipantPrice():
            _check_participant_price(command, contract)
        case Release() if contract.asset not in ("fx", "commodity"):
            raise Refused(f"only fx and commodity contracts are released; give this {contract.asset} an override")
        case Revoke() if not any(c.id == command.revokes and c.type in _REVOCABLE for c in history):
            raise Refused(f"revokes: {command.revokes} is none of this contract's {', '.join(_REVOCABLE)} commands")
        case Amend():
            stored = _amended(command, stored, market)
        case _:
            pass
    return msgspec.structs.replace(stored, commands=(*stored.commands, msgspec.Raw(dump_record(command))))


def _check_reduction(
    command: Unwind | EarlyExercise, contract: ResolvedContract, instructions: Instructions, market: Market
) -> None:
    day = command.date
    if not contract.trade_date <= day <= contract.expiry:
        raise Refused(f"date: {day} is outside the contract's life, {contract.trade_date} to {contract.expiry}")
    if isinstance(command, EarlyExercise):
        if not contract.american:
            raise Refused('the contract is European: only one with style "american" is exercised early')
        if not (calendar := market.calendars[contract.calendar]).is_open(day):
            raise Refused(f"date: {day} is not open in {calendar.name}; the next day is {calendar.following(day)}")
    if command.quantity is None:
        return
    if decimals(command.quantity) > contract.quantity_decimals:
        raise Refused(
            f"quantity: {command.quantity} has more than the {contract.quantity_decimals} decimals of {contract.asset}"
        )
    remaining = _remaining(contract, instructions, market, (day, UNWIND if isinstance(command, Unwind) else EXERCISE))
    if command.quantity > remaining:
        raise Refused(f"quantity: {command.quantity} is more than the {shortest(remaining)} that remain on {day}")


@exact
def _remaining(
    contract: ResolvedContract, instructions: Instructions, market: Market, moment: tuple[date, int]
) -> Decimal:
    quantity = contract.quantity
    for day, rank, change in changes_of(contract, instructions, market):
        if (day, rank) > moment:
            break
        if isinstance(change, tuple):
            quantity = change[1].quantity(quantity).value
        elif change.quantity is not None and change.quantity <= quantity:
            # An early exercise may turn out void, so it does not reduce the quantity here.
            quantity -= change.quantity if isinstance(change, Unwind) else ZERO
    return quantity


def _check_override(command: Override, contract: ResolvedContract) -> None:
    if command.price is not None and command.price <= 0 and contract.asset != "commodity":
        raise Refused(f"price: must be above zero, not {command.price}")
    if command.target == "fixing" and not (contract.average and command.date in contract.average.dates):
        raise Refused(f"date: {command.date} is not one of the contract's averaging dates")
    if command.target in ("knock_in", "knock_out"):
        barrier = contract.barrier
        if barrier is None or getattr(barrier, command.target) is None:
            raise Refused(f"target: the contract has no {command.target}")
        if command.date and not barrier.start <= command.date <= barrier.end:
            raise Refused(f"date: {command.date} is outside the barrier's window, {barrier.start} to {barrier.end}")


def _check_participant_price(command: ParticipantPrice, contract: ResolvedContract) -> None:
    source = contract.parity_source
    if source not in NEEDS:
        raise Refused("the contract's prices come from the market, not from a participant: use an override")
    needs = NEEDS[source]
    for name in ("parity", "quoted_rate", "base_parity", "quoted_parity", "dollar_rate"):
        given = getattr(command, name) is not None
        if given != (name in needs) and not (source == "feeder" and name == "quoted_rate"):
            raise Refused(f"{name}: {'is not used by' if given else 'is required for'} source {source}")
    if command.date > contract.expiry:
        raise Refused(f"date: {command.date} is after the expiry, {contract.expiry}")


def _amended(command: Amend, stored: StoredContract, market: Market) -> StoredContract:
    fields = json.loads(bytes(stored.agreed))
    for name in _FIXED:
        if name in command.changes and command.changes[name] != fields.get(name):
            raise Refused(f"changes.{name}: cannot be amended: cancel the contract and register another")
    contract = build_record({name: v for name, v in (fields | command.changes).items() if v is not None})
    assert isinstance(contract, Contract)
    # A date that a declared holiday has already moved is no reason to refuse an amendment of something else.
    if (refusal := _refusal(contract, market)) and refusal != _refusal(stored.contract(), market):
        raise Refused(refusal)
    return msgspec.structs.replace(StoredContract.open(contract, market.calendars), commands=stored.commands)


def _refusal(contract: Contract, market: Market) -> str | None:
    if calendar_of(contract) not in market.calendars:
        return f"calendar: {contract.calendar} is unknown"
    try:
        resolve(contract, market.calendars)
    except Refused as refusal:
        return str(refusal)
    return None

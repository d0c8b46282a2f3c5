"""Events that say that something was received. They are not facts, so they are never reversed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from ...models import event_structs as structs
from ...models.commands import Amend, ContractCommand, Revoke, day_of_command
from ...models.event_structs import Header
from ...models.events import AcknowledgementType, Event, Working
from ...rules.editions import Edition
from ...rules.working import working_of
from ..lifecycle.facts import sender_of
from ..lifecycle.terms_in_force import levels_with_working
from .stored_contract import StoredContract

_TYPES: dict[str, AcknowledgementType] = {
    "amend": "amended",
    "early_exercise": "exercise_requested",
    "block_exercise": "exercise_blocked",
    "unblock_exercise": "exercise_unblocked",
    "override": "overridden",
    "participant_price": "price_supplied",
    "release": "released",
    "revoke": "revoked",
    "accept": "accepted",
}


@dataclass(slots=True)
class Acknowledgement:
    day: date
    event: Callable[[Header], Event]


def of_registration(stored: StoredContract, edition: Edition) -> Acknowledgement:
    return Acknowledgement(
        stored.resolved.trade_date,
        lambda header: structs.Registered(
            **header, type="registered", terms=stored.terms(), working=_levels(stored, edition)
        ),
    )


def of_new_dates(stored: StoredContract) -> Acknowledgement:
    return Acknowledgement(
        stored.resolved.trade_date, lambda header: structs.Noted(**header, type="rescheduled", terms=stored.terms())
    )


def of_command(command: ContractCommand, stored: StoredContract, edition: Edition) -> Acknowledgement | None:
    """An unwind, a transfer and a cancellation have none, because their facts show them."""
    kind = _TYPES.get(command.type)
    if kind is None:
        return None
    details = command.model_dump(exclude={"type", "id", "contract_id", "by", "why"}, exclude_none=True)
    terms = stored.terms() if isinstance(command, Amend) and not command.effective else None
    contract, working = stored.resolved, _levels(stored, edition) if terms else []
    usual_day = contract.trade_date if isinstance(command, Amend | Revoke) else contract.expiry
    return Acknowledgement(
        day_of_command(command) or usual_day,
        lambda header: structs.Noted(
            **header, type=kind, details=details, terms=terms, working=working, command=sender_of(command)
        ),
    )


def _levels(stored: StoredContract, edition: Edition) -> list[Working]:
    contract = stored.resolved
    if contract.percent_of or not edition.shows_all_working:
        return []
    return working_of(*levels_with_working(contract, contract.strike))

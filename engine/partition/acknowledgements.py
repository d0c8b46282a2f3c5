"""Events that say that something was received. They are not facts, so they are never reversed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from ...models import event_structs as structs
from ...models.commands import Amend, ContractCommand, Revoke
from ...models.event_structs import Header
from ...models.events import AcknowledgementType, Event
from ..lifecycle.facts import sender_of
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
}


@dataclass(slots=True)
class Acknowledgement:
    day: date
    event: Callable[[Header], Event]


def of_registration(stored: StoredContract) -> Acknowledgement:
    return Acknowledgement(
        stored.resolved.trade_date, lambda header: structs.Registered(**header, type="registered", terms=stored.terms())
    )


def of_new_dates(stored: StoredContract) -> Acknowledgement:
    return Acknowledgement(
        stored.resolved.trade_date, lambda header: structs.Noted(**header, type="rescheduled", terms=stored.terms())
    )


def of_command(command: ContractCommand, stored: StoredContract) -> Acknowledgement | None:
    """An unwind and a cancellation have none, because their facts show them."""
    kind = _TYPES.get(command.type)
    if kind is None:
        return None
    details = command.model_dump(exclude={"type", "id", "contract_id", "by", "why"}, exclude_none=True)
    terms = stored.terms() if isinstance(command, Amend) else None
    contract = stored.resolved
    usual_day = contract.trade_date if isinstance(command, Amend | Revoke) else contract.expiry
    return Acknowledgement(
        details.get("date") or usual_day,
        lambda header: structs.Noted(**header, type=kind, details=details, terms=terms, command=sender_of(command)),
    )

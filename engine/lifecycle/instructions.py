"""A contract's commands, summed up as the instructions that are now in force."""

from bisect import insort
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, NamedTuple, Protocol

from ...models.commands import (
    Accept,
    Amend,
    BlockExercise,
    Cancel,
    ContractCommand,
    EarlyExercise,
    Override,
    ParticipantPrice,
    Release,
    Revoke,
    Transfer,
    UnblockExercise,
    Unwind,
)
from ...rules.calendar import Calendar
from ...rules.resolved import ResolvedBarrier, ResolvedContract
from ..doubts.blockers import Blockers

Side = Literal["holder", "writer"]


class Restructuring(NamedTuple):
    """An amendment from a date."""

    day: date
    command: Amend
    contract: ResolvedContract
    """The version from that day on. Of its figures, only those that the amendment names are the ones in force."""


class FoundOnArrival(Protocol):
    """What was noted about a contract's commands when they arrived, and cannot be worked out later."""

    accepted: dict[str, list[str]]
    after_a_knock: tuple[str, ...]
    old_before: date | None
    payers: dict[str, Side]
    versions: dict[str, ResolvedContract]


@dataclass(slots=True)
class Instructions:
    reductions: list[Unwind | EarlyExercise] = field(default_factory=list[Unwind | EarlyExercise])
    transfers: list[Transfer] = field(default_factory=list[Transfer])
    overrides: dict[tuple[str, date | None], Override] = field(default_factory=dict[tuple[str, date | None], Override])
    """By target and date, in the order of their arrival. A target ends with any direction and member."""
    prices: dict[date, ParticipantPrice] = field(default_factory=dict[date, ParticipantPrice])
    block: BlockExercise | None = None
    release: Release | None = None
    cancel: Cancel | None = None
    accepted: set[str] = field(default_factory=set[str])
    """The keys of the findings that somebody has accepted."""
    after_a_knock: list[Unwind] = field(default_factory=list[Unwind])
    """The unwinds that arrived after a knock-out of their own day."""
    doubted_in_other_legs: Mapping[str, Blockers] = field(default_factory=dict[str, Blockers])
    """By id, a structure's unwinds that are in doubt because of another leg's knock-out."""
    restructurings: list[Restructuring] = field(default_factory=list[Restructuring])
    """In date order."""
    old_before: date | None = None
    """Cash with an earlier pay date was already old when the contract arrived."""
    payers: Mapping[str, Side] = field(default_factory=dict[str, Side])
    """By id, for the commands that name their payer: which side that party was when the command arrived."""

    def version_on(self, day: date, agreed: ResolvedContract) -> ResolvedContract:
        """If every amendment up to that day takes effect."""
        return next((each.contract for each in reversed(self.restructurings) if each.day <= day), agreed)

    def final_price(self, expiry: date) -> Override | None:
        """The latest ruling on the expiry's price. It may give the expiry as its date, or give no date."""
        if not self.overrides:
            return None
        keys = ("final_price", None), ("final_price", expiry)
        return next((ruling for key, ruling in reversed(self.overrides.items()) if key in keys), None)

    def knock_rulings(self, barrier: ResolvedBarrier) -> dict[date, Override]:
        """The latest ruling of each day on one barrier."""
        return {
            day: ruling
            for (_, day), ruling in self.overrides.items()
            if day and ruling.target == barrier.kind and ruling.direction in (None, barrier.direction)
        }

    def past_holidays(self, calendar: Calendar) -> "Instructions":
        """These instructions, with each date that became a declared holiday moved to the next open day."""
        reductions = [each.model_copy(update={"date": calendar.moved(each.date)}) for each in self.reductions]
        transfers = [each.model_copy(update={"date": calendar.moved(each.date)}) for each in self.transfers]
        overrides = {
            (target, calendar.moved(day) if day and target in ("fixing", "final_price") else day): ruling
            for (target, day), ruling in self.overrides.items()
        }
        restructurings = [each._replace(day=calendar.moved(each.day)) for each in self.restructurings]
        return replace(
            self, reductions=reductions, transfers=transfers, overrides=overrides, restructurings=restructurings
        )


NO_INSTRUCTIONS = Instructions()


def fold(commands: Sequence[ContractCommand], found: FoundOnArrival) -> Instructions:
    """Apply the commands in the order that they arrived. A revoked command is skipped."""
    instructions = Instructions(old_before=found.old_before, payers=found.payers)
    revoked = {command.revokes for command in commands if isinstance(command, Revoke)}
    for command in commands:
        if command.id not in revoked:
            carry_out(command, instructions, found)
    return instructions


def carry_out(command: ContractCommand, instructions: Instructions, found: FoundOnArrival) -> None:
    match command:
        case Unwind() | EarlyExercise():
            instructions.reductions.append(command)
            if isinstance(command, Unwind) and command.id in found.after_a_knock:
                instructions.after_a_knock.append(command)
        case Transfer():
            instructions.transfers.append(command)
        case Override():
            key = "_".join(filter(None, (command.target, command.direction, command.symbol))), command.date
            instructions.overrides.pop(key, None)
            instructions.overrides[key] = command
        case ParticipantPrice():
            instructions.prices[command.date] = command
        case BlockExercise():
            instructions.block = command
        case UnblockExercise():
            instructions.block = None
        case Release():
            instructions.release = command
        case Accept():
            instructions.accepted.update(found.accepted.get(command.id, ()))
        case Cancel():
            instructions.cancel = command
        case Amend(effective=date() as day):
            new = Restructuring(day, command, found.versions[command.id])
            insort(instructions.restructurings, new, key=lambda each: each.day)
        case _:
            pass  # Any other amendment is already in the terms.

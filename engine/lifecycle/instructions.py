"""A contract's commands, summed up as the instructions that are now in force."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from ...models.commands import (
    BlockExercise,
    Cancel,
    ContractCommand,
    EarlyExercise,
    Override,
    ParticipantPrice,
    Release,
    Revoke,
    UnblockExercise,
    Unwind,
)


@dataclass(slots=True)
class Instructions:
    reductions: list[Unwind | EarlyExercise] = field(default_factory=list[Unwind | EarlyExercise])
    overrides: dict[tuple[str, date | None], Override] = field(default_factory=dict[tuple[str, date | None], Override])
    prices: dict[date, ParticipantPrice] = field(default_factory=dict[date, ParticipantPrice])
    block: BlockExercise | None = None
    release: Release | None = None
    cancel: Cancel | None = None


NO_INSTRUCTIONS = Instructions()


def fold(commands: Sequence[ContractCommand]) -> Instructions:
    """Apply the commands in the order that they arrived. A revoked command is skipped."""
    if not commands:
        return NO_INSTRUCTIONS
    instructions = Instructions()
    revoked = {command.revokes for command in commands if isinstance(command, Revoke)}
    for command in commands:
        if command.id in revoked:
            continue
        match command:
            case Unwind() | EarlyExercise():
                instructions.reductions.append(command)
            case Override():
                instructions.overrides[command.target, command.date] = command
            case ParticipantPrice():
                instructions.prices[command.date] = command
            case BlockExercise():
                instructions.block = command
            case UnblockExercise():
                instructions.block = None
            case Release():
                instructions.release = command
            case Cancel():
                instructions.cancel = command
            case _:
                pass  # An amendment is already in the terms.
    return instructions

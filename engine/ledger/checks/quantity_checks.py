"""Refuses an unwind, an early exercise or an amendment that would take more options than remain."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ....models.commands import EarlyExercise, Unwind
from ....models.messages import Message
from ....models.records import Refused
from ....models.values import shortest
from ....rules.exact import ZERO, exact
from ....rules.resolved import ResolvedContract
from ...lifecycle.changes import EXERCISE, UNWIND, changes_of, instructions_in_force
from ...lifecycle.evaluation import evaluate
from ...lifecycle.facts import Ending, Reduced, Voided
from ...lifecycle.instructions import NO_INSTRUCTIONS, Instructions, Restructuring
from ...market.market_state import Market

Reduction = Unwind | EarlyExercise


class Version(NamedTuple):
    """A contract before or after the command that is being checked."""

    contract: ResolvedContract
    instructions: Instructions


@exact
def surely_fits(taken: Decimal, contract: ResolvedContract, market: Market) -> bool:
    """A quick test that passes most commands: would a whole option remain, even if every reverse split came first?"""
    least = contract.quantity
    for _, _, change in changes_of(contract, NO_INSTRUCTIONS, market):
        if not isinstance(change, Reduction | Restructuring):
            least = min(least, change[1].quantity(least).value)
    return taken + 1 <= least


def check_quantities(before: Version, after: Version, new: Reduction | None, market: Market) -> None:
    """`new` is the reduction that the command adds. An amendment adds none."""
    shortfalls = _shortfalls(after, new, market)
    if new and new.id in shortfalls:
        day, remaining = shortfalls[new.id][0].date, shortest(shortfalls[new.id][1])
        wanted = (
            Message(
                "quantity: {quantity} is more than the {remaining} that remain",
                quantity=new.quantity,
                remaining=remaining,
            )
            if new.quantity
            else Message("nothing remains")
        )
        raise Refused(Message("{wanted} on {day}", wanted=wanted, day=day))
    # A revision may have made a command too large already. That is no reason to refuse another.
    already = _shortfalls(before, None, market) if shortfalls else {}
    for command, remaining in shortfalls.values():
        if command.id not in already:
            raise Refused(
                Message(
                    "quantity: only {remaining} would remain on {date} for {type} {id}, which takes {quantity}: "
                    "revoke that first",
                    remaining=shortest(remaining),
                    date=command.date,
                    type=command.type,
                    id=command.id,
                    quantity=command.quantity,
                )
            )


def quantity_before(day: date, version: Version, market: Market) -> Decimal:
    """What an unwind of that day would find, if every earlier command takes effect."""
    steps = _quantities(version, None, market)
    return next((left for when, left, _ in reversed(steps) if when <= (day, UNWIND)), version.contract.quantity)


def _shortfalls(version: Version, new: Reduction | None, market: Market) -> dict[str, tuple[Reduction, Decimal]]:
    """By id, each reduction that is too large, with what remains for it."""
    return {each.id: (each, left) for _, left, each in _quantities(version, new, market) if each}


@exact
def _quantities(
    version: Version, new: Reduction | None, market: Market
) -> list[tuple[tuple[date, int], Decimal, Reduction | None]]:
    """For each change: its moment, the quantity after it, and the change itself if it takes more than remains."""
    contract, instructions = version.contract, instructions_in_force(*version, market)
    exercised = _exercised(version, new, market)
    quantity, steps = contract.quantity, list[tuple[tuple[date, int], Decimal, Reduction | None]]()
    for day, rank, change in changes_of(contract, instructions, market):
        too_large = None
        if isinstance(change, Restructuring):
            quantity = change.contract.quantity if quantity and "quantity" in change.command.changes else quantity
        elif isinstance(change, tuple):
            quantity = change[1].quantity(quantity).value
        elif (change.quantity or ZERO) > quantity or (new and change.id == new.id and not quantity):
            too_large = change
        elif isinstance(change, Unwind) or change.id in exercised:
            quantity -= change.quantity or quantity
        steps.append(((day, rank), quantity, too_large))
    return steps


def _exercised(version: Version, new: Reduction | None, market: Market) -> set[str]:
    """The early exercises that take options away: those that succeeded, and the new one unless it is known void."""
    if not any(isinstance(each, EarlyExercise) for each in version.instructions.reductions):
        return set()
    facts = evaluate(*version, market).facts
    succeeded = {fact.command.id for fact in facts if isinstance(fact, Reduced | Ending) and fact.command}
    void = {fact.command.id for fact in facts if isinstance(fact, Voided)}
    return succeeded | ({new.id} - void if new else set[str]())


@exact
def check_quantity_in_edition_1(command: Reduction, version: Version, market: Market) -> None:
    """Edition 1 looks only at the command's own day, and counts no early exercise."""
    moment: tuple[date, int] = command.date, UNWIND if isinstance(command, Unwind) else EXERCISE
    quantity = version.contract.quantity
    for day, rank, change in changes_of(*version, market):
        if (day, rank) > moment:
            break
        if not isinstance(change, Reduction | Restructuring):
            quantity = change[1].quantity(quantity).value
        elif isinstance(change, Unwind) and change.quantity <= quantity:
            quantity -= change.quantity
    if command.quantity and command.quantity > quantity:
        raise Refused(
            Message(
                "quantity: {quantity} is more than the {remaining} that remain on {date}",
                quantity=command.quantity,
                remaining=shortest(quantity),
                date=command.date,
            )
        )

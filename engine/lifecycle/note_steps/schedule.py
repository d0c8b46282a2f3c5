"""Resolves a note's terms and commands into the steps of its life."""

from collections.abc import Iterator
from datetime import date

from ..changes import changes_of
from ..steps.contract_life import ContractLife, Step
from ..steps.schedule import dated_steps
from ..steps.term_checks import CheckTerms, DoubtOldCash
from ..steps.trades import SettleTrades
from .members import EndedBeforeOpening, FollowMembers
from .observations import BlockTheRest, Observe

_FOLLOW_MEMBERS, _BLOCK_THE_REST = FollowMembers(), BlockTheRest()
_SETTLE_TRADES, _CHECK_TERMS = SettleTrades(), CheckTerms()


def schedule_of_note(life: ContractLife) -> list[Step]:
    """First the dated steps, in order. Then those that rest on what the dated ones have left."""
    contract, given, opening = life.contract, life.instructions, life.contract.opening
    if opening and opening.has_ended:
        return [EndedBeforeOpening(), _SETTLE_TRADES]
    steps: list[Step] = [*dated_steps(life, changes_of(contract, given, life.market), _observations(life))]
    steps.append(_FOLLOW_MEMBERS)
    if contract.premium or given.reductions or given.restructurings:
        steps += _SETTLE_TRADES, _CHECK_TERMS
    steps.append(_BLOCK_THE_REST)
    if given.old_before and not opening:
        steps.append(DoubtOldCash(given.old_before))
    return steps


def _observations(life: ContractLife) -> Iterator[Observe]:
    """Up to the first that has not begun. Each belongs to the version of its day."""
    contract, amendments = life.contract, life.instructions.restructurings
    after, versions = contract.hidden_through or date.min, [contract, *(each.contract for each in amendments)]
    starts = [date.min, *(each.day for each in amendments)]
    for version, start, replaced_on in zip(versions, starts, [*starts[1:], date.max], strict=True):
        assert version.note, "no amendment makes an option of a note"
        for place, each in enumerate(version.note.observations):
            if start <= each.day < replaced_on and each.day > after:
                yield Observe(each.day, each, place)
                if each.day > life.begun:
                    return

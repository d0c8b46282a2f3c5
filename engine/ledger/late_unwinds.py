"""Notes the unwinds that arrive after a knock-out of their own day. Only a person knows which was first."""

from collections.abc import Iterable
from dataclasses import replace

import msgspec

from ...models.commands import Amend, ContractCommand, Unwind
from ..doubts.blockers import Blocker, Blockers, joined
from ..doubts.terms_review import after_a_knock
from ..lifecycle.evaluation import evaluate
from ..market.market_state import Market
from .ledger import Ledger
from .stored_contract import StoredContract


def with_late_unwinds(
    command: ContractCommand, stored: StoredContract, ledger: Ledger, market: Market
) -> StoredContract:
    """`stored` has the command already, and `ledger` does not show it yet.

    An amendment ends the doubt if, under the new terms, no knock-out fires on the unwind's day.
    """
    if not market.edition.doubts_an_unwind_after_a_knock:
        return stored
    contract = stored.resolved
    moved = market.calendars[contract.calendar].moved
    if isinstance(command, Unwind) and ledger.knocked_out_on() == moved(command.date):
        return msgspec.structs.replace(stored, after_a_knock=(*stored.after_a_knock, command.id))
    if not (isinstance(command, Amend) and stored.after_a_knock):
        return stored
    given = stored.instructions()
    without = replace(given, reductions=[each for each in given.reductions if each.id not in stored.after_a_knock])
    knocked = {fact.day for fact in evaluate(contract, without, market).facts if fact.type == "knocked_out"}
    still_late = tuple(each.id for each in given.after_a_knock if moved(each.date) in knocked)
    return msgspec.structs.replace(stored, after_a_knock=still_late)


def doubted_unwinds(legs: Iterable[tuple[str, StoredContract]]) -> dict[str, Blockers]:
    """By id, the unwinds of a structure that some leg has in doubt. To revoke one changes every leg."""
    found: dict[str, Blockers] = {}
    for leg, stored in legs:
        instructions = stored.instructions()
        for unwind in instructions.after_a_knock:
            finding = after_a_knock(stored.resolved, unwind)
            if finding.key not in instructions.accepted:
                own = Blocker(finding.reason, finding.symbol, finding.day, leg)
                found[unwind.id] = joined(found.get(unwind.id, ()), (own,))
    return found

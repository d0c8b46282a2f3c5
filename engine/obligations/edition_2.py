"""What edition 2 held. It knew no obligations, and looked at each contract as a whole and alone.

It serves old journals, and the contracts that ended under it.
"""

from collections.abc import Collection

from ..doubts.blockers import Blocker, Blockers
from ..doubts.findings import may_hold
from ..lifecycle.fact_key import FactKey
from ..lifecycle.facts import Doubted, Knock, Pending, Settlement
from .release import Account, Held


def held_in_edition_2(account: Account, underlying: str, reversed_by_command: Collection[FactKey]) -> Held:
    """A pay-back also waited for a pending valuation or a provisional knock, unless a command had undone an unwind."""
    doubts: Blockers = ()
    undecided: Blockers = ()
    for fact in account.facts.values():
        if isinstance(fact, Doubted):
            doubts += (Blocker(fact.doubt.reason, fact.doubt.symbol, fact.day),)
        elif isinstance(fact, Pending):
            undecided += (Blocker("valuation_pending", underlying, fact.day),)
        elif isinstance(fact, Knock) and fact.provisional:
            undecided += (Blocker("provisional_knock", underlying, fact.day),)

    def holding(reason: str) -> Blockers:
        return tuple(each for each in doubts if may_hold(each.reason, reason))

    held = {key: holding(fact.reason) for key, fact in account.facts.items() if doubts and isinstance(fact, Settlement)}
    for key in (paid.key for paid in account.out if paid.key not in account.facts):
        rests_on_no_price = key.reason == "premium" or (key.reason == "unwind" and key in reversed_by_command)
        held[key] = holding(key.reason) if rests_on_no_price else doubts + undecided
    return {key: blockers for key, blockers in held.items() if blockers}

"""What the ending depends on, and the steps that were not reached. These are known only after all the other steps."""

from datetime import date
from functools import partial
from operator import eq

from ....rules.resolved import ResolvedContract
from ...doubts.blockers import Blockers, joined
from ...obligations.obligation import EXERCISE, Obligation
from ..barrier_scan import BarrierScan
from ..terms_in_force import TermsInForce
from ..wake_conditions import Waits
from .contract_life import ContractLife, Step
from .knocks import rebate_day

_OF_ANY_LATER_DAY = ("valuation_pending", "missing_action", "unhandled_action", "sources_disagree", "one_source")
"""A blocker has only its first day. With these, the levels or the official figures of later days are in doubt too."""


class BlockTheRest(Step, frozen=True):
    def take(self, life: ContractLife) -> Waits | None:
        for step in life.skipped:
            step.owe_unreached(life)
        contract, rebate_on = life.contract, rebate_day(life)
        surely_stopped = None if life.stop_blockers else life.stopped
        if (surely_stopped and not rebate_on) or (contract.strip and not contract.rebate):
            return None
        day = rebate_on or (None if contract.strip else contract.expiry)
        if blockers := joined(life.stop_blockers, life.quantity_blockers, life.ending_blockers):
            if contract.rebate and contract.rebate_at_hit:
                may_end_on = partial(_may_end_on, contract, life.terms, life.scan, surely_stopped, blockers)
            else:
                may_end_on = partial(eq, contract.expiry)
            life.owe(EXERCISE, Obligation(day, blockers, may_end_on))
        else:
            life.owe(EXERCISE, Obligation(day, ()))
        return None


def _may_end_on(
    contract: ResolvedContract,
    terms: TermsInForce,
    scan: BarrierScan | None,
    surely_stopped: date | None,
    blockers: Blockers,
    day: date,
) -> bool:
    """Whether mending the blockers could make an exercise, or a rebate that is paid at the hit, arise on a day."""
    if day == contract.expiry and not (contract.strip or surely_stopped):
        return True
    if not (scan and min(each.day for each in blockers) <= day <= (surely_stopped or day)):
        return False
    is_known = not any(each.day == day or each.reason in _OF_ANY_LATER_DAY for each in blockers)
    return scan.may_knock_out_on(day, terms if is_known else None)

"""An obligation is one sum that a contract owes. A correction changes it, and never makes a second one.

A settlement is one version of an obligation: it has the amount, the dates and the parties.
"""

from collections.abc import Callable, Mapping
from datetime import date

import msgspec

from ...models.events import Reason
from ..doubts.blockers import Blocker, Blockers, joined

PREMIUM, EXERCISE, REBATE, REDEMPTION = "premium", "exercise", "rebate", "redemption"

CashSet = date | str
"""What a structure releases together: the market's cash of one day, its premiums, or the cash of one command."""


def name_of(reason: Reason, command_id: str | None = None, fixing: int = 0) -> str:
    """An obligation's identity within its contract: `premium`, `exercise`, `unwind:U-1`, `fixing:3` or `coupon:2`."""
    return f"{reason}:{command_id or fixing}" if command_id or fixing else reason


def obligation_id(contract_id: str, name: str) -> str:
    """As a payment gives it."""
    return f"{contract_id}:{name}"


def set_of(reason: Reason, command_id: str | None, day: date) -> CashSet:
    return f"command:{command_id}" if command_id else PREMIUM if reason == "premium" else day


def outcome_of(name: str) -> str:
    """A contract ends with an exercise or with a rebate, never both. So each counts as a version of the other."""
    return EXERCISE if name == REBATE else name


class Obligation(msgspec.Struct, frozen=True, gc=False):
    """It may come to nothing at present, as when an option is out of the money or was knocked out before its day."""

    settles_with: CashSet | None
    blockers: Blockers
    """What could change it."""
    may_arise_on: Callable[[date], bool] | None = None
    """Of a contract's ending, whose day is itself in question while something blocks it."""
    replaced_by_rebate: bool = False
    """True for an early exercise that a knock-out has voided."""


class Obligations(msgspec.Struct, frozen=True, gc=False):
    """Of one contract."""

    by_outcome: Mapping[str, Obligation] = {}
    on_all_cash: Blockers = ()
    """Those about its terms. They also hold the pay-back of an obligation that it no longer has."""
    not_ended: Blocker | None = None
    """The first day that has ended for the partition, and that this contract still waits for: see `Market.clock_of`."""
    is_blocked: bool = False
    """False if nothing in here holds anything."""

    def blockers_of(self, name: str) -> Blockers:
        obligation = self.by_outcome.get(outcome_of(name))
        return joined(self.on_all_cash, obligation.blockers) if obligation else self.on_all_cash

    def blocking_day(self, day: date) -> Blockers:
        """What could make the contract owe something for a day on which it has no obligation now."""
        ending = self.by_outcome.get(EXERCISE)
        found = self.blockers_of(EXERCISE) if ending and ending.may_arise_on and ending.may_arise_on(day) else ()
        return (*found, self.not_ended) if self.not_ended and self.not_ended.day <= day else found

    def released_with(self, name: str) -> str:
        """Equal for the obligations whose pay-backs and payments replace one another."""
        obligation = self.by_outcome.get(name)
        return EXERCISE if obligation and obligation.replaced_by_rebate else outcome_of(name)


NO_OBLIGATIONS = Obligations()

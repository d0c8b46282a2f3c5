"""A step that happens on one day, and can change the terms or stop the contract."""

from datetime import date
from typing import ClassVar

from ....rules.calendar import DAY
from ..changes import BARRIER, STRIKE
from ..wake_conditions import Waits
from .contract_life import ContractLife, Step
from .knocks import watch_through


class DatedStep(Step, frozen=True):
    """The barriers are watched up to its moment first, since a knock-out may come before it."""

    rank: ClassVar[int]
    """Its place within its day."""
    day: date

    def take(self, life: ContractLife) -> Waits | None:
        if not life.stopped:
            if life.may_be_called or (
                life.awaits_strike and (self.day, self.rank) > (life.contract.strike_date, STRIKE)
            ):
                life.skipped.append(self)
                return ()  # The step that observes the note, or sets the strike, does the waiting.
            if waits := self.awaits(life):
                return waits
            watch_through(life, self.day if self.rank > BARRIER else self.day - DAY)
        if life.stopped:
            life.skipped.append(self)
            return self.skip(life)
        before, waits = life.terms, self.carry_out(life)
        if life.terms is not before:
            life.changed_terms.append((self.day, life.terms))
        return waits

    def awaits(self, life: ContractLife) -> Waits:
        """What must come before it can be carried out."""
        return life.until_begun(self.day)

    def carry_out(self, life: ContractLife) -> Waits | None:
        raise NotImplementedError

    def skip(self, life: ContractLife) -> Waits | None:
        """The contract stopped before this step."""
        return None

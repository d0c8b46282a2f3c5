"""Watching the barriers, and the rebate after a knock-out."""

from collections.abc import Iterable
from datetime import date

from ....rules import cash
from ....rules.calendar import DAY
from ..changes import BARRIER, REBATE
from ..facts import Settlement
from ..wake_conditions import DayBegins, DayEnds, MarkComes, Waits
from .contract_life import Coming, ContractLife, Step


def watch_through(life: ContractLife, day: date) -> None:
    if scan := life.scan:
        for fact in scan.scan_through(life.terms, life.parties_on(day), day):
            life.facts.append((fact.day, BARRIER, fact))
        if scan.knocked_out:
            life.stopped = scan.knocked_out.day


class WatchBarriers(Step, frozen=True):
    """From the last dated step to the last price day."""

    def take(self, life: ContractLife) -> Waits | None:
        if (scan := life.scan) is None:  # The amendment that gives it barriers has not taken effect.
            return None
        if not life.stopped:
            watch_through(life, life.contract.last_price_day)
        waits = scan.unsettled_days()
        if life.ruled_days_ahead:
            waits += map(DayBegins, life.ruled_days_ahead)
        knock = scan.knocked_out
        if knock or life.stopped_at_a_fixing or not life.stopped:
            waits += scan.next_knock(life.terms, life.stopped)
        if knock and knock.provisional:
            life.stop_blockers = life.blocker("provisional_knock", knock.day)
        elif knock and (examination := life.examination):
            life.stop_blockers = life.doubt(examination.knock_out(knock))
            if life.owed_changed:  # An earlier gap matters only if a knock-out in it would have come before that.
                life.ending_blockers = life.doubt(list(examination.quiet_days(life.owed_changed - DAY)))
            if knock.day > life.clock:  # Another figure of that day, or its PTAX, may raise a doubt.
                waits += DayEnds(knock.day), MarkComes(knock.day, or_rate=True)
        return waits or None


class PayRebate(Step, frozen=True):
    """After a knock-out. The rebate for a knock-in that never fired is a part of the expiry."""

    def take(self, life: ContractLife) -> Waits | None:
        if (day := rebate_day(life)) is None:
            return None
        if waits := life.until_ended(day):
            return waits
        life.add(REBATE, *rebate(life, day))
        return None

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        day = rebate_day(life)
        return [Coming(day, "rebate", None, each) for each in rebate(life, day)] if day else ()


def rebate(life: ContractLife, day: date) -> list[Settlement]:
    unit = life.terms.rebate
    return life.settlement("rebate", cash.rebate(unit, life.terms.quantity), day) if unit else []


def rebate_day(life: ContractLife) -> date | None:
    """Of a knock-out's rebate."""
    if not (life.scan and life.scan.knocked_out and life.terms.rebate):
        return None
    return life.scan.knocked_out.day if life.contract.rebate_at_hit else life.contract.expiry

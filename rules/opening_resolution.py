"""From a contract's `opening` to what the engine starts from, and when a contract that has none looks old."""

from datetime import date

from msgspec.structs import replace

from ..models.contracts.contract import Contract
from ..models.contracts.note import Note
from ..models.contracts.opening import Opening
from ..models.messages import Message
from ..models.records import Agreed, Refused
from .calendar import Calendar
from .resolved import ResolvedContract, ResolvedOpening

_OLD_AFTER = 10
"""In banking days."""


def old_before(last_day_ended: date, banking: Calendar) -> date | None:
    """Cash with an earlier pay date than this has probably been paid by some other system."""
    is_covered = banking.covers(last_day_ended) and (last_day_ended - banking.first).days > 3 * _OLD_AFTER
    return banking.shift(last_day_ended, -_OLD_AFTER) if is_covered else None


def resolve_opening(
    contract: Contract, dates: ResolvedContract, calendar: Calendar, *, roll: bool
) -> ResolvedOpening | None:
    opening, resolved = contract.opening, _of_any_contract(contract)
    if not (opening and resolved and resolved.hides_the_past):
        return resolved
    target, accumulated = dates.strip and dates.strip.target, opening.accumulated
    has_expired_or_reached = dates.expiry <= opening.date or bool(target and accumulated and accumulated >= target)
    has_ended = has_expired_or_reached and not opening.knocked_out
    if not (roll or has_ended):
        _check_the_past(opening, dates)
    fixings = {calendar.moved(each.date): each.price for each in reversed(opening.fixings)}
    return replace(resolved, fixings=fixings, accumulated=accumulated, has_ended=has_ended)


def resolve_opening_of_note(note: Note, final_day: date) -> ResolvedOpening | None:
    opening, resolved = note.opening, _of_any_contract(note)
    if not (opening and resolved and resolved.hides_the_past):
        return resolved
    return replace(resolved, missed=opening.missed, has_ended=final_day <= opening.date)


def _of_any_contract(contract: Agreed) -> ResolvedOpening | None:
    """An opening before the trade date says nothing. So a whole book may have one, with its newer trades in it."""
    opening = contract.opening
    if opening is None or opening.date < contract.trade_date:
        return None
    owes_premium = bool(contract.premium_date and contract.premium_date > opening.date)
    hides_the_past = opening.terms == "as_of_date"
    return ResolvedOpening(opening.date, hides_the_past, owes_premium, opening.knocked_in, opening.knocked_out)


def _check_the_past(opening: Opening, contract: ResolvedContract) -> None:
    """After a knock-out, an average's fixings decide nothing. A strip's last ones may still be paid."""
    past = [day for day in (contract.schedule.dates if contract.schedule else ()) if day <= opening.date]
    if contract.strip:
        is_needed = contract.strip.target and past and (not opening.knocked_out or contract.quote_lag > 1)
        if is_needed and opening.accumulated is None:
            raise Refused(Message("opening.accumulated: is required, since the strip has a target and has had fixings"))
        return
    given = {each.date: each.price for each in opening.fixings}
    if stray := given.keys() - set(past):
        raise Refused(Message("opening.fixings: {day} is not one of the average's dates", day=min(stray)))
    if (missing := set(past) - given.keys()) and not opening.knocked_out:
        raise Refused(
            Message(
                "opening.fixings: lacks {count:,} of the average's past dates, from {day}",
                count=len(missing),
                day=min(missing),
            )
        )
    if contract.asset != "commodity" and (lowest := min(given.values(), default=1)) <= 0:
        raise Refused(Message("{name}: must be above zero, not {values}", name="opening.fixings", values=lowest))

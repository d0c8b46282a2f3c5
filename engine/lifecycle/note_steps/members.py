"""What happens to a note between its observations: its initial prices, their adjustments, and its knocks."""

from collections.abc import Iterator
from datetime import date

from ....models.messages import Message
from ....rules.calendar import DAY
from ..baskets.member import Member
from ..baskets.note_life import NoteLife
from ..changes import ACTION, BARRIER, EXPIRY, STRIKE
from ..facts import Pending
from ..steps.contract_life import Coming, ContractLife, Step
from ..wake_conditions import Wait, Waits
from .facts import InitialAdjusted, InitialSet, NoteKnock, Redeemed
from .knocks import Watch, note_of, watches_of


class FollowMembers(Step, frozen=True):
    """None of this stops a note, so it is taken after the dated steps, which say how long the note has lived."""

    def take(self, life: ContractLife) -> Waits | None:
        note = note_of(life)
        basket, last_day = note.basket, life.stopped or note.called_unless_revised or life.contract.expiry
        # Within a day, a corporate action comes before an unwind, and the strike and the barriers after it.
        watched_through = last_day - DAY if life.stopped and not note.is_redeemed else last_day
        for member in basket.members:
            if member.prices.struck_at or member.adjustments:
                _add_initials(life, member, watched_through, last_day)
        if basket.lacks_an_initial or note.missing:
            _hold_for_what_is_missing(life, note, watched_through)
        waits: list[Wait] = [*basket.waits(last_day)]
        for each in watches_of(life, basket, watched_through):
            _add_knock(life, each)
            note.watched += each.scanned
            waits += (wait for window in each.scanned for wait in window.waits)
        if not life.stopped and (ahead := next(self.coming(life), None)):
            waits += life.until_ended(ahead.day, ahead.day)
        return waits or None

    def coming(self, life: ContractLife) -> Iterator[Coming]:
        if life.stopped:
            return
        note, after = note_of(life), max(life.clock, life.contract.hidden_through or life.clock)
        if note.basket.missing_initials and (struck := note.basket.agreed.strike_date) > after:
            yield Coming(struck, "strike", struck)
        for each in note.terms.observations:
            if each.day > after:
                is_final = each is note.terms.observations[-1]
                may_pay = is_final or each.coupon is not None or each.call_level
                yield Coming(
                    each.day,
                    "expiry" if is_final else "observation",
                    each.day,
                    None,
                    each.pay_date if may_pay else None,
                )


class EndedBeforeOpening(Step, frozen=True):
    def take(self, life: ContractLife) -> Waits | None:
        life.stopped = life.contract.expiry
        for each in watches_of(life, note_of(life).basket, date.min):
            _add_knock(life, each)
        life.add(EXPIRY, Redeemed("redeemed", life.stopped, None, None))
        return None


def _add_initials(life: ContractLife, member: Member, struck_by: date, adjusted_by: date) -> None:
    if (close := member.prices.struck_at) and close.day <= struck_by:
        quantity, ruling = life.terms_on(close.day).quantity, member.prices.ruling_on(close.day)
        life.add(STRIKE, InitialSet("strike_set", close.day, member.symbol, close, quantity, ruling))
    for each in member.adjustments:
        if each.day <= adjusted_by:
            quantity = life.terms_on(each.day - DAY).quantity
            life.add(ACTION, InitialAdjusted("adjusted", each.day, member.symbol, each, quantity))


def _add_knock(life: ContractLife, found: Watch) -> None:
    if (hit := found.hit) is None:
        return
    barrier, day = found.barrier, hit.price.day
    knock = NoteKnock(
        "knocked_in" if barrier.kind == "knock_in" else "knocked_out",
        day,
        barrier.direction,
        barrier.level,
        hit.price,
        hit.provisional,
        hit.ruling,
        life.terms_on(day).quantity,
        life.parties_on(day),
        barrier.misses_at_level,
        hit.member,
        hit.performance,
    )
    life.add(BARRIER, knock)


def _hold_for_what_is_missing(life: ContractLife, note: NoteLife, through: date) -> None:
    """A note that was unwound before it needed them is not pending for its initial prices."""
    if life.stopped and not note.pending_blockers:
        return
    basket = note.basket
    initials = basket.missing_initials if basket.agreed.strike_date <= life.clock else []
    failures = sorted((day, each.symbol) for each in basket.members if (day := each.fails_on) and day <= through)
    if missing := initials + note.missing:
        life.lacks_prices(missing[0][1], missing)
    elif failures:
        day, symbol = failures[0]
        cause = Message(
            "the corporate action of {day} would take the initial price of {symbol} to zero or below",
            day=day,
            symbol=symbol,
        )
        life.add(ACTION, Pending("valuation_pending", day, "corporate_action", cause))

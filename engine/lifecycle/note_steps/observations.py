"""A note's observations: the coupon, the call and the final redemption, each with what could change it."""

from bisect import bisect_left
from functools import partial
from operator import attrgetter

from ....models.events import Reason
from ....rules.exact import ZERO
from ....rules.payoffs.note import amount, coupon_with_memory, final_percent, is_called, is_coupon_due
from ....rules.resolved_note import HUNDRED, ResolvedObservation
from ....rules.working import Amount, value_of
from ...doubts.blockers import Blocker, Blockers, joined
from ...obligations.obligation import REDEMPTION, Obligation, name_of
from ..baskets.basket import Reading
from ..baskets.note_life import NoteLife, Taken
from ..changes import EXPIRY, FIXING
from ..facts import Settlement
from ..steps.contract_life import ContractLife, Step, blockers_of_missing
from ..steps.dated_step import DatedStep
from ..wake_conditions import DayEnds, MarkComes, OfMember, Waits
from .doubts import doubt_disputed_knocks, doubts_of_redemption, doubts_of_test
from .facts import Observed, Redeemed
from .knocks import knocks_of, note_of, watches_of

_DAY = attrgetter("day")


class Observe(DatedStep, frozen=True):
    """At the end of its day."""

    rank = FIXING
    observation: ResolvedObservation
    place: int

    def awaits(self, life: ContractLife) -> Waits:
        if self.day <= life.clock:
            return ()
        note, waits = note_of(life), [DayEnds(self.day)]
        life.may_be_called = self.observation.call_level is not None
        if not (life.may_be_called and self.day < life.begun):
            return waits
        # Later prices have come before this day has ended. They must fire no barrier of a note that its closes call.
        if (reading := note.basket.reading(self.day)) is None:
            lacking = (place for place, each in enumerate(note.basket.members) if not each.prices.close(self.day))
            return [*waits, *(OfMember(place, [MarkComes(self.day)]) for place in lacking)]
        if is_called(self.observation, reading.performance):
            note.called_unless_revised = self.day
        return waits

    def carry_out(self, life: ContractLife) -> Waits | None:
        note, observation = note_of(life), self.observation
        reading = None if note.pending_blockers else note.basket.reading(self.day)
        if reading is None:
            self._wait_for_prices(life, note)
            return None
        self._take_coupon(life, note, reading)
        if observation.call_level is not None:
            own = () if reading.is_regular else doubts_of_test(life, reading, partial(is_called, observation))
            note.call_blockers = joined(note.call_blockers, own)
            if is_called(observation, reading.performance):
                life.stop_blockers = own
                self._redeem(life, note, Redeemed("called", self.day, reading.performance, HUNDRED), HUNDRED)
        elif self.place + 1 == len(note.terms.observations):
            watches = watches_of(life, note.basket, self.day)
            percent = final_percent(note.terms, reading.performance, knocks_of(note.terms, watches))
            note.final_blockers = doubts_of_redemption(life, reading, watches)
            self._redeem(life, note, Redeemed("redeemed", self.day, reading.performance, percent), percent)
        if note.is_redeemed:
            doubt_disputed_knocks(life, reading)
        return None

    def owe_unreached(self, life: ContractLife) -> None:
        self._owe_coupon(life, joined(life.stop_blockers, note_of(life).pending_blockers))

    def _wait_for_prices(self, life: ContractLife, note: NoteLife) -> None:
        if not note.pending_blockers:
            basket, note.missing = note.basket, note.basket.missing_on(self.day)
            failed = (
                Blocker("valuation_pending", m.symbol, day)
                for m in basket.members
                if (day := m.fails_on) and day <= self.day
            )
            note.pending_blockers = blockers_of_missing(basket.missing_initials + note.missing) or tuple(failed)
        self._owe_coupon(life, note.pending_blockers)
        if self.observation.call_level is not None:
            life.may_be_called, life.stop_blockers = True, note.pending_blockers

    def _take_coupon(self, life: ContractLife, note: NoteLife, reading: Reading) -> None:
        observation, has_memory, percent = self.observation, note.terms.memory, None
        if observation.coupon is not None:
            own = () if reading.is_regular else doubts_of_test(life, reading, partial(is_coupon_due, observation))
            is_due = is_coupon_due(observation, reading.performance)
            of_memory = note.memory_blockers if has_memory else ()
            # One that is surely missed is nothing, whatever came before it.
            self._owe_coupon(life, joined(own, note.call_blockers, of_memory) if is_due or own else ())
            note.memory_blockers = () if is_due and not own else joined(note.memory_blockers, own)
            percent = coupon_with_memory(observation.coupon, note.missed if has_memory else ZERO) if is_due else ZERO
            note.missed = ZERO if is_due else note.missed + observation.coupon
            self._pay(life, note, "coupon", percent)
        coupon = None if percent is None else value_of(percent)
        note.taken.append(taken := Taken(observation, reading, coupon, note.missed if has_memory else ZERO))
        ruling = (
            next(filter(None, (m.prices.ruling_on(self.day) for m in note.basket.members)), None)
            if note.basket.rulings
            else None
        )
        life.add(
            FIXING, Observed("observed", self.day, taken, self.place, len(note.terms.observations), has_memory, ruling)
        )

    def _redeem(self, life: ContractLife, note: NoteLife, fact: Redeemed, percent: Amount) -> None:
        life.stopped, note.is_redeemed = self.day, True
        life.add(EXPIRY, fact)
        self._pay(life, note, "redemption", percent)

    def _pay(self, life: ContractLife, note: NoteLife, reason: Reason, percent: Amount) -> None:
        if (cash := amount(note.terms.nominal, life.terms.quantity, percent)).value:
            (holder, writer), day, is_coupon = life.parties_on(self.day), self.day, reason == "coupon"
            repeat = self.place - bisect_left(note.terms.observations, day, key=_DAY) if is_coupon else 0
            number, pay_date = self.observation.number * is_coupon, self.observation.pay_date
            life.add(
                EXPIRY, Settlement("settlement", day, reason, cash, pay_date, writer, holder, None, repeat, number)
            )

    def _owe_coupon(self, life: ContractLife, blockers: Blockers) -> None:
        life.owe(name_of("coupon", None, self.observation.number), Obligation(self.day, blockers))


class BlockTheRest(Step, frozen=True):
    """The redemption, be it nothing at present, and the steps that were not reached."""

    def take(self, life: ContractLife) -> Waits | None:
        note = note_of(life)
        for step in life.skipped:
            step.owe_unreached(life)
        life.owe(
            REDEMPTION, Obligation(life.stopped, joined(note.call_blockers, note.final_blockers, note.pending_blockers))
        )
        return None

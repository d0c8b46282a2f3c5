"""Unwinds and early exercises, and the commands that come too late to have an effect."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import partial
from math import prod
from typing import Generic, TypeVar

from ....models.commands import Amend, EarlyExercise, Transfer, Unwind
from ....models.events import Reason, VoidReason
from ....models.messages import Message
from ....models.values import shortest
from ....rules.averages import scaling_with_working
from ....rules.exact import ONE, ZERO, cut_quotient
from ....rules.resolved import ResolvedContract
from ....rules.working import Calculation
from ...doubts.blockers import Blockers, joined
from ...obligations.obligation import Obligation, name_of, set_of
from ..cash_flows import unwind_cash
from ..changes import EXERCISE, UNWIND
from ..facts import Ending, Reduced, Voided
from ..terms_in_force import TermsInForce
from ..valuation import Valuation
from ..wake_conditions import Waits
from .contract_life import Coming, ContractLife
from .dated_step import DatedStep
from .expiry import might_pay

C = TypeVar("C", Unwind, EarlyExercise, Transfer, Amend)

# An event must fit in a Kafka record.
_MOST_WEIGHTS_SHOWN = 300


class CommandStep(DatedStep, Generic[C], frozen=True):
    command: C

    def skip(self, life: ContractLife) -> Waits | None:
        """While a contract is pending, its later commands wait and are not void."""
        if life.scan and life.scan.knocked_out:
            self.void(life, "knocked_out", Message("the contract was knocked out on {stopped}", stopped=life.stopped))
        elif not life.terms.quantity:
            self.void(life, "ended", Message("nothing remains after {stopped}", stopped=life.stopped))
        elif life.note and life.note.is_redeemed:
            self.void(life, "ended", Message("the note was redeemed on {stopped}", stopped=life.stopped))
        elif life.reached_target and life.stopped:
            if waits := life.until_ended(life.stopped):
                return waits
            self.void(life, "ended", Message("the price of {stopped} reached the target", stopped=life.stopped))
        return None

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        return () if life.stopped else [Coming(self.day, self.command.type, command=self.command)]

    def owe(self, life: ContractLife, reason: Reason, blockers: Blockers, *, replaced_by_rebate: bool = False) -> None:
        cash_set = set_of(reason, self.command.id, self.day)
        life.owe(name_of(reason, self.command.id), Obligation(cash_set, blockers, None, replaced_by_rebate))

    def void(self, life: ContractLife, reason: VoidReason, detail: str) -> None:
        if life.edition.reports_void_commands:
            life.add(self.rank, Voided("voided", self.day, self.command, reason, detail))


class UnwindSome(CommandStep[Unwind], frozen=True):
    rank = UNWIND

    def carry_out(self, life: ContractLife) -> Waits | None:
        before, day, command = life.terms, self.day, self.command
        if command.quantity > before.quantity:
            self.void(life, "too_large", Message("only {quantity} remain", quantity=shortest(before.quantity)))
            self._owe_if_void(life, life.quantity_blockers)
            return None
        life.terms = after = before.reduced(life.contract, command.quantity)
        is_shown = life.edition.shows_all_working
        working = partial(_scaled_weights, life.contract, before, after) if is_shown else list[Calculation]
        life.add(UNWIND, Reduced("unwound", day, command, command.quantity, after.quantity, working))
        life.unwinds.append((command, life.parties_on(day), before))
        life.owed_changed = day
        own = life.unwind_blockers.get(command.id, ())
        self.owe(life, "unwind", own)
        life.quantity_blockers = joined(life.quantity_blockers, own)
        if not after.quantity:
            life.stopped, life.stop_blockers = day, life.quantity_blockers
        return None

    def owe_unreached(self, life: ContractLife) -> None:
        self._owe_if_void(life, life.stop_blockers)

    def _owe_if_void(self, life: ContractLife, blockers: Blockers) -> None:
        """No price decides an unwind. But prices may have voided it, and then its pay-back rests on them."""
        own = life.unwind_blockers.get(self.command.id, ())
        self.owe(life, "unwind", joined(own, blockers if self.command.premium else ()))

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        parties = life.parties_agreed_for(self.day)
        cash = unwind_cash(life.contract, self.command, parties, life.instructions.payers, life.market)
        return [each._replace(cash=next(iter(cash), None)) for each in super().coming(life)]


class ExerciseEarly(CommandStep[EarlyExercise], frozen=True):
    rank = EXERCISE

    def awaits(self, life: ContractLife) -> Waits:
        return life.until_ended(self.day, self._price_day(life))

    def carry_out(self, life: ContractLife) -> Waits | None:
        contract, request, price_day = life.contract, self.command, self._price_day(life)
        quantity = request.quantity or life.terms.quantity
        if not contract.american:
            self.void(life, "terms", Message("the contract is now European"))
        elif contract.percent_of and (life.awaits_strike or price_day < contract.percent_of):
            self.void(life, "terms", Message("the strike had not been set"))
        elif quantity > life.terms.quantity:
            self.void(life, "too_large", Message("only {quantity} remain", quantity=shortest(life.terms.quantity)))
            self.owe(life, "exercise", life.quantity_blockers)
        else:
            earlier = life.quantity_blockers if self._rests_on_what_remains(life) else ()
            own = self._exercise(life, quantity, price_day)
            self.owe(life, "exercise", joined(earlier, own))
            life.quantity_blockers = joined(life.quantity_blockers, own)
            if life.stopped:
                life.stop_blockers = life.quantity_blockers if request.quantity else joined(earlier, own)
        return None

    def owe_unreached(self, life: ContractLife) -> None:
        self.owe(life, "exercise", life.stop_blockers, replaced_by_rebate=bool(life.scan and life.scan.knocked_out))

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        return [each._replace(price_day=self._price_day(life)) for each in super().coming(life)]

    def _price_day(self, life: ContractLife) -> date:
        return life.calendar.shift(self.day, -life.contract.quote_lag)

    def _rests_on_what_remains(self, life: ContractLife) -> bool:
        """It takes all that remains, or would be too large if the doubtful requests before it took effect."""
        wanted, earlier = self.command.quantity, life.may_be_exercised
        return wanted is None or bool(earlier and (life.adjusted or wanted + earlier > life.terms.quantity))

    def _exercise(self, life: ContractLife, quantity: Decimal, price_day: date) -> Blockers:
        """Returns what could change its own outcome."""
        contract, day, request, examination = life.contract, self.day, self.command, life.examination
        ruling = life.instructions.overrides.get(("final_price", day))
        value = partial(life.valuer.value, *_on_price_day(life, price_day, quantity), price_day, ruling)
        if life.scan and life.scan.awaiting:
            self.void(life, "not_knocked_in", Message("the knock-in had not fired"))
            findings = examination.no_exercise(day, lambda: might_pay(life, value(), price_day)) if examination else ()
            return _void_in_doubt(life, quantity, life.doubt(findings))
        valuation = value()
        if not isinstance(valuation, Valuation):
            life.stopped = day
            return life.lacks_prices(day, valuation)
        price, amount, used = valuation
        assert price, "only a vanilla is American"
        findings = examination.exercise(used, price_day, day, pays=amount.value > 0) if examination else []
        findings += life.decide(name_of("exercise", request.id), (max(amount.value, ZERO), False), used)
        if amount.value <= 0:
            self.void(life, "out_of_the_money", Message("the price was {value}", value=shortest(price.value)))
            return _void_in_doubt(life, quantity, life.doubt(findings))
        life.terms = life.terms.reduced(contract, quantity)
        if life.terms.quantity:
            if examination and contract.asset == "equity":
                findings += examination.partial_exercise(price_day, day)
            life.add(EXERCISE, Reduced("partly_exercised", day, request, quantity, life.terms.quantity))
        else:
            life.add(EXERCISE, Ending("exercised", day, "early", price, life.gaps(day), None, request))
            life.stopped = day
        life.add(EXERCISE, *life.settlement("exercise", amount, day, request))
        return life.doubt(findings)


def _void_in_doubt(life: ContractLife, quantity: Decimal, blockers: Blockers) -> Blockers:
    if blockers:
        life.may_be_exercised += quantity
    return blockers


def _on_price_day(life: ContractLife, price_day: date, quantity: Decimal) -> tuple[TermsInForce, Decimal]:
    """The terms of an early exercise's price day, and its quantity in that day's shares."""
    later = [(terms, adjustment.factor) for ex_date, terms, adjustment in life.adjusted if ex_date > price_day]
    if not later or not life.edition.adjusts_up_to_the_price_day:
        return life.terms, quantity
    factor = prod((each for _, each in later), start=ONE)
    return later[0][0], quantity if factor == 1 else cut_quotient(quantity, factor, 8)


def _scaled_weights(contract: ResolvedContract, before: TermsInForce, after: TermsInForce) -> list[Calculation]:
    if not (before.weights and after.weights):
        return []
    places = contract.weight_decimals
    working = scaling_with_working(before.weights, after.weights, before.quantity, after.quantity, places)
    return working[:_MOST_WEIGHTS_SHOWN]

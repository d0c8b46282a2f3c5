"""Unwinds and early exercises, and the commands that come too late to have an effect."""

from datetime import date
from decimal import Decimal
from functools import partial
from math import prod

from ....models.commands import EarlyExercise, Transfer, Unwind
from ....models.events import VoidReason
from ....models.values import shortest
from ....rules.averages import scaling_with_working
from ....rules.exact import ONE, cut_quotient
from ....rules.resolved import ResolvedContract
from ....rules.working import Calculation
from ...doubts.odd_terms import odd_premium
from ..changes import EXERCISE, TRANSFER, UNWIND
from ..facts import Ending, Reduced, Voided
from ..terms_in_force import TermsInForce
from ..valuation import Valuation
from .contract_life import ContractLife
from .expiry import might_pay

# An event must fit in a Kafka record.
_MOST_WEIGHTS_SHOWN = 300
_RANKS = {"transfer": TRANSFER, "unwind": UNWIND, "early_exercise": EXERCISE}


def unwind(life: ContractLife, command: Unwind) -> None:
    before, day = life.terms, command.date
    if command.quantity > before.quantity:
        _void(life, command, "too_large", f"only {shortest(before.quantity)} remain")
        return
    life.terms = after = before.reduced(life.contract, command.quantity)
    working = (
        partial(_scaled_weights, life.contract, before, after) if life.edition.shows_all_working else list[Calculation]
    )
    life.add(UNWIND, Reduced("unwound", day, command, command.quantity, after.quantity, working))
    life.unwinds.append((command, life.parties_on(day)))
    life.owed_changed = day
    if life.examination:
        life.examination.findings += odd_premium(life.contract, day, command.premium, before.strike)
    if not after.quantity:
        life.stopped = day


def exercise_early(life: ContractLife, request: EarlyExercise) -> None:
    contract, day, quantity = life.contract, request.date, request.quantity or life.terms.quantity
    examination, price_day = life.examination, life.calendar.shift(day, -contract.quote_lag)
    if not contract.american:
        _void(life, request, "terms", "the contract is now European")
        return
    if contract.percent_of and (life.awaits_strike or price_day < contract.percent_of):
        _void(life, request, "terms", "the strike had not been set")
        return
    if quantity > life.terms.quantity:
        _void(life, request, "too_large", f"only {shortest(life.terms.quantity)} remain")
        return
    ruling = life.instructions.overrides.get(("final_price", day))
    value = partial(life.valuer.value, *_on_price_day(life, price_day, quantity), price_day, ruling)
    if life.scan and life.scan.awaiting:
        _void(life, request, "not_knocked_in", "the knock-in had not fired")
        if examination:
            examination.no_exercise(day, lambda: might_pay(life, value(), price_day))
        return
    valuation = value()
    if not isinstance(valuation, Valuation):
        life.await_prices(day, valuation)
        life.stopped = day
        return
    price, amount, used = valuation
    assert price, "only a vanilla is American"
    if examination:
        examination.exercise(used, price_day, day, pays=amount.value > 0)
    if amount.value <= 0:
        _void(life, request, "out_of_the_money", f"the price was {shortest(price.value)}")
        return
    life.terms = life.terms.reduced(contract, quantity)
    if life.terms.quantity:
        if examination and contract.asset == "equity":
            examination.partial_exercise(price_day, day)
        life.add(EXERCISE, Reduced("partly_exercised", day, request, quantity, life.terms.quantity))
    else:
        life.add(EXERCISE, Ending("exercised", day, "early", price, life.gaps(day), None, request))
        life.stopped = day
    life.add(EXERCISE, *life.settlement("exercise", amount, day, request))


def void_after_the_end(life: ContractLife, command: Unwind | EarlyExercise | Transfer) -> None:
    """While a contract is pending, its later commands wait and are not void."""
    if life.scan and life.scan.knocked_out:
        _void(life, command, "knocked_out", f"the contract was knocked out on {life.stopped}")
    elif not life.terms.quantity:
        _void(life, command, "ended", f"nothing remains after {life.stopped}")
    elif life.reached_target and life.stopped and life.has_ended(life.stopped):
        _void(life, command, "ended", f"the price of {life.stopped} reached the target")


def _void(life: ContractLife, command: Unwind | EarlyExercise | Transfer, reason: VoidReason, detail: str) -> None:
    if life.edition.reports_void_commands:
        life.add(_RANKS[command.type], Voided("voided", command.date, command, reason, detail))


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

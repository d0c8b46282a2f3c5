"""`evaluate`: a pure function from a contract's terms, its commands and the market to the contract's facts."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import partial
from math import prod
from operator import itemgetter
from typing import NamedTuple

from ...models.commands import Command, EarlyExercise, Unwind
from ...models.events import VoidReason
from ...models.market import CorporateAction
from ...models.values import shortest
from ...rules import cash
from ...rules.averages import scaling_with_working
from ...rules.calendar import DAY
from ...rules.corporate_actions import Adjustment
from ...rules.exact import ONE, ZERO, cut_quotient, exact
from ...rules.resolved import ResolvedAverage, ResolvedBarrier, ResolvedContract
from ...rules.working import Calculation
from ..doubts.findings import group, holds_back
from ..doubts.odd_terms import odd_premium
from ..market.market_state import Market
from ..market.price_series import PriceSeries
from .barrier_scan import BarrierScan
from .cash_flows import exercise_costs, to_holder, trading_cash_flows
from .changes import ACTION, BARRIER, EXERCISE, EXPIRY, FIXING, PREMIUM, UNWIND, changes_of, instructions_in_force
from .examination import Examination
from .facts import Adjusted, Cancelled, Doubted, Ending, Fact, Fixing, Pending, Reduced, Settlement, Voided
from .instructions import Instructions
from .ruled_prices import RuledPrices, ruled_closes
from .terms_in_force import TermsInForce, levels_with_working
from .valuation import Missing, Payoff, Valuer
from .wake_conditions import WakeConditions

_WHEN = itemgetter(0, 1)
# An event must fit in a Kafka record.
_MOST_WEIGHTS_SHOWN = 300


class Evaluation(NamedTuple):
    facts: list[Fact]
    """In the order that they happened."""
    wake: WakeConditions | None
    """None if only a correction or a command can still change the facts."""
    prices: PriceSeries | None = None


@exact
def evaluate(contract: ResolvedContract, instructions: Instructions, market: Market) -> Evaluation:
    if instructions.cancel:
        return Evaluation([Cancelled("cancelled", contract.trade_date, instructions.cancel)], None)
    return _Evaluator(contract, instructions, market).run()


@exact
def findings_so_far(contract: ResolvedContract, instructions: Instructions, market: Market) -> list[str]:
    """The keys of all that an `accept` of the contract would cover now."""
    evaluator = _Evaluator(contract, instructions, market)
    evaluator.run()
    examination, through = evaluator.examination, min(evaluator.clock, contract.last_price_day)
    assert examination, "an accept is only ever journaled under edition 2 or later"
    undecided = evaluator.stopped is None and evaluator.clock < contract.expiry
    later = examination.so_far(evaluator.valuer.fixings_used(), through) if undecided else []
    return sorted({finding.key for finding in (*examination.findings, *later)} - instructions.accepted)


class _Evaluator:
    """One pass through a contract's life, from its trade date to the latest day that has begun."""

    def __init__(self, contract: ResolvedContract, instructions: Instructions, market: Market) -> None:
        self.calendar, self.edition = market.calendars[contract.calendar], market.edition
        self.contract, self.market = contract, market
        self.instructions = instructions = instructions_in_force(contract, instructions, market)
        self.terms = TermsInForce.agreed(contract)
        self.valuer = Valuer(contract, instructions, market)
        self.wake = WakeConditions(contract.source)
        self.clock = self.valuer.clock
        self.begun = max(self.clock, self.valuer.prices.latest)
        self.scan = contract.barrier and self._new_scan(contract.barrier)
        self.examination = (
            Examination(contract, instructions, market, self.valuer.prices, self.scan) if self.edition >= 2 else None
        )
        self.stopped: date | None = None
        """The day on which something other than the expiry stopped the contract."""
        self.quantity_changed: date | None = None
        """The last day on which an unwind, or a split of a contract with a rebate, changed what is owed."""
        self.adjusted: list[tuple[date, TermsInForce, Adjustment]] = []
        """Each corporate action so far: its ex-date, the terms before it, and what it did."""
        self.unwinds: list[Unwind] = []
        self.facts: list[tuple[date, int, Fact]] = []

    def run(self) -> Evaluation:
        contract = self.contract
        self._follow_changes()
        if contract.average:
            self._take_fixings(contract.average)
        if self.stopped is None:
            if self.scan:
                self.scan.arm(self.terms)
            self._needs_price(contract.last_price_day)
            if self._has_ended(contract.expiry):
                self._expire()
        if contract.premium or self.unwinds or contract.listing:
            for flow in trading_cash_flows(contract, self.unwinds, self.market):
                self._add(UNWIND if flow.command else PREMIUM, flow)
        self.facts.sort(key=_WHEN)
        facts = [fact for _, _, fact in self.facts]
        if self.examination and self.examination.findings:
            _insert_doubts(facts, self.examination)
        return Evaluation(facts, None if self.wake.is_idle else self.wake, self.valuer.prices)

    def _new_scan(self, barrier: ResolvedBarrier) -> BarrierScan:
        prices, instructions = self.valuer.prices, self.instructions
        if instructions.overrides and not barrier.continuous and self.edition >= 2:
            ruled = ruled_closes(self.contract, instructions, self.calendar)
            prices = RuledPrices(prices, {day: ruled[day] for day in ruled if self._has_begun(day)}, barrier.start)
        calendar = self.calendar if self.edition >= 2 else None
        return BarrierScan(
            barrier, prices, instructions, self.wake, clock=self.clock, begun=self.begun, calendar=calendar
        )

    def _follow_changes(self) -> None:
        for day, rank, change in changes_of(self.contract, self.instructions, self.market):
            if not self.stopped:
                if isinstance(change, EarlyExercise):
                    self._needs_price(self.calendar.shift(day, -self.contract.quote_lag))
                if not (self._has_ended(day) if rank > BARRIER else self._has_begun(day)):
                    continue
                self._scan(through=day if rank > BARRIER else day - DAY)
            if isinstance(change, tuple):
                if not self.stopped:
                    self._adjust(*change)
            elif self.stopped:
                self._void_after_the_end(change)
            elif isinstance(change, Unwind):
                self._unwind(change)
            else:
                self._exercise_early(change)
        if not self.stopped:
            self._scan(through=self.contract.last_price_day)

    def _scan(self, through: date) -> None:
        if self.scan is None:
            return
        self._add(BARRIER, *self.scan.scan_through(self.terms, through))
        if knock := self.scan.knocked_out:
            self.stopped = knock.day
            if self.examination and not knock.provisional:
                self.examination.knock_out(knock, self.quantity_changed)
                if not self._has_ended(knock.day):
                    self.wake.when_marked(knock.day)  # Another figure of that day may raise a doubt.
            self._pay_rebate(knock.day if self.contract.rebate_at_hit else self.contract.expiry)

    def _adjust(self, action: CorporateAction, adjustment: Adjustment) -> None:
        day = action.ex_date
        after, working = self.terms.adjusted(self.contract, adjustment)
        if not_positive := after.not_above_zero():
            cause = f"the corporate action of {day} would take {' and '.join(not_positive)} to zero or below"
            self._add(ACTION, Pending("valuation_pending", day, "corporate_action", cause))
            self.stopped = day
            return
        if self.edition >= 2:
            working += levels_with_working(self.contract, after.strike)
        self._add(ACTION, Adjusted("adjusted", day, self.terms, after, action, working))
        self.adjusted.append((day, self.terms, adjustment))
        if adjustment.factor != 1 and after.rebate:
            self.quantity_changed = day
        self.terms = after
        self.valuer.adjustments.append((day, adjustment))

    def _unwind(self, unwind: Unwind) -> None:
        before = self.terms
        if unwind.quantity > before.quantity:
            self._void(unwind, "too_large", f"only {shortest(before.quantity)} remain")
            return
        self.terms = after = before.reduced(self.contract, unwind.quantity)
        working = partial(_scaled_weights, self.contract, before, after) if self.edition >= 2 else list[Calculation]
        self._add(UNWIND, Reduced("unwound", unwind.date, unwind, unwind.quantity, after.quantity, working))
        self.unwinds.append(unwind)
        self.quantity_changed = unwind.date
        if self.examination:
            self.examination.findings += odd_premium(self.contract, unwind.date, unwind.premium, before.strike)
        if not after.quantity:
            self.stopped = unwind.date

    def _exercise_early(self, request: EarlyExercise) -> None:
        contract, day, quantity = self.contract, request.date, request.quantity or self.terms.quantity
        if not contract.american:
            self._void(request, "terms", "the contract is now European")
            return
        if quantity > self.terms.quantity:
            self._void(request, "too_large", f"only {shortest(self.terms.quantity)} remain")
            return
        price_day = self.calendar.shift(day, -contract.quote_lag)
        ruling = self.instructions.overrides.get(("final_price", day))
        value = partial(self.valuer.payoff, *self._on_price_day(price_day, quantity), price_day, ruling)
        if self.scan and self.scan.awaiting:
            self._void(request, "not_knocked_in", "the knock-in had not fired")
            if self.examination:
                self.examination.no_exercise(day, lambda: self._might_pay(value(), price_day))
            return
        payoff = value()
        if not isinstance(payoff, Payoff):
            self._await_prices(day, payoff)
            self.stopped = day
            return
        if self.examination:
            self.examination.exercise(payoff.used, price_day, day, pays=payoff.amount.value > 0)
        if payoff.amount.value <= 0:
            self._void(request, "out_of_the_money", f"the price was {shortest(payoff.price.value)}")
            return
        self.terms = self.terms.reduced(contract, quantity)
        if self.terms.quantity:
            if self.examination and contract.asset == "equity":
                self.examination.partial_exercise(price_day, day)
            self._add(EXERCISE, Reduced("partly_exercised", day, request, quantity, self.terms.quantity))
        else:
            self._add(EXERCISE, Ending("exercised", day, "early", payoff.price, self._gaps(day), None, request))
            self.stopped = day
        self._add(EXERCISE, *to_holder(contract, "exercise", payoff.amount, day, self.market, request))

    def _on_price_day(self, price_day: date, quantity: Decimal) -> tuple[TermsInForce, Decimal]:
        """The terms of an early exercise's price day, and its quantity in that day's shares."""
        later = [(terms, adjustment.factor) for ex_date, terms, adjustment in self.adjusted if ex_date > price_day]
        if not later or self.edition < 2:
            return self.terms, quantity
        factor = prod((each for _, each in later), start=ONE)
        return later[0][0], quantity if factor == 1 else cut_quotient(quantity, factor, 8)

    def _void_after_the_end(self, command: Unwind | EarlyExercise) -> None:
        """While a contract is pending, its later commands wait and are not void."""
        if self.scan and self.scan.knocked_out:
            self._void(command, "knocked_out", f"the contract was knocked out on {self.stopped}")
        elif not self.terms.quantity:
            self._void(command, "ended", f"nothing remains after {self.stopped}")

    def _void(self, command: Unwind | EarlyExercise, reason: VoidReason, detail: str) -> None:
        if self.edition >= 2:
            rank = UNWIND if isinstance(command, Unwind) else EXERCISE
            self._add(rank, Voided("voided", command.date, command, reason, detail))

    def _take_fixings(self, averaging: ResolvedAverage) -> None:
        valuer, total = self.valuer, len(averaging.dates)
        running_average = partial(valuer.running_average, self.terms)
        for place, price_day in enumerate(averaging.price_days):
            if self.stopped and price_day >= self.stopped:
                return
            price = None
            if price_day <= self.begun:
                day = averaging.dates[place]
                price, ruling = valuer.fix(place, day, price_day)
                if price:
                    fixing = Fixing("fixing", day, price, len(valuer.fixings), total, running_average, ruling)
                    self.facts.append((price_day, FIXING, fixing))
            if price is None and not self._has_ended(price_day):
                self.wake.when_marked(price_day)
                self._needs_price(price_day)
                if price_day > self.begun:
                    if self.instructions.overrides:
                        self.wake.when_begun(price_day)
                    return

    def _expire(self) -> None:
        contract, day, price_day = self.contract, self.contract.expiry, self.contract.last_price_day
        quantity, block, examination = self.terms.quantity, self.instructions.block, self.examination
        final_price = self.instructions.final_price(day)
        value = partial(self.valuer.payoff, self.terms, quantity, price_day, final_price)
        if self.scan and self.scan.awaiting:
            self._add(EXPIRY, Ending("expired", day, "not_knocked_in", None, self._gaps(day)))
            self._pay_rebate(day)
            if examination:
                examination.no_exercise(
                    day, lambda: bool(self.terms.rebate) or (not block and self._might_pay(value(), price_day))
                )
            return
        if block:
            self._add(EXPIRY, Ending("expired", day, "blocked", None, self._gaps(day), None, block))
            if examination:
                examination.no_exercise(day, lambda: bool(self.terms.rebate))
            return
        payoff = value()
        if not isinstance(payoff, Payoff):
            self._await_prices(day, payoff)
            return
        price, amount, used = payoff
        if examination:
            examination.exercise(used, price_day, day, pays=amount.value > 0 or bool(self.terms.rebate))
        ruling: Command | None = final_price or (self.instructions.release if price.stale else None)
        if amount.value > 0:
            self._add(EXPIRY, Ending("exercised", day, "in_the_money", price, self._gaps(day), None, ruling))
            self._add(EXPIRY, *to_holder(contract, "exercise", amount, day, self.market))
            self._add(EXPIRY, *exercise_costs(contract, amount, quantity, self.market))
        else:
            self._add(EXPIRY, Ending("expired", day, "out_of_the_money", price, self._gaps(day), amount, ruling))

    def _might_pay(self, payoff: Payoff | Missing, price_day: date) -> bool:
        """False only if the option is out of the money on prices that raise no doubt."""
        if not (self.examination and isinstance(payoff, Payoff)):
            return True
        return payoff.amount.value > 0 or bool(self.examination.of_payoff(payoff.used, price_day))

    def _pay_rebate(self, day: date) -> None:
        unit: Decimal = self.terms.rebate or ZERO
        if unit and self._has_ended(day):
            amount = cash.rebate(unit, self.terms.quantity)
            self._add(EXPIRY, *to_holder(self.contract, "rebate", amount, day, self.market))

    def _await_prices(self, day: date, missing: Missing) -> None:
        lacks = ", ".join(f"{symbol} on {when}" for symbol, when in missing[:3])
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        self._add(EXPIRY, Pending("valuation_pending", day, "price", f"no price for {lacks}{more}", missing))

    def _gaps(self, through: date) -> Callable[[], list[date]]:
        if self.scan is None:
            return list
        barrier = self.scan.barrier
        return partial(self.scan.prices.unobserved, barrier, min(through, barrier.end), self.calendar)

    def _needs_price(self, day: date) -> None:
        if self.edition >= 2 and day > self.clock:
            self.wake.needs_price(day)
            self.wake.calendar, self.wake.ptax = self.contract.calendar, self.contract.ptax

    def _has_begun(self, day: date) -> bool:
        """Whether a day has begun. If it has not, the contract will be woken when it does."""
        if day > self.begun:
            self.wake.when_begun(day)
        return day <= self.begun

    def _has_ended(self, day: date) -> bool:
        """Whether a day has ended. If it has not, the contract will be woken when it does."""
        if day > self.clock:
            self.wake.when_ended(day)
        return day <= self.clock

    def _add(self, rank: int, *facts: Fact) -> None:
        for fact in facts:
            self.facts.append((fact.day, rank, fact))


def _insert_doubts(facts: list[Fact], examination: Examination) -> None:
    """Put each doubt before the first settlement that it holds back, or else at the end."""
    for doubt in group(examination.unanswered()):
        held = (
            n for n, fact in enumerate(facts) if isinstance(fact, Settlement) and holds_back(doubt.reason, fact.reason)
        )
        facts.insert(next(held, len(facts)), Doubted("doubted", doubt.findings[0].day, doubt))


def _scaled_weights(contract: ResolvedContract, before: TermsInForce, after: TermsInForce) -> list[Calculation]:
    if not (before.weights and after.weights):
        return []
    places = contract.weight_decimals
    working = scaling_with_working(before.weights, after.weights, before.quantity, after.quantity, places)
    return working[:_MOST_WEIGHTS_SHOWN]

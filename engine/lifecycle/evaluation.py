"""`evaluate`: a pure function from a contract's terms, its commands and the market to the contract's facts."""

from datetime import date
from decimal import Decimal
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from ...models.commands import Command, EarlyExercise, Unwind
from ...models.market import CorporateAction
from ...rules import cash
from ...rules.calendar import DAY
from ...rules.corporate_actions import Adjustment
from ...rules.exact import ZERO, exact
from ...rules.resolved import ResolvedAverage, ResolvedBarrier, ResolvedContract
from ..market.market_state import Market
from ..market.price_series import PriceSeries
from .barrier_scan import BarrierScan
from .cash_flows import exercise_costs, to_holder, trading_cash_flows
from .facts import Adjusted, Cancelled, Ending, Fact, Fixing, Pending, Reduced
from .instructions import Instructions
from .terms_in_force import TermsInForce
from .valuation import Missing, Payoff, Valuer
from .wake_conditions import WakeConditions

# The order of things within one day.
PREMIUM, ACTION, UNWIND, BARRIER, FIXING, EXERCISE, EXPIRY = range(7)

Change = tuple[CorporateAction, Adjustment] | Unwind | EarlyExercise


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


def changes_of(
    contract: ResolvedContract, instructions: Instructions, market: Market
) -> list[tuple[date, int, Change]]:
    """The corporate actions, unwinds and early exercises in a contract's life, in the order that they apply."""
    changes: list[tuple[date, int, Change]] = [
        (command.date, UNWIND if isinstance(command, Unwind) else EXERCISE, command)
        for command in instructions.reductions
        if contract.trade_date <= command.date <= contract.expiry
    ]
    if contract.asset == "equity":
        for pair in market.history(contract.underlying).adjustments:
            if contract.trade_date < pair[0].ex_date <= contract.last_price_day:
                changes.append((pair[0].ex_date, ACTION, pair))
    changes.sort(key=_WHEN)
    return changes


class _Evaluator:
    """One pass through a contract's life, from its trade date to the latest day that has begun."""

    def __init__(self, contract: ResolvedContract, instructions: Instructions, market: Market) -> None:
        self.contract, self.instructions, self.market = contract, instructions, market
        self.terms = TermsInForce.agreed(contract)
        self.valuer = Valuer(contract, instructions, market)
        self.wake = WakeConditions(contract.source)
        self.clock = market.clock
        self.begun = max(self.clock, self.valuer.prices.latest)
        self.scan = contract.barrier and BarrierScan(
            contract.barrier, self.valuer.prices, instructions, self.wake, clock=self.clock, begun=self.begun
        )
        self.stopped: date | None = None
        """The day on which something other than the expiry stopped the contract."""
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
            if self._has_ended(contract.expiry):
                self._expire()
        if contract.premium or self.unwinds or contract.listing:
            for flow in trading_cash_flows(contract, self.unwinds, self.market):
                self._add(UNWIND if flow.command else PREMIUM, flow)
        self.facts.sort(key=_WHEN)
        wake = None if self.wake.is_idle else self.wake
        return Evaluation([fact for _, _, fact in self.facts], wake, self.valuer.prices)

    def _follow_changes(self) -> None:
        for day, rank, change in changes_of(self.contract, self.instructions, self.market):
            if not (self._has_ended(day) if rank > BARRIER else self._has_begun(day)):
                continue
            self._scan(through=day if rank > BARRIER else day - DAY)
            if self.stopped:
                return
            if isinstance(change, Unwind):
                self._unwind(change)
            elif isinstance(change, EarlyExercise):
                self._exercise_early(change)
            else:
                self._adjust(*change)
            if self.stopped:
                return
        self._scan(through=self.contract.last_price_day)

    def _scan(self, through: date) -> None:
        if self.scan is None:
            return
        self._add(BARRIER, *self.scan.scan_through(self.terms, through))
        if knocked_out := self.scan.knocked_out:
            self.stopped = knocked_out
            self._pay_rebate(knocked_out if self.contract.rebate_at_hit else self.contract.expiry)

    def _adjust(self, action: CorporateAction, adjustment: Adjustment) -> None:
        day = action.ex_date
        after, working = self.terms.adjusted(self.contract, adjustment)
        if not_positive := after.not_above_zero():
            cause = f"the corporate action of {day} would take {' and '.join(not_positive)} to zero or below"
            self._add(ACTION, Pending("valuation_pending", day, "corporate_action", cause))
            self.stopped = day
            return
        self._add(ACTION, Adjusted("adjusted", day, self.terms, after, action, working))
        self.terms = after
        self.valuer.adjustments.append((day, adjustment))

    def _unwind(self, unwind: Unwind) -> None:
        if unwind.quantity > self.terms.quantity:
            return  # Void: a revision has made it too large.
        self.terms = self.terms.reduced(self.contract, unwind.quantity)
        self._add(UNWIND, Reduced("unwound", unwind.date, unwind, unwind.quantity, self.terms.quantity))
        self.unwinds.append(unwind)
        if not self.terms.quantity:
            self.stopped = unwind.date

    def _exercise_early(self, request: EarlyExercise) -> None:
        """The request is void unless the option is in force, has that quantity left, and is in the money."""
        contract, day, quantity = self.contract, request.date, request.quantity or self.terms.quantity
        if not contract.american or quantity > self.terms.quantity or (self.scan and self.scan.awaiting):
            return
        price_day = self.market.calendars[contract.calendar].shift(day, -contract.quote_lag)
        payoff = self.valuer.payoff(self.terms, quantity, price_day, final=False)
        if not isinstance(payoff, Payoff):
            self._await_prices(day, payoff)
            self.stopped = day
        elif payoff.amount.value > 0:
            self.terms = self.terms.reduced(contract, quantity)
            if self.terms.quantity:
                self._add(EXERCISE, Reduced("partly_exercised", day, request, quantity, self.terms.quantity))
            else:
                self._add(EXERCISE, Ending("exercised", day, "early", payoff.price, self._gaps(day), None, request))
                self.stopped = day
            self._add(EXERCISE, *to_holder(contract, "exercise", payoff.amount, day, self.market, request))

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
                if price_day > self.begun:
                    if self.instructions.overrides:
                        self.wake.when_begun(price_day)
                    return

    def _expire(self) -> None:
        contract, day = self.contract, self.contract.expiry
        if self.scan and self.scan.awaiting:
            self._add(EXPIRY, Ending("expired", day, "not_knocked_in", None, self._gaps(day)))
            self._pay_rebate(day)
            return
        if block := self.instructions.block:
            self._add(EXPIRY, Ending("expired", day, "blocked", None, self._gaps(day), None, block))
            return
        quantity = self.terms.quantity
        payoff = self.valuer.payoff(self.terms, quantity, contract.last_price_day, final=True)
        if not isinstance(payoff, Payoff):
            self._await_prices(day, payoff)
            return
        price, amount = payoff
        ruling: Command | None = self.instructions.overrides.get(("final_price", None))
        ruling = ruling or (self.instructions.release if price.stale else None)
        if amount.value > 0:
            self._add(EXPIRY, Ending("exercised", day, "in_the_money", price, self._gaps(day), None, ruling))
            self._add(EXPIRY, *to_holder(contract, "exercise", amount, day, self.market))
            self._add(EXPIRY, *exercise_costs(contract, amount, quantity, self.market))
        else:
            self._add(EXPIRY, Ending("expired", day, "out_of_the_money", price, self._gaps(day), amount, ruling))

    def _pay_rebate(self, day: date) -> None:
        unit: Decimal = self.terms.rebate or ZERO
        if unit and self._has_ended(day):
            amount = cash.rebate(unit, self.terms.quantity)
            self._add(EXPIRY, *to_holder(self.contract, "rebate", amount, day, self.market))

    def _await_prices(self, day: date, missing: Missing) -> None:
        lacks = ", ".join(f"{symbol} on {when}" for symbol, when in missing[:3])
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        self._add(EXPIRY, Pending("valuation_pending", day, "price", f"no price for {lacks}{more}", missing))

    def _gaps(self, through: date) -> partial[list[date]]:
        return partial(_unobserved, self.contract.barrier, self.valuer.prices, through, self.market, self.contract)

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


def _unobserved(
    barrier: ResolvedBarrier | None, prices: PriceSeries, through: date, market: Market, contract: ResolvedContract
) -> list[date]:
    if barrier is None:
        return []
    return prices.unobserved(barrier, min(through, barrier.end), market.calendars[contract.calendar])


_WHEN = itemgetter(0, 1)

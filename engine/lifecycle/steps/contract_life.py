"""What one evaluation knows so far about a contract: its terms, its facts, and what it still waits for."""

from collections.abc import Callable
from datetime import date
from functools import partial

from ....models.commands import Command, Unwind
from ....models.events import Reason
from ....rules.corporate_actions import Adjustment
from ....rules.resolved import ResolvedBarrier, ResolvedContract
from ....rules.working import Calculation
from ...market.market_state import Market
from ..barrier_scan import BarrierScan, Watched
from ..cash_flows import Parties, to_holder
from ..changes import EXPIRY, instructions_in_force
from ..examination import Examination
from ..facts import Fact, Pending, Settlement
from ..instructions import Instructions
from ..ruled_prices import FixingPrices, RuledPrices, ruled_closes
from ..terms_in_force import TermsInForce
from ..valuation import Missing, Valuer
from ..wake_conditions import WakeConditions

_MISSING_NAMED = 3


class ContractLife:
    def __init__(self, contract: ResolvedContract, instructions: Instructions, market: Market) -> None:
        self.calendar, self.edition = market.calendars[contract.calendar], market.edition
        self.contract, self.market = contract, market
        self.instructions = instructions = instructions_in_force(contract, instructions, market)
        self.terms = TermsInForce.agreed(contract)
        self.valuer = Valuer(contract, instructions, market)
        self.wake = WakeConditions(contract.source)
        self.clock = self.valuer.clock
        self.begun = max(self.clock, self.valuer.prices.latest)
        self.scan = self._new_scan() if contract.barriers else None
        self.examination: Examination | None = None
        if self.edition.raises_doubts:
            self.examination = Examination(contract, instructions, market, self.valuer.prices, self.scan)
            self.examination.use_terms(self.terms)
        self.awaits_strike = contract.percent_of is not None
        self.stopped: date | None = None
        """The day on which something other than the expiry stopped the contract."""
        self.reached_target = False
        self.owed_changed: date | None = None
        """The last day on which an unwind changed what is owed or, where there is a rebate, a split or a transfer."""
        self.adjusted: list[tuple[date, TermsInForce, Adjustment]] = []
        """Each corporate action so far: its ex-date, the terms before it, and what it did."""
        self.unwinds: list[tuple[Unwind, Parties]] = []
        self.transfers: list[tuple[date, Parties]] = []
        self.facts: list[tuple[date, int, Fact]] = []

    def add(self, rank: int, *facts: Fact) -> None:
        for fact in facts:
            self.facts.append((fact.day, rank, fact))

    def parties_on(self, day: date) -> Parties:
        parties = self.contract.holder, self.contract.writer
        for since, new in self.transfers:
            parties = new if since <= day else parties
        return parties

    def settlement(self, reason: Reason, amount: Calculation, day: date, by: Command | None = None) -> list[Settlement]:
        """Cash that arises on a day, between that day's parties. An amount of zero gives none."""
        return to_holder(self.contract, self.parties_on(day), reason, amount, day, self.market, by)

    def await_prices(self, day: date, missing: Missing) -> None:
        lacks = ", ".join(f"{symbol} on {when}" for symbol, when in missing[:_MISSING_NAMED])
        more = f" and {len(missing) - _MISSING_NAMED} more" if len(missing) > _MISSING_NAMED else ""
        self.add(EXPIRY, Pending("valuation_pending", day, "price", f"no price for {lacks}{more}", missing))

    def gaps(self, through: date) -> Callable[[], list[date]]:
        """Gives, when an event is built, the barriers' days that had no price."""
        return partial(self.scan.unobserved, through, self.calendar) if self.scan else list

    def needs_price(self, day: date) -> None:
        if self.edition.tracks_needed_marks and day > self.clock:
            self.wake.needs_price(day)
            self.wake.calendar, self.wake.ptax = self.contract.calendar, self.contract.ptax

    def expect_price(self, day: date) -> None:
        """Have the contract woken when the price of a day that has not ended can be read."""
        self.wake.when_marked(day)
        self.wake.when_ended(day)
        self.needs_price(day)
        given = self.instructions
        if day > self.begun and (given.overrides or given.reductions or given.transfers):
            # A ruled price needs no mark. And once this day has begun, a knock-out before it voids later commands.
            self.wake.when_begun(day)

    def has_begun(self, day: date) -> bool:
        """Whether a day has begun. If it has not, the contract will be woken when it does."""
        if day > self.begun:
            self.wake.when_begun(day)
        return day <= self.begun

    def has_ended(self, day: date) -> bool:
        """Whether a day has ended. If it has not, the contract will be woken when it does."""
        if day > self.clock:
            self.wake.when_ended(day)
        return day <= self.clock

    def _new_scan(self) -> BarrierScan:
        watched = [self._watched(barrier) for barrier in self.contract.barriers]
        calendar = self.calendar if self.edition.ignores_quotes_on_closed_days else None
        return BarrierScan(watched, self.instructions, self.wake, clock=self.clock, begun=self.begun, calendar=calendar)

    def _watched(self, barrier: ResolvedBarrier) -> Watched:
        prices, contract = self.valuer.prices, self.contract
        has_rulings = self.instructions.overrides and not barrier.continuous and self.edition.barriers_read_ruled_prices
        if not (has_rulings or barrier.on_fixings):
            return Watched(barrier, prices)
        ruled = ruled_closes(contract, self.instructions, self.calendar) if has_rulings else {}
        ruled = {day: price for day, price in ruled.items() if self.has_begun(day)}
        if barrier.on_fixings and contract.strip:
            return Watched(barrier, FixingPrices(prices, ruled, barrier.start, contract.strip.schedule.price_days))
        return Watched(barrier, RuledPrices(prices, ruled, barrier.start))

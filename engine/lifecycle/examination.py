"""Examines each decision that the market made for a contract, and keeps the findings that could have changed it."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import starmap

from ...rules.calendar import DAY
from ...rules.resolved import ResolvedBarrier, ResolvedContract
from ..doubts.barrier_review import BarrierReview
from ..doubts.findings import Finding
from ..doubts.odd_terms import odd_terms
from ..doubts.price_review import PriceReview, Used
from ..market.market_state import Market
from ..market.price_series import Price, PriceSeries
from .barrier_scan import BarrierScan, Watched
from .facts import Knock
from .instructions import Instructions
from .terms_in_force import TermsInForce


class Examination:
    __slots__ = ("_instructions", "_review", "_scan", "_strike_price", "findings")

    def __init__(
        self,
        contract: ResolvedContract,
        instructions: Instructions,
        market: Market,
        prices: PriceSeries,
        scan: BarrierScan | None,
    ) -> None:
        self._instructions, self._scan = instructions, scan
        self._review = PriceReview(contract, market, prices, instructions.prices)
        self._strike_price: list[Used] = []
        self.findings = odd_terms(contract)

    def use_terms(self, terms: TermsInForce, set_on: Used | None = None) -> None:
        """Note the opening terms and, for terms in percent, the price that every later decision rests on."""
        self._review.strike = next(iter(terms.levels.values()), None) if terms.strike is None else terms.strike
        self._strike_price = [set_on] if set_on else []

    def knock_out(self, knock: Knock, last_change: date | None) -> None:
        """Earlier gaps matter only if a knock-out in them would have come before the last change of what is owed."""
        if self._scan and knock.command is None:
            self.findings += self._review_of(self._scan.fired[-1]).of_knock(knock.price)
            self.findings += self._review.of_history(knock.day, [knock.day], self._ruled_days())
            self.findings += self._of_prices(())
        if last_change:
            self.findings += self._quiet_days(last_change - DAY)

    def exercise(self, used: Sequence[Used], price_day: date, through: date, *, pays: bool) -> None:
        """An option in force, valued on these prices. Its barriers were watched up to `through`."""
        findings = self.of_payoff(used, price_day)
        self.findings += findings
        self.findings += self._quiet_days(through)
        if pays or findings:
            self.findings += self._knock_in(through)

    def partial_exercise(self, price_day: date, day: date) -> None:
        """Its quantity is in the shares of its own day, so a split after its price day changes what it pays."""
        self.findings += (finding for finding in self._review.of_history(day) if finding.day > price_day)

    def no_exercise(self, through: date, knock_in_matters: Callable[[], bool]) -> None:
        """An option that was not valued: its knock-in had not fired, or its holder blocked the exercise."""
        scan = self._scan
        if scan is None:
            return
        end = min(through, scan.end)
        findings = [*self._quiet_days(end), *self._knock_in(end), *self._of_prices(())]
        findings += self._review.of_history(end, (), self._ruled_days())
        if findings and (scan.knock_outs or knock_in_matters()):
            self.findings += findings

    def of_payoff(self, used: Sequence[Used], price_day: date) -> list[Finding]:
        findings, scan = self._of_prices(used), self._scan
        if scan and self._review.contract.payoff == "touch":  # No price counts after the last one that could knock.
            price_day = min(price_day, scan.knocked_in.day if scan.knocked_in and not scan.knock_outs else scan.end)
        ruled = [each.day for each in used if each.price.records and each.price.records[0].kind == "command"]
        return [*findings, *self._review.of_history(price_day, [each.price.day for each in used], ruled)]

    def so_far(self, used: Sequence[Used], through: date) -> list[Finding]:
        """Whatever a later decision might find in the data up to `through`. An acceptance covers that too."""
        return [*self.of_payoff(used, through), *self._quiet_days(through), *self._knock_in(through)]

    def unanswered(self) -> Iterator[Finding]:
        """The findings that no acceptance covers."""
        accepted, acceptances = self._instructions.accepted, self._review.market.acceptances
        for finding in self.findings:
            if accepted and finding.key in accepted:
                continue
            if finding.reason == "odd_terms" or not acceptances.cover(finding.symbol, finding.day, finding.figures):
                yield finding

    def _of_prices(self, used: Sequence[Used]) -> list[Finding]:
        findings = [finding for each in (*self._strike_price, *used) for finding in self._review.of_price(each)]
        return [each for each in findings if each.reason != "stale_price"] if self._instructions.release else findings

    def _review_of(self, watched: Watched) -> BarrierReview:
        return BarrierReview(self._review, *watched)

    def _quiet_days(self, through: date) -> Iterator[Finding]:
        """A barrier on fixings has none: each price that it looks at is reviewed as a fixing."""
        for watched, level in self._scan.awaited() if self._scan else ():
            if not watched.barrier.on_fixings:
                yield from self._review_of(watched).of_quiet_days(through, level, self._ruled_days_of(watched.barrier))

    def _knock_in(self, through: date) -> list[Finding]:
        """The findings about the price that knocked in, unless a later price with none reached a level too."""
        scan = self._scan
        if scan is None or scan.knocked_in is None or scan.knocked_in.command:
            return []

        def about(watched: Watched, price: Price) -> list[Finding]:
            return [*self._review_of(watched).of_knock(price), *self._review.of_earlier_jumps(price.day)]

        findings = about(scan.fired[0], scan.knocked_in.price)
        return findings if findings and all(starmap(about, scan.reaching_knock_in(through))) else []

    def _ruled_days_of(self, barrier: ResolvedBarrier) -> list[date]:
        """The days on which an override has ruled on a barrier, or said that the knock-in before it was not reached."""
        days = list(self._instructions.knock_rulings(barrier))
        for knock_in, _ in self._scan.knock_ins if self._scan and barrier.beyond_knock_in else ():
            if knock_in.direction == barrier.direction:
                days += [day for day, ruling in self._instructions.knock_rulings(knock_in).items() if not ruling.fired]
        return days

    def _ruled_days(self) -> list[date]:
        """The days on which an override has said whether the kind of level that is now awaited was reached."""
        awaited = "knock_in" if self._scan and self._scan.awaiting else "knock_out"
        return [
            day
            for (_, day), ruling in self._instructions.overrides.items()
            if day and (ruling.target == awaited or (ruling.target == "knock_in" and not ruling.fired))
        ]

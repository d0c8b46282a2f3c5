"""Examines each decision that the market made for a contract, and keeps the findings that could have changed it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

from ...rules.calendar import DAY
from ...rules.resolved import ResolvedContract
from ..doubts.barrier_review import BarrierReview
from ..doubts.findings import Finding
from ..doubts.odd_terms import odd_terms
from ..doubts.price_review import PriceReview, Used
from ..market.market_state import Market
from ..market.price_series import Price, PriceSeries
from .barrier_scan import BarrierScan
from .facts import Knock
from .instructions import Instructions


class Examination:
    __slots__ = ("_instructions", "_review", "_scan", "findings")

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
        self.findings = odd_terms(contract)

    def knock_out(self, knock: Knock, last_change: date | None) -> None:
        """Earlier gaps matter only if a knock-out in them would have come before the last change of quantity."""
        if knock.command is None:
            self.findings += self._barrier_review().of_knock(knock.price)
            self.findings += self._review.of_history(knock.day, [knock.day], self._ruled_days())
        if last_change:
            self.findings += self._quiet_days(last_change - DAY)

    def exercise(self, used: Sequence[Used], price_day: date, through: date, *, pays: bool) -> None:
        """An option in force, valued on these prices. Its barrier was watched up to `through`."""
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
        end = min(through, scan.barrier.end)
        findings = [*self._quiet_days(end), *self._knock_in(end)]
        findings += self._review.of_history(end, (), self._ruled_days())
        if findings and (scan.barrier.knock_out is not None or knock_in_matters()):
            self.findings += findings

    def of_payoff(self, used: Sequence[Used], price_day: date) -> list[Finding]:
        findings = [finding for each in used for finding in self._review.of_price(each)]
        if self._instructions.release:
            findings = [finding for finding in findings if finding.reason != "stale_price"]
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

    def _barrier_review(self) -> BarrierReview:
        assert self._scan, "only a contract with a barrier has knocks or quiet days"
        return BarrierReview(self._review, self._scan.barrier, self._scan.prices)

    def _quiet_days(self, through: date) -> Iterable[Finding]:
        level = self._scan and self._scan.awaited_level
        return () if level is None else self._barrier_review().of_quiet_days(through, level, self._ruled_days())

    def _knock_in(self, through: date) -> list[Finding]:
        """The findings about the price that knocked in, unless a later price with none reached the level too."""
        scan = self._scan
        if scan is None or scan.knocked_in is None or scan.knocked_in.command:
            return []
        review = self._barrier_review()

        def about(price: Price) -> list[Finding]:
            return [*review.of_knock(price), *self._review.of_earlier_jumps(price.day)]

        findings = about(scan.knocked_in.price)
        return findings if findings and all(map(about, scan.reaching_knock_in(through))) else []

    def _ruled_days(self) -> list[date]:
        """The days on which an override has said whether the level that is now awaited was reached."""
        awaited = "knock_in" if self._scan and self._scan.awaiting else "knock_out"
        return [
            day
            for (target, day), ruling in self._instructions.overrides.items()
            if day and (target == awaited or (target == "knock_in" and not ruling.fired))
        ]

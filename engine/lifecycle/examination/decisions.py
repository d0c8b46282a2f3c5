"""Examines each decision that the market made for a contract, and finds what could have changed it."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import repeat, starmap
from typing import NamedTuple

from ....rules.payoffs.table import PAYOFFS
from ....rules.resolved import ResolvedBarrier, ResolvedContract
from ...doubts.barrier_review import BarrierReview
from ...doubts.blockers import Blocker, Blockers, joined
from ...doubts.findings import OF_THE_CONTRACT, Finding
from ...doubts.price_review import PriceReview, Used
from ...market.disagreements import Disagreement
from ...market.market_state import Market
from ...market.price_series import Price, PriceSeries
from ..barrier_scan import BarrierScan, Watched
from ..facts import Knock
from ..instructions import Instructions
from ..terms_in_force import TermsInForce
from .second_opinions import Decision, EvaluateOn, Outcome, SecondOpinions, finding_of


class OfFixing(NamedTuple):
    price: list[Finding]
    """About its own price, which a barrier on fixings reads too, and about the price that set the strike."""
    others: list[Finding]
    """About its rate, and about what could have adjusted its terms."""


class Examination:
    __slots__ = (
        "_agreed",
        "_instructions",
        "_review",
        "_scan",
        "_second_opinions",
        "_strike_price",
        "evaluate_on",
        "findings",
        "unanswered",
    )

    def __init__(
        self,
        contract: ResolvedContract,
        instructions: Instructions,
        market: Market,
        prices: PriceSeries,
        scan: BarrierScan | None,
    ) -> None:
        self._agreed, self._instructions, self._scan = contract, instructions, scan
        self._review = PriceReview(contract, market, prices, instructions.prices)
        self._strike_price: list[Used] = []
        self._second_opinions: SecondOpinions | None = None
        self.evaluate_on: EvaluateOn | None = None
        """Set this if the contract is to be tried on the figures of the vendors that disagree."""
        self.findings: list[Finding] = []
        self.unanswered: list[Finding] = []
        """The findings that no acceptance covers."""

    def note(self, findings: Sequence[Finding]) -> Blockers:
        """Keep some findings. Returns those that no acceptance covers, to block what the decision owes."""
        if not findings:
            return ()
        self.findings += findings
        self.unanswered += (unanswered := [each for each in findings if not self._is_accepted(each)])
        return joined(*[(Blocker(each.reason, each.symbol, each.day),) for each in unanswered])

    def is_in_doubt(self, findings: Sequence[Finding]) -> bool:
        """Whether they would block anything if they were noted."""
        return not all(map(self._is_accepted, findings))

    def disagreements_about(self, price: Price) -> list[Disagreement]:
        return self._review.disagreements_about(price)

    def disputed(self, decision: Decision, outcome: Outcome, used: Sequence[Used]) -> list[Finding]:
        """Whether a valuation would come out otherwise on a vendor's figures."""
        found: list[Finding] = []
        for each in (*self._strike_price, *used) if self.evaluate_on else ():
            if disagreements := self._review.disagreements_about(each.price):
                found += self._opinions().of_valuation(decision, outcome, disagreements)
        return found

    def all_disagreements(self, through: date) -> list[Finding]:
        """Whether or not they matter yet."""
        return list(map(finding_of, self._review.disagreements(through)))

    def disagreeing_vendors(self, through: date) -> set[str]:
        return {each.vendor for each in self._review.disagreements(through)}

    def use_terms(self, terms: TermsInForce, set_on: Used | None = None) -> None:
        """Note the opening terms and, for terms in percent, the price that every later decision rests on."""
        self._review.strike = next(iter(terms.levels.values()), None) if terms.strike is None else terms.strike
        self._strike_price = [set_on] if set_on else []

    def holds_for(self, strike: Decimal) -> bool:
        """Of one that has no strike: whether it would have found the same with this one."""
        return not any(map(self._review.apart, self._review.not_compared, repeat(strike)))

    def restructure(self, contract: ResolvedContract, scan: BarrierScan | None) -> None:
        self._review.contract, self._scan = contract, scan

    def knock_out(self, knock: Knock) -> list[Finding]:
        """Whether it fired."""
        if self._scan is None or knock.is_given:
            return []
        findings = [*self._review_of(self._scan.fired[-1]).of_knock(knock.price), *self._of_prices(())]
        findings += self._review.of_history(knock.day, [knock.day], self._ruled_days())
        return findings + self._disputed_knocks(knock.day)

    def exercise(self, used: Sequence[Used], price_day: date, through: date, *, pays: bool) -> list[Finding]:
        """An option in force, valued on these prices. Its barriers were watched up to `through`."""
        findings = self.of_payoff(used, price_day)
        if self._scan:
            findings += [*self.quiet_days(through), *(self._knock_in(through) if pays or findings else ())]
        return findings

    def partial_exercise(self, price_day: date, day: date) -> list[Finding]:
        """Its quantity is in the shares of its own day, so a split after its price day changes what it pays."""
        return [finding for finding in self._review.of_history(day) if finding.day > price_day]

    def no_exercise(self, through: date, knock_in_matters: Callable[[], bool]) -> list[Finding]:
        """An option that was not valued: its knock-in had not fired, or its holder blocked the exercise."""
        scan = self._scan
        if scan is None:
            return []
        end = min(through, scan.end)
        findings = [*self.quiet_days(end), *self._knock_in(end), *self._of_prices(())]
        findings += self._review.of_history(end, (), self._ruled_days())
        return (
            findings
            if findings and (scan.ever_watched("knock_out") or knock_in_matters())
            else self._disputed_knocks(end)
        )

    def fixings(self, valued: Sequence[tuple[date, Sequence[Used]]]) -> Iterator[OfFixing]:
        """Each of a strip's fixings on its own, given its price day and what it used."""
        review, last = self._review, valued[-1][0]
        all_used = [price for _, used in valued for price in used]
        # If the history is regular for all the fixings together, it is for each of them.
        is_irregular, ruled = any(review.of_history(last, _days_of(all_used))), _overridden(all_used)
        for price_day, used in valued:
            price = self._of_prices([each for each in used if not each.is_rate])
            others = self._of_prices([each for each in used if each.is_rate])
            yield OfFixing(
                price, [*others, *review.of_history(price_day, _days_of(used), ruled)] if is_irregular else others
            )

    def of_payoff(self, used: Sequence[Used], price_day: date) -> list[Finding]:
        findings, scan = self._of_prices(used), self._scan
        if scan and not PAYOFFS[self._review.contract.payoff].reads_price:
            # No price counts after the last one that could knock.
            price_day = min(
                price_day, scan.knocked_in.day if scan.knocked_in and not scan.ever_watched("knock_out") else scan.end
            )
        findings += self._review.of_history(price_day, _days_of(used), _overridden(used))
        return findings

    def so_far(self, used: Sequence[Used], through: date) -> list[Finding]:
        """Whatever a later decision might find in the data up to `through`. An acceptance covers that too."""
        return [*self.of_payoff(used, through), *self.quiet_days(through), *self._knock_in(through)]

    def quiet_days(self, through: date) -> Iterator[Finding]:
        """The days on which a barrier may have fired unseen. One on fixings has none: each fixing is reviewed."""
        for watched, level in self._scan.awaited() if self._scan else ():
            if not watched.barrier.on_fixings:
                yield from self._review_of(watched).of_quiet_days(through, level, self._ruled_days_of(watched.barrier))
        yield from self._disputed_knocks(through)

    def _disputed_knocks(self, through: date) -> list[Finding]:
        if not (self.evaluate_on and self._scan) or (self._review.is_regular(through) and not self._strike_price):
            return []
        return self._opinions().of_knocks(self._scan, through, self._strike_price)

    def _opinions(self) -> SecondOpinions:
        assert self.evaluate_on, "the callers have checked"
        if self._second_opinions is None:
            self._second_opinions = SecondOpinions(
                self._review, partial(self.evaluate_on, self._agreed, self._instructions)
            )
        return self._second_opinions

    def _is_accepted(self, finding: Finding) -> bool:
        accepted, acceptances = self._instructions.accepted, self._review.market.acceptances
        if accepted and finding.key in accepted:
            return True
        return finding.reason not in OF_THE_CONTRACT and acceptances.cover(finding.symbol, finding.day, finding.figures)

    def _of_prices(self, used: Sequence[Used]) -> list[Finding]:
        findings = [finding for each in (*self._strike_price, *used) for finding in self._review.of_price(each)]
        return [each for each in findings if each.reason != "stale_price"] if self._instructions.release else findings

    def _review_of(self, watched: Watched) -> BarrierReview:
        return BarrierReview(self._review, *watched)

    def _knock_in(self, through: date) -> list[Finding]:
        """The findings about the price that knocked in, unless a later price that is sound reached a level too."""
        scan = self._scan
        if scan is None or scan.knocked_in is None or scan.knocked_in.is_given:
            return []

        def about(watched: Watched, price: Price) -> list[Finding]:
            return [*self._review_of(watched).of_knock(price), *self._review.of_earlier_jumps(price.day)]

        def is_sound(watched: Watched, price: Price) -> bool:
            return not (about(watched, price) or (self.evaluate_on and self._opinions().would_not_knock_in(price)))

        findings = about(scan.fired[0], scan.knocked_in.price)
        later = scan.reaching(scan.ever_watched("knock_in"), through)
        return [] if not findings or any(starmap(is_sound, later)) else findings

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


def _days_of(used: Sequence[Used]) -> list[date]:
    return [each.price.day for each in used]


def _overridden(used: Sequence[Used]) -> list[date]:
    return [each.day for each in used if each.price.records and each.price.records[0].kind == "command"]

"""Finds the disagreements between sources that matter to a contract, by evaluating it on each vendor's figures too."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ....rules.resolved import ResolvedContract
from ...doubts.findings import Finding
from ...doubts.price_review import PriceReview, Used
from ...market.disagreements import Disagreement
from ...market.market_state import Market
from ...market.price_series import Price
from ..barrier_scan import BarrierScan
from ..facts import Knock
from ..instructions import Instructions

Decision = str | int
"""A valuation in a contract's life: `AT_EXPIRY`, an early exercise's obligation, or a strip's fixing by its place."""
AT_EXPIRY = "expiry"
Outcome = tuple[Decimal, bool]
"""What a valuation pays, and whether it reaches a target."""


class LifeOnOtherFigures(NamedTuple):
    scan: BarrierScan | None
    outcomes: Mapping[Decision, Outcome]


EvaluateOn = Callable[[ResolvedContract, Instructions, Market], LifeOnOtherFigures]


class SecondOpinions:
    """The other evaluations are made only for a contract that reads a disputed figure, and once for each vendor."""

    def __init__(self, review: PriceReview, evaluate_on: Callable[[Market], LifeOnOtherFigures]) -> None:
        self._review, self._evaluate_on = review, evaluate_on
        self._lives: dict[str, LifeOnOtherFigures] = {}

    def of_valuation(self, decision: Decision, outcome: Outcome, about_a_price: list[Disagreement]) -> list[Finding]:
        """If a vendor's figures stop the contract before this valuation, any difference in its prices counts."""
        return [finding_of(each) for each in about_a_price if self._life(each.vendor).outcomes.get(decision) != outcome]

    def of_knocks(self, scan: BarrierScan, through: date, strike_price: Sequence[Used]) -> list[Finding]:
        """Whether another knock, or none, would have fired by `through`. The levels may rest on `strike_price`."""
        of_strike = [each for used in strike_price for each in self._review.disagreements_about(used.price)]
        found: list[Disagreement] = []
        for vendor in sorted({each.vendor for each in (*of_strike, *self._review.disagreements(through))}):
            other = self._life(vendor).scan
            if other is None:  # On those figures it stops before the amendment that gave it barriers.
                continue
            differs, prices = _knocks_compared(scan, other, through)
            about = [each for price in prices for each in self._review.disagreements_about(price)]
            found += [each for each in (*of_strike, *about) if differs and each.vendor == vendor]
        return list(map(finding_of, found))

    def would_not_knock_in(self, price: Price) -> bool:
        """Of a price that reaches a knock-in: whether some vendor's figure of that day reaches none."""
        for each in self._review.disagreements_about(price):
            other = self._life(each.vendor).scan
            reaching = other.reaching(other.ever_watched("knock_in"), price.day) if other else ()
            if all(theirs.day != price.day for _, theirs in reaching):
                return True
        return False

    def _life(self, vendor: str) -> LifeOnOtherFigures:
        if vendor not in self._lives:
            self._lives[vendor] = self._evaluate_on(self._review.market.according_to(vendor))
        return self._lives[vendor]


def finding_of(disagreement: Disagreement) -> Finding:
    symbol, day = disagreement.symbol, disagreement.day
    return Finding("sources_disagree", symbol, day, disagreement.describe(), disagreement.figures)


def _knocks_compared(ours: BarrierScan, theirs: BarrierScan, through: date) -> tuple[bool, list[Price]]:
    """Whether the knocks differ, and the prices that reach a level on one side's figures and not on the other's."""
    differs, prices = False, list[Price]()
    for knocks, both_sides in (
        ((ours.knocked_in, theirs.knocked_in), (ours.ever_watched("knock_in"), theirs.ever_watched("knock_in"))),
        ((ours.knocked_out, theirs.knocked_out), (ours.ever_watched("knock_out"), theirs.ever_watched("knock_out"))),
    ):
        days = list(_days_of(knocks, through))
        if len(days) == 1 or len(set(days)) == 2:
            last = max(days) if len(days) == 2 else through
            # Both sides are searched under our levels, since a knock-out may have cut the other scan short.
            one, other = (
                {(w.barrier, price.day): price for w, price in ours.reaching(side, last)} for side in both_sides
            )
            prices += [price for key, price in (one | other).items() if (key in one) != (key in other)]
            differs = True
    return differs, prices


def _days_of(knocks: Iterable[Knock | None], through: date) -> Iterator[date]:
    return (knock.day for knock in knocks if knock and knock.day <= through)

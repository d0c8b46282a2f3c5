"""One member of a basket: its initial price through its corporate actions, its closes, and the doubts about them."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import NamedTuple

from ....models import event_structs as structs
from ....models.commands import Override
from ....models.events import MemberPrice
from ....models.market import CorporateAction
from ....rules.calendar import DAY
from ....rules.exact import ONE
from ....rules.note_resolution import as_contract
from ....rules.payoffs.note import adjusted_initial, member_performance
from ....rules.resolved_note import ResolvedBasket, ResolvedMember
from ....rules.working import Amount, Calculation, value_of
from ...doubts.findings import Finding
from ...doubts.price_review import Used
from ...market.disagreements import Disagreement
from ...market.market_state import Market
from ...market.price_series import Price
from ..barrier_scan import BarrierScan
from ..changes import actions_of
from ..examination.decisions import Examination
from ..instructions import NO_INSTRUCTIONS, Instructions
from ..ruled_prices import ruled_price
from ..terms_in_force import TermsInForce
from ..wake_conditions import DayBegins, DayEnds, MarkComes, Wait

Rulings = Sequence[tuple[date, Override]]
"""A note's overrides in the order of their arrival, each with the day that it rules on."""


class Adjusted(NamedTuple):
    """All that one ex-date did to an initial price."""

    day: date
    before: Decimal
    after: Calculation
    actions: list[CorporateAction]


class MemberClose(NamedTuple):
    """A member at the end of one day."""

    close: Price
    performance: Calculation
    as_told: MemberPrice
    findings: list[Finding]
    """About the close, about the initial price, and about what may have changed the share between them."""
    disagreements: list[Disagreement]


class Member:
    def __init__(
        self, agreed: ResolvedMember, basket: ResolvedBasket, rulings: Rulings, market: Market, clock: date
    ) -> None:
        self.symbol, self.contract, self.market, self.clock = agreed.symbol, as_contract(agreed, basket), market, clock
        self.prices = market.prices(self.contract.source)
        self.begun = max(clock, self.prices.latest)
        self.rulings = [(day, each) for day, each in rulings if each.symbol in (None, agreed.symbol)]
        self._on_prices = {day: each for day, each in self.rulings if each.price is not None}
        self.struck_at = None if agreed.initial else self.close(basket.strike_date)
        """The close that is its initial price, unless that was agreed."""
        self.first_initial = self.struck_at.value if self.struck_at else agreed.initial
        self.adjustments: list[Adjusted] = []
        self.fails_on: date | None = None
        """The ex-date that would take its initial price to zero or below. It has none from then on."""
        self._next_ex_date: date | None = None
        if self.first_initial and agreed.asset == "equity":
            self._adjust(basket, self.first_initial)
        self.examination = self.examination_of(None, NO_INSTRUCTIONS)
        self._closes: dict[tuple[date, str], MemberClose] = {}

    @staticmethod
    def of(agreed: ResolvedMember, basket: ResolvedBasket, rulings: Rulings, market: Market, clock: date) -> "Member":
        """Baskets that were struck on one day share the members that they have in common."""
        make = partial(Member, agreed, basket, rulings, market, clock)
        key = agreed, basket.strike_date, basket.hidden_through, basket.corporate_actions, clock
        return make() if rulings else market.once(key, make)

    def at_the_close(self, day: date, name: str) -> MemberClose | None:
        """None without a close and an initial price. `name` is that of its performance in a working."""
        found = self._closes.get((day, name))
        if found is None and (close := self.close(day)) and (initial := self.initial_on(day)):
            own = member_performance(close.value, initial, name)
            told = structs.MemberPrice(symbol=self.symbol, price=close.value, initial=initial, performance=own.value)
            findings = self.examination.of_payoff([Used(close.day, close)], close.day)
            found = self._closes[day, name] = MemberClose(close, own, told, findings, self.disagreements_about(close))
        return found

    def ruling_on(self, day: date) -> Override | None:
        """On its price. A ruling counts once its day has begun."""
        return self._on_prices.get(day) if day <= self.begun else None

    def close(self, day: date) -> Price | None:
        return ruled_price(self.contract, self.ruling_on(day), day) or self.prices.on(day)

    def ruled_closes(self) -> dict[date, Price]:
        return {day: price for day in self._on_prices if self.ruling_on(day) and (price := self.close(day))}

    def initial_on(self, day: date) -> Decimal | None:
        if self.fails_on and self.fails_on <= day:
            return None
        return next((each.after.value for each in reversed(self.adjustments) if each.day <= day), self.first_initial)

    def periods(self) -> Iterator[tuple[date, Decimal]]:
        """Each initial price that it has had, with the last day on which that was in force."""
        initial = self.first_initial
        for each in self.adjustments:
            yield each.day - DAY, each.before
            initial = each.after.value
        if initial:
            yield self.fails_on - DAY if self.fails_on else date.max, initial

    def waits(self, through: date) -> list[Wait]:
        """For its initial price, and for the ex-dates and the ruled prices up to a day."""
        ahead = (day for day in (self._next_ex_date, *self._on_prices) if day and self.begun < day <= through)
        waits: list[Wait] = [*map(DayBegins, ahead)]
        if self.first_initial is None and self.clock < (struck := self.contract.strike_date) <= through:
            waits += MarkComes(struck), DayEnds(struck)
        return waits

    def disagreements_about(self, price: Price | None) -> list[Disagreement]:
        """Those about the initial price too."""
        return [one for each in (self.struck_at, price) if each for one in self.examination.disagreements_about(each)]

    def examination_of(self, scan: BarrierScan | None, instructions: Instructions) -> Examination:
        examination = Examination(self.contract, instructions, self.market, self.prices, scan)
        examination.use_terms(
            terms_of(self.first_initial, {}), self.struck_at and Used(self.struck_at.day, self.struck_at)
        )
        return examination

    def _adjust(self, basket: ResolvedBasket, initial: Decimal) -> None:
        later = (pair for pair in actions_of(self.contract, self.market) if pair[0].ex_date > self.contract.strike_date)
        for day, pairs in groupby(later, key=lambda pair: pair[0].ex_date):
            after: Amount = initial
            applied: list[CorporateAction] = []
            for action, adjustment in pairs:
                if adjusted := adjusted_initial(basket, after, adjustment):
                    after = adjusted
                    applied.append(action)
            if not isinstance(after, Calculation):
                continue
            if day > self.begun:
                self._next_ex_date = day
                return
            if value_of(after) <= 0:
                self.fails_on = day
                return
            self.adjustments.append(Adjusted(day, initial, after, applied))
            initial = after.value


def terms_of(initial: Decimal | None, levels: dict[str, Decimal]) -> TermsInForce:
    """A member's, for the code that scans and examines one underlying."""
    return TermsInForce(ONE, None, None, None, None, initial, None, levels)

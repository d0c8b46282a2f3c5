"""A member's prices since a strike date. They do not rest on its initial price, so many notes share them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ....models.commands import Override
from ....rules.exact import ONE
from ....rules.note_resolution import as_contract
from ....rules.resolved import ResolvedBarrier
from ....rules.resolved_note import NoteBarrier, ResolvedBasket, ResolvedMember
from ...doubts.findings import Finding
from ...doubts.price_review import Used
from ...market.disagreements import Disagreement
from ...market.market_state import Market
from ...market.price_series import Price
from ..barrier_scan import BarrierScan, Watched
from ..changes import actions_of
from ..examination.decisions import Examination
from ..instructions import NO_INSTRUCTIONS, Instructions
from ..ruled_prices import RuledPrices, ruled_price
from ..terms_in_force import TermsInForce

Rulings = Sequence[tuple[date, Override]]
"""A note's overrides in the order of their arrival, each with the day that it rules on."""

SCANNED_AS = "knock_in"
"""Neither barrier ends a note, so both are scanned and examined as an option's knock-in is."""


class Window(NamedTuple):
    """A note's barrier, with the first and last days on which it is watched."""

    barrier: NoteBarrier
    start: date
    end: date


class ExaminedClose(NamedTuple):
    close: Price
    findings: list[Finding]
    """About the close, about the initial price, and about what may have changed the share between them."""
    disagreements: list[Disagreement]
    """Those about the initial price too."""
    examination: Examination


class MemberPrices:
    """It holds only until the market changes."""

    def __init__(
        self, agreed: ResolvedMember, basket: ResolvedBasket, rulings: Rulings, market: Market, clock: date
    ) -> None:
        self.symbol, self.market, self.clock = agreed.symbol, market, clock
        self.contract = contract = as_contract(ResolvedMember(agreed.symbol, agreed.asset, agreed.calendar), basket)
        self.series = market.prices(contract.source)
        self.begun = max(clock, self.series.latest)
        self.rulings = [(day, each) for day, each in rulings if each.symbol in (None, agreed.symbol)]
        self.ruled = {day: each for day, each in self.rulings if each.price is not None}
        self.struck_at = None if agreed.initial else self.close(basket.strike_date)
        """The close that is the initial price, unless that was agreed."""
        actions = actions_of(contract, market) if agreed.asset == "equity" else ()
        later = (pair for pair in actions if pair[0].ex_date > contract.strike_date)
        self.actions = [(day, list(pairs)) for day, pairs in groupby(later, key=lambda pair: pair[0].ex_date)]
        """By ex-date. An opening that hides the past has the earlier ones in its initial price."""
        self._examination = self.examination_of(None, None, NO_INSTRUCTIONS)
        self._examined: dict[date, ExaminedClose | None] = {}
        self._unscanned: dict[tuple[str, str, date, date], BarrierScan] = {}

    @staticmethod
    def of(
        agreed: ResolvedMember, basket: ResolvedBasket, rulings: Rulings, market: Market, clock: date
    ) -> "MemberPrices":
        if rulings:
            return MemberPrices(agreed, basket, rulings, market, clock)
        key = agreed.symbol, agreed.asset, agreed.calendar, agreed.initial is None, basket.struck_as, clock
        return market.once(key, MemberPrices, agreed, basket, (), market, clock)

    def ruling_on(self, day: date) -> Override | None:
        """On its price. A ruling counts once its day has begun."""
        return self.ruled.get(day) if day <= self.begun else None

    def close(self, day: date) -> Price | None:
        return ruled_price(self.contract, self.ruling_on(day), day) or self.series.on(day)

    def examined_close(self, day: date, initial: Decimal) -> ExaminedClose | None:
        """Only an initial price that is far from the market's prices needs an examination of its own."""
        if day not in self._examined:
            self._examined[day] = self._examine(day, None)
        usual = self._examined[day]
        return usual if usual is None or usual.examination.holds_for(initial) else self._examine(day, initial)

    def disagreements_about(self, price: Price) -> list[Disagreement]:
        """Those about the initial price too."""
        return [one for each in (self.struck_at, price) if each for one in self._examination.disagreements_about(each)]

    def disagreeing_vendors(self, through: date) -> set[str]:
        return self._examination.disagreeing_vendors(through)

    def examination_of(
        self, initial: Decimal | None, scan: BarrierScan | None, instructions: Instructions
    ) -> Examination:
        examination = Examination(self.contract, instructions, self.market, self.series, scan)
        examination.use_terms(terms_of(initial, {}), self.struck_at and Used(self.struck_at.day, self.struck_at))
        return examination

    def new_scan(self, window: Window, instructions: Instructions) -> BarrierScan:
        (barrier, start, end), prices = window, self.series
        is_continuous = barrier.monitoring == "continuous"
        if self.ruled and not is_continuous:
            ruled = {day: price for day in self.ruled if self.ruling_on(day) and (price := self.close(day))}
            prices = RuledPrices(prices, ruled, start) if ruled else prices
        as_an_options = ResolvedBarrier(SCANNED_AS, barrier.direction, is_continuous, start, end, barrier.level)
        calendar, source = self.market.calendars[self.contract.calendar], self.contract.source
        return BarrierScan(
            [Watched(as_an_options, prices)],
            instructions,
            source,
            clock=self.clock,
            begun=self.begun,
            calendar=calendar,
        )

    def unscanned(self, window: Window) -> BarrierScan:
        """One that is only ever asked whether a level was reached."""
        key = window.barrier.kind, window.barrier.monitoring, window.start, window.end
        if (scan := self._unscanned.get(key)) is None:
            scan = self._unscanned[key] = self.new_scan(window, NO_INSTRUCTIONS)
        return scan

    def _examine(self, day: date, initial: Decimal | None) -> ExaminedClose | None:
        if (close := self.close(day)) is None:
            return None
        examination = self.examination_of(initial, None, NO_INSTRUCTIONS)
        findings = examination.of_payoff([Used(close.day, close)], close.day)
        return ExaminedClose(close, findings, self.disagreements_about(close), examination)


def terms_of(initial: Decimal | None, levels: dict[str, Decimal]) -> TermsInForce:
    """A member's, for the code that scans and examines one underlying."""
    return TermsInForce(ONE, None, None, None, None, initial, None, levels)

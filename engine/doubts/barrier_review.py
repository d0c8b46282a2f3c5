"""Reviews what a barrier saw: the price behind a knock, and the days that might hide one."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from ...models.market import Figure
from ...models.messages import Message
from ...rules.barriers import alert_level, reaches
from ...rules.calendar import BANKING
from ...rules.resolved import ResolvedBarrier
from ..market.asset_prices import EXTREME
from ..market.price_checks import PriceChecks, Suspect
from ..market.price_series import Price, PriceSeries
from .findings import Finding, figure_of
from .price_review import PriceReview, Used, suspect_finding, unconfirmed_finding

# In percent. B3's index differs from an accrued one by centavos, so it could knock only if the level is this near.
_ACCRUAL_MARGIN = Decimal("0.01")


class BarrierReview:
    """`prices` are those that the barrier reads, with any ruled prices among them."""

    __slots__ = ("_barrier", "_prices", "_review")

    def __init__(self, review: PriceReview, barrier: ResolvedBarrier, prices: PriceSeries) -> None:
        self._review, self._barrier, self._prices = review, barrier, prices

    def of_knock(self, price: Price) -> Iterator[Finding]:
        """A close that reaches the level needs no official range, since the day's extreme went at least as far."""
        yield from self._review.of_price(Used(price.day, price))
        if price.tick and (finding := self._without_range(price.day)):
            yield replace(finding, figures=(figure_of(price.records[0]),))

    def of_quiet_days(self, end: date, level: Decimal, ruled: Collection[date]) -> Iterator[Finding]:
        """The days up to `end` on which the level might have been reached unseen. An override settled `ruled`."""
        end = min(end, self._barrier.end)
        if end >= self._barrier.start:
            irregular = () if self._review.is_regular(end) else self._suspect_days(end)
            for finding in (*self._gaps(end), *irregular, *self._accrued_days(end, level)):
                if finding.day not in ruled:
                    yield finding

    def _gaps(self, end: date) -> Iterator[Finding]:
        barrier, review = self._barrier, self._review
        calendar, banking = review.market.calendars[review.contract.calendar], review.market.calendars[BANKING]
        for day in self._prices.unobserved(barrier, end, calendar):
            missing = self._prices.missing(day)
            if banking.is_open(day) or not any(symbol.startswith("PTAX:") for symbol in missing):
                for symbol in missing:
                    yield Finding(
                        "unobserved", symbol, day, Message("the barrier was not watched, because no price came")
                    )
        for day in self._prices.without_range(barrier, end) if barrier.continuous else ():
            if calendar.is_open(day) and (finding := self._without_range(day)):
                yield finding

    def _without_range(self, day: date) -> Finding | None:
        review = self._review
        symbol = review.checks(review.contract.source.symbol).history.symbol_on(day)
        if not review.market.controls.closes_only(symbol, day):
            return Finding(
                "no_range",
                symbol,
                day,
                Message("no mark gives the day's {extreme}", extreme=EXTREME[self._barrier.direction]),
            )
        if self._prices.on(day) is None:
            return Finding("unobserved", symbol, day, Message("only live quotes came, and no close"))
        return None

    def _suspect_days(self, end: date) -> Iterator[Finding]:
        review, start = self._review, self._barrier.start
        symbols = review.symbols()
        yield from review.of_earlier_jumps(start)
        if not symbols:
            for day in self._prices.dates_from(start):
                if day <= end and (price := self._prices.on(day)):
                    yield from review.of_price(Used(day, price))
        for symbol in symbols:
            checks = review.checks(symbol)
            found, own = checks.between(start, end), symbol == review.contract.source.symbol
            for suspect in found.suspects:
                is_read = suspect.casts_doubt_on(self._figure_read(checks, suspect.day, own=own))
                if is_read and not (own and self._errs_towards_level(suspect)):
                    yield suspect_finding(checks.history.symbol_on(suspect.day), suspect)
            for each in found.unconfirmed:
                if each.figure == self._figure_read(checks, each.day, own=own):
                    yield unconfirmed_finding(checks.history.symbol_on(each.day), each)

    def _figure_read(self, checks: PriceChecks, day: date, *, own: bool) -> Figure:
        """`own` is false for a rate that converts the contract's price."""
        way = self._barrier.direction
        reads_extreme = own and self._barrier.continuous and self._prices.has_official_extreme(day, way)
        return EXTREME[way] if reads_extreme else checks.figure

    def _errs_towards_level(self, suspect: Suspect) -> bool:
        """If a figure that moved too far towards the level did not reach it, the right figure did not either."""
        return suspect.expected is not None and reaches(self._barrier.direction, suspect.value, suspect.expected)

    def _accrued_days(self, end: date, level: Decimal) -> Iterator[Finding]:
        barrier = self._barrier
        if self._review.contract.source.reading != "rate_index":
            return
        near = alert_level(barrier.direction, level, _ACCRUAL_MARGIN)
        for day in self._prices.dates_from(barrier.start):
            value = self._prices.extreme(day, barrier.direction, barrier.continuous) if day <= end else None
            if value and reaches(barrier.direction, value, near) and (price := self._prices.on(day)) and price.derived:
                yield from self._review.of_price(Used(day, price))

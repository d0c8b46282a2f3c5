"""One symbol's days and corporate actions, stored once for all its contracts."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import msgspec

from ...models.market import FIGURES, CorporateAction, Figure, Mark
from ...models.records import Refused
from ...rules.corporate_actions import Adjustment
from .intraday_extremes import IntradayExtremes

NEVER = date(1900, 1, 1)
"""A date before any record. It is the clock until a day has ended, and a symbol's latest day until it has a price."""


class MarketDay(msgspec.Struct, omit_defaults=True):
    """What is known of one symbol on one day."""

    high: Decimal | None = None
    low: Decimal | None = None
    close: Decimal | None = None
    settlement: Decimal | None = None
    revisions: dict[Figure, int] | None = None
    live: IntradayExtremes | None = None
    priced: bool = True
    """False while the only record of the day is a bust."""
    distribution: int | None = None
    distribution_revision: int = 0

    @property
    def has_range(self) -> bool:
        """Whether a mark has given the high and low, so that quotes no longer count."""
        return self.high is not None and self.low is not None and self.high > 0 and self.low > 0

    @property
    def figures(self) -> dict[Figure, Decimal]:
        """Those that a mark has given."""
        return {name: value for name in FIGURES if (value := self.figure(name)) is not None}

    def figure(self, name: Figure) -> Decimal | None:
        return getattr(self, name)

    def revision(self, name: Figure) -> int:
        return self.revisions.get(name, 0) if self.revisions else 0

    def new_figures_in(self, mark: Mark) -> dict[Figure, Decimal]:
        """The figures that a mark adds or revises. If one conflicts with a stored figure, the whole mark is refused."""
        new_figures: dict[Figure, Decimal] = {}
        for name in FIGURES:
            given: Decimal | None = getattr(mark, name)
            if given is None:
                continue
            standing = self.figure(name)
            if standing is None or mark.revision > self.revision(name):
                new_figures[name] = given
            elif mark.revision == self.revision(name) and given != standing:
                raise _conflict(name, mark, standing)
        return new_figures

    def has_new_distribution(self, mark: Mark) -> bool:
        """Whether a mark adds or revises the distribution number. A conflict is refused."""
        if mark.distribution is None or self.distribution is None:
            return mark.distribution is not None
        if mark.revision == self.distribution_revision and mark.distribution != self.distribution:
            raise _conflict("distribution", mark, self.distribution)
        return mark.revision > self.distribution_revision

    def revise(self, new_figures: dict[Figure, Decimal], revision: int) -> None:
        for name, value in new_figures.items():
            setattr(self, name, value)
        if revision:
            self.revisions = (self.revisions or {}) | dict.fromkeys(new_figures, revision)


def _conflict(name: str, mark: Mark, standing: object) -> Refused:
    return Refused(
        f"{name}: revision {mark.revision} of {mark.date} already says {standing}, not {getattr(mark, name)}: "
        f"to correct it, send revision {mark.revision + 1}"
    )


class SymbolHistory:
    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.days: dict[date, MarketDay] = {}
        self.latest = NEVER
        self.actions: dict[date, CorporateAction] = {}
        self.adjustments: list[tuple[CorporateAction, Adjustment]] = []
        self.mergers: list[tuple[CorporateAction, Adjustment]] = []
        """Those of the adjustments that come from a change of ticker with a factor."""
        self._dates: list[date] = []

    def symbol_on(self, day: date) -> str:
        """The ticker that the day's prices were published under."""
        return self.symbol

    def copy(self) -> "SymbolHistory":
        """Days may be put in the copy. Those that are there already are shared, and must not be changed."""
        copy = SymbolHistory(self.symbol)
        copy.days, copy._dates, copy.latest = dict(self.days), list(self._dates), self.latest
        copy.actions, copy.adjustments, copy.mergers = self.actions, self.adjustments, self.mergers
        return copy

    def put(self, when: date, day: MarketDay) -> None:
        if when not in self.days:
            insort(self._dates, when)
        self.days[when] = day
        if day.priced and when > self.latest:
            self.latest = when

    def dates_from(self, start: date) -> list[date]:
        return self._dates[bisect_left(self._dates, start) :]

    def dates_between(self, start: date, end: date) -> list[date]:
        return self._dates[bisect_left(self._dates, start) : bisect_right(self._dates, end)]

    def days_before(self, when: date) -> Iterator[tuple[date, MarketDay]]:
        """The latest first."""
        for index in reversed(range(bisect_left(self._dates, when))):
            yield self._dates[index], self.days[self._dates[index]]

    def adjustments_between(self, after: date, through: date) -> list[Adjustment]:
        return [adjustment for action, adjustment in self.adjustments if after < action.ex_date <= through]

    def revise_action(self, action: CorporateAction) -> bool:
        """Store an action. Returns False if it is a repeat or an older revision. A conflict is refused."""
        standing = self.actions.get(action.ex_date)
        if standing and action.revision <= standing.revision:
            if action.revision == standing.revision and action.steps != standing.steps:
                raise Refused(
                    f"steps: revision {action.revision} of {action.ex_date} already has other steps: "
                    f"to correct them, send revision {action.revision + 1}"
                )
            return False
        self.actions[action.ex_date] = action
        self.adjustments = [pair for pair in self.adjustments if pair[0].ex_date != action.ex_date]
        if action.steps:
            insort(self.adjustments, (action, Adjustment(action.steps)), key=lambda pair: pair[0].ex_date)
        return True

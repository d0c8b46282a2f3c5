"""One symbol's days and corporate actions, stored once for all its contracts."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator
from datetime import date

from ...models.market import CorporateAction
from ...models.messages import Message
from ...models.records import Refused
from ...rules.corporate_actions import Adjustment, repeated_share_event
from ...rules.taxes import Taxes, taxes_on
from .market_day import MarketDay

NEVER = date(1900, 1, 1)
"""A date before any record. It is the clock until a day has ended, and a symbol's latest day until it has a price."""


class SymbolHistory:
    def __init__(self, symbol: str, taxes: Callable[[date], Taxes] = taxes_on) -> None:
        self.symbol, self._taxes = symbol, taxes
        self.days: dict[date, MarketDay] = {}
        self.latest = NEVER
        self.actions: dict[date, CorporateAction] = {}
        self.adjustments: list[tuple[CorporateAction, Adjustment]] = []
        self.mergers: list[tuple[CorporateAction, Adjustment]] = []
        """Those of the adjustments that come from a change of ticker with a factor."""
        self.unhandled: list[CorporateAction] = []
        """The actions that a person must look at: one has an `unhandled` step, or lists a share event twice."""
        self._dates: list[date] = []

    def symbol_on(self, day: date) -> str:
        """The ticker that the day's prices were published under."""
        return self.symbol

    def copy(self) -> "SymbolHistory":
        """Days may be put in the copy. Those that are there already are shared, and must not be changed."""
        copy = SymbolHistory(self.symbol, self._taxes)
        copy.days, copy._dates, copy.latest = dict(self.days), list(self._dates), self.latest
        copy.actions, copy.adjustments, copy.mergers = self.actions, self.adjustments, self.mergers
        copy.unhandled = self.unhandled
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

    def has_action_between(self, after: date, through: date) -> bool:
        """Whether or not it adjusts anything."""
        is_unhandled = any(after < action.ex_date <= through for action in self.unhandled)
        return is_unhandled or bool(self.adjustments_between(after, through))

    def use_taxes(self, taxes: Callable[[date], Taxes]) -> None:
        """Work out every adjustment again."""
        self._taxes = taxes
        self.adjustments = [(action, Adjustment(action.steps, taxes(action.ex_date))) for action, _ in self.adjustments]

    def revise_action(self, action: CorporateAction) -> bool:
        """Store an action. Returns False if it is a repeat or an older revision. A conflict is refused."""
        standing = self.actions.get(action.ex_date)
        if standing and action.revision <= standing.revision:
            if action.revision == standing.revision and action.steps != standing.steps:
                raise Refused(
                    Message(
                        "steps: revision {revision} of {ex_date} already has other steps: to correct them, "
                        "send revision {other_revision}",
                        revision=action.revision,
                        ex_date=action.ex_date,
                        other_revision=action.revision + 1,
                    )
                )
            return False
        self.actions[action.ex_date] = action
        self.adjustments = [pair for pair in self.adjustments if pair[0].ex_date != action.ex_date]
        self.unhandled = [each for each in self.unhandled if each.ex_date != action.ex_date]
        adjustment = Adjustment(action.steps, self._taxes(action.ex_date))
        if adjustment.steps:
            insort(self.adjustments, (action, adjustment), key=lambda pair: pair[0].ex_date)
        if adjustment.steps < len(action.steps) or repeated_share_event(action.steps):
            insort(self.unhandled, action, key=lambda each: each.ex_date)
        return True

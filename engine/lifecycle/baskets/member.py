"""One member of a basket: its initial price through its corporate actions, and its performance against that."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ....models import event_structs as structs
from ....models.events import MemberPrice, Working
from ....models.market import CorporateAction
from ....models.values import shortest
from ....rules.calendar import DAY
from ....rules.payoffs.note import adjusted_initial, member_performance
from ....rules.resolved_note import ResolvedBasket, ResolvedMember
from ....rules.working import Amount, Calculation, value_of, working_of
from ...market.market_state import Market
from ..wake_conditions import DayBegins, DayEnds, MarkComes, Wait
from .member_prices import ExaminedClose, MemberPrices, Rulings


class Adjusted(NamedTuple):
    """All that one ex-date did to an initial price."""

    day: date
    before: Decimal
    after: Calculation
    actions: list[CorporateAction]


class MemberClose(msgspec.Struct, frozen=True, gc=False):
    """A member at the end of one day."""

    examined: ExaminedClose
    as_told: MemberPrice
    working: list[Working]
    identity: str


class Member:
    __slots__ = ("_closes", "_next_ex_date", "adjustments", "fails_on", "first_initial", "prices", "symbol")

    def __init__(
        self, agreed: ResolvedMember, basket: ResolvedBasket, rulings: Rulings, market: Market, clock: date
    ) -> None:
        self.symbol = agreed.symbol
        self.prices = prices = MemberPrices.of(agreed, basket, rulings, market, clock)
        self.first_initial = prices.struck_at.value if prices.struck_at else agreed.initial
        self.adjustments: Sequence[Adjusted] = ()
        self.fails_on: date | None = None
        """The ex-date that would take its initial price to zero or below. It has none from then on."""
        self._next_ex_date: date | None = None
        if prices.actions and self.first_initial:
            self._adjust(basket, self.first_initial)
        self._closes: dict[tuple[date, str], MemberClose] = {}

    @staticmethod
    def of(agreed: ResolvedMember, basket: ResolvedBasket, rulings: Rulings, market: Market, clock: date) -> "Member":
        """Baskets that were struck on one day share the members that they have in common."""
        if rulings:
            return Member(agreed, basket, rulings, market, clock)
        return market.once((agreed, basket.struck_as, clock), Member, agreed, basket, (), market, clock)

    def at_the_close(self, day: date, name: str) -> MemberClose | None:
        """None without a close and an initial price. `name` is that of its performance in a working."""
        if found := self._closes.get((day, name)):
            return found
        initial, first = self.initial_on(day), self.first_initial
        if not (initial and first and (examined := self.prices.examined_close(day, first))):
            return None
        own = member_performance(price := examined.close.value, initial, name)
        told = structs.MemberPrice(symbol=self.symbol, price=price, initial=initial, performance=own.value)
        identity = f"{shortest(price)}/{shortest(initial)}"
        found = self._closes[day, name] = MemberClose(examined, told, working_of(own), identity)
        return found

    def initial_on(self, day: date) -> Decimal | None:
        if self.fails_on and self.fails_on <= day:
            return None
        for each in reversed(self.adjustments):
            if each.day <= day:
                return each.after.value
        return self.first_initial

    @property
    def steady_initial(self) -> Decimal | None:
        """Its initial price, if it has only ever had one."""
        return None if self.adjustments or self.fails_on else self.first_initial

    def periods(self) -> Iterator[tuple[date, Decimal]]:
        """Each initial price that it has had, with the last day on which that was in force."""
        initial = self.first_initial
        for each in self.adjustments:
            yield each.day - DAY, each.before
            initial = each.after.value
        if initial:
            yield self.fails_on - DAY if self.fails_on else date.max, initial

    def waits(self, through: date) -> Sequence[Wait]:
        """For its initial price, and for the ex-dates and the ruled prices up to a day."""
        prices = self.prices
        if self.first_initial and not (self._next_ex_date or prices.ruled):
            return ()
        ahead = (day for day in (self._next_ex_date, *prices.ruled) if day and prices.begun < day <= through)
        waits: list[Wait] = [*map(DayBegins, ahead)]
        if self.first_initial is None and prices.clock < (struck := prices.contract.strike_date) <= through:
            waits += MarkComes(struck), DayEnds(struck)
        return waits

    def _adjust(self, basket: ResolvedBasket, initial: Decimal) -> None:
        self.adjustments = adjustments = list[Adjusted]()
        for day, pairs in self.prices.actions:
            after: Amount = initial
            applied: list[CorporateAction] = []
            for action, adjustment in pairs:
                if adjusted := adjusted_initial(basket, after, adjustment):
                    after = adjusted
                    applied.append(action)
            if not isinstance(after, Calculation):
                continue
            if day > self.prices.begun:
                self._next_ex_date = day
                return
            if value_of(after) <= 0:
                self.fails_on = day
                return
            adjustments.append(Adjusted(day, initial, after, applied))
            initial = after.value

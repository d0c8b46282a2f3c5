"""A basket's members, and its performance on a day."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from hashlib import blake2b

from ....models import limits
from ....models.contracts.note import BasketKind
from ....models.events import PriceRecord, Working
from ....models.values import shortest
from ....rules.exact import ZERO
from ....rules.payoffs.note import basket_performance
from ....rules.resolved_note import ResolvedBasket
from ....rules.working import value_of, working_of
from ...market.disagreements import Disagreement
from ...market.market_state import Market
from ...market.symbol_history import NEVER
from ..valuation import Missing
from ..wake_conditions import OfMember
from .member import Member, MemberClose, Rulings

_NAMES = [f"P{number + 1}" for number in range(limits.NOTE_MEMBERS)]
_ANY_HEIGHT = Decimal(10) ** 12
"""Stands for a performance that could be as high as any."""


class Basket:
    """It holds only until the market changes."""

    def __init__(self, agreed: ResolvedBasket, rulings: Rulings, market: Market) -> None:
        self.agreed, self.rulings, self.market = agreed, rulings, market
        self.clock = market.clock_of_basket(agreed.symbols)
        # Until every member's history has come, it has no price at all. A part could show a knock after the call.
        known = market if all(map(market.has_history_of, agreed.symbols)) else market.copy_with({}, NEVER)
        self.members = [Member.of(each, agreed, rulings, known, self.clock) for each in agreed.members]
        self.prices = [each.prices for each in self.members]
        self.begun = max(each.begun for each in self.members)
        self.lacks_an_initial = any(each.fails_on or not each.first_initial for each in self.members)
        self._readings: dict[date, Reading | None] = {}
        self._vendors: dict[date, list[str]] = {}
        self._waits: dict[date, list[OfMember]] = {}

    @staticmethod
    def of(agreed: ResolvedBasket, rulings: Rulings, market: Market) -> "Basket":
        return Basket(agreed, rulings, market) if rulings else market.once(agreed, lambda: Basket(agreed, (), market))

    def according_to(self, vendor: str) -> "Basket":
        return Basket.of(self.agreed, self.rulings, self.market.according_to(vendor))

    def disagreeing_vendors(self, through: date) -> list[str]:
        if through not in self._vendors:
            of_each = (each.examination.disagreeing_vendors(through) for each in self.members)
            self._vendors[through] = sorted(set[str]().union(*of_each))
        return self._vendors[through]

    def reading(self, day: date) -> "Reading | None":
        """None unless every member has a close and an initial price."""
        if day not in self._readings:
            names = _NAMES if len(self.members) > 1 else ["performance"]
            found = [
                at for each, name in zip(self.members, names, strict=False) if (at := each.at_the_close(day, name))
            ]
            self._readings[day] = Reading(self.agreed, day, found) if len(found) == len(self.members) else None
        return self._readings[day]

    def missing_on(self, day: date) -> Missing:
        return [(name, day) for each in self.members if not each.close(day) for name in each.prices.missing(day)]

    @cached_property
    def missing_initials(self) -> Missing:
        struck = self.agreed.strike_date
        return [
            (name, struck) for each in self.members if not each.first_initial for name in each.prices.missing(struck)
        ]

    def waits(self, through: date) -> list[OfMember]:
        if through not in self._waits:
            own = (OfMember(place, each.waits(through)) for place, each in enumerate(self.members))
            self._waits[through] = [each for each in own if each.waits]
        return self._waits[through]


class Reading:
    """A basket at the close of one day."""

    def __init__(self, agreed: ResolvedBasket, day: date, members: Sequence[MemberClose]) -> None:
        self.day, self._weights = day, [each.weight for each in agreed.members]
        self._kind: BasketKind = agreed.kind
        self.closes, self.members = [each.close for each in members], [each.as_told for each in members]
        whole = basket_performance(agreed.kind, [each.performance for each in members], self._weights)
        self.performance = value_of(whole)
        self.records: list[PriceRecord] = [record for close in self.closes for record in close.records]
        self.working: list[Working] = working_of(whole)
        spelt = " ".join([f"{shortest(each.price)}/{shortest(each.initial)}" for each in self.members])
        self.identity = shortest(self.performance), blake2b(spelt.encode(), digest_size=6).hexdigest()
        self.findings = [each.findings for each in members]
        """For each member, whether or not they matter or have been accepted."""
        self.disagreements: list[Disagreement] = [one for each in members for one in each.disagreements]
        self.is_regular = not (any(self.findings) or self.disagreements)

    @property
    def deciding(self) -> int | None:
        """The place of the member whose performance is the basket's. A weighted basket of several has none."""
        if self._kind == "weighted" and len(self.members) > 1:
            return None
        return [each.performance for each in self.members].index(self.performance)

    def bounds(self, doubted: Sequence[bool]) -> tuple[Decimal, Decimal]:
        """The lowest and the highest that the performance could be, if nothing were known of the doubted members."""

        def with_those_at(supposed: Decimal) -> Decimal:
            members = [
                supposed if doubt else each.performance for each, doubt in zip(self.members, doubted, strict=True)
            ]
            return value_of(basket_performance(self._kind, members, self._weights))

        return with_those_at(ZERO), with_those_at(_ANY_HEIGHT)

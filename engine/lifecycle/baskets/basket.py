"""A basket's members, and its performance on a day."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from hashlib import blake2b

from ....models import limits
from ....models.contracts.note import BasketKind
from ....models.events import MemberPrice, PriceRecord, Working
from ....models.values import shortest
from ....rules.exact import ZERO
from ....rules.payoffs.note import basket_performance
from ....rules.resolved_note import ResolvedBasket
from ....rules.working import value_of, working_of
from ...doubts.findings import Finding
from ...market.disagreements import Disagreement
from ...market.market_state import Market
from ...market.price_series import Price
from ...market.symbol_history import NEVER
from ..valuation import Missing
from ..wake_conditions import OfMember
from .member import Member, MemberClose
from .member_prices import Rulings

_NAMES = [f"P{number + 1}" for number in range(limits.NOTE_MEMBERS)]
_ANY_HEIGHT = Decimal(10) ** 12
"""Stands for a performance that could be as high as any."""


class Basket:
    """It holds only until the market changes."""

    def __init__(self, agreed: ResolvedBasket, rulings: Rulings, market: Market, clock: date) -> None:
        self.agreed, self.rulings, self.market, self.clock = agreed, rulings, market, clock
        # Until every member's history has come, it has no price at all. A part could show a knock after the call.
        is_whole = clock > NEVER or all(map(market.has_history_of, agreed.symbols))
        known = market if is_whole else market.copy_with({}, NEVER)
        self.members = members = [Member.of(each, agreed, rulings, known, clock) for each in agreed.members]
        self.prices = [each.prices.series for each in members]
        self.begun = max([each.prices.begun for each in members])
        self.lacks_an_initial = any(each.fails_on or not each.first_initial for each in members)
        self._readings: dict[date, Reading | None] = {}
        self._vendors: dict[date, list[str]] = {}
        self._waits: dict[date, list[OfMember]] = {}

    @staticmethod
    def of(agreed: ResolvedBasket, rulings: Rulings, market: Market, clock: date) -> "Basket":
        if rulings:
            return Basket(agreed, rulings, market, clock)
        return market.once((agreed, clock), Basket, agreed, (), market, clock)

    def according_to(self, vendor: str) -> "Basket":
        return Basket.of(self.agreed, self.rulings, self.market.according_to(vendor), self.clock)

    def disagreeing_vendors(self, through: date) -> list[str]:
        if through not in self._vendors:
            of_each = (each.prices.disagreeing_vendors(through) for each in self.members)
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
        lacking = (each.prices.series for each in self.members if not each.prices.close(day))
        return [(name, day) for each in lacking for name in each.missing(day)]

    @property
    def missing_initials(self) -> Missing:
        if not self.lacks_an_initial:
            return []
        struck = self.agreed.strike_date
        lacking = (each.prices.series for each in self.members if not each.first_initial)
        return [(name, struck) for each in lacking for name in each.missing(struck)]

    def waits(self, through: date) -> list[OfMember]:
        if through not in self._waits:
            members = enumerate(self.members)
            self._waits[through] = [OfMember(place, own) for place, each in members if (own := each.waits(through))]
        return self._waits[through]


class Reading:
    """A basket at the close of one day."""

    def __init__(self, agreed: ResolvedBasket, day: date, members: Sequence[MemberClose]) -> None:
        self.day, self._weights = day, [each.weight for each in agreed.members]
        self._kind: BasketKind = agreed.kind
        self.closes: list[Price] = []
        self.members: list[MemberPrice] = []
        self.records: list[PriceRecord] = []
        self.working: list[Working] = []
        self.findings: list[list[Finding]] = []
        """For each member, whether or not they matter or have been accepted."""
        self.disagreements: list[Disagreement] = []
        for each in members:
            close, findings, disagreements, _ = each.examined
            self.closes.append(close)
            self.members.append(each.as_told)
            self.records += close.records
            self.working += each.working
            self.findings.append(findings)
            self.disagreements += disagreements
        whole = basket_performance(agreed.kind, [each.performance for each in self.members], self._weights)
        self.performance = value_of(whole)
        self.working += working_of(whole)
        spelt = " ".join([each.identity for each in members])
        self.identity = shortest(self.performance), blake2b(spelt.encode(), digest_size=6).hexdigest()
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

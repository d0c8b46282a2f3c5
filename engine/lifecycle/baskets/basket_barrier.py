"""A note's barrier over one window. Each member is scanned for the price that fires it, and the first one counts."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ....models.commands import Override
from ....rules.payoffs.note import firing_price, member_performance
from ....rules.working import Calculation
from ...doubts.findings import Finding
from ...market.price_series import Price
from ..barrier_scan import BarrierScan
from ..instructions import Instructions
from ..wake_conditions import DayEnds, OfMember, Wait
from .basket import Basket
from .member import Member
from .member_prices import SCANNED_AS, Window, terms_of


class Hit(NamedTuple):
    """What fired a note's barrier."""

    price: Price
    """The member's. With a ruling or an opening it is the level, and in a weighted basket the performance."""
    member: str | None = None
    performance: Calculation | Decimal | None = None
    provisional: bool = False
    ruling: Override | None = None


class MemberScan:
    __slots__ = ("_findings", "_member", "_scanned", "_window", "hit", "waits")

    def __init__(self, member: Member, window: Window) -> None:
        """Most members have reached no level. The full scan of those is put off until their findings are wanted."""
        self._member, self._window = member, window
        self._scanned: tuple[BarrierScan, Instructions] | None = None
        self._findings: list[Finding] | None = None
        self.hit: Hit | None = None
        waits, prices = None, member.prices
        if not prices.rulings and (initial := member.steady_initial):
            waits = prices.unscanned(window).unless_reached(firing_price(window.barrier, initial))
        self.waits: Sequence[Wait] = self._scan() if waits is None else waits

    @property
    def findings(self) -> list[Finding]:
        """About the price that fired it or, if none did, about the days on which it may have fired unseen."""
        if self._findings is None:
            self._findings = self.findings_through(self._window.end)
        return self._findings

    def findings_through(self, day: date) -> list[Finding]:
        if self.hit and self.hit.ruling:
            return []
        if self._scanned is None:
            self._scan()
        assert self._scanned
        member = self._member
        return member.prices.examination_of(member.first_initial, *self._scanned).no_exercise(day, lambda: True)

    def _scan(self) -> list[Wait]:
        """Finds its hit, and returns what it waits for."""
        member, barrier, next_knock = self._member, self._window.barrier, list[Wait]()
        rulings = {day: each for day, each in member.prices.rulings if each.target == barrier.kind}
        as_scanned = {"target": SCANNED_AS, "direction": None}
        instructions = Instructions(
            overrides={(SCANNED_AS, day): each.model_copy(update=as_scanned) for day, each in rulings.items()}
        )
        scan = member.prices.new_scan(self._window, instructions)
        self._scanned = scan, instructions
        for last_day, initial in member.periods():
            terms = terms_of(initial, {SCANNED_AS: firing_price(barrier, initial)})
            scan.scan_through(terms, (None, None), last_day)
            if last_day == date.max and scan.awaiting:
                next_knock = scan.next_knock(terms, None)
        if (knock := scan.knocked_in) and knock.command:
            ruling = rulings[knock.day]
            self.hit = Hit(Price(knock.day, barrier.level, ()), ruling.symbol, ruling=ruling)
        elif knock and (initial := member.initial_on(knock.day)):
            performance = member_performance(knock.price.value, initial)
            self.hit = Hit(knock.price, member.symbol, performance, knock.provisional)
        return [*scan.unsettled_days(), *next_knock]


class BasketBarrier:
    __slots__ = ("hit", "scans", "waits")

    def __init__(self, basket: Basket, window: Window, spelt: tuple[object, ...]) -> None:
        once = basket.market.once
        self.scans = [once((each, spelt), MemberScan, each, window) for each in basket.members]
        hits = [each.hit for each in self.scans if each.hit]
        self.hit = hit = min(hits, key=_precedence) if hits else None
        self.waits: list[Wait] = []
        # Until a knock's day has ended, another member's price may come that is earlier or firmer.
        if hit is None or hit.price.day > basket.clock:
            self.waits = [OfMember(place, each.waits) for place, each in enumerate(self.scans) if each.waits]
        if self.waits:
            self.waits.append(DayEnds(hit.price.day if hit else window.end))

    @staticmethod
    def of(basket: Basket, window: Window) -> "BasketBarrier":
        """Events show a level as it was spelt, so 60 and 60.0 share nothing."""
        barrier, start, end = window
        spelt = barrier.kind, barrier.monitoring, barrier.misses_at_level, str(barrier.level), start, end
        return basket.market.once((basket, spelt), BasketBarrier, basket, window, spelt)


def _precedence(hit: Hit) -> tuple[date, bool, float]:
    """The first day. On it, an official figure or a ruling, and else the first quote."""
    tick = hit.price.tick
    return hit.price.day, tick is not None, tick.time.timestamp() if tick else 0

"""A note's barrier over one window. Each member is scanned for the price that fires it, and the first one counts."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

from ....models.commands import Override
from ....rules.payoffs.note import firing_price, member_performance
from ....rules.resolved import ResolvedBarrier
from ....rules.resolved_note import NoteBarrier
from ....rules.working import Calculation
from ...doubts.findings import Finding
from ...market.price_series import Price
from ..barrier_scan import BarrierScan, Watched
from ..instructions import Instructions
from ..ruled_prices import RuledPrices
from ..wake_conditions import DayEnds, OfMember, Wait
from .basket import Basket
from .member import Member, terms_of

T = TypeVar("T", Basket, Member)
U = TypeVar("U")

_SCANNED_AS = "knock_in"
"""Neither barrier ends a note, so both are scanned and examined as an option's knock-in is."""


class Hit(NamedTuple):
    """What fired a note's barrier."""

    price: Price
    """The member's. With a ruling or an opening it is the level, and in a weighted basket the performance."""
    member: str | None = None
    performance: Calculation | Decimal | None = None
    provisional: bool = False
    ruling: Override | None = None


class MemberScan:
    def __init__(self, member: Member, barrier: NoteBarrier, start: date, end: date) -> None:
        self.member, self._end, is_continuous = member, end, barrier.monitoring == "continuous"
        self._rulings = {day: each for day, each in member.rulings if each.target == barrier.kind}
        as_scanned = {"target": _SCANNED_AS, "direction": None}
        self._instructions = Instructions(
            overrides={(_SCANNED_AS, day): each.model_copy(update=as_scanned) for day, each in self._rulings.items()}
        )
        ruled = {} if is_continuous else member.ruled_closes()
        watched = Watched(
            ResolvedBarrier(_SCANNED_AS, barrier.direction, is_continuous, start, end, barrier.level),
            RuledPrices(member.prices, ruled, start) if ruled else member.prices,
        )
        calendar, source = member.market.calendars[member.contract.calendar], member.contract.source
        self._scan = scan = BarrierScan(
            [watched], self._instructions, source, clock=member.clock, begun=member.begun, calendar=calendar
        )
        self.next_knock: list[Wait] = []
        for last_day, initial in member.periods():
            terms = terms_of(initial, {_SCANNED_AS: firing_price(barrier, initial)})
            scan.scan_through(terms, (None, None), last_day)
            if last_day == date.max and scan.awaiting:
                self.next_knock = scan.next_knock(terms, None)
        self.unsettled_days, self.hit = scan.unsettled_days(), None
        if (knock := scan.knocked_in) and knock.command:
            ruling = self._rulings[knock.day]
            self.hit = Hit(Price(knock.day, barrier.level, ()), ruling.symbol, ruling=ruling)
        elif knock and (initial := member.initial_on(knock.day)):
            performance = member_performance(knock.price.value, initial)
            self.hit = Hit(knock.price, member.symbol, performance, knock.provisional)

    @cached_property
    def findings(self) -> list[Finding]:
        """About the price that fired it or, if none did, about the days on which it may have fired unseen."""
        return self.findings_through(self._end)

    def findings_through(self, day: date) -> list[Finding]:
        if self.hit and self.hit.ruling:
            return []
        return self.member.examination_of(self._scan, self._instructions).no_exercise(day, lambda: True)


class BasketBarrier:
    def __init__(self, basket: Basket, barrier: NoteBarrier, start: date, end: date) -> None:
        self.scans = [_once(MemberScan, each, barrier, start, end) for each in basket.members]
        self.hit = hit = min((each.hit for each in self.scans if each.hit), key=_precedence, default=None)
        # Until a knock's day has ended, another member's price may come that is earlier or firmer.
        is_open = hit is None or hit.price.day > basket.clock
        own = (OfMember(place, [*each.unsettled_days, *each.next_knock]) for place, each in enumerate(self.scans))
        self.waits: list[Wait] = [each for each in own if each.waits] if is_open else []
        if self.waits:
            self.waits.append(DayEnds(hit.price.day if hit else end))

    @staticmethod
    def of(basket: Basket, barrier: NoteBarrier, start: date, end: date) -> "BasketBarrier":
        return _once(BasketBarrier, basket, barrier, start, end)


def _once(scan: Callable[[T, NoteBarrier, date, date], U], of: T, barrier: NoteBarrier, start: date, end: date) -> U:
    key = of, barrier.kind, barrier.monitoring, barrier.misses_at_level, str(barrier.level), start, end
    return of.market.once(key, partial(scan, of, barrier, start, end))


def _precedence(hit: Hit) -> tuple[date, bool, float]:
    """The first day. On it, an official figure or a ruling, and else the first quote."""
    tick = hit.price.tick
    return hit.price.day, tick is not None, tick.time.timestamp() if tick else 0

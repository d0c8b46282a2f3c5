"""What only a note has, with every default filled in and every date worked out."""

from datetime import date
from decimal import Decimal

import msgspec
from msgspec.structs import replace

from ..models.contracts.barriers import Direction
from ..models.contracts.note import BasketKind, MemberAsset, NoteActions, NoteMonitoring
from ..models.events import BarrierKind
from .calendar import SESSIONS, Calendars, open_in_all
from .exact import ZERO
from .numbering import renumbered

HUNDRED = Decimal(100)


class ResolvedMember(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    symbol: str
    asset: MemberAsset = "equity"
    calendar: str = SESSIONS
    initial: Decimal | None = None
    weight: Decimal | None = None


class ResolvedBasket(msgspec.Struct, frozen=True, omit_defaults=True, cache_hash=True, gc=False):
    """All that decides a note's performance. Notes with equal baskets share the work of reading it.

    So its numbers have their shortest spelling, and no event depends on which note was evaluated first.
    """

    members: tuple[ResolvedMember, ...]
    """By symbol, so that the order in which they were listed changes nothing."""
    strike_date: date
    kind: BasketKind = "worst"
    corporate_actions: NoteActions = "share_events"
    hidden_through: date | None = None
    """The day of an `as_of_date` opening, as of which the initial prices are given."""

    @property
    def symbols(self) -> list[str]:
        return [each.symbol for each in self.members]

    @property
    def struck_as(self) -> tuple[date, date | None, NoteActions]:
        """All that it says about how a member is read."""
        return self.strike_date, self.hidden_through, self.corporate_actions

    def open_day(self, day: date, calendars: Calendars) -> date:
        """The first day from this one on that is open for every member."""
        return open_in_all(day, [calendars[name] for name in sorted({each.calendar for each in self.members})])


class ResolvedObservation(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    number: int
    """It names the coupon's obligation, and stays the same through amendments and holidays."""
    day: date
    pay_date: date
    coupon: Decimal | None = None
    coupon_level: Decimal | None = None
    call_level: Decimal | None = None


class NoteBarrier(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    kind: BarrierKind
    level: Decimal
    monitoring: NoteMonitoring
    misses_at_level: bool = False
    rebate: Decimal = ZERO

    @property
    def direction(self) -> Direction:
        return "down" if self.kind == "knock_in" else "up"


class ResolvedNote(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    basket: ResolvedBasket
    observations: tuple[ResolvedObservation, ...]
    nominal: Decimal
    protection: Decimal
    barriers: tuple[NoteBarrier, ...] = ()
    memory: bool = False
    participation: Decimal = ZERO
    strike: Decimal = HUNDRED
    cap: Decimal | None = None

    def numbered_after(self, before: "ResolvedNote") -> "ResolvedNote":
        """After an amendment or a holiday."""
        old = [(each.day, each.number) for each in before.observations]
        numbers = renumbered([each.day for each in self.observations], old)
        observations = (replace(each, number=n) for each, n in zip(self.observations, numbers, strict=True))
        return replace(self, observations=tuple(observations))

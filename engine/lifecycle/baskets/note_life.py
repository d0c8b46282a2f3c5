"""What one evaluation knows so far about a note, beside what it knows of any contract."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Self

import msgspec

from ....rules.calendar import DAY
from ....rules.exact import ZERO
from ....rules.resolved import ResolvedContract
from ....rules.resolved_note import ResolvedNote, ResolvedObservation
from ...doubts.blockers import Blockers
from ...doubts.findings import Finding
from ...market.market_state import Market
from ..instructions import NO_INSTRUCTIONS, Instructions
from ..valuation import Missing
from .basket import Basket, Reading
from .basket_barrier import BasketBarrier
from .member_prices import Rulings, Window


class Taken(NamedTuple):
    """An observation that has been made."""

    observation: ResolvedObservation
    reading: Reading
    coupon: Decimal | None
    """The percentage that is due, with any remembered ones. Zero if it was missed."""
    remembered: Decimal
    """What stays owed after it."""


class NoteLife(msgspec.Struct, gc=False):
    basket: Basket
    versions: list[tuple[date, ResolvedNote]]
    """The terms as agreed, and after each amendment from a date, each with its first day."""
    missed: Decimal
    """The sum of the coupons that have been missed since the last one paid."""
    taken: list[Taken] = []
    is_redeemed: bool = False
    """By a call, or on its final observation."""
    missing: Missing = []
    """The closes that the first observation which could not be made lacks."""
    called_unless_revised: date | None = None
    """The day of an observation that has not ended, and whose closes call the note."""
    watched: list[BasketBarrier] = []

    # What could change its cash.
    pending_blockers: Blockers = ()
    """Not empty once an observation could not be made. The later ones wait for it."""
    call_blockers: Blockers = ()
    """What could change whether an observation so far called it."""
    memory_blockers: Blockers = ()
    """What could change `missed`."""
    final_blockers: Blockers = ()
    """What could change the percentage that the final observation redeems."""

    @classmethod
    def at_the_trade(cls, contract: ResolvedContract, instructions: Instructions, market: Market, clock: date) -> Self:
        assert contract.note, "the caller has checked"
        rulings = _rulings(contract, instructions, market) if instructions.overrides else ()
        basket, opening = Basket.of(contract.note.basket, rulings, market, clock), contract.opening
        return cls(basket, [(date.min, contract.note)], (opening and opening.missed) or ZERO)

    @property
    def terms(self) -> ResolvedNote:
        """Those in force at this point of the schedule."""
        return self.versions[-1][1]

    def windows(self, kind: str, through: date) -> Iterator[Window]:
        """Each version's barrier of one kind."""
        agreed = self.basket.agreed
        first, versions = (agreed.hidden_through or agreed.strike_date) + DAY, self.versions
        for number, (since, terms) in enumerate(versions, 1):
            end = min(through, versions[number][0] - DAY) if number < len(versions) else through
            for barrier in terms.barriers:
                if barrier.kind == kind and (start := max(since, first)) <= end:
                    yield Window(barrier, start, end)

    def findings_so_far(self, through: date, *, is_live: bool) -> list[Finding]:
        """Whatever a later observation might find in the data up to `through`. An acceptance covers that too."""
        members = [
            each.prices.examination_of(each.first_initial, None, NO_INSTRUCTIONS) for each in self.basket.members
        ]
        found = [each for member in members for each in member.all_disagreements(through)]
        if is_live:
            found += [each for member in members for each in member.of_payoff((), through)]
            scans = (scan for barrier in self.watched for scan in barrier.scans)
            found += [each for scan in scans for each in scan.findings_through(through)]
        return found


def _rulings(contract: ResolvedContract, instructions: Instructions, market: Market) -> Rulings:
    """A ruling on a price moves with its observation."""
    assert contract.note
    expiry, basket = instructions.version_on(date.max, contract).expiry, contract.note.basket
    return [
        (
            each.date if each.date and each.price is None else basket.open_day(each.date or expiry, market.calendars),
            each,
        )
        for each in instructions.overrides.values()
    ]

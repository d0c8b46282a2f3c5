"""Whether, and when, a note's barriers fired, under each version of its terms."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ....models.events import BarrierKind
from ....rules.payoffs.note import Knocks, fires
from ....rules.resolved import ResolvedContract
from ....rules.resolved_note import NoteBarrier, ResolvedNote
from ...market.price_series import Price
from ..baskets.basket import Basket, Reading
from ..baskets.basket_barrier import BasketBarrier, Hit
from ..baskets.note_life import NoteLife
from ..ruled_prices import price_of_opening
from ..steps.contract_life import ContractLife


class Watch(NamedTuple):
    """What one kind of barrier has done."""

    barrier: NoteBarrier
    """The one that fired, or else the last that was watched."""
    hit: Hit | None
    scanned: list[BasketBarrier]
    """Up to the window in which it fired."""
    reads_the_final: bool = False
    """True if the final observation's performance decides whether it fires."""

    def in_force(self, terms: ResolvedNote) -> NoteBarrier:
        return next((each for each in terms.barriers if each.kind == self.barrier.kind), self.barrier)


def note_of(life: ContractLife) -> NoteLife:
    assert life.note, "only a note has these steps"
    return life.note


def knocks_of(terms: ResolvedNote, watches: Iterable[Watch]) -> Knocks:
    """A knock stands through an amendment, though that may change its rebate."""
    knocks = Knocks()
    for each in watches:
        knocks = knocks.after(each.in_force(terms), fired=each.hit is not None)
    return knocks


def watches_of(life: ContractLife, basket: Basket, through: date) -> list[Watch]:
    """For each kind of barrier that has been watched by that day. The basket may have a vendor's figures."""
    note = note_of(life)
    if not (note.terms.barriers or life.restructurings):
        return []
    is_final = note.taken and note.taken[-1].observation is note.terms.observations[-1]
    final = basket.reading(through) if is_final else None
    kinds: set[BarrierKind] = {each.kind for _, terms in note.versions for each in terms.barriers}
    return [each for kind in sorted(kinds) if (each := _watch(kind, note, life.contract, basket, through, final))]


def _watch(
    kind: BarrierKind, note: NoteLife, contract: ResolvedContract, basket: Basket, through: date, final: Reading | None
) -> Watch | None:
    found: Watch | None = None
    scanned: list[BasketBarrier] = []
    if given := _of_the_opening(kind, note, contract):
        return given
    for window in note.windows(kind, through):
        if (barrier := window.barrier).monitoring != "final":
            scanned.append(BasketBarrier.of(basket, window))
            found = Watch(barrier, scanned[-1].hit, scanned)
        elif final and window.end == final.day:
            found = _on_the_final(barrier, basket, final, scanned)
        if found and found.hit:
            break
    return found


def _of_the_opening(kind: BarrierKind, note: NoteLife, contract: ResolvedContract) -> Watch | None:
    opening = contract.opening
    if not (opening and (day := opening.knocked_in if kind == "knock_in" else opening.knocked_out)):
        return None
    barrier = next(each for each in note.versions[0][1].barriers if each.kind == kind)
    return Watch(barrier, Hit(price_of_opening(contract.underlying_name, day, barrier.level)), [])


def _on_the_final(barrier: NoteBarrier, basket: Basket, final: Reading, scanned: list[BasketBarrier]) -> Watch:
    rulings = (each for day, each in reversed(basket.rulings) if (day, each.target) == (final.day, barrier.kind))
    if ruling := next(rulings, None):
        hit = Hit(Price(final.day, barrier.level, ()), ruling.symbol, ruling=ruling) if ruling.fired else None
        return Watch(barrier, hit, scanned)
    if not fires(barrier, final.performance):
        hit = None
    elif (place := final.deciding) is None:
        hit = Hit(Price(final.day, final.performance, tuple(final.records)), None, final.performance)
    else:
        hit = Hit(final.closes[place], final.members[place].symbol, final.performance)
    return Watch(barrier, hit, scanned, reads_the_final=True)

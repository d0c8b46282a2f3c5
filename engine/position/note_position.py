"""What a note comes to at present: its initial prices, its coupons so far, and the levels that it awaits."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, Self

import msgspec

from ...models.contracts.barriers import Direction
from ...models.contracts.note import BasketKind
from ...models.values import shortest
from ...rules.calendar import DAY
from ...rules.payoffs.note import amount, basket_performance, final_percent, member_performance
from ...rules.resolved import PriceSource, source_of_member
from ...rules.resolved_note import HUNDRED, ResolvedBasket, ResolvedNote, ResolvedObservation
from ...rules.working import PerQuantity, value_of
from ..lifecycle.baskets.note_life import Taken
from ..lifecycle.note_steps.knocks import knocks_of, note_of, watches_of
from ..lifecycle.steps.contract_life import ContractLife

CouponState = Literal["paid", "missed", "remembered", "paid_later"]


class MemberSource(msgspec.Struct, frozen=True, array_like=True, gc=False):
    symbol: str
    initial: Decimal | None
    weight: Decimal | None

    @property
    def source(self) -> PriceSource:
        return source_of_member(self.symbol)


class BasketSource(msgspec.Struct, frozen=True, gc=False):
    """A basket with its present initial prices. A note's levels are compared with its performance."""

    kind: BasketKind
    members: tuple[MemberSource, ...]

    @classmethod
    def of(cls, basket: ResolvedBasket, initials: Sequence[Decimal | None]) -> Self:
        pairs = zip(basket.members, initials, strict=True)
        return cls(
            basket.kind, tuple(MemberSource(m.symbol, at and Decimal(shortest(at)), m.weight) for m, at in pairs)
        )

    def performances(self, prices: Mapping[str, Decimal]) -> dict[str, Decimal]:
        """Of the members that have a price and an initial price."""
        known = ((each.symbol, each.initial) for each in self.members if each.symbol in prices)
        return {symbol: member_performance(prices[symbol], initial).value for symbol, initial in known if initial}

    def performance(self, prices: Mapping[str, Decimal]) -> Decimal | None:
        if len(of_each := self.performances(prices)) < len(self.members):
            return None
        return value_of(basket_performance(self.kind, list(of_each.values()), [each.weight for each in self.members]))


class NoteLevel(NamedTuple):
    """A percentage that the note waits for."""

    kind: Literal["knock_in", "knock_out", "call"]
    direction: Direction
    monitoring: Literal["continuous", "discrete", "observation"]
    level: Decimal
    start: date
    end: date
    stake: PerQuantity
    """In reais: the principal that a call returns, or what a knock changes the redemption by at its level."""


class NotePosition(NamedTuple):
    terms: ResolvedNote
    source: BasketSource
    taken: Sequence[Taken] = ()
    levels: Sequence[NoteLevel] = ()
    next: ResolvedObservation | None = None
    remembered: Decimal | None = None
    """With memory, the percentage that has been missed and is still owed."""

    @classmethod
    def as_agreed(cls, terms: ResolvedNote) -> Self:
        return cls(terms, BasketSource.of(terms.basket, [each.initial for each in terms.basket.members]))

    @classmethod
    def of(cls, life: ContractLife) -> Self:
        note, after = note_of(life), max(life.clock, life.contract.hidden_through or life.clock)
        last_day = life.stopped or life.contract.expiry
        source = BasketSource.of(note.basket.agreed, [each.initial_on(last_day) for each in note.basket.members])
        ahead = [] if life.stopped else [each for each in note.terms.observations if each.day > after]
        levels = list(_levels(life, ahead)) if ahead and not note.basket.lacks_an_initial else []
        return cls(
            note.terms, source, note.taken, levels, next(iter(ahead), None), note.missed if note.terms.memory else None
        )

    def on(self, quantity: Decimal) -> Self:
        """For so many of the same note."""
        return self._replace(levels=[each._replace(stake=each.stake.on(quantity)) for each in self.levels])

    def coupon_states(self, through: date) -> dict[int, CouponState]:
        """As of the end of a day, by the number of each observation that had been made, and has a coupon."""
        taken, states = [each for each in self.taken if each.observation.day <= through], dict[int, CouponState]()
        may_be_paid = self.next or len(taken) < len(self.taken)
        if_missed: CouponState = "remembered" if self.terms.memory and may_be_paid else "missed"
        for observation, _, coupon, _ in reversed(taken):
            if coupon:
                states[observation.number] = "paid"
                if_missed = "paid_later" if coupon != observation.coupon else "missed"
            elif observation.coupon:
                states[observation.number] = if_missed
        return states


def _levels(life: ContractLife, ahead: Sequence[ResolvedObservation]) -> Iterator[NoteLevel]:
    note, final = note_of(life), ahead[-1].day
    terms, watches = note.terms, watches_of(life, note.basket, final)
    knocks, fired = knocks_of(terms, watches), {each.barrier.kind for each in watches if each.hit}

    def in_reais(percent: Decimal) -> PerQuantity:
        return amount(terms.nominal, life.terms.quantity, percent)

    for each in (each for each in terms.barriers if each.kind not in fired):
        before, after = (final_percent(terms, each.level, given).value for given in (knocks, knocks.after(each)))
        stake = in_reais(abs(before - after))
        if each.monitoring == "final":
            yield NoteLevel(each.kind, each.direction, "observation", each.level, final, final, stake)
        else:
            yield NoteLevel(
                each.kind, each.direction, each.monitoring, each.level, terms.basket.strike_date + DAY, final, stake
            )
    for observation in ahead:
        if level := observation.call_level:
            yield NoteLevel("call", "up", "observation", level, observation.day, observation.day, in_reais(HUNDRED))
            return

"""The kinds of fact that only a note has."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal, cast

from ....models import event_structs as structs
from ....models.commands import Command
from ....models.event_structs import Header
from ....models.events import Event
from ....models.values import shortest
from ....rules.resolved import ResolvedContract
from ....rules.working import Calculation, value_of, working_of
from ...market.price_series import Price
from ..baskets.member import Adjusted
from ..baskets.note_life import Taken
from ..fact_key import OF_A_NOTE
from ..facts import Fact, Knock, sender_of, steps_of


class InitialSet(Fact, frozen=True):
    type: Literal["strike_set"]
    member: str
    close: Price
    quantity: Decimal
    command: Command | None

    def identity(self) -> Sequence[str]:
        return shortest(self.close.value), self.member

    def event(self, header: Header) -> Event:
        close = self.close
        return structs.StrikeSet(
            **header,
            type=self.type,
            price=close.value,
            price_date=close.day,
            stale=False,
            derived=False,
            after=structs.Terms(quantity=self.quantity, initial=close.value),
            records=list(close.records),
            working=[],
            member=self.member,
            command=sender_of(self.command),
        )


class InitialAdjusted(Fact, frozen=True):
    type: Literal["adjusted"]
    member: str
    change: Adjusted
    quantity: Decimal

    def identity(self) -> Sequence[str]:
        return shortest(self.change.after.value), self.member

    def event(self, header: Header) -> Event:
        _, before, after, actions = self.change
        return structs.Adjusted(
            **header,
            type=self.type,
            before=structs.Terms(quantity=self.quantity, initial=before),
            after=structs.Terms(quantity=self.quantity, initial=after.value),
            steps=[step for action in actions for step in steps_of(action)],
            revision=actions[-1].revision,
            by=actions[-1].by,
            why=actions[-1].why,
            working=working_of(after),
            member=self.member,
        )


class NoteKnock(Knock, frozen=True):
    """Its level is a percentage, and it changes no status."""

    member: str | None = None
    performance: Decimal | Calculation | None = None

    def identity(self) -> Sequence[str]:
        return shortest(self.level), OF_A_NOTE

    def event(self, header: Header, contract: ResolvedContract | None = None, structure: str | None = None) -> Event:
        event = cast(Any, super().event(header, contract, structure))
        event.underlying = self.member or (contract and contract.underlying_name)
        if self.performance is not None:
            event.performance, event.working = value_of(self.performance), working_of(self.performance)
        return event


class Observed(Fact, frozen=True):
    type: Literal["observed"]
    taken: Taken
    place: int
    of: int
    has_memory: bool
    command: Command | None

    def identity(self) -> Sequence[str]:
        observation, reading, coupon, remembered = self.taken
        return *reading.identity, shortest(coupon) if coupon else "", shortest(remembered), str(observation.number)

    def event(self, header: Header) -> Event:
        observation, reading, coupon, remembered = self.taken
        return structs.Observed(
            **header,
            type=self.type,
            performance=reading.performance,
            members=reading.members,
            count=self.place + 1,
            of=self.of,
            coupon_level=observation.coupon_level,
            call_level=observation.call_level,
            coupon=coupon,
            remembered=remembered if self.has_memory else None,
            records=reading.records,
            working=reading.working,
            command=sender_of(self.command),
        )


class Redeemed(Fact, frozen=True):
    type: Literal["called", "redeemed"]
    performance: Decimal | None
    percent: Decimal | Calculation | None

    def identity(self) -> Sequence[str]:
        return [shortest(value_of(each)) for each in (self.performance, self.percent) if each is not None]

    def event(self, header: Header) -> Event:
        percent = self.percent
        return structs.Redeemed(
            **header,
            type=self.type,
            performance=self.performance,
            percent=None if percent is None else value_of(percent),
            working=[] if percent is None else working_of(percent),
        )

"""The kinds of fact about a contract, and the event that states each.

A fact stays the same fact while its `key` does. Its event is built only when it is emitted, so the event's other
fields, such as a running average, are those of that moment.
"""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, cast

import msgspec

from ...models import event_structs as structs
from ...models import events
from ...models.commands import Amend, Command
from ...models.contracts.barriers import Direction
from ...models.event_structs import Header
from ...models.events import BarrierKind, CostReason, EndReason, Event, Reason, VoidReason
from ...models.market import CorporateAction, Figure, Step
from ...models.values import shortest
from ...rules.resolved import ResolvedContract
from ...rules.working import Calculation, working_of
from ..doubts.findings import Doubt
from ..market.price_series import Price
from .fact_key import IN_FORCE, FactKey
from .terms_in_force import TermsInForce


class Fact(msgspec.Struct, frozen=True, gc=False):
    type: str
    day: date

    @property
    def key(self) -> FactKey:
        return FactKey.of(self.type, self.day, *self.identity())

    def identity(self) -> Sequence[str]:
        """What tells this fact from another of the same type and day."""
        return ()

    def event(self, header: Header) -> Event:
        raise NotImplementedError


class StrikeSet(Fact, frozen=True):
    type: Literal["strike_set"]
    price: Price
    terms: TermsInForce
    working: list[Calculation]
    command: Command | None = None

    def identity(self) -> Sequence[str]:
        prices = (self.terms.strike, self.terms.limit, *self.terms.levels.values())
        return [*_price_identity(self.price), *("" if value is None else shortest(value) for value in prices)]

    def event(self, header: Header) -> Event:
        price = self.price
        return structs.StrikeSet(
            **header,
            type=self.type,
            price=price.value,
            price_date=price.day,
            stale=price.stale,
            derived=price.derived,
            after=structs.Terms(**self.terms.figures()),
            records=list(price.records),
            working=working_of(*self.working),
            command=sender_of(self.command),
        )


class Transferred(Fact, frozen=True):
    type: Literal["transferred"]
    command: Command
    holder: str | None
    writer: str | None

    def identity(self) -> Sequence[str]:
        return self.command.id, f"{self.holder or ''}>{self.writer or ''}"

    def event(self, header: Header) -> Event:
        return structs.Transferred(
            **header, type=self.type, holder=self.holder, writer=self.writer, command=sender_of(self.command)
        )


class Knock(Fact, frozen=True):
    type: Literal["knocked_in", "knocked_out"]
    direction: Direction
    level: Decimal
    price: Price
    provisional: bool
    command: Command | None
    quantity: Decimal
    parties: tuple[str | None, str | None]
    misses_at_level: bool = False

    @property
    def is_given(self) -> bool:
        """True if a ruling or an opening says that it fired, so that no price of the market's is behind it."""
        return self.command is not None or self.price.is_of_an_opening

    def identity(self) -> Sequence[str]:
        return (shortest(self.level),)

    def event(self, header: Header, contract: ResolvedContract | None = None, structure: str | None = None) -> Event:
        """Without the contract, it has only the fields of the earlier editions."""
        price, (holder, writer) = self.price, self.parties if contract else (None, None)
        mark = price.records[0] if price.records and price.records[0].kind == "mark" else None
        return structs.Knocked(
            **header,
            type=self.type,
            level=self.level,
            price=price.value,
            direction=self.direction,
            provisional=self.provisional,
            time=price.tick.time if price.tick else None,
            figure=cast(Figure, mark.figure) if mark else None,
            revision=mark.revision if mark else None,
            records=list(price.records),
            underlying=contract and contract.underlying,
            quantity=contract and self.quantity,
            holder=holder,
            writer=writer,
            structure=structure,
            product=contract and contract.product,
            references=contract and contract.references,
            at_level="misses" if self.misses_at_level else "fires",
            command=sender_of(self.command),
        )


class NearBarrier(Fact, frozen=True):
    type: Literal["barrier_near"]
    barrier: BarrierKind
    direction: Direction
    level: Decimal
    price: Decimal
    within: Decimal

    def identity(self) -> Sequence[str]:
        return self.barrier, shortest(self.level)

    def event(self, header: Header) -> Event:
        return structs.BarrierNear(
            **header,
            type=self.type,
            barrier=self.barrier,
            level=self.level,
            price=self.price,
            direction=self.direction,
            within=self.within,
        )


class Fixing(Fact, frozen=True):
    type: Literal["fixing"]
    price: Price
    count: int
    of: int
    running_average: Callable[[int], Decimal]
    command: Command | None = None
    accumulated: Decimal | None = None
    repeat: int = 0
    """How many of a strip's earlier fixings have the same date. A holiday can move one onto another."""
    hidden: int = 0
    """How many of a strip's fixings came before its opening. `count` and the average leave them out."""

    def identity(self) -> Sequence[str]:
        return [*_price_identity(self.price), *_repeat_identity(self.repeat)]

    def event(self, header: Header) -> Event:
        price = self.price
        return structs.Fixing(
            **header,
            type=self.type,
            price=price.value,
            price_date=price.day,
            stale=price.stale,
            derived=price.derived,
            count=self.hidden + self.count,
            of=self.of,
            average=self.running_average(self.count),
            records=list(price.records),
            working=working_of(price.amount),
            accumulated=self.accumulated,
            command=sender_of(self.command),
        )


class Adjusted(Fact, frozen=True):
    type: Literal["adjusted"]
    before: TermsInForce
    after: TermsInForce
    action: CorporateAction
    working: list[Calculation]

    def identity(self) -> Sequence[str]:
        return ["" if value is None else shortest(value) for value in self.after.figures().values()]

    def event(self, header: Header) -> Event:
        action = self.action
        return structs.Adjusted(
            **header,
            type=self.type,
            before=structs.Terms(**self.before.figures()),
            after=structs.Terms(**self.after.figures()),
            steps=steps_of(action),
            revision=action.revision,
            by=action.by,
            why=action.why,
            working=working_of(*self.working),
        )


class Restructured(Fact, frozen=True):
    type: Literal["restructured"]
    command: Amend
    before: TermsInForce
    after: TermsInForce
    drops_knock_in: bool

    def identity(self) -> Sequence[str]:
        figures = ("" if value is None else shortest(value) for value in self.after.figures().values())
        return [IN_FORCE if self.drops_knock_in else "", *figures, self.command.id]

    def event(self, header: Header) -> Event:
        return structs.Restructured(
            **header,
            type=self.type,
            before=structs.Terms(**self.before.figures()),
            after=structs.Terms(**self.after.figures()),
            changes=self.command.changes,
            command=sender_of(self.command),
        )


class Reduced(Fact, frozen=True):
    """An unwind, or an early exercise of a part."""

    type: Literal["unwound", "partly_exercised"]
    command: Command
    quantity: Decimal
    remaining: Decimal
    working: Callable[[], list[Calculation]] = list

    def identity(self) -> Sequence[str]:
        return self.command.id, shortest(self.quantity), shortest(self.remaining)

    def event(self, header: Header) -> Event:
        return structs.Unwound(
            **header,
            type=self.type,
            quantity=self.quantity,
            remaining=self.remaining,
            working=working_of(*self.working()),
            command=sender_of(self.command),
        )


class Pending(Fact, frozen=True):
    type: Literal["valuation_pending"]
    kind: Literal["price", "corporate_action", "strike", "error"]
    cause: str
    missing: Sequence[tuple[str, date]] = ()

    def identity(self) -> Sequence[str]:
        return (self.kind,)

    def event(self, header: Header) -> Event:
        missing = [structs.Missing(symbol=symbol, date=day) for symbol, day in self.missing]
        return structs.ValuationPending(**header, type=self.type, cause=self.cause, missing=missing)


class Ending(Fact, frozen=True):
    type: Literal["exercised", "expired"]
    reason: EndReason
    price: Price | None
    unobserved: Callable[[], list[date]]
    working: Calculation | None = None
    command: Command | None = None

    def identity(self) -> Sequence[str]:
        if self.price is None:
            return (self.reason,)
        return [shortest(self.price.value), *["early"] * (self.reason == "early")]

    def event(self, header: Header) -> Event:
        price = self.price
        return structs.Ended(
            **header,
            type=self.type,
            reason=self.reason,
            price=price.value if price else None,
            stale=bool(price and price.stale),
            derived=bool(price and price.derived),
            unobserved=self.unobserved(),
            records=list(price.records) if price else [],
            working=working_of(self.working) if self.working else [],
            command=sender_of(self.command),
        )


class Settlement(Fact, frozen=True):
    """Cash that one party owes the other."""

    type: Literal["settlement"]
    reason: Reason
    amount: Calculation
    pay_date: date
    payer: str | None
    receiver: str | None
    command: Command | None = None
    repeat: int = 0
    """As in `Fixing`."""
    fixing: int = 0
    """The number of a strip's fixing or of a note's observation, which names its obligation."""

    def identity(self) -> Sequence[str]:
        return [*_cash_identity(self, self.receiver), *_repeat_identity(self.repeat)]

    def event(self, header: Header, provisional: bool | None = None, waits_for: Sequence[events.Blocker] = ()) -> Event:
        return structs.Settlement(
            **header,
            type=self.type,
            reason=self.reason,
            amount=self.amount.value.copy_abs(),
            currency="BRL",
            pay_date=self.pay_date,
            payer=self.payer,
            receiver=self.receiver,
            provisional=provisional,
            working=working_of(self.amount),
            waits_for=list(waits_for),
            command=sender_of(self.command),
        )


class OperatingCost(Fact, frozen=True):
    """What one side of a listed option owes in fees."""

    type: Literal["cost_charged"]
    reason: CostReason
    amount: Calculation
    pay_date: date
    payer: str | None
    side: Literal["holder", "writer"]
    command: Command | None = None

    def identity(self) -> Sequence[str]:
        return _cash_identity(self, self.side)

    def event(self, header: Header) -> Event:
        return structs.CostCharged(
            **header,
            type=self.type,
            reason=self.reason,
            amount=self.amount.value,
            currency="BRL",
            pay_date=self.pay_date,
            payer=self.payer,
            side=self.side,
            working=working_of(self.amount),
            command=sender_of(self.command),
        )


class Doubted(Fact, frozen=True):
    """Its day is the first of the days in question."""

    type: Literal["doubted"]
    doubt: Doubt

    def identity(self) -> Sequence[str]:
        return self.doubt.reason, self.doubt.digest

    def event(self, header: Header) -> Event:
        doubt = self.doubt
        return structs.Doubted(
            **header,
            type=self.type,
            reason=doubt.reason,
            symbol=doubt.symbol,
            days=doubt.days,
            figures=doubt.figures[:100],
            detail=doubt.detail,
            remedy=doubt.remedy,
        )


class Voided(Fact, frozen=True):
    """An unwind, a transfer, an early exercise or a dated amendment that has no effect."""

    type: Literal["voided"]
    command: Command
    reason: VoidReason
    detail: str

    def identity(self) -> Sequence[str]:
        return self.reason, self.command.id

    def event(self, header: Header) -> Event:
        return structs.Voided(
            **header, type=self.type, reason=self.reason, detail=self.detail, command=sender_of(self.command)
        )


class Cancelled(Fact, frozen=True):
    type: Literal["cancelled"]
    command: Command

    def event(self, header: Header) -> Event:
        return structs.Cancelled(**header, type=self.type, command=sender_of(self.command))


def sender_of(command: Command | None) -> events.Sender | None:
    return structs.Sender(id=command.id, by=command.by, why=command.why) if command else None


def steps_of(action: CorporateAction) -> list[Step]:
    return [structs.Step(**dict(step)) for step in action.steps]


def _price_identity(price: Price) -> list[str]:
    return [shortest(price.value), str(price.day), *["stale"] * price.stale]


def _repeat_identity(repeat: int) -> list[str]:
    return [str(repeat)] if repeat else []


def _cash_identity(cash: Settlement | OperatingCost, other_side: str | None) -> Sequence[str]:
    parties, command = f"{cash.payer or ''}>{other_side or ''}", cash.command.id if cash.command else ""
    return cash.reason, str(cash.amount.value), str(cash.pay_date), parties, command

"""What can be true of a contract.

A fact stays the same fact while its type, its date and its `identity` do. Its `body` is worked out only
when it is emitted, and may hold figures of that moment.
"""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Literal

import msgspec

from ...models.commands import Command
from ...models.contract import Direction
from ...models.market import CorporateAction
from ...models.values import shortest
from ...rules.working import Amount, Calculation
from ..market.price_series import Price
from .terms_in_force import TermsInForce

Body = dict[str, Any]


class Fact(msgspec.Struct, gc=False):
    type: str
    day: date

    @property
    def key(self) -> str:
        return f"{self.type}|{self.day}|{self.identity()}"

    def identity(self) -> str:
        return ""

    def body(self) -> Body:
        return {}


class Knock(Fact):
    direction: Direction
    level: Decimal
    price: Price
    provisional: bool
    command: Command | None = None

    def identity(self) -> str:
        return shortest(self.level)

    def body(self) -> Body:
        price = self.price
        body: Body = {
            "level": self.level,
            "price": price.value,
            "direction": self.direction,
            "provisional": self.provisional,
        }
        if price.tick:
            body["time"] = price.tick.time
        elif price.records and price.records[0]["kind"] == "mark":
            body["figure"], body["revision"] = price.records[0]["figure"], price.records[0]["revision"]
        body["records"] = price.records
        return with_command(body, self.command)


class NearBarrier(Fact):
    barrier: str
    direction: Direction
    level: Decimal
    price: Decimal
    within: Decimal

    def identity(self) -> str:
        return f"{self.barrier}|{shortest(self.level)}"

    def body(self) -> Body:
        return {name: getattr(self, name) for name in ("barrier", "level", "price", "direction", "within")}


class Fixing(Fact):
    price: Price
    count: int
    of: int
    running_average: Callable[[int], Decimal]
    command: Command | None = None

    def identity(self) -> str:
        return f"{shortest(self.price.value)}|{self.price.day}{'|stale' if self.price.stale else ''}"

    def body(self) -> Body:
        price = self.price
        body: Body = {"price": price.value, "price_date": price.day, "stale": price.stale}
        body |= {"derived": price.derived, "count": self.count, "of": self.of}
        body |= {"average": self.running_average(self.count), "records": price.records}
        return with_command(body | {"working": lines(price.amount)}, self.command)


class Adjusted(Fact):
    before: TermsInForce
    after: TermsInForce
    action: CorporateAction
    working: list[Calculation]

    def identity(self) -> str:
        *figures, _weights = msgspec.structs.astuple(self.after)
        return "|".join("" if figure is None else shortest(figure) for figure in figures)

    def body(self) -> Body:
        before, after = (msgspec.structs.replace(terms, weights=None) for terms in (self.before, self.after))
        said = self.action.model_dump(include={"steps", "revision", "by", "why"}, exclude_none=True)
        return {"before": before, "after": after, **said, "working": lines(*self.working)}


class Reduced(Fact):
    """An unwind, or an early exercise of a part."""

    command: Command
    quantity: Decimal
    remaining: Decimal

    def identity(self) -> str:
        return f"{self.command.id}|{shortest(self.quantity)}|{shortest(self.remaining)}"

    def body(self) -> Body:
        return with_command({"quantity": self.quantity, "remaining": self.remaining}, self.command)


class Pending(Fact):
    kind: Literal["price", "corporate_action", "error"]
    cause: str
    missing: Sequence[tuple[str, date]] = ()

    def identity(self) -> str:
        return self.kind

    def body(self) -> Body:
        return {"cause": self.cause, "missing": [{"symbol": symbol, "date": day} for symbol, day in self.missing]}


class Ending(Fact):
    reason: str
    price: Price | None
    unobserved: Callable[[], list[date]]
    working: Calculation | None = None
    command: Command | None = None

    def identity(self) -> str:
        if self.price is None:
            return self.reason
        return shortest(self.price.value) + ("|early" if self.reason == "early" else "")

    def body(self) -> Body:
        price = self.price
        body: Body = {"reason": self.reason, "price": price and price.value}
        body |= {"stale": bool(price and price.stale), "derived": bool(price and price.derived)}
        body |= {"unobserved": self.unobserved(), "records": price.records if price else ()}
        if self.working:
            body["working"] = self.working.lines()
        return with_command(body, self.command)


class CashFlow(Fact):
    """A settlement between the parties, or a cost that one of them pays, whose `side` says which."""

    reason: str
    amount: Calculation
    pay_date: date
    payer: str | None
    receiver: str | None
    command: Command | None = None
    side: str | None = None

    def identity(self) -> str:
        parties = f"{self.payer or ''}>{self.side or self.receiver or ''}"
        command = self.command.id if self.command else ""
        return f"{self.reason}|{self.amount.value}|{self.pay_date}|{parties}|{command}"

    def body(self) -> Body:
        body: Body = {
            "reason": self.reason,
            "amount": self.amount.value.copy_abs(),
            "currency": "BRL",
            "pay_date": self.pay_date,
            "payer": self.payer,
            **({"side": self.side} if self.side else {"receiver": self.receiver}),
            "working": self.amount.lines(),
        }
        return with_command(body, self.command)


class Cancelled(Fact):
    command: Command

    def body(self) -> Body:
        return with_command({}, self.command)


def with_command(body: Body, command: Command | None) -> Body:
    if command:
        body["command"] = {"id": command.id, "by": command.by, "why": command.why}
    return body


def lines(*amounts: Amount) -> list[Body]:
    found: list[Body] = []
    for amount in amounts:
        if isinstance(amount, Calculation):
            amount.lines(found)
    return found

"""The events that the monitor emits. Fields may be added, but never changed, removed or reordered."""

from datetime import date as Date
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from .contract import Direction
from .market import Figure, Step
from .values import Exact

Status = Literal[
    "awaiting_knock_in", "active", "knocked_out", "pending_valuation", "exercised", "expired", "unwound", "cancelled"
]
Reason = Literal["premium", "unwind", "rebate", "exercise"]
CostReason = Literal["trade", "day_trade", "exercise"]
EndReason = Literal["in_the_money", "early", "out_of_the_money", "not_knocked_in", "blocked"]
BarrierKind = Literal["knock_in", "knock_out"]
AcknowledgementType = Literal[
    "amended",
    "exercise_requested",
    "exercise_blocked",
    "exercise_unblocked",
    "overridden",
    "price_supplied",
    "released",
    "revoked",
    "rescheduled",
]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")


class Sender(_Part):
    """The command behind an event: its id, who sent it and why."""

    id: str
    by: str | None = None
    why: str | None = None


class PriceRecord(_Part):
    """One input that a price was read from."""

    kind: Literal["mark", "quote", "derived", "command"]
    symbol: str
    date: Date
    value: Exact
    figure: str | None = None
    revision: int | None = None
    time: datetime | None = None
    command: str | None = None


class Terms(_Part):
    """The terms that a corporate action changes."""

    strike: Exact
    quantity: Exact
    limit: Exact | None = None
    knock_in: Exact | None = None
    knock_out: Exact | None = None
    rebate: Exact | None = None
    premium: Exact | None = None


class Working(_Part):
    """One line of a calculation, which a calculator can redo: `name = formula = figures = result`."""

    name: str
    formula: str
    figures: str
    exact: Exact | None = Field(None, description="The value before it was cut or rounded")
    result: Exact
    rule: str = Field(description="Where the formula stands in B3's documents")


class _Event(_Part):
    id: str = Field(description="Unique, and the same on every replay of the same journal")
    contract_id: str
    seq: int = Field(description="1, 2, 3 ... for each contract, with no gaps")
    date: Date = Field(description="The day that the event belongs to")
    status: Status = Field(description="The contract's, after this event")
    command: Sender | None = None


class Registered(_Event):
    type: Literal["registered"]
    terms: dict[str, Any] = Field(description="The contract as agreed, with its dates resolved")


class Knocked(_Event):
    type: Literal["knocked_in", "knocked_out"]
    level: Exact
    price: Exact
    direction: Direction
    provisional: bool
    time: datetime | None = None
    figure: Figure | None = None
    revision: int | None = None
    records: list[PriceRecord] = []


class KnockConfirmed(_Event):
    type: Literal["knock_confirmed"]
    confirms: str


class BarrierNear(_Event):
    type: Literal["barrier_near"]
    barrier: BarrierKind
    level: Exact
    price: Exact
    direction: Direction
    within: Exact


class Fixing(_Event):
    type: Literal["fixing"]
    price: Exact
    price_date: Date
    stale: bool
    derived: bool
    count: int
    of: int
    average: Exact
    records: list[PriceRecord]
    working: list[Working]


class Adjusted(_Event):
    type: Literal["adjusted"]
    before: Terms
    after: Terms
    steps: list[Step]
    revision: int
    by: str | None = None
    why: str | None = None
    working: list[Working]


class Unwound(_Event):
    type: Literal["unwound", "partly_exercised"]
    quantity: Exact
    remaining: Exact


class Missing(_Part):
    symbol: str
    date: Date


class ValuationPending(_Event):
    type: Literal["valuation_pending"]
    cause: str
    missing: list[Missing]


class Ended(_Event):
    type: Literal["exercised", "expired"]
    reason: EndReason
    price: Exact | None
    stale: bool
    derived: bool
    unobserved: list[Date]
    records: list[PriceRecord]
    working: list[Working] = []


class Settlement(_Event):
    type: Literal["settlement"]
    reason: Reason
    amount: Exact
    currency: str
    pay_date: Date
    payer: str | None
    receiver: str | None
    working: list[Working]


class CostCharged(_Event):
    """A listed option's operating costs for one party, on request."""

    type: Literal["cost_charged"]
    reason: CostReason
    amount: Exact
    currency: str
    pay_date: Date
    payer: str | None
    side: Literal["holder", "writer"]
    working: list[Working]


class Cancelled(_Event):
    type: Literal["cancelled"]


class Noted(_Event):
    """A command was taken, or a holiday moved the contract's dates. Never reversed."""

    type: AcknowledgementType
    details: dict[str, Any] | None = None
    terms: dict[str, Any] | None = None


class Reversed(_Event):
    type: Literal["reversed"]
    reverses: str
    reversed_type: str
    why: str


Event = Annotated[
    Registered
    | Knocked
    | KnockConfirmed
    | BarrierNear
    | Fixing
    | Adjusted
    | Unwound
    | ValuationPending
    | Ended
    | Settlement
    | CostCharged
    | Cancelled
    | Noted
    | Reversed,
    Field(discriminator="type"),
]
EVENT: TypeAdapter[Event] = TypeAdapter(Event)


def parse_event(raw: bytes | str) -> Event:
    """Read one event, as it stands on `gatilho.events` or in a replay's output."""
    return EVENT.validate_json(raw)

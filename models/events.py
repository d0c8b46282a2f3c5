"""The events and payments that the monitor emits. Fields may be added, but never changed, removed or reordered."""

from datetime import date as Date
from datetime import datetime
from typing import Annotated, Any, Literal, TypeVar, cast, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from .contracts.barriers import AtLevel, Direction
from .market import Figure, Step
from .values import Exact

Status = Literal[
    "awaiting_knock_in",
    "active",
    "knocked_out",
    "pending_valuation",
    "exercised",
    "expired",
    "unwound",
    "cancelled",
    "called",
    "redeemed",
]
Reason = Literal["premium", "unwind", "rebate", "exercise", "fixing", "fee", "coupon", "redemption"]
CostReason = Literal["trade", "day_trade", "exercise"]
EndReason = Literal[
    "in_the_money",
    "early",
    "out_of_the_money",
    "not_knocked_in",
    "blocked",
    "payout",
    "target",
    "last_fixing",
    "before_opening",
]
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
    "accepted",
]
DoubtReason = Literal[
    "stale_price",
    "derived_price",
    "unobserved",
    "no_range",
    "suspect_price",
    "missing_action",
    "odd_terms",
    "after_a_knock",
    "sources_disagree",
    "one_source",
    "unhandled_action",
    "old_cash",
]
BlockerReason = Literal[DoubtReason, "valuation_pending", "provisional_knock", "first_price", "day_end"]
VoidReason = Literal["knocked_out", "ended", "too_large", "not_knocked_in", "out_of_the_money", "terms"]
Route = Literal["http", "file", "kafka", "fetch", "monitor", "treasury"]


def _or_newer_word(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate(value)
    except ValidationError:
        if isinstance(value, str):
            return value
        raise


def _or_newer_step(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate(value)
    except ValidationError:
        if isinstance(value, dict):
            return Step.model_construct(**cast(dict[str, Any], value))
        raise


T = TypeVar("T")
Open = Annotated[T, WrapValidator(_or_newer_word)]
"""A set of words to which a later release may add. A word that is not in the set is kept as it came."""


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")


class Sender(_Part):
    """The command behind an event: its id, who sent it and why."""

    id: str
    by: str | None = None
    why: str | None = None


class Sent(_Part):
    """How a record reached the monitor. The monitor writes this, and a sender cannot."""

    route: Open[Route]
    at: datetime = Field(description="When the monitor took it")
    claimed: bool = Field(description="True if no named user sent it, so that its `by` is only a claim")
    user: str | None = None
    service: bool = Field(default=False, description="True if the user is a program")
    request: str | None = Field(default=None, description="The request in which it waited for a second person")
    approved_by: str | None = None


class PriceRecord(_Part):
    """One input that a price was read from."""

    kind: Open[Literal["mark", "quote", "derived", "command", "opening"]]
    symbol: str
    date: Date
    value: Exact
    figure: str | None = None
    revision: int | None = None
    time: datetime | None = None
    command: str | None = None
    vendor: str | None = Field(default=None, description="Whose mark stood in for the official one")


class Terms(_Part):
    """The terms that a corporate action changes. Two levels of one kind are named by their directions."""

    strike: Exact | None = Field(default=None, description="A touch and a note have none")
    quantity: Exact
    limit: Exact | None = None
    knock_in: Exact | None = None
    knock_out: Exact | None = None
    rebate: Exact | None = None
    premium: Exact | None = None
    payout: Exact | None = None
    knock_in_up: Exact | None = None
    knock_in_down: Exact | None = None
    knock_out_up: Exact | None = None
    knock_out_down: Exact | None = None
    initial: Exact | None = Field(default=None, description="The initial price of a note's member")


class Working(_Part):
    """One line of a calculation, which a calculator can redo: `name = formula = figures = result`."""

    name: str
    formula: str
    figures: str
    exact: Exact | None = Field(None, description="The value before it was cut or rounded")
    result: Exact
    rule: str = Field(description="Where the formula stands in B3's documents")


class Blocker(_Part):
    """What a sum of cash waits for."""

    contract_id: str = Field(description="The sum's own contract, or another leg of its structure")
    reason: Open[BlockerReason] = Field(description="A doubt's reason, or one of four things that are no doubt")
    symbol: str
    date: Date = Field(description="The first day in question")


class _Event(_Part):
    id: str = Field(description="Unique, and the same on every replay of the same journal")
    contract_id: str
    seq: int = Field(description="1, 2, 3 ... for each contract, with no gaps")
    date: Date = Field(description="The day that the event belongs to")
    status: Open[Status] = Field(description="The contract's, after this event")
    command: Sender | None = None
    sent: Sent | None = Field(default=None, description="Of its `command`, or else of the record that caused it")


class Registered(_Event):
    type: Literal["registered"]
    terms: dict[str, Any] = Field(description="The contract as agreed, with its dates resolved")
    working: list[Working] = Field(default=[], description="Of its proportional levels")


class StrikeSet(_Event):
    """The price that percentage terms refer to is known, and so are the terms."""

    type: Literal["strike_set"]
    price: Exact
    price_date: Date
    stale: bool
    derived: bool
    after: Terms
    records: list[PriceRecord]
    working: list[Working]
    member: str | None = Field(default=None, description="Of a note, which has one such event for each member")


class Transferred(_Event):
    """From `date` on, the contract's cash is between these parties."""

    type: Literal["transferred"]
    holder: str | None
    writer: str | None


class Knocked(_Event):
    type: Literal["knocked_in", "knocked_out"]
    level: Exact
    price: Exact
    direction: Open[Direction]
    provisional: bool
    time: datetime | None = None
    figure: Open[Figure] | None = None
    revision: int | None = None
    records: list[PriceRecord] = []
    underlying: str | None = Field(default=None, description="This and the rest are absent before edition 3")
    quantity: Exact | None = Field(
        default=None, description="In force on its day, like the parties, as was known when it was emitted"
    )
    holder: str | None = None
    writer: str | None = None
    structure: str | None = None
    product: str | None = None
    references: dict[str, str] | None = None
    at_level: Open[AtLevel] = "fires"
    performance: Exact | None = Field(default=None, description="Of a note: the percentage that reached `level`")
    working: list[Working] = []


class KnockConfirmed(_Event):
    type: Literal["knock_confirmed"]
    confirms: str


class BarrierNear(_Event):
    type: Literal["barrier_near"]
    barrier: Open[BarrierKind]
    level: Exact
    price: Exact
    direction: Open[Direction]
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
    accumulated: Exact | None = Field(default=None, description="Towards a strip's target: the holder's gains so far")


class Adjusted(_Event):
    type: Literal["adjusted"]
    before: Terms
    after: Terms
    steps: list[Annotated[Step, WrapValidator(_or_newer_step)]]
    revision: int
    by: str | None = None
    why: str | None = None
    working: list[Working]
    member: str | None = Field(default=None, description="Of a note: whose initial price it is")


class MemberPrice(_Part):
    symbol: str
    price: Exact
    initial: Exact = Field(description="In force on that day")
    performance: Exact


class Observed(_Event):
    """One of a note's observations. The performance and the coupons are percentages."""

    type: Literal["observed"]
    performance: Exact
    members: list[MemberPrice] = Field(description="By symbol")
    count: int
    of: int
    coupon_level: Exact | None = None
    call_level: Exact | None = None
    coupon: Exact | None = Field(default=None, description="What is due, with any remembered ones. Zero if missed")
    remembered: Exact | None = Field(
        default=None, description="With memory: the missed coupons that stay owed after it"
    )
    records: list[PriceRecord]
    working: list[Working]


class Redeemed(_Event):
    """A note has ended. One that ended before its opening has no figures."""

    type: Literal["called", "redeemed"]
    performance: Exact | None
    percent: Exact | None = Field(description="Of the nominal")
    working: list[Working]


class Restructured(_Event):
    """An amendment has changed the terms from the start of `date`."""

    type: Literal["restructured"]
    before: Terms
    after: Terms
    changes: dict[str, Any] = Field(description="As the amendment gave them")


class Unwound(_Event):
    type: Literal["unwound", "partly_exercised"]
    quantity: Exact
    remaining: Exact
    working: list[Working] = Field(default=[], description="Of an average's new weights")


class Missing(_Part):
    symbol: str
    date: Date


class ValuationPending(_Event):
    type: Literal["valuation_pending"]
    cause: str
    missing: list[Missing]


class Ended(_Event):
    type: Literal["exercised", "expired"]
    reason: Open[EndReason]
    price: Exact | None
    stale: bool
    derived: bool
    unobserved: list[Date]
    records: list[PriceRecord]
    working: list[Working] = []


class Settlement(_Event):
    type: Literal["settlement"]
    reason: Open[Reason]
    amount: Exact
    currency: str
    pay_date: Date
    payer: str | None
    receiver: str | None
    provisional: bool | None = Field(
        default=None, description="True if it is held back. Absent if it was emitted before payments existed"
    )
    working: list[Working]
    waits_for: list[Blocker] = Field(default=[], description="What held it back when it was emitted")


class SettlementConfirmed(_Event):
    type: Literal["settlement_confirmed"]
    confirms: str


class DoubtedFigure(_Part):
    """One figure that a doubt is about, such as a stale close."""

    symbol: str
    date: Date
    figure: str
    value: Exact
    vendor: str | None = Field(default=None, description="Whose figure it is, if it is not the official one")
    used: bool = Field(default=True, description="False for a vendor's figure that differs from the one in use")


class Doubted(_Event):
    """The data that decided the contract is not good enough to pay on."""

    type: Literal["doubted"]
    reason: Open[DoubtReason]
    symbol: str
    days: list[Date]
    figures: list[DoubtedFigure] = Field(description="The first hundred at most")
    detail: str = Field(description="What is wrong")
    remedy: str = Field(description="What would settle the doubt")


class Voided(_Event):
    """A command that has a date was accepted, and has no effect. `command` names it."""

    type: Literal["voided"]
    reason: Open[VoidReason]
    detail: str


class CostCharged(_Event):
    """A listed option's operating costs for one party, on request."""

    type: Literal["cost_charged"]
    reason: Open[CostReason]
    amount: Exact
    currency: str
    pay_date: Date
    payer: str | None
    side: Open[Literal["holder", "writer"]]
    working: list[Working]


class Cancelled(_Event):
    type: Literal["cancelled"]


class Noted(_Event):
    """A command was taken, or a holiday moved the contract's dates. Never reversed."""

    type: AcknowledgementType
    details: dict[str, Any] | None = None
    terms: dict[str, Any] | None = None
    working: list[Working] = []


class Reversed(_Event):
    type: Literal["reversed"]
    reverses: str
    reversed_type: str
    why: str
    paid: bool | None = Field(
        default=None, description="For a settlement, whether it had been paid. Absent before payments existed"
    )
    waits_for: list[Blocker] = Field(default=[], description="What held its pay-back back at that moment")


class UnknownEvent(_Event):
    """An event of a type that a later release added. Its other fields are in `model_extra`."""

    type: str


class Payment(_Part):
    """Money to move. Whoever pays each `id` once is right, and needs to know nothing of doubts or reversals."""

    id: str = Field(description="It never changes, and never means two things")
    contract_id: str
    settlement: str = Field(description="The id of the settlement event that it comes from")
    reason: Open[Reason]
    amount: Exact = Field(description="Above zero")
    currency: str
    pay_date: Date = Field(description="When it was due by the contract")
    due_date: Date = Field(description="When to pay it: later than `pay_date` if that day had already ended")
    payer: str | None
    receiver: str | None
    reverses: str | None = Field(default=None, description="For a pay-back, the id of the payment that it returns")
    obligation: str | None = Field(
        default=None, description="The same for all the versions of one sum. Absent from payments of earlier releases"
    )
    structure: str | None = Field(default=None, description="The id of the structure that its contract is a leg of")
    product: str | None = None
    references: dict[str, str] | None = None


class HeldSum(_Part):
    """A payment that is not made yet."""

    obligation: str
    settlement: str = Field(description="The id of the settlement event that it comes from")
    pay_back: bool = Field(description="True if that settlement was paid and reversed. The parties are then swapped")
    reason: Open[Reason]
    amount: Exact
    currency: str
    pay_date: Date
    payer: str | None
    receiver: str | None
    waits_for: list[Blocker]


Event = Annotated[
    Registered
    | StrikeSet
    | Transferred
    | Knocked
    | KnockConfirmed
    | BarrierNear
    | Fixing
    | Adjusted
    | Observed
    | Redeemed
    | Restructured
    | Unwound
    | ValuationPending
    | Ended
    | Settlement
    | SettlementConfirmed
    | Doubted
    | Voided
    | CostCharged
    | Cancelled
    | Noted
    | Reversed,
    Field(discriminator="type"),
]
EVENT_TYPES: tuple[str, ...] = tuple(
    name for model in get_args(get_args(Event)[0]) for name in get_args(model.model_fields["type"].annotation)
)
_EVENT: TypeAdapter[Event] = TypeAdapter(Event)


def parse_event(raw: bytes | str) -> Event | UnknownEvent:
    """Read one event from `gatilho.events` or from a replay's output. What a later release adds raises nothing."""
    try:
        return _EVENT.validate_json(raw)
    except ValidationError as error:
        if error.errors()[0]["type"] != "union_tag_invalid":
            raise
    return UnknownEvent.model_validate_json(raw)


def parse_payment(raw: bytes | str) -> Payment:
    """Read one payment from `gatilho.payments`."""
    return Payment.model_validate_json(raw)

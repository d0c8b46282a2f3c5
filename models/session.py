"""What happens in a futures session, as the settlement-price procedures need it. None of it moves cash."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

from .market import Mark, Quote
from .records import build_one_of
from .values import Day, Instant, Name, Number, Symbol

Lots = Annotated[int, Field(gt=0, le=10**9)]


class _OfSymbol(BaseModel):
    model_config = ConfigDict(frozen=True)

    symbol: Symbol


class Deal(_OfSymbol):
    """A trade with its size. One after the end of trading is the closing call's."""

    type: Literal["trade"] = "trade"
    time: Instant
    price: Number
    quantity: Lots
    direct: bool = Field(False, description="Negócio direto: one broker on both sides")
    id: Name | None = Field(None, description="A later trade with the same id replaces this one")
    cancelled: bool = False


class Order(_OfSymbol):
    """An offer in the book at the close. `time` is when it last changed, and `until` when it was withdrawn."""

    type: Literal["order"] = "order"
    time: Instant
    side: Literal["buy", "sell"]
    price: Number
    quantity: Lots
    until: Instant | None = None
    id: Name | None = Field(None, description="A later order with the same id replaces this one")


class Top(_OfSymbol):
    """The best bid and ask, whenever they change."""

    type: Literal["top"] = "top"
    time: Instant
    bid: Number
    ask: Number
    bid_quantity: Lots
    ask_quantity: Lots


class Activity(_OfSymbol):
    """One session's totals, by which a maturity earns its window for the next month."""

    type: Literal["activity"] = "activity"
    date: Day
    volume: Annotated[int, Field(ge=0)]
    open_interest: Annotated[int, Field(ge=0)]


class ModelInputs(_OfSymbol):
    """What a model price needs and no exchange publishes. Rates are percent a year."""

    type: Literal["model_inputs"] = "model_inputs"
    date: Day
    rate: Number | None = Field(None, description="The DI rate to the maturity")
    coupon: Number | None = Field(None, description="The IPCA coupon, or the cost of lending the index's shares")
    spot: Number | None = Field(None, description="The IPCA pro rata, or the euro's spot price")
    points: Number | None = Field(None, description="The euro's forward points, in dollars")
    expiry: Day | None = None


SessionRecord = Deal | Order | Top | Activity | ModelInputs | Mark | Quote

SESSION_TYPES: dict[str, type[SessionRecord]] = {
    model.model_fields["type"].default: model for model in get_args(SessionRecord)
}


def build_session_record(fields: Mapping[str, Any]) -> SessionRecord:
    return build_one_of(SESSION_TYPES, fields)

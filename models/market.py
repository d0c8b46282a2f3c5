"""Market data: quotes, busts, marks, corporate actions, changes of ticker, and the end of a day."""

import re
from datetime import date as Date
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal, Self, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from . import limits
from .messages import Message
from .strict import Strict
from .values import (
    Day,
    Instant,
    Name,
    NotNegative,
    Number,
    Positive,
    PositiveTerm,
    Remark,
    Revision,
    Symbol,
    is_shared,
    one_line,
    sao_paulo_date,
    to_day,
)

Figure = Literal["high", "low", "close", "settlement"]
FIGURES: tuple[Figure, ...] = ("high", "low", "close", "settlement")
TRADING_DAYS_AWAY = range(-1, 8)
"""How many days a trading date may be from its trade's own. An evening's trade may belong to the next session."""


def trading_day(time: datetime, stated: Date | None) -> Date:
    """The session that a quote belongs to."""
    own = sao_paulo_date(time)
    if stated and (stated - own).days not in TRADING_DAYS_AWAY:
        raise ValueError(
            Message("date: {stated} cannot be the session of a trade made on {own}", stated=stated, own=own)
        )
    return stated or own


# A feed may have had fields of these two names before they meant anything. A value of another shape is still ignored.
def to_trading_date(value: object) -> Date | None:
    is_day = isinstance(value, Date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value, re.A))
    return to_day(value) if is_day else None


def to_trade_id(value: object) -> str | None:
    if isinstance(value, int | Decimal) and not isinstance(value, bool) and str(value).isdigit():
        value = str(value)
    return value if isinstance(value, str) and 0 < len(value) <= limits.NAME_LENGTH and value.isprintable() else None


def to_vendor(value: object) -> str | None:
    """In small letters, so that Bloomberg and bloomberg are one vendor. A feed's own field of this name is no error."""
    is_name = isinstance(value, str | int | Decimal) and not isinstance(value, bool)
    return (one_line(str(value)).lower()[: limits.NAME_LENGTH].strip() or None) if is_name else None


_TradingDate = Annotated[
    Date | None,
    BeforeValidator(to_trading_date),
    Field(description="Its session. Default: the day of `time` in São Paulo"),
]
_TradeId = Annotated[
    str | None, BeforeValidator(to_trade_id, str | int | None), Field(description="Unique for a symbol and a session")
]


class _Priced(BaseModel):
    """A feed's record, whose extra fields are ignored."""

    model_config = ConfigDict(frozen=True)

    symbol: Symbol


class _Ranged(_Priced):
    high: Number | None = None
    low: Number | None = None

    @model_validator(mode="after")
    def _high_is_not_below_low(self) -> Self:
        # A high of zero is how some feeds say "none", which is a missing price and no contradiction.
        if self.high and self.low is not None and self.high < self.low:
            raise ValueError(Message("high {high} is below low {low}", high=self.high, low=self.low))
        return self


class Quote(_Ranged):
    """A live price: a trade, or a running high and low."""

    type: Literal["quote"] = "quote"
    time: Instant
    price: Number | None = None
    date: _TradingDate = None
    trade_id: _TradeId = None

    @property
    def day(self) -> Date:
        return trading_day(self.time, self.date)

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if self.price is None and self.high is None and self.low is None:
            raise ValueError(Message("a quote needs a price, or a high and a low"))
        if self.date:
            trading_day(self.time, self.date)
        return self


class Bust(_Priced):
    """Cancels a trade by its id, or every quote with this time and price, even one that comes later.

    With both, the time and price cancel only quotes that have no id.
    """

    type: Literal["bust"] = "bust"
    time: Instant | None = None
    price: Number | None = None
    date: _TradingDate = None
    trade_id: _TradeId = None

    @property
    def day(self) -> Date:
        return self.date or sao_paulo_date(cast(datetime, self.time))

    @model_validator(mode="after")
    def _names_a_trade(self) -> Self:
        if not (self.trade_id and (self.date or self.time)) and (self.time is None or self.price is None):
            raise ValueError(Message("a bust needs a trade_id and a date, or a time and a price"))
        return self


class Mark(_Ranged):
    """A day's figures: the official ones, or a vendor's. Each is replaced by its source's next `revision`."""

    type: Literal["mark"] = "mark"
    date: Day
    close: Number | None = None
    settlement: Number | None = None
    revision: Revision = 0
    distribution: Annotated[int, Field(ge=0, le=10**9)] | None = Field(
        None, description="B3's distribution number (DISMES), which rises with each corporate action"
    )
    vendor: Annotated[str | None, BeforeValidator(to_vendor)] = Field(
        default=None, description="Whose opinion this is. A mark with none is official"
    )

    @model_validator(mode="after")
    def _has_a_figure(self) -> Self:
        if self.close is None and self.settlement is None and self.high is None and self.low is None:
            raise ValueError(Message("a mark needs a high, a low, a close or a settlement"))
        return self


class DayEnd(Strict):
    """Every day up to `date` has ended."""

    type: Literal["day_end"] = "day_end"
    date: Day


Distribution = Literal["dividend", "interest", "income", "other"]
StepKind = Literal[Distribution, "subscription", "bonus", "split", "reverse_split", "unhandled"]
SHARE_EVENTS = ("bonus", "split", "reverse_split")
NEVER_IN_INSTALMENTS = (*SHARE_EVENTS, "subscription", "unhandled")
"""Two equal steps of these kinds on one ex-date are one step that was listed twice."""


class Step(Strict):
    """One distribution or share event (provento).

    `value` is reais a share, or for a bonus or split the percentage of new shares (300 makes four of
    one), or for a reverse split the multiplier (0.1 makes one of ten).

    An `unhandled` step, such as a spin-off, has only a `description`. It adjusts nothing, and raises a doubt.
    """

    kind: StepKind
    value: NotNegative | None = None
    tax: NotNegative | None = None
    ratio: Positive | None = None
    issue_price: NotNegative | None = None
    cum_price: Positive | None = None
    description: Remark | None = None

    @model_validator(mode="after")
    def _has_its_figures(self) -> Self:
        right = (self.ratio, self.issue_price, self.cum_price)
        if self.kind == "unhandled":
            if self.description is None or {self.value, self.tax, *right} != {None}:
                raise ValueError(Message("an unhandled step has a description, and no figures"))
            return self
        if self.kind != "subscription" and right != (None, None, None):
            raise ValueError(Message("ratio, issue_price and cum_price belong to a subscription"))
        if self.value is None and None in right:
            alternative = Message(", or ratio, issue_price and cum_price") if self.kind == "subscription" else ""
            raise ValueError(Message("a {kind} needs a value{alternative}", kind=self.kind, alternative=alternative))
        if self.tax is not None and (self.kind in (*SHARE_EVENTS, "subscription") or self.tax > 100):
            raise ValueError(Message("tax is a percentage, up to 100, of a distribution in cash or kind"))
        if self.kind == "reverse_split" and self.value is not None and not 1 <= self.value * 10**8 < 10**8:
            raise ValueError(Message("a reverse split's value is a multiplier below 1: 0.1 makes one share of ten"))
        return self


class CorporateAction(Strict):
    """All the steps of one ex-date, in the order that B3 chose. A revision with none withdraws it."""

    type: Literal["corporate_action"] = "corporate_action"
    symbol: Symbol
    ex_date: Day
    steps: Annotated[tuple[Step, ...], Field(max_length=limits.ACTION_STEPS)]
    revision: Revision = 0
    by: Name | None = None
    why: Remark | None = None

    @model_validator(mode="after")
    def _subscription_can_be_valued(self) -> Self:
        is_unvalued = any(step.kind == "subscription" and step.value is None for step in self.steps)
        if is_unvalued and any(step.kind in SHARE_EVENTS for step in self.steps):
            raise ValueError(Message("beside a bonus or a split, a subscription must carry B3's own value"))
        return self


class SymbolChange(Strict):
    """From `date`, contracts on the share `symbol` read `new_symbol`. `factor` is the new shares for each old one.

    A symbol has one change, which a higher `revision` replaces. A change to the symbol itself withdraws it.
    """

    type: Literal["symbol_change"] = "symbol_change"
    symbol: Symbol
    new_symbol: Symbol
    date: Day
    factor: PositiveTerm | None = None
    revision: Revision = 0
    by: Name | None = None
    why: Remark | None = None

    @model_validator(mode="after")
    def _is_a_change_of_a_share(self) -> Self:
        if self.symbol == self.new_symbol and not self.revision:
            raise ValueError(Message("new_symbol: is the same as symbol. To withdraw a change, give a higher revision"))
        if is_shared(self.symbol) or is_shared(self.new_symbol):
            raise ValueError(Message("only a share changes its symbol, not a PTAX, a rate or a rate index"))
        return self

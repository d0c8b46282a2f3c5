"""The dates on which a contract takes fixings, an average's or a strip's, and the checks on any contract's dates."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .. import limits
from ..messages import Message, at
from ..strict import Strict
from ..values import Day, PositiveTerm, decimals
from .barriers import check_window

AtTarget = Literal["exact", "full", "nothing"]


class Average(Strict):
    """An Asian average (média asiática): simple, or weighted by one quantity a date.

    With `start` and `end` in place of `dates`, it is the simple average over every open day between them.
    """

    dates: Annotated[tuple[Day, ...], Field(max_length=limits.AVERAGING_DATES)] = ()
    weights: Annotated[tuple[PositiveTerm, ...], Field(max_length=limits.AVERAGING_DATES)] | None = None
    start: Day | None = None
    end: Day | None = None

    @model_validator(mode="after")
    def _has_dates_or_a_window(self) -> Self:
        if not self.dates and not (self.start and self.end):
            raise ValueError(Message("needs dates, or a start and an end"))
        if self.dates and (self.start or self.end):
            raise ValueError(Message("takes either dates, or a start and an end"))
        if self.weights is not None and not self.dates:
            raise ValueError(Message("weights need dates, since a holiday would change the number of days in a window"))
        check_window(self.start, self.end)
        check_ascending(self.dates)
        if self.weights is not None and len(self.weights) != len(self.dates):
            raise ValueError(
                Message(
                    "{count} dates need as many weights, not {other_count}",
                    count=len(self.dates),
                    other_count=len(self.weights),
                )
            )
        return self


class Strip(Strict):
    """An accumulator or a target forward: on each date the writer pays a gain, or the holder pays a loss.

    With `leverage` 2, a loss is paid on twice the quantity. It ends once the holder's gains reach `target`.
    """

    dates: Annotated[tuple[Day, ...], Field(min_length=1, max_length=limits.AVERAGING_DATES)]
    leverage: PositiveTerm = Decimal(1)
    target: PositiveTerm | None = Field(default=None, description="In reais")
    at_target: AtTarget = Field(default="exact", description="What the fixing that reaches the target pays")

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        check_ascending(self.dates)
        if self.target is None and self.at_target != "exact":
            raise ValueError(Message("at_target is {at_target}, and there is no target", at_target=self.at_target))
        if self.target is not None and decimals(self.target) > 2:
            raise ValueError(
                Message("the target is in reais, and {target} has more than 2 decimals", target=self.target)
            )
        return self


def check_ascending(dates: Sequence[date]) -> None:
    for earlier, later in pairwise(dates):
        if later <= earlier:
            raise ValueError(Message("dates must ascend: {later} follows {earlier}", later=later, earlier=earlier))


def check_premium_date(premium_date: date | None, trade_date: date) -> None:
    if premium_date and premium_date < trade_date:
        raise ValueError(
            Message(
                "premium_date: {premium_date} is before trade_date {trade_date}",
                premium_date=premium_date,
                trade_date=trade_date,
            )
        )


def check_life(field: str, trade_date: date, last: date) -> None:
    if (last - trade_date).days > limits.LIFE_YEARS * 366:
        cause = Message("{expiry} is more than {limit} years after the trade", expiry=last, limit=limits.LIFE_YEARS)
        raise ValueError(at(field, cause))

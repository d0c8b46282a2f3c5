"""What is known of a contract that another system looked after until some day."""

from collections.abc import Container
from datetime import date as Date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .. import limits
from ..messages import Message
from ..strict import Strict
from ..values import Day, Number, Reais, UnitPrice

OpeningTerms = Literal["as_traded", "as_of_date"]
_OF_THE_PAST = ("knocked_in", "knocked_out", "fixings", "accumulated", "missed")


class PastFixing(Strict):
    date: Day = Field(description="One of the average's dates")
    price: Number = Field(description="As it counts now, after any corporate action")


class Opening(Strict):
    """The old system had the contract up to the end of `date`, and paid all the cash that arose by then.

    With `as_traded`, the record has the original terms, and the past is worked out from the prices.
    With `as_of_date`, it has the terms as they stood on that day, and the other fields give the past.
    """

    date: Day
    terms: OpeningTerms
    knocked_in: Day | None = None
    knocked_out: Day | None = None
    fixings: Annotated[tuple[PastFixing, ...], Field(max_length=limits.AVERAGING_DATES)] = ()
    accumulated: Reais | None = Field(default=None, description="The holder's gains towards a strip's target")
    missed: UnitPrice | None = Field(
        default=None, description="The sum, in percent, of the coupons that a note has missed since it last paid one"
    )

    @property
    def gives_the_past(self) -> bool:
        return any(getattr(self, name) not in (None, ()) for name in _OF_THE_PAST)

    @property
    def past_days(self) -> list[tuple[str, Date]]:
        """Each with the name of its field."""
        knocks = [(name, day) for name in ("knocked_in", "knocked_out") if (day := getattr(self, name))]
        return knocks + [("fixings", each.date) for each in self.fixings]

    @model_validator(mode="after")
    def _past_is_in_order(self) -> Self:
        if self.terms == "as_traded" and self.gives_the_past:
            raise ValueError(Message("with as_traded the past is worked out from the prices, so it cannot be given"))
        for name, day in self.past_days:
            if day > self.date:
                raise ValueError(
                    Message("{name}: {day} is after the opening, {date}", name=name, day=day, date=self.date)
                )
        if len({each.date for each in self.fixings}) < len(self.fixings):
            raise ValueError(Message("fixings: a date is given twice"))
        return self

    def check_against(self, trade_date: Date, allowed: Container[str]) -> None:
        """`allowed` has the fields of the past that a contract's terms give a meaning to."""
        for name in _OF_THE_PAST:
            if getattr(self, name) not in (None, ()) and name not in allowed:
                raise ValueError(Message("opening.{name}: is given, and the contract's terms allow none", name=name))
        for name, day in self.past_days:
            if day < trade_date:
                raise ValueError(
                    Message(
                        "opening.{name}: {day} is before trade_date {traded}", name=name, day=day, traded=trade_date
                    )
                )

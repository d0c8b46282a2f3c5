"""A note's observations: one by one, or as a schedule that is spelt out into them."""

from calendar import monthrange
from datetime import date as Date
from decimal import Decimal
from itertools import count
from typing import Annotated, Any, Self, cast

from pydantic import BeforeValidator, Field, model_validator

from .. import limits
from ..messages import Message
from ..strict import Strict
from ..values import Day, PositiveTerm, UnitPrice

_NEAR_THE_LAST = 10
"""In days. A term sheet's last date is seldom an exact number of months after its first."""


class Observation(Strict):
    """The coupon and the levels are percentages."""

    date: Day
    coupon: UnitPrice | None = None
    coupon_level: UnitPrice | None = Field(default=None, description="Without one, the coupon is always due")
    call_level: PositiveTerm | None = None
    pay_date: Day | None = Field(default=None, description="It counts if it is later than the settlement lag gives")

    @model_validator(mode="after")
    def _level_has_its_coupon(self) -> Self:
        if self.coupon_level is not None and self.coupon is None:
            raise ValueError(Message("coupon_level: is given, and there is no coupon"))
        return self


def _as_several(value: object) -> object:
    return cast(object, value if isinstance(value, list | tuple) else (value,))


_ForEachDate = Annotated[
    tuple[UnitPrice | None, ...],
    BeforeValidator(_as_several, UnitPrice | list[UnitPrice | None]),
    Field(max_length=limits.OBSERVATIONS, description="One for all the dates, or one for each"),
]


class Schedule(Strict):
    """`{"every_months": 6, "last": "2025-01-02", "coupon": "6", "call_level": "100"}`, or the same with `dates`."""

    dates: Annotated[tuple[Day, ...], Field(max_length=limits.OBSERVATIONS)] = ()
    every_months: Annotated[int, Field(ge=1, le=12 * limits.LIFE_YEARS)] | None = None
    first: Day | None = Field(default=None, description="Default: one period after the strike date")
    last: Day | None = None
    coupon: _ForEachDate = ()
    coupon_level: _ForEachDate = ()
    call_level: _ForEachDate = ()
    first_call: Day | None = Field(default=None, description="No earlier date has a call level")
    pay_dates: Annotated[tuple[Day, ...], Field(max_length=limits.OBSERVATIONS)] = ()

    @model_validator(mode="after")
    def _has_dates_or_a_period(self) -> Self:
        if self.dates and (self.every_months or self.first):
            raise ValueError(Message("takes either dates, or a period and its last date"))
        if not (self.dates or self.last):
            raise ValueError(Message("needs dates, or a last date"))
        if self.dates and self.last not in (None, self.dates[-1]):
            raise ValueError(Message("last: is {last}, and the dates end on {end}", last=self.last, end=self.dates[-1]))
        if self.first and not self.every_months:
            raise ValueError(Message("every_months: is required with a first date"))
        return self

    def observations(self, strike_date: Date) -> list[dict[str, Any]]:
        """The fields of each. A call level that is given once leaves out the final observation, which has none."""
        dates = self.dates or self._periodic_dates(strike_date)
        calls = self.call_level * (len(dates) - 1) if len(self.call_level) == 1 else self.call_level
        if any(self.call_level) and not any(calls):
            raise ValueError(Message("call_level: needs an observation before the final one"))
        calls += (None,) * (len(calls) == len(dates) - 1)
        columns = {
            "date": dates,
            "coupon": _one_a_date("coupon", self.coupon, len(dates)),
            "coupon_level": _one_a_date("coupon_level", self.coupon_level, len(dates)),
            "call_level": _one_a_date("call_level", calls, len(dates)),
            "pay_date": _one_a_date("pay_dates", self.pay_dates, len(dates), may_repeat=False),
        }
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        callable_from = self.first_call or Date.min
        # A first call that was moved off a holiday is a few days after the date that the period gives.
        early = _NEAR_THE_LAST if self.every_months else 0
        return [row | {"call_level": None} if (callable_from - row["date"]).days > early else row for row in rows]

    def _periodic_dates(self, strike_date: Date) -> tuple[Date, ...]:
        assert self.last, "a valid schedule with no dates has one"
        dates: list[Date] = []
        for periods in count(0 if self.first else 1) if self.every_months else ():
            day = _months_later(self.first or strike_date, periods * (self.every_months or 0))
            if abs((day - self.last).days) <= _NEAR_THE_LAST:
                break
            if day > self.last:
                raise ValueError(
                    Message(
                        "last: {last} is not a whole number of periods on, as {day} would be: list the dates instead",
                        last=self.last,
                        day=day,
                    )
                )
            dates.append(day)
        return *dates, self.last


def _one_a_date(
    field: str, given: tuple[Decimal | Date | None, ...], dates: int, *, may_repeat: bool = True
) -> tuple[Decimal | Date | None, ...]:
    if not given or (len(given) == 1 and may_repeat):
        return (given or (None,)) * dates
    if len(given) != dates:
        raise ValueError(
            Message("{field}: has {count} values for {dates} dates", field=field, count=len(given), dates=dates)
        )
    return given


def _months_later(day: Date, months: int) -> Date:
    """A month after 31 January is the last day of February."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return Date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))

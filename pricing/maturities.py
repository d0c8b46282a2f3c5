"""Futures tickers, their expiries, and banking days as they were counted on a given date."""

import re
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple, Self

from ..models.records import Refused
from ..models.values import shown
from ..rules.calendar import BANKING, DAY, SESSIONS, Calendar
from ..rules.holidays import published_calendar
from ..rules.series import MONTH_CODES

_WEDNESDAY, _FRIDAY = 2, 4
# The law that made 20 November a national holiday is of 21 December 2023. B3's prices of the 22nd do not count it.
_NOVEMBER_20_KNOWN = date(2023, 12, 23)


class Future(NamedTuple):
    """BGIV17 is live cattle for October 2017."""

    commodity: str
    month: date

    @classmethod
    def of(cls, ticker: str) -> Self:
        found = re.fullmatch(rf"(\S{{2,}})([{MONTH_CODES}])(\d\d)", ticker)
        if not found:
            raise Refused(f"{shown(ticker)} is not a future's ticker such as BGIV17 or DI1F27")
        return cls(found[1], date(2000 + int(found[3]), MONTH_CODES.index(found[2]) + 1, 1))

    @property
    def maturity(self) -> str:
        return f"{MONTH_CODES[self.month.month - 1]}{self.month:%y}"

    def __str__(self) -> str:
        return self.commodity + self.maturity

    def later(self, months: int, commodity: str | None = None) -> "Future":
        year, month = divmod(self.month.year * 12 + self.month.month - 1 + months, 12)
        return Future(commodity or self.commodity, date(year, month + 1, 1))

    @property
    def expiry(self) -> date:
        """By each contract's specification."""
        sessions, first, middle = published_calendar(SESSIONS), self.month, self.month.replace(day=15)
        match self.commodity:
            case "DI1" | "OC1":
                return published_calendar(BANKING).following(first)
            case "DAP" | "IAP":
                return published_calendar(BANKING).following(middle)
            case "DOL" | "BRI":
                return sessions.following(first)
            case "CCM":
                return sessions.following(middle)
            case "BGI" | "ETH":
                return sessions.shift(self.later(1).month, -1)
            case "ICF" | "KFE":
                return sessions.shift(self.later(1).month, -7)
            case "IND":
                return sessions.following(_next(_WEDNESDAY, middle - 3 * DAY))
            case "ISP":
                return _next(_FRIDAY, middle)
            case "CME:6E":
                return published_calendar("XNYS").shift(_next(_WEDNESDAY, middle), -2)
            case _:
                raise Refused(f"the expiry of {self} is not known here: give it")


def first_open(commodity: str, day: date) -> Future:
    """The nearest maturity that has not expired before `day`. The Ibovespa's are in even months."""
    future = Future(commodity, day.replace(day=1))
    while future.expiry < day or (commodity == "IND" and future.month.month % 2):
        future = future.later(1)
    return future


def banking_days(start: date, end: date, known_on: date) -> int:
    """Saques-reserva from `start`, included, to `end`, excluded, with the holidays known on a date."""
    if end < start:
        raise Refused(f"the expiry, {end}, is before {start}")
    return sum(1 for _ in _banking(known_on >= _NOVEMBER_20_KNOWN).days(start, end - DAY))


@cache
def _banking(with_november_20: bool) -> Calendar:
    calendar = published_calendar(BANKING)
    return (
        calendar
        if with_november_20
        else calendar.declaring({date(y, 11, 20): False for y in range(2024, 2079) if date(y, 11, 20).weekday() < 5})
    )


def _next(weekday: int, start: date) -> date:
    return start + timedelta((weekday - start.weekday()) % 7)

"""Which days are open, and counting in them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import TypeAlias

import msgspec

from ..models.messages import Message
from ..models.records import Refused

SESSIONS = "B3"
BANKING = "ANBIMA"

DAY = timedelta(days=1)


@lru_cache(maxsize=64)
def _shared(days: frozenset[date]) -> frozenset[date]:
    """One object for equal sets, so that equal calendars are compared at once."""
    return days


class Calendar(msgspec.Struct, frozen=True, omit_defaults=True):
    """Monday to Friday from `first` to `last`, but for `exceptions`: holidays, and weekends worked."""

    name: str
    first: date
    last: date
    exceptions: frozenset[date]
    declared: frozenset[date] = frozenset()
    """The days that a `holiday` command has closed."""

    def __post_init__(self) -> None:
        msgspec.structs.force_setattr(self, "exceptions", _shared(self.exceptions))

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    def is_open(self, day: date) -> bool:
        if not self.first <= day <= self.last:
            raise Refused(
                Message(
                    "{day} is outside the {name} calendar, which covers {first} to {last}",
                    day=day,
                    name=self.name,
                    first=self.first,
                    last=self.last,
                )
            )
        return (day.weekday() < 5) != (day in self.exceptions)

    def following(self, day: date) -> date:
        """The day itself if it is open, else the next that is."""
        while not self.is_open(day):
            day += DAY
        return day

    def moved(self, day: date) -> date:
        """The next open day if `day` is a declared holiday, else the day itself."""
        return self.following(day) if day in self.declared else day

    def shift(self, day: date, count: int) -> date:
        """So many open days later, or earlier if negative. Zero is the day itself, open or not."""
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_open(day):
                day += step
        return day

    def days(self, start: date, end: date) -> Iterator[date]:
        """The open days from `start` to `end`, both included."""
        for ordinal in range(start.toordinal(), end.toordinal() + 1):
            if self.is_open(day := date.fromordinal(ordinal)):
                yield day

    def declaring(self, closed: Mapping[date, bool]) -> "Calendar":
        """This calendar with some days declared closed (True) or open (False)."""
        unusual = {day for day, is_closed in closed.items() if is_closed == (day.weekday() < 5)}
        declared = frozenset(day for day, is_closed in closed.items() if is_closed)
        return msgspec.structs.replace(self, exceptions=self.exceptions.difference(closed) | unusual, declared=declared)


Calendars: TypeAlias = Mapping[str, Calendar]


def payable_day(day: date, pay_calendar: str, calendars: Calendars) -> date:
    """The first day from `day` on that is open both in a contract's payment calendar and for the banks."""
    return open_in_all(day, (calendars[pay_calendar], calendars[BANKING]))


def open_in_all(day: date, calendars: Sequence[Calendar]) -> date:
    """The day itself if every calendar has it open, else the next that all have."""
    for calendar in calendars:
        if not calendar.is_open(day):
            return open_in_all(calendar.following(day), calendars)
    return day

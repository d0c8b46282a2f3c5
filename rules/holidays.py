"""The published calendars.

Those that the monitor itself needs ship in calendars.json, which is their authority: installing another version of a
library never changes them. `make calendars` writes that file. Other exchanges' calendars need the `calendars` extra.
"""

import importlib
from datetime import date, timedelta
from functools import cache
from importlib import resources
from typing import Any

import msgspec

from ..models.messages import Message
from ..models.records import Refused
from ..models.strict import unknown
from .calendar import BANKING, SESSIONS, Calendar

FIRST, LAST = date(2000, 1, 1), date(2078, 12, 31)
_SHIPPED = (SESSIONS, BANKING, "XNYS")
"""New York's sessions decide the dates of some of B3's futures."""


def calendar_name(name: str) -> str:
    """Our name for a calendar that goes by several."""
    return SESSIONS if name == "BVMF" else name


@cache
def published_calendar(name: str) -> Calendar:
    """B3's sessions, ANBIMA's banking days, or an exchange's sessions by its ISO 10383 code."""
    if name not in _SHIPPED:
        return calendar_from_library(name)
    shipped = resources.files(__name__.rpartition(".")[0]).joinpath("calendars.json").read_bytes()
    return msgspec.json.decode(msgspec.json.decode(shipped, type=dict[str, msgspec.Raw])[name], type=Calendar)


def calendars_to_keep() -> bytes:
    return msgspec.json.encode({name: calendar_from_library(name) for name in _SHIPPED}, order="deterministic") + b"\n"


def calendar_from_library(name: str) -> Calendar:
    if name == BANKING:
        bizdays: Any = importlib.import_module("bizdays")
        holidays: list[date] = bizdays.Calendar.load("ANBIMA").holidays
        return Calendar(name, FIRST, LAST, frozenset(d for d in holidays if d <= LAST and d.weekday() < 5))
    return _exchange(name, "BVMF" if name == SESSIONS else name)


def _exchange(name: str, code: str) -> Calendar:
    try:
        library: Any = importlib.import_module("exchange_calendars")
    except ImportError:
        raise Refused(
            Message(
                "calendar: {name} is not built in. In Gatilho's folder, run pip install '.[calendars]' and restart it",
                name=name,
            )
        ) from None
    if code not in library.get_calendar_names():
        raise Refused("calendar: " + unknown("calendar", name, library.get_calendar_names()))
    try:
        first, last, exchange = FIRST, LAST, library.get_calendar(code, start=str(FIRST), end=str(LAST))
    except ValueError:
        # Some exchanges' holidays are known for a shorter span only.
        kind = library.get_calendar(code)
        first = max(FIRST, kind.bound_min().date() if kind.bound_min() else FIRST)
        last = min(LAST, kind.bound_max().date() if kind.bound_max() else LAST)
        exchange = library.get_calendar(code, start=str(first), end=str(last))
    sessions = set(exchange.sessions.date)
    every_day = (first + timedelta(days) for days in range((last - first).days + 1))
    return Calendar(name, first, last, frozenset(d for d in every_day if (d.weekday() < 5) != (d in sessions)))

"""Which maturities take their price from the window: the notices' three criteria, on the month before."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ..models.session import Activity
from ..rules.calendar import DAY, SESSIONS
from ..rules.holidays import published_calendar
from .closing import Closing
from .editions import Product
from .maturities import Future, banking_days


class Criteria(NamedTuple):
    open_interest: bool
    """1: at the month's end, at least the fixed position limit L(t)."""
    every_session: bool
    """2: traded in every session."""
    turnover: bool
    """3: on average, a tenth of the open interest traded a day."""


def position_limit(future: Future, rules: Product, day: date) -> int | None:
    away = banking_days(day, max(day, future.expiry), day)
    limits = (each for each in rules.position_limits if future.maturity[0] in each.months and away >= each.days_from)
    return next((each.contracts for each in limits), None)


def criteria(month: Sequence[Activity], sessions: int, limit: int | None) -> Criteria:
    """`month` is in date order. A maturity for which the notice has no limit cannot meet the first."""
    open_interest = month[-1].open_interest
    return Criteria(
        limit is not None and open_interest >= limit,
        sum(1 for day in month if day.volume) == sessions,
        10 * sum(day.volume for day in month) >= open_interest * sessions,
    )


def why_no_window(closing: Closing) -> str | None:
    """By the user's word, else the edition's list, else the criteria if last month's activity is known."""
    future, rules = closing.future, closing.rules
    if closing.window is not None:
        return None if closing.window else "the window was ruled out"
    if {future.maturity, "*"} & set(rules.window_maturities):
        return None
    last = closing.day.replace(day=1) - DAY
    days = list(published_calendar(SESSIONS).days(last.replace(day=1), last))
    month = list({each.date: each for day in days for each in closing.sessions.of(Activity, future, day)}.values())
    if not month:
        return f"{future.maturity} is not among the edition's window maturities"
    met = criteria(month, len(days), position_limit(future, rules, last))
    failed = [name for name, passed in met._asdict().items() if not passed]
    return f"last month it failed the criteria of {' and '.join(failed)}" if failed else None

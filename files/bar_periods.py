"""Tells a table of weekly or monthly bars from one of days.

Such a bar is dated on one day, and has the range of its whole period and the close of the period's last day.
"""

from collections import Counter
from collections.abc import Collection
from datetime import date
from itertools import pairwise

from ..models.market import Mark
from ..models.messages import Message
from ..models.records import Incoming
from .context import Items, ReadContext, Unreadable

_DAYS_APART = {
    Message("a week"): range(5, 10),
    Message("a month"): range(26, 36),
    Message("a quarter"): range(85, 98),
    Message("a year"): range(360, 372),
}
_SHORT_GAPS = 3
"""A download's first and last bars may be partial. More short gaps than those show that its rows are days."""
_FEWEST_PLAIN_ROWS = 4


def unless_longer_bars(name: str, items: Items, context: ReadContext, *, is_download: bool) -> Items:
    """A download has every day of its period. A desk's own table may have only its fixing dates, a week apart."""
    days: dict[str, list[date]] = {}
    short_gaps = Counter[str]()
    has_range = False
    for item in items:
        yield item
        if isinstance(item, Incoming) and isinstance(mark := item.record, Mark):
            has_range |= mark.high is not None or mark.low is not None
            seen = days.setdefault(mark.symbol, [])
            if seen and 0 < abs(mark.date - seen[-1]).days < 4:
                short_gaps[mark.symbol] += 1
            seen.append(mark.date)
            if short_gaps[mark.symbol] >= _SHORT_GAPS:
                yield from items
                return
    series = [dates for seen in days.values() if len(dates := sorted(set(seen))) > 1]
    periods = set(map(_period_of, series))
    if len(periods) != 1 or (period := periods.pop()) is None:
        return
    longest = max(series, key=len)
    at_the_start = _begin_their_periods(longest, period)
    if is_download:
        is_sure = at_the_start or (has_range and len(longest) > 2)
    else:
        is_sure = at_the_start and has_range and len(longest) >= _FEWEST_PLAIN_ROWS
    if is_sure:
        raise Unreadable(
            Message(
                "{name}: its rows are {period} apart, so its bars are not daily: get daily ones. "
                "If each close is its own day's, give only the columns symbol, date and close",
                name=name,
                period=period,
            )
        )
    if has_range and len(longest) >= _FEWEST_PLAIN_ROWS:
        context.warn(
            Message(
                "{name}: its rows are {period} apart. Each high and low is taken to be that of a single day",
                name=name,
                period=period,
            )
        )


def _period_of(dates: list[date]) -> str | None:
    gaps = [(later - earlier).days for earlier, later in pairwise(dates)]
    for period, usual in _DAYS_APART.items():
        whole = [gap for place, gap in enumerate(gaps) if gap >= usual.start or 0 < place < len(gaps) - 1]
        is_enough = len(whole) > 1 or len(whole) == len(gaps)
        if is_enough and min(whole) >= usual.start and 5 * sum(gap in usual for gap in whole) >= 4 * len(whole):
            return period
    return None


def _begin_their_periods(dates: Collection[date], period: str) -> bool:
    """Whether most do. Some vendors begin a week on Sunday."""
    return 2 * sum(day.isoweekday() in (7, 1) if period == Message("a week") else day.day <= 4 for day in dates) > len(
        dates
    )

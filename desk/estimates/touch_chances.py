"""The chance that a barrier is touched by tomorrow and by the end of its window, and how urgent that makes it."""

import math
import time
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from ...engine.journal import partition_of
from ...engine.market.market_state import Market
from ...engine.position.last_price import LastPrice
from ...models.messages import Message
from ...models.values import SAO_PAULO
from ...pricing.touch_chance import chance_of_touch, realised_volatility
from ...rules.calendar import DAY, SESSIONS
from ...rules.holidays import published_calendar
from ...rules.resolved import PriceSource
from ...state.monitor import Monitor
from ...state.views.market_views import market_with

_CLOSES = 60
_KEPT_SECONDS = 60
_OPENS, _CLOSES_AT = 10, 17
# For each degree of urgency: the least chance by tomorrow or, where there is none, the largest distance in percent.
_URGENCY: tuple[tuple[Literal["high", "raised"], float, float], ...] = (("high", 0.25, 1), ("raised", 0.05, 3))


class Volatility(NamedTuple):
    percent: float
    source: Literal["given", "realised"]


class RealisedVolatilities:
    """Of each series' last 60 closes. They are worked out once a minute at most."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._known: dict[PriceSource, tuple[float, date, float | None]] = {}

    async def of(self, last: Mapping[PriceSource, LastPrice]) -> dict[PriceSource, Volatility]:
        since, partitions = time.monotonic() - _KEPT_SECONDS, self._monitor.partitions
        outdated: dict[int, list[PriceSource]] = {}
        for source, price in last.items():
            at, day, _ = self._known.get(source, (since, None, None))
            if source.reading != "rate_index" and (at <= since or day != price.day):
                outdated.setdefault(partition_of(source.symbols[0], partitions), []).append(source)
        for partition, sources in outdated.items():
            spans = {s: (last[each].day - timedelta(_CLOSES), last[each].day) for each in sources for s in each.symbols}
            market = await market_with(self._monitor.store, partition, spans)
            self._known |= {each: (time.monotonic(), last[each].day, _realised(market, each)) for each in sources}
        known = ((source, self._known[source][2]) for source in last if source in self._known)
        return {source: Volatility(round(100 * value, 1), "realised") for source, value in known if value}


def _realised(market: Market, source: PriceSource) -> float | None:
    """A corporate action's own jump is left out."""
    prices, history = market.prices(source), market.history_of(source)
    closes = [price for day in prices.dates_from(date.min) if (price := prices.on(day)) and price.value > 0]
    return realised_volatility(
        [
            (math.log(later.value / earlier.value), max(1, _sessions(earlier.day, later.day)))
            for earlier, later in pairwise(closes[-_CLOSES:])
            if not history.adjustments_between(earlier.day, later.day)
        ]
    )


def chances(
    level: Mapping[str, Any], last: LastPrice | None, volatility: Volatility | None, now: datetime
) -> dict[str, float | None]:
    """In percent. `level` is a row of the index. Without a window of its own, it counts as watched through tomorrow."""
    now = now.astimezone(SAO_PAULO)
    today, discrete = now.date(), level["monitoring"] != "continuous"
    opens, closes = (date.fromisoformat(level[name]) if name in level else None for name in ("opens", "closes"))
    if (
        not (last and volatility and volatility.percent > 0 and last.price > 0 and float(level["level"]) > 0)
        or (closes or today) < today
        or (level["monitoring"] == "fixings" and "fixing_days" not in level)
    ):
        return {"by_tomorrow": None, "by_end": None}
    has_closed = not _sessions(today - DAY, today) or (last.day >= today and last.time is None)
    left = 0 if has_closed else min(1, max(0.01, (_CLOSES_AT - now.hour - now.minute / 60) / (_CLOSES_AT - _OPENS)))
    first = left + _sessions(today, opens - DAY) + discrete if opens and opens > today else (left or 1) * discrete
    end = left + _sessions(today, closes) if closes else left + 1

    days = [day for day in map(date.fromisoformat, (level.get("fixing_days") or "").split()) if day >= today]
    fixings = [sessions for day in days if (sessions := left + _sessions(today, day))]

    def by(sessions: float) -> float:
        window, sigma = (first, sessions), volatility.percent / 100
        if level["monitoring"] == "fixings":
            if not (seen := [each for each in fixings if each <= sessions]):
                return 0
            # The usual time between two fixings takes the place of a session.
            gap = (seen[-1] - seen[0]) / max(1, len(seen) - 1) or 1
            window, sigma = (seen[0] / gap, seen[-1] / gap), sigma * math.sqrt(gap)
        elif sessions < first or (sessions == first and not discrete):
            return 0
        found = _chance(float(last.price), float(level["level"]), level["direction"], sigma, window, discrete=discrete)
        return round(100 * found, 1)

    return {"by_tomorrow": by(min(end, left + 1)), "by_end": by(end) if closes else None}


def urgency(distance: float | None, by_tomorrow: float | None, *, is_open: bool) -> str | None:
    for name, chance, gap in _URGENCY:
        if (
            by_tomorrow >= 100 * chance
            if by_tomorrow is not None
            else is_open and distance is not None and distance <= gap
        ):
            return name
    return None


def given_volatilities(text: str) -> dict[str, Volatility]:
    """From "PETR4=35,USD/BRL=12.5", in percent a year."""
    given: dict[str, Volatility] = {}
    for part in filter(None, text.split(",")):
        underlying, _, percent = part.rpartition("=")
        if not (percent.replace(".", "", 1).isdecimal() and 0.1 <= float(percent) <= 1_000):
            raise ValueError(
                Message("volatility: must be a percentage from 0.1 to 1,000, not {percent!r}", percent=percent[:20])
            )
        given[underlying] = Volatility(float(percent), "given")
    return given


_chance = lru_cache(maxsize=4_096)(chance_of_touch)


@lru_cache(maxsize=8_192)
def _sessions(after: date, through: date) -> int:
    """B3's sessions stand in for every calendar's."""
    calendar = published_calendar(SESSIONS)
    return sum(1 for _ in calendar.days(max(after + DAY, calendar.first), min(through, calendar.last)))

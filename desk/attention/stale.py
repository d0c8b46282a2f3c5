"""Whether live prices have stopped coming."""

from datetime import datetime, time, timedelta

from ...models.values import SAO_PAULO
from ...rules.calendar import SESSIONS
from ...rules.holidays import published_calendar
from ...state.views.display import DisplayStore
from ...state.views.feed_status import FeedStatus
from ..index import queries
from ..index.queries import Db, Row
from ..reader import View

_TRADING_HOURS = time(10, 30), time(16, 55)
_SILENCE = timedelta(minutes=5)
_HAS_A_FEED = timedelta(days=7)
"""A monitor that has had no trade for this long is taken to run on daily prices alone."""


def is_trading_time(now: datetime) -> bool:
    local = now.astimezone(SAO_PAULO)
    return published_calendar(SESSIONS).is_open(local.date()) and _TRADING_HOURS[0] <= local.time() <= _TRADING_HOURS[1]


def is_dead(feed: FeedStatus, now: datetime) -> bool:
    """Of a feed of live prices. Outside trading hours it may rest, but it may not fail."""
    if feed.kind == "fetch" or feed.state == "complete":
        return False
    is_quiet = feed.state == "stopped" or (feed.price_age is not None and feed.price_age > _SILENCE.total_seconds())
    return feed.state in ("failing", "silent") or (is_quiet and is_trading_time(now))


async def stale_prices(view: View) -> Row | None:
    """The dead feeds, and the time of the last trade if none has come for long. A limited user is told no names."""
    display, now = DisplayStore(view.store), view.desk.now()
    dead = [each.name for each in await display.feeds() if is_dead(each, now)]

    def watched_live(db: Db) -> list[str]:
        series = queries.live_series(db, None, view.scope)
        watched = (each for each in series if queries.is_watched_live(db, each.id, view.scope))
        return sorted({source.symbol for each in watched for _, source in each.by_underlying()})

    trades = await display.last_prices(await view.ask(watched_live)) if is_trading_time(now) else {}
    last = max((each.time for each in trades.values()), default=now)
    since = last if _SILENCE < now - last < _HAS_A_FEED else None
    return {"feeds": dead if view.visibility.sees_everything else [], "since": since} if dead or since else None

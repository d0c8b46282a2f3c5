"""What every page's answer has: the clock, the counts, the latest knocks and the user."""

from ...engine.market.symbol_history import NEVER
from ...rules.exact import total_of
from ...state.partition_store import PartitionReader
from ..attention.stale import stale_prices
from ..attention.work_queue import decisions, work_queue
from ..index import cash_queries, knocks, open_items, queries
from ..index.queries import Row
from ..reader import View
from ..tables import history
from ..visibility.in_sql import Filter

_NEWS = 20


async def frame_of(view: View) -> Row:
    monitor = view.desk.monitor
    progresses = [await PartitionReader(view.store, number).progress() for number in range(view.partitions)]
    ended = min(progress.clock for progress in progresses)
    if scope := view.scope:
        doubted, held = await view.ask(
            lambda db: (open_items.count_doubted(db, scope), cash_queries.held_within(db, scope))
        )
    else:
        doubted, held = sum(each.doubted for each in progresses), total_of(each.waiting for each in progresses)
    may_send = "operator" in view.caller.roles
    statuses, changes = await view.ask(
        lambda db: (queries.statuses(db, view.scope), knocks.count_changes(db, view.scope))
    )
    news = await history.knocks(view, Filter(scope=view.scope), _NEWS).first_rows(view)

    async def count_to_do() -> int:
        return (await work_queue(view, 0)).total

    return {
        "now": view.desk.now(),
        "today": view.today,
        "ended": None if ended == NEVER else ended,
        "doubted": doubted,
        "held": held,
        "to_do": await view.desk.recent.get(("to do", view.caller), count_to_do),
        "news": news,
        "news_so_far": changes,
        "stale": await view.desk.recent.get(("stale", view.caller.scope), lambda: stale_prices(view), 1),
        "decisions": await decisions(view),
        "ready": not monitor.problems,
        "simulated": view.desk.simulated,
        "behind": 0,  # An index that is behind gives a 503 instead.
        "statuses": statuses,
        "user": view.caller.name,
        "may": {
            "send": may_send,
            "send_market_data": may_send and not view.scope,
            "approve": "approver" in view.caller.roles and not view.caller.service,
        },
        "is_limited": bool(view.scope),
        "needs_approval": view.desk.four_eyes and not view.caller.service,
    }

"""What every page's answer has: the clock, the counts, the latest knocks and the user."""

from typing import Any

from fastapi import APIRouter, Response

from ....engine.json_encoding import encode
from ....engine.market.symbol_history import NEVER
from ....models.values import sao_paulo_date
from ....rules.exact import total_of
from ....state.partition_store import PartitionReader
from ...access.callers import Asking, Caller
from ...desk import cash_queries, knocks, queries
from ...service import Served, Service
from ..lists import whole_index
from .work_queue import work_queue

router = APIRouter(prefix="/desk", include_in_schema=False)

ROWS = 50
_NEWS = 20


async def page(service: Service, caller: Caller, **content: Any) -> Response:
    monitor = service.monitor
    progresses = [await PartitionReader(monitor.store, number).progress() for number in range(monitor.partitions)]
    ended = min(progress.clock for progress in progresses)
    doubted, held = sum(progress.doubted for progress in progresses), [progress.waiting for progress in progresses]
    if scope := caller.scope:
        await whole_index(service, caller)
        doubted, held = await service.desk.query(
            lambda db: (queries.count_doubted(db, scope), [cash_queries.held_within(db, scope)])
        )
    may_send = "operator" in caller.roles
    statuses, news = await service.desk.query(
        lambda db: (queries.statuses(db, caller.scope), knocks.news(db, caller.scope, _NEWS))
    )

    async def count_to_do() -> int:
        return (await work_queue(service, caller)).total

    frame = {
        "now": service.now(),
        "today": sao_paulo_date(service.now()),
        "ended": None if ended == NEVER else ended,
        "doubted": doubted,
        "held": total_of(held),
        "to_do": await service.recent.get(("to do", caller), count_to_do),
        "news": news,
        "ready": not monitor.problems,
        "simulated": service.simulated,
        "behind": 0 if caller.scope else service.desk.behind,
        "statuses": statuses,
        "user": caller.name,
        "may": {
            "send": may_send,
            "send_market_data": may_send and not caller.scope,
            "approve": "approver" in caller.roles and not caller.service,
        },
        "is_limited": bool(caller.scope),
        "needs_approval": service.access.four_eyes and not caller.service,
    }
    return Response(encode({"frame": frame, **content}), media_type="application/json")


@router.get("/frame")
async def frame_alone(service: Served, caller: Asking) -> Response:
    await service.desk.catch_up()
    return await page(service, caller)

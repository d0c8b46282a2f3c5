"""Last prices, indicative prices, recent alerts and recent rejects, for people to look at."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import msgspec

from ..engine.json_encoding import encode
from ..engine.market.intraday_extremes import Tick
from ..engine.partition.storage import Alert
from ..models.records import Reject
from .connection import Store
from .keys import DisplayKeys

KEPT = 1_000
_RAW_SHOWN = 2_000


class DisplayStore:
    def __init__(self, store: Store) -> None:
        self._redis, self._keys = store.redis, DisplayKeys(store.prefix)

    async def put_last_prices(self, last: Mapping[str, Tick]) -> None:
        if last:
            await self._redis.hset(self._keys.last, mapping={symbol: encode(tick) for symbol, tick in last.items()})

    async def last_prices(self, symbols: Sequence[str]) -> dict[str, Tick]:
        stored = await self._redis.hmget(self._keys.last, symbols) if symbols else ()
        return {s: msgspec.json.decode(tick, type=Tick) for s, tick in zip(symbols, stored, strict=True) if tick}

    async def put_indications(self, indications: Sequence[Mapping[str, Any]]) -> None:
        await self._redis.set(self._keys.indications, encode(indications))

    async def indications(self) -> list[dict[str, Any]]:
        return json.loads(await self._redis.get(self._keys.indications) or "[]")

    async def put_alerts(self, alerts: Sequence[Alert]) -> None:
        await self._push(self._keys.alerts, [msgspec.to_builtins(alert) for alert in alerts[-KEPT:]])

    async def put_rejects(self, rejects: Sequence[Reject]) -> None:
        shortened = [reject.model_dump() | {"raw": reject.raw[:_RAW_SHOWN]} for reject in rejects[-KEPT:]]
        await self._push(self._keys.rejects, shortened)

    async def alerts(self, count: int) -> list[dict[str, Any]]:
        """Newest first."""
        return [json.loads(alert) for alert in await self._redis.lrange(self._keys.alerts, 0, count - 1)]

    async def rejects(self, count: int) -> list[dict[str, Any]]:
        return [json.loads(reject) for reject in await self._redis.lrange(self._keys.rejects, 0, count - 1)]

    async def _push(self, key: str, items: list[dict[str, Any]]) -> None:
        if items:
            now = {"at": datetime.now(UTC).isoformat(timespec="seconds")}
            pipeline = self._redis.pipeline(transaction=False)
            await pipeline.lpush(key, *(json.dumps(item | now) for item in items)).ltrim(key, 0, KEPT - 1).execute()

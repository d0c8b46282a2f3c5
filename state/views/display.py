"""Last and indicative prices, the states of feeds and destinations, and recent alerts and rejects."""

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain
from typing import Any

import msgspec
from redis.exceptions import RedisError

from ...engine.json_encoding import encode
from ...engine.market.intraday_extremes import Tick
from ...engine.partition.storage import Alert
from ...models.messages import wording_of
from ...models.records import Reject
from ..connection import Store
from ..keys import DisplayKeys
from .destination_status import DestinationStatus
from .feed_status import HEALTHY, FeedStatus, NamedFeedStatus

KEPT = 1_000
_RAW_SHOWN = 2_000
_SILENT_SECONDS = 30
_KEEP_THE_NEWER = """
for at = 1, #ARGV, 3 do
  if tonumber(ARGV[at + 1]) >= tonumber(redis.call('HGET', KEYS[2], ARGV[at]) or 0) then
    redis.call('HSET', KEYS[2], ARGV[at], ARGV[at + 1])
    redis.call('HSET', KEYS[1], ARGV[at], ARGV[at + 2])
  end
end
"""


class DisplayStore:
    def __init__(self, store: Store) -> None:
        self._redis, self._keys = store.redis, DisplayKeys(store.prefix)

    async def put_last_prices(self, last: Mapping[str, Tick]) -> None:
        """A trade that comes late does not replace a newer one."""
        if last:
            triples = ((symbol, tick.time.timestamp(), encode(tick)) for symbol, tick in last.items())
            keys = self._keys.last, self._keys.last_times
            await self._redis.eval(_KEEP_THE_NEWER, len(keys), *keys, *chain.from_iterable(triples))

    async def last_prices(self, symbols: Sequence[str]) -> dict[str, Tick]:
        stored = await self._redis.hmget(self._keys.last, symbols) if symbols else ()
        return {s: msgspec.json.decode(tick, type=Tick) for s, tick in zip(symbols, stored, strict=True) if tick}

    async def put_indications(self, indications: Sequence[Mapping[str, Any]]) -> None:
        await self._redis.set(self._keys.indications, encode(indications))

    async def indications(self) -> list[dict[str, Any]]:
        return json.loads(await self._redis.get(self._keys.indications) or "[]")

    async def put_alerts(self, alerts: Sequence[Alert]) -> None:
        stored = [json.loads(encode(each)) | {"wording": wording_of(each.message)} for each in alerts[-KEPT:]]
        await self._push(self._keys.alerts, stored)

    async def put_rejects(self, rejects: Sequence[Reject]) -> None:
        shortened = [reject.model_dump() | {"raw": reject.raw[:_RAW_SHOWN]} for reject in rejects[-KEPT:]]
        await self._push(self._keys.rejects, shortened)

    async def alerts(self, count: int) -> list[dict[str, Any]]:
        """Newest first."""
        return [json.loads(alert) for alert in await self._redis.lrange(self._keys.alerts, 0, count - 1)]

    async def rejects(self, count: int, of: str | None = None) -> list[dict[str, Any]]:
        """Newest first. With `of`, only that user's."""
        stored = map(json.loads, await self._redis.lrange(self._keys.rejects, 0, KEPT if of else count - 1))
        return [reject for reject in stored if of in (None, reject.get("user"))][:count]

    async def has_dropped_any(self) -> bool:
        """Of the alerts and the rejects, as it may have once it is full."""
        return any([await self._redis.lrange(key, KEPT - 1, -1) for key in (self._keys.alerts, self._keys.rejects)])

    async def put_destinations(self, statuses: Sequence[DestinationStatus]) -> None:
        stored = {status.name: json.dumps([time.time(), status.model_dump(mode="json")]) for status in statuses}
        await self._redis.hset(self._keys.destinations, mapping=stored)

    async def destinations(self, names: Sequence[str]) -> list[DestinationStatus]:
        statuses: list[DestinationStatus] = []
        stored = await self._redis.hmget(self._keys.destinations, names) if names else ()
        for name, each in zip(names, stored, strict=True):
            at, status = json.loads(each) if each else (0, None)
            is_fresh = time.time() - at < _SILENT_SECONDS
            silent = {"name": name, "state": "silent", "detail": "no worker is sending to it", "since": at or None}
            statuses.append(DestinationStatus.model_validate(status if is_fresh else silent))
        return statuses

    async def put_feed(self, name: str, status: FeedStatus) -> None:
        now, stored = time.time(), await self._redis.hget(self._keys.feeds, name)
        at, former = json.loads(stored) if stored else (0, dict[str, Any]())
        goes_on = (former.get("state") in HEALTHY) == (status.state in HEALTHY) and now - at <= _SILENT_SECONDS
        has_new_price = status.price_age is not None and status.price_age < now - at
        since = former.get("since", now) if goes_on and not (has_new_price and status.state in HEALTHY) else now
        await self._redis.hset(self._keys.feeds, name, json.dumps([now, status.model_dump() | {"since": since}]))

    async def try_to_put_feed(self, name: str, status: FeedStatus) -> None:
        """For a feed inside the monitor, which a Redis that fails must not stop."""
        with suppress(RedisError, OSError):
            await self.put_feed(name, status)

    async def forget_feed(self, name: str) -> None:
        await self._redis.hdel(self._keys.feeds, name)

    async def feeds(self) -> list[NamedFeedStatus]:
        """By name, with each price's age as of now. A topic reports only when it has records, so it is never silent."""
        feeds: list[NamedFeedStatus] = []
        for name, stored in sorted((await self._redis.hgetall(self._keys.feeds)).items()):
            at, status = json.loads(stored)
            since = max(0, time.time() - at)
            has_ended = status["state"] == "stopped" or (status["kind"], status["state"]) == ("replay", "complete")
            if since > _SILENT_SECONDS and not has_ended and status["kind"] != "topic":
                status |= {
                    "state": "silent",
                    "since": at,
                    "detail": f"no report for {since:,.0f} s. The last: {status['detail']}"[:2_000],
                }
            if status["price_age"] is not None:
                status["price_age"] = min(status["price_age"] + since, 1e9)
            feeds.append(NamedFeedStatus(name=name.decode(), **status))
        return feeds

    async def _push(self, key: str, items: list[dict[str, Any]]) -> None:
        if items:
            now = {"at": datetime.now(UTC).isoformat(timespec="seconds")}
            pipeline = self._redis.pipeline(transaction=False)
            await pipeline.lpush(key, *(json.dumps(item | now) for item in items)).ltrim(key, 0, KEPT - 1).execute()

"""However many event streams are open, Redis is asked as often as for one."""

import asyncio

from scenes import contract
from servers import UNSAVED

from gatilho.desk.latest_events import LatestEvents
from gatilho.state.connection import Store
from gatilho.state.outbox import EventLog


async def test_streams_sleep_until_an_event_comes_and_then_share_one_read(serve, redis, prefix, monkeypatch):
    monitor = serve("--redis", redis.url, UNSAVED, "--prefix", prefix).start()
    monitor.send(contract(id="A"))
    store, reads, read = Store(redis.url, prefix), [], EventLog.read
    monkeypatch.setattr(EventLog, "read", lambda *given: reads.append(str(given[1])) or read(*given))
    latest = LatestEvents(log := EventLog(store, 1))
    try:
        behind, cursors = log.cursor(None), [await log.end() for _ in range(20)]
        assert not any(await asyncio.gather(*(latest.wait(each, 0.2) for each in cursors)))
        waiting = asyncio.gather(*(latest.wait(each, 60) for each in cursors))
        await asyncio.to_thread(monitor.send, contract(id="B"))
        assert all(await waiting)
        found = await asyncio.gather(*map(latest.read, cursors))
        assert len(reads) == 1 and found == [(await latest.read(behind))[1:]] * 20 and len(found[0]) == 1
        assert cursors == [behind] * 20
        latest.is_closed = True
        assert await latest.wait(behind, 60)
    finally:
        await store.close()

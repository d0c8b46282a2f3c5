"""The checks of Redis and the clock. Those of Kafka are tested beside the faults that they find."""

import time

from servers import Redis, gatilho

from gatilho.maintenance import doctor
from gatilho.state.connection import Store


async def test_a_clock_that_differs_from_redis_is_a_problem(redis, monkeypatch):
    store, right = Store(redis.url, "test"), time.time
    monkeypatch.setattr(doctor, "time", type("Clock", (), {"time": lambda: right() + 3_600}))
    *_, clock = [finding async for finding in doctor.examine_redis(store, None)]
    await store.close()
    assert (clock.level, "run NTP" in clock.text) == ("problem", True)


def test_a_redis_that_holds_the_journal_must_keep_it_on_disk(tmp_path):
    with Redis(tmp_path) as server:
        assert "set appendonly yes" in gatilho("doctor", "--redis", server.url).stdout
        server.client.config_set("appendonly", "yes")
        assert gatilho("doctor", "--redis", server.url).returncode == 0

"""The checks of Redis and the clock. Those of Kafka are tested beside the faults that they find."""

import asyncio
import time
from functools import partial

from servers import gatilho

from gatilho.maintenance import doctor
from gatilho.state.connection import Store
from gatilho.streams.kafka.cluster import Cluster


async def test_a_clock_that_differs_from_redis_is_a_problem(redis, monkeypatch):
    store, right = Store(redis.url, "test"), time.time
    monkeypatch.setattr(doctor, "time", type("Clock", (), {"time": lambda: right() + 3_600}))
    *_, clock = [finding async for finding in doctor.examine_redis(store, None)]
    await store.close()
    assert (clock.level, "run NTP" in clock.text) == ("problem", True)


def test_a_proxy_that_is_not_trusted_and_a_compression_that_event_hubs_refuses_are_named(tmp_path):
    env = {"GATILHO_HOST": "0.0.0.0", "GATILHO_PUBLIC_URL": "https://desk.example", "GATILHO_READ_TOKENS": "t" * 32}
    examine = partial(gatilho, "doctor", "--data-dir", tmp_path / "none")
    assert "GATILHO_TRUSTED_PROXIES is not set" in examine(env=env).stdout
    assert "0 problems, 0 warnings" in examine(env=env | {"GATILHO_TRUSTED_PROXIES": "10.0.0.0/24"}).stdout
    # This finding comes before any connection is made.
    first = asyncio.run(anext(doctor.examine_kafka(Cluster("bank.servicebus.windows.net:9093"), None)))
    assert "GATILHO_KAFKA_COMPRESSION=gzip" in first.text

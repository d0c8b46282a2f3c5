"""A monitor says that it is well only on real replies, and only while its work moves."""

import subprocess
import sys

import pytest
from broker import Broker
from ports import until
from scenes import contract, day_end, mark, quote, told
from servers import UNSAVED, Redis


def problems_of(monitor):
    return "; ".join(monitor.http.get("/v1/status").json()["problems"])


@pytest.mark.long
def test_an_idle_worker_whose_kafka_is_dead_is_not_ready_says_so_and_comes_back(java, serve, redis, prefix, tmp_path):
    with Broker(tmp_path / "kafka") as broker:
        running = serve("--kafka", broker.servers, "--redis", redis.url, "--prefix", prefix, "--partitions", 1).start()
        broker.kill()
        until(lambda: not running.ready and "Not ready" in running.log, "it to say that it is not ready")
        until(lambda: f"Kafka at {broker.servers} has not answered" in problems_of(running), "the cause")
        assert running.metric('gatilho_server_silent_seconds{server="kafka"}') >= 10
        broker.start()
        running.await_ready().send(contract())
        assert [told(event) for event in until(running.events, "an event")] == ["registered"]


def test_a_monitor_whose_redis_hangs_is_not_ready(serve, tmp_path):
    with Redis(tmp_path) as server:
        monitor = serve("--redis", server.url, UNSAVED).start()
        with server.hung():
            until(lambda: "has not answered" in monitor.log, "the line in the log")
            assert not monitor.ready
        monitor.await_ready()


def test_events_count_as_unpublished_while_their_relay_cannot_open(worker, topics):
    assert worker(partitions=1).start().stop() == 0
    blocking = topics.begin("cursors", {"position": 0, "crc": None})
    running = worker(partitions=1).launch()
    topics.send("commands", contract())
    until(lambda: running.has_started and running.metric("gatilho_outbox_depth") == 1, "the depth")
    until(lambda: running.metric('gatilho_waiting_seconds{lane="relay-0"}') > 1, "the age")
    blocking.abort_transaction(60)
    until(lambda: running.ready and not running.metric("gatilho_outbox_depth"), "the event to be published")


@pytest.mark.long
def test_a_feeds_open_transaction_that_holds_up_the_days_end_is_named(worker, topics, prefix):
    running = worker(partitions=1).start()
    feed = topics.begin("quotes", quote(17, "24"))
    running.send(contract(), mark(17, "24"), day_end(17))
    until(lambda: not running.ready, "it to stop looking ready")
    until(lambda: f"waits for the earlier quotes of {prefix}.quotes[0]" in problems_of(running), "the cause")
    assert "open transaction" in problems_of(running)
    assert running.metric('gatilho_waiting_seconds{lane="commands"}') > 29
    feed.commit_transaction(60)
    until(running.await_ready().payments, "the expiry")


def test_a_blocked_event_loop_exits_with_3_and_shows_where_it_was():
    program = """
import asyncio, time
from gatilho.cli.watchdog import exit_if_blocked
async def blocks():
    watching = asyncio.create_task(exit_if_blocked(1))
    await asyncio.sleep(0.1)
    time.sleep(100)
asyncio.run(blocks())
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (result.returncode, "in blocks" in result.stderr) == (3, True)

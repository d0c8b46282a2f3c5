"""The single-process monitor, on its embedded server."""

import gzip
import os
import threading
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import httpx
import pytest
import redis as redis_py
from naive import Model, outcomes_of
from ports import until
from scenes import barrier, contract, day_end, mark, quote, standing, told
from servers import Redis, gatilho
from subscriber import check_stream
from world import World


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "data"


def store_in(folder):
    return redis_py.Redis(unix_socket_path=unquote((folder / "address").read_text().removeprefix("unix://")))


def is_running(pid):
    try:
        os.kill(pid, 0)
        return "Z" not in Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except (ProcessLookupError, FileNotFoundError):
        return False


def test_killed_in_mid_request_it_keeps_all_that_it_answered_for_and_leaves_no_server_behind(serve, folder):
    world = World(seed=2, contracts=40)
    records, answered = world.commands + world.market, []

    def feed(monitor):
        with suppress(httpx.TransportError):
            while len(answered) < len(records):
                monitor.send(record := records[len(answered)])
                answered.append(record)

    seen = []
    for enough in (20, 150, 300):
        monitor = serve("--data-dir", folder).start()
        assert monitor.events()[: len(seen)] == seen
        assert {each["id"] for each in answered if each["type"] == "contract"} <= {
            e["contract_id"] for e in monitor.events()
        }
        server = store_in(folder).info()["process_id"]
        feeding = threading.Thread(target=feed, args=[monitor])
        feeding.start()
        until(lambda: len(answered) >= enough, "some answers")  # noqa: B023
        seen = monitor.events()
        monitor.kill()
        feeding.join()
        until(lambda: not is_running(server), "the embedded server to stop")  # noqa: B023
    feed(monitor := serve("--data-dir", folder).start())
    check_stream(monitor.events())
    assert outcomes_of(standing(monitor.events())) == Model(records).outcomes()


def test_a_second_monitor_on_the_folder_is_refused_and_sigterm_exits_with_zero(serve, folder):
    first = serve("--data-dir", folder).start()
    second = serve("--data-dir", folder).launch()
    assert second.process.wait(60) == 3
    assert second.log.splitlines() == [
        f"gatilho: the data folder {folder} is in use by another gatilho: stop it, or use another"
    ]
    first.send(contract())
    assert first.stop() == 0


def test_a_day_ends_by_itself_once_it_has_a_mark_and_a_dead_feed_raises_an_alarm(serve, folder):
    monitor = serve("--data-dir", folder, manual=False).start()
    monitor.send(contract(), quote(17, "24"))
    until(lambda: "\ngatilho_day_overdue 1.0" in monitor.http.get("/metrics").text, "the alarm")
    until(lambda: "no mark has come" in monitor.log, "the alarm's line in the log")
    assert monitor.http.get("/v1/status").json()["ended"] is None
    monitor.send(mark(17, "24"))
    until(lambda: len(monitor.events()) == 3, "the expiry")
    assert monitor.http.get("/v1/status").json()["ended"] == "2023-01-17"


def test_lost_state_is_rebuilt_from_the_journal_and_verify_finds_what_was_tampered_with(serve, folder):
    monitor = serve("--data-dir", folder).start()
    monitor.send(contract(barrier=barrier("up", knock_out="28")), quote(3, "28"))
    before, store = monitor.events(), store_in(folder)
    store.hset(
        "gatilho:{0}:ledgers", "C", store.hget("gatilho:{0}:ledgers", "C").replace(b'"knocked_out"', b'"active"')
    )
    verified = gatilho("verify", "--data-dir", folder)
    assert (verified.returncode, "C in gatilho:{0}:ledgers is not what the journal gives" in verified.stderr) == (
        1,
        True,
    )
    store.delete(*store.keys("gatilho:{0}:*"))
    until(lambda: monitor.events() == before, "the rebuild")
    monitor.stop()
    assert gatilho("verify", "--data-dir", folder).stdout == "The journal gives 1 contract and 2 events. 0 breaks.\n"


def test_a_backup_of_a_running_monitor_restores_whole_and_a_cut_one_is_refused(serve, folder, tmp_path):
    monitor, file = serve("--data-dir", folder).start(), tmp_path / "journal.gz"
    monitor.send(contract(), mark(17, "24"))
    assert gatilho("backup", file, "--data-dir", folder).returncode == 0
    (tmp_path / "cut.gz").write_bytes(gzip.compress(gzip.decompress(file.read_bytes()).rpartition(b'{"pages"')[0]))
    assert "has no trailer" in gatilho("restore", tmp_path / "cut.gz", "--data-dir", tmp_path / "copy").stderr
    assert gatilho("restore", file, "--data-dir", tmp_path / "copy").returncode == 0
    assert "a journal here already" in gatilho("restore", file, "--data-dir", tmp_path / "copy").stderr
    copy = serve("--data-dir", tmp_path / "copy").start()
    assert copy.post(contract(strike="1")).status_code == 422
    copy.send(day_end(17))
    assert [told(event) for event in copy.events()] == ["registered", "exercised", "settlement exercise 1000.00"]


def test_a_newer_format_is_refused(serve, redis, prefix):
    redis.client.hset(f"{prefix}:{{intake}}:meta", mapping={"format": 2, "journal": "embedded", "partitions": 1})
    result = gatilho("serve", "--redis", redis.url, "--prefix", prefix, "--port", 0)
    assert (result.returncode, "has format 2, and this release reads up to 1" in result.stderr) == (3, True)


def test_a_redis_that_evicts_keys_is_refused(tmp_path):
    with Redis(tmp_path, "--maxmemory-policy", "allkeys-lru") as evicting:
        assert "set it to noeviction" in gatilho("serve", "--redis", evicting.url, "--port", 0).stderr


def test_while_redis_is_full_requests_fail_and_afterwards_nothing_is_half_done(serve, tmp_path):
    with Redis(tmp_path) as small:
        monitor = serve("--redis", small.url).start()
        small.client.config_set("maxmemory", 1)
        assert monitor.post(contract(premium="1")).status_code == 503
        small.client.config_set("maxmemory", 0)
        monitor.send(contract(premium="1"))
        assert [told(event) for event in monitor.events()] == ["registered", "settlement premium 1000.00"]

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
from scenes import Scene, barrier, contract, day_end, mark, paid, quote, standing, told
from servers import UNSAVED, Redis, gatilho
from subscriber import check_payments, check_stream, facts_of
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
    world = World(seed=2, contracts=40, notes=True)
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
    check_payments(monitor.events(), monitor.payments())
    assert outcomes_of(standing(monitor.events())) == Model(records).outcomes()
    assert facts_of(monitor.events()) == facts_of(Scene(*records).events)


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
    until(lambda: monitor.metric("gatilho_day_overdue"), "the alarm")
    until(lambda: "no mark has come" in monitor.log, "the alarm's line in the log")
    assert monitor.http.get("/v1/status").json()["ended"] is None
    monitor.send(mark(17, "24"))
    until(lambda: len(monitor.events()) == 3, "the expiry")
    assert monitor.http.get("/v1/status").json()["ended"] == "2023-01-17"


def test_a_day_far_after_the_last_waits_for_a_person_and_no_cash_moves(serve, folder):
    monitor = serve("--data-dir", folder, manual=False).start()
    monitor.send(mark(3, "23"), day_end(3), contract(), mark(17, "24"))
    until(lambda: "day_not_ended" in monitor.http.get("/desk/attention").text, "the alert")
    until(lambda: monitor.metric("gatilho_day_overdue"), "the alarm")
    assert (monitor.http.get("/v1/status").json()["ended"], monitor.payments()) == ("2023-01-03", [])
    assert "will not end" in gatilho("doctor", "--data-dir", folder).stdout
    monitor.send(day_end(17))
    assert paid(monitor.payments()) == ["BANK pays 1000.00"]
    until(lambda: "day_not_ended" not in monitor.http.get("/desk/attention").text, "the alert to go")


def test_a_ptax_ends_no_day_and_the_cut_off_waits_for_the_close_that_an_expiry_needs(serve, folder):
    monitor = serve("--data-dir", folder, manual=False).start()
    monitor.send(mark(16, "30"), day_end(16), contract(), mark(17, "5.1", "PTAX:USD"))
    until(lambda: monitor.metric("gatilho_marks_awaited") == 1, "the wait")
    monitor.send(mark(17, "80", "VALE3"))
    until(lambda: "PETR4" in monitor.log and "so the day waits" in monitor.log, "the alert")
    assert monitor.http.get("/v1/status").json()["ended"] == "2023-01-16"
    monitor.send(mark(17, "24"))
    assert paid(until(monitor.payments, "the payment")) == ["BANK pays 1000.00"]
    assert [told(event) for event in monitor.events()] == ["registered", "exercised", "settlement exercise 1000.00"]


def test_when_the_wait_is_over_the_day_ends_and_the_cash_waits_in_its_place(serve, folder):
    monitor = serve("--data-dir", folder, manual=False, env={"GATILHO_MARK_WAIT_MINUTES": "0"}).start()
    monitor.send(mark(16, "30"), day_end(16), contract(), mark(17, "80", "VALE3"))
    until(lambda: monitor.metric("gatilho_cash_held_reais") == 7000, "the provisional settlement")
    assert (monitor.metric("gatilho_doubted_contracts"), monitor.payments()) == (1, [])
    monitor.send(mark(17, "24"))
    assert paid(monitor.payments()) == ["BANK pays 1000.00"]
    assert [monitor.metric(f"gatilho_{name}") for name in ("cash_held_reais", "payments_total")] == [0, 1]


def test_a_contract_on_a_symbol_that_never_had_a_price_raises_one_alert(serve, folder):
    monitor = serve("--data-dir", folder).start()
    monitor.send(mark(2, "23"), contract(), contract(id="D", underlying="PERT4"), contract(id="E", underlying="PERT4"))
    alerts = monitor.http.get("/desk/attention").json()["items"]
    assert [(alert["kind"], alert["subject"]) for alert in alerts if alert["kind"] != "silent"] == [
        ("never_priced", "PERT4")
    ]


def test_the_suspect_move_is_journaled_so_that_a_later_setting_changes_no_earlier_event(serve, folder):
    first = serve("--data-dir", folder, env={"GATILHO_SUSPECT_MOVE": "3"}).start()
    first.send(contract(), mark(16, "23"), mark(17, "24"), day_end(17))
    events = first.events()
    assert "doubted suspect_price" in map(told, events)
    first.stop()
    second = serve("--data-dir", folder).start()
    assert (second.events(), second.payments()) == (events, [])
    second.send(contract(id="D", expiry=19), mark(18, "24"), mark(19, "25"), day_end(19))
    assert [doubt["days"] for doubt in second.events() if doubt["type"] == "doubted"] == [["2023-01-17"]] * 2
    assert gatilho("verify", "--data-dir", folder).returncode == 0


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
    monitor.send(contract(premium="2"), mark(17, "24"))
    assert gatilho("backup", file, "--data-dir", folder).returncode == 0
    (tmp_path / "cut.gz").write_bytes(gzip.compress(gzip.decompress(file.read_bytes()).rpartition(b'{"pages"')[0]))
    assert "has no trailer" in gatilho("restore", tmp_path / "cut.gz", "--data-dir", tmp_path / "copy").stderr
    assert gatilho("restore", file, "--data-dir", tmp_path / "copy").returncode == 0
    assert "a journal here already" in gatilho("restore", file, "--data-dir", tmp_path / "copy").stderr
    copy = serve("--data-dir", tmp_path / "copy").start()
    assert copy.post(contract(strike="1")).status_code == 422
    copy.send(day_end(17))
    assert [told(event) for event in copy.events()][2:] == ["exercised", "settlement exercise 1000.00"]
    # The original goes on by another way, so its events are numbered differently. Its payments are the same.
    monitor.send(mark(17, "240", revision=1), day_end(17), mark(17, "24", revision=2))
    ids = [[payment["id"] for payment in each.payments()] for each in (monitor, copy)]
    assert (ids[0], len(ids[0])) == (ids[1], 2)


def test_a_newer_format_is_refused(serve, redis, prefix):
    redis.client.hset(f"{prefix}:{{intake}}:meta", mapping={"format": 4, "journal": "embedded", "partitions": 1})
    result = gatilho("serve", "--redis", redis.url, "--prefix", prefix, "--port", 0)
    assert (result.returncode, "has format 4, and this release reads up to 3" in result.stderr) == (3, True)


def test_while_redis_is_full_requests_fail_and_afterwards_nothing_is_half_done(serve, tmp_path):
    with Redis(tmp_path) as small:
        monitor = serve("--redis", small.url, UNSAVED).start()
        small.client.config_set("maxmemory", 1)
        assert monitor.post(contract(premium="1")).status_code == 503
        small.client.config_set("maxmemory", 0)
        monitor.send(contract(premium="1"))
        assert [told(event) for event in monitor.events()] == ["registered", "settlement premium 1000.00"]

"""While the state or the index is behind, no route gives a part of the truth."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import redis as redis_client
from ports import is_listening, until
from routes import ROUTES, ask, with_options
from scenes import bar, barrier, command, contract, day_end, leg, structure
from servers import gatilho

# They read nothing that a rebuild changes, or they only pass records on. `/v1/status` says that it is behind.
INDEPENDENT = {
    *(f"{method} /{probe}" for method in ("GET", "HEAD") for probe in ("livez", "readyz")),
    *("GET /metrics", "GET /asyncapi.json", "GET /login", "GET /login/callback", "POST /logout", "GET /v1/me"),
    *("GET /v1/status", "GET /v1/rejects", "GET /v1/notices", "GET /words/{language}.json"),
    *("GET /v1/feeds", "PUT /v1/feeds/{name}", "DELETE /v1/feeds/{name}"),
    *("POST /v1/records", "POST /v1/files", "POST /desk/export"),
}
READERS = sorted(ROUTES.keys() - INDEPENDENT)
LAST = "C1999"
CANCEL = json.dumps(command("cancel", contract_id=LAST))
BODIES = {
    "POST /desk/preview": CANCEL,
    "POST /desk/upload/check": with_options(CANCEL.encode()),
    "POST /desk/reconcile": with_options(f"contract_id,reason,amount\n{LAST},premium,1000.00".encode()),
    "POST /v1/reconciliation": f"contract_id,reason,amount\n{LAST},premium,1000.00",
    "POST /v1/runs": '{"due_by": "2023-01-31", "seen": "R"}',
    "POST /desk/acknowledge": '{"keys": []}',
    "POST /v1/official": json.dumps(bar(3, "24")),
}


def book(first, last):
    watched = {"premium": "1", "expiry": 31, "barrier": barrier("up", "discrete", knock_out="40")}
    return [contract(id=f"C{number}", **watched) for number in range(first, last)]


def ask_all(monitor):
    """Each route's status, headers and content, from a client that does not ask again."""

    def one(name):
        subject = "S" if "structure" in name else LAST
        query = {"id": subject, "move": "5", "netted": "true", "symbol": "PETR4", "date": "2023-01-03"}
        query |= {"due_by": "2023-01-31", "start": "2023-01-01", "end": "2023-01-31"}
        query |= {"party": "FUND", "contract_id": LAST} if "/reports/" in name else {}
        with httpx.Client(base_url=monitor.url, timeout=90, trust_env=False) as http:
            status, headers, content = ask(http, name, subject, BODIES.get(name, '{"seen": ""}'), **query)
        return status, headers, re.sub(rb'"(now|at)":"[^"]*"|"ready":\w+|\["Made","[^"]*"', b"", content)

    with ThreadPoolExecutor(len(READERS)) as pool:
        return dict(zip(READERS, pool.map(one, READERS), strict=True))


def whole_answers(monitor, truth=None):
    """Asks until none is refused. Meanwhile, each answer must be a refusal or the truth."""
    for _ in range(200):
        answers = {name: (status, content) for name, (status, _, content) in ask_all(monitor).items() if status != 503}
        assert truth is None or answers == {name: truth[name] for name in answers}
        if len(answers) == len(READERS):
            return answers
    raise AssertionError(f"still refused: {set(READERS) - answers.keys()}")


def fill(monitor, halfway=lambda: None):
    monitor.send(*book(0, 500))
    monitor.http.get("/v1/terms?id=C0", headers={"gatilho-fresh": "true"}).raise_for_status()
    earlier = halfway()
    collar = structure(leg("bought", "put", "21"), leg("sold", "call", "26"), expiry=31)
    monitor.send(*book(500, 2_000), collar, bar(3, "24"), day_end(3))
    frame = monitor.http.get("/desk/frame", headers={"gatilho-fresh": "true"}).json()["frame"]
    assert (frame["statuses"], frame["ended"]) == ({"active": 2_002}, "2023-01-03")
    return earlier


def test_every_route_refuses_while_redis_is_an_old_copy_and_is_whole_once_it_is_rebuilt(worker, kafka, redis, prefix):
    monitor, raw = worker().start(), redis_client.Redis(port=redis.port, host="127.0.0.1")
    old_copy = fill(monitor, lambda: {key: raw.dump(key) for key in raw.keys(f"{prefix}:*")})
    truth = whole_answers(monitor)
    assert b"2000000.00" in truth["GET /v1/payments/export"][1]
    with kafka.hung():  # So the rebuild cannot go on.
        rollback = raw.pipeline().delete(*raw.keys(f"{prefix}:*"))
        for key, value in old_copy.items():
            rollback.restore(key, 0, value)
        rollback.execute()
        status, refusals = monitor.http.get("/v1/status").json(), ask_all(monitor)
    assert (status["ready"], status["progress"]["what"]) == (False, "state")
    for name, (code, headers, content) in refusals.items():
        assert (code, headers["retry-after"]) == (503, "2"), name
        assert 0 < json.loads(content)["progress"]["percent"] < 100, name
    whole_answers(monitor, truth)


@pytest.mark.long
def test_a_restored_monitor_gives_no_part_of_the_truth_and_a_command_waits_for_it(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path / "first").start()
    fill(monitor)
    truth = whole_answers(monitor)
    assert gatilho("backup", tmp_path / "backup", "--data-dir", tmp_path / "first").returncode == 0
    assert gatilho("restore", tmp_path / "backup", "--data-dir", tmp_path / "second").returncode == 0
    (tmp_path / "theirs.csv").write_text("contract_id,status\n" + "".join(f"C{n},active\n" for n in range(2_000)))
    restored = serve("--data-dir", tmp_path / "second").launch()
    until(lambda: is_listening(restored.port), "the port to open")
    with ThreadPoolExecutor(1) as beside:
        reconciled = beside.submit(gatilho, "reconcile", tmp_path / "theirs.csv", "--url", restored.url)
        whole_answers(restored, truth)
    assert "Compared 2,000 contracts: 0 breaks" in reconciled.result().stdout


def test_a_fresh_answer_has_the_write_before_it_whichever_worker_took_that(worker):
    first, second = worker().start(), worker().start()
    for number in range(10):
        first.send(contract(id=f"C{number}", underlying=f"S{number}"))
        listed = second.http.get("/v1/contracts", headers={"gatilho-fresh": "true"}).json()["contracts"]
        assert len(listed) == number + 1

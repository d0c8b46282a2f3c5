import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from unittest.mock import AsyncMock

import pytest
from people import act_as, add_users, client
from ports import until
from scenes import (
    accept,
    action,
    bar,
    command,
    contract,
    day_end,
    leg,
    mark,
    paid,
    quote,
    structure,
    symbol_change,
    told,
)
from servers import gatilho

from gatilho.desk.approvals import requests
from gatilho.models.events import Sent, parse_event
from gatilho.models.identity import Caller, Stamp
from gatilho.models.records import Incoming, build_record
from gatilho.state.connection import Store
from gatilho.state.monitor import MonitorOptions
from gatilho.state.outbox import EventLog
from gatilho.streams import tasks
from gatilho.streams.single_process import SingleProcessMonitor

USERS = {
    "booking": {"roles": ["operator"], "service": True},
    "maker": {"roles": ["operator", "approver"]},
    "checker": {"roles": ["approver"]},
    "clerk": {"roles": ["operator"]},
    "outsider": {"roles": ["approver"], "parties": ["OTHER"]},
}


@pytest.fixture
def tokens(tmp_path):
    return add_users(tmp_path / "users.json", **USERS)


@pytest.fixture
def env(tokens, tmp_path):
    return {"GATILHO_USERS": str(tmp_path / "users.json"), "GATILHO_FOUR_EYES": "true"}


def approve(http, request, seen=None):
    seen = seen or http.get(f"/v1/requests/{request}").json()["would"]["checksum"]
    return http.post(f"/v1/requests/{request}/approve", json={"seen": seen})


def test_what_a_person_sends_waits_through_a_restart_for_another_who_sees_its_cash(serve, env, tokens, tmp_path):
    monitor = act_as(serve("--data-dir", tmp_path / "data", env=env), tokens["booking"]).start()
    monitor.send(contract(), contract(id="LIVE", expiry=31), bar(17, "24"), day_end(17))
    http, before = {name: client(monitor, token) for name, token in tokens.items()}, monitor.events()

    def ask(record, route="records"):
        answer = http["maker"].post(f"/v1/{route}", json=record)
        assert (answer.status_code, answer.json()["accepted"], answer.json()["waiting"]) == (202, 0, 1)
        return answer.json()["request"]

    cancel, revision = ask(command("cancel")), ask(bar(17, "25", revision=1), "files")
    unwind = ask(command("unwind", "U", "LIVE", date=19, quantity="100", premium="2"))
    others = [ask(each) for each in (contract(id="N"), quote(18, "1"), day_end(18), accept(date=17), symbol_change(20))]
    others += [ask(action(18, ("dividend", "1")), "official"), ask(mark(18, "24"), "official")]
    assert ask(command("cancel")) == cancel
    monitor.kill()
    monitor.start()
    assert [r["id"] for r in http["clerk"].get("/v1/requests").json()["requests"]] == [
        cancel,
        revision,
        unwind,
        *others,
    ]
    would = {
        each: http["checker"].get(f"/v1/requests/{each}").json()["would"]
        for each in (cancel, revision, unwind, *others)
    }
    assert paid(would[cancel]["now"]["payments"]) == ["FUND pays 1000.00"]
    assert (would[revision]["now"]["paid"], would[revision]["now"]["paid_back"]) == ("2000.00", "1000.00")
    assert (would[unwind]["through"], paid(would[unwind]["later"]["payments"])) == ("2023-01-19", ["BANK pays 200.00"])
    assert monitor.events() == before

    seen = would[cancel]["checksum"]
    refusals = [approve(http[name], cancel, seen).status_code for name in ("maker", "clerk", "booking", "outsider")]
    assert (refusals, http["outsider"].get("/v1/requests").json()["requests"]) == ([403, 403, 403, 404], [])
    assert approve(http["checker"], revision).status_code == 200
    assert paid(monitor.payments()[1:]) == paid(would[revision]["now"]["payments"])
    reversal = next(event for event in monitor.events() if event["type"] == "reversed")
    assert (
        reversal["sent"].items()
        >= {"user": "maker", "approved_by": "checker", "route": "file", "request": revision}.items()
    )
    assert approve(http["checker"], cancel, seen).status_code == 409

    def run(user, *arguments):
        return gatilho(*arguments, "--url", monitor.url, env={"GATILHO_TOKEN": tokens[user]})

    shown = run("checker", "requests", "approve", cancel)
    assert (shown.returncode, "BRL 2,000.00 paid back" in shown.stdout) == (2, True)
    assert run("checker", "requests", "approve", cancel, "--seen", shown.stdout.split()[-1]).returncode == 0
    assert paid(monitor.payments())[-1] == "FUND pays 2000.00"
    assert run("clerk", "close-day", "2023-01-20").stdout.startswith("Waiting for a second person: 1 record")
    assert http["clerk"].post(f"/v1/requests/{unwind}/decline", json={}).status_code == 403
    assert http["maker"].post(f"/v1/requests/{unwind}/decline", json={}).json()["request"]["state"] == "withdrawn"
    assert approve(http["checker"], unwind, "any").status_code == 409
    add_users(tmp_path / "users.json", maker={"roles": ["reader"]})
    assert "rights of maker have changed" in approve(http["checker"], others[0]).text
    acts = [entry["act"] for entry in http["clerk"].get("/v1/audit?user=checker").json()["entries"]]
    assert acts == ["mark", "request_approved", "cancel", "request_approved"]


def test_with_kafka_one_decision_stands_a_stamp_survives_a_rebuild_and_a_records_by_is_only_claimed(
    worker, env, tokens, topics, redis, prefix
):
    monitor = act_as(worker(env=env), tokens["booking"]).start()
    topics.send("commands", contract(premium="1"), command("block_exercise", "B", by="maker"))
    until(lambda: "exercise_blocked" in map(told, monitor.events()), "the command")
    assert monitor.events()[-1]["sent"].items() >= {"route": "kafka", "claimed": True}.items()
    maker, checker = client(monitor, tokens["maker"]), client(monitor, tokens["checker"])
    raced, cancel = (maker.post("/v1/records", json=r).json()["request"] for r in (contract(id="D"), command("cancel")))
    seen = checker.get(f"/v1/requests/{raced}").json()["would"]["checksum"]
    with ThreadPoolExecutor() as pool:
        answers = (
            pool.submit(approve, checker, raced, seen),
            pool.submit(maker.post, f"/v1/requests/{raced}/decline", json={}),
        )
    assert sorted(answer.result().status_code for answer in answers) == [200, 409]
    assert approve(checker, cancel).status_code == 200
    until(lambda: "cancelled" in map(told, monitor.events()), "the cancel")
    waiting = maker.post("/v1/records", json=day_end(3)).json()["request"]
    cancelled = monitor.http.get("/v1/contracts/C").json()
    assert (
        cancelled["events"][-1]["sent"].items() >= {"user": "maker", "approved_by": "checker", "claimed": False}.items()
    )
    assert monitor.stop() == 0
    redis.client.delete(*redis.client.keys(f"{prefix}:*"))
    monitor.start()
    until(lambda: monitor.http.get("/v1/contracts/C").json() == cancelled, "the rebuild")
    until(lambda: [each["id"] for each in checker.get("/v1/requests").json()["requests"]] == [waiting], "the request")


def test_four_eyes_refuse_to_start_beside_a_shared_operator_token(env, tmp_path):
    result = gatilho("serve", "--data-dir", tmp_path, env=env | {"GATILHO_OPERATOR_TOKENS": "a-token-that-operates"})
    assert (result.returncode, "cannot tell who holds a shared token" in result.stderr) == (2, True)


def test_a_stamp_has_the_fields_that_events_document():
    assert Stamp.__struct_fields__ == tuple(Sent.model_fields)


async def test_an_approval_whose_worker_died_before_it_sent_the_records_is_carried_out(redis, prefix, monkeypatch):
    monkeypatch.setattr(requests, "_FINISHED_WITHIN", timedelta(0))
    monitor = SingleProcessMonitor(Store(redis.url, prefix), MonitorOptions(cut_off=None))
    waiting, log = requests.Requests(monitor), EventLog(monitor.store, 1)
    request = await waiting.add(Caller("maker", ("operator",)), "http", [Incoming("here", build_record(contract()))])
    with monkeypatch.context() as dying, pytest.raises(ConnectionError):
        dying.setattr(monitor, "submit", AsyncMock(side_effect=ConnectionError))
        await waiting.decide(request, "approved", Caller("checker", ("approver",)), None)
    assert await log.read(log.cursor(None), 1) == []
    running = [asyncio.create_task(each) for each in (monitor.run(), waiting.finish_interrupted())]
    try:
        async with asyncio.timeout(90):
            while await waiting.waiting():
                await asyncio.sleep(0.05)
        assert parse_event((await log.read(log.cursor(None), 1))[0][1]).sent.approved_by == "checker"
    finally:
        await tasks.cancel(running)
        await monitor.store.close()


def test_what_is_too_large_for_its_approver_to_be_shown_is_refused_and_its_legs_count(serve, tmp_path):
    tokens = add_users(tmp_path / "users.json", maker={"roles": ["operator"]})
    monitor = act_as(serve("--data-dir", tmp_path, env={"GATILHO_FOUR_EYES": "true"}), tokens["maker"]).start()
    deal = structure(*(leg("bought", "call", str(20 + number)) for number in range(12)))
    body = "\n".join(json.dumps(deal | {"id": f"S{number}"}) for number in range(4_167))
    for path in ("/v1/records", "/desk/preview"):
        answer = monitor.http.post(path, content=body)
        assert (answer.status_code, "50,000 records at most, counting each leg" in answer.text) == (413, True)
    assert monitor.http.get("/v1/requests").json()["requests"] == []

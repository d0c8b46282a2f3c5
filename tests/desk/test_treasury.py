"""Payment runs, on real monitors."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from deals import DAYS, PRODUCTS, booking, session
from people import act_as, add_users, client
from scenes import bar, contract, day_end
from servers import gatilho
from treasurer import LAST, check_runs, instructions, make_run, result


def premium(name, amount, holder="FUND", writer="BANK", **terms):
    return contract(id=name, premium=amount, holder=holder, writer=writer, **terms)


BOOK = [
    premium("A", "2"),
    premium("B", "0.5", "BANK", "FUND", underlying="VALE3"),
    premium("C", "1", "OTHER"),
    premium("D", "1", "BANK", "OTHER"),
    premium("E", "3", None),
]


def told(http, **wanted):
    return [f"{i['payer']} {i['receiver']} {i['amount']} {i['state']}" for i in instructions(http, **wanted)]


def totals(monitor):
    found = monitor.http.get("/desk/cash?start=2023-01-01&end=2023-12-31", headers={"gatilho-fresh": "true"}).json()
    return {name: each["amount"] for name, each in found["treasury"]["totals"].items() if each["count"]}


def refusal(monitor, record):
    (reject,) = monitor.post(record).json()["rejected"]
    return reject["reason"]


def test_a_run_nets_by_pair_and_a_failed_instruction_goes_into_the_next_with_later_payments(monitor):
    http = monitor.http
    monitor.send(*BOOK, premium("LATER", "1", trade_date=9))
    assert totals(monitor) == {"due": "8500.00", "overdue": "8500.00"}
    run = make_run(http, "2023-01-03").json()["run"]["id"]
    assert told(http) == ["FUND BANK 1500.00 sent", "BANK OTHER 0.00 netted", "None BANK 3000.00 sent"]
    assert make_run(http, "2023-01-03") is None
    assert http.post("/v1/runs", json={"due_by": "2023-01-03", "seen": run}).json()["run"]["number"] == 1
    exports = [http.get(f"/v1/runs/{run}/export?format={each}").content for each in ("csv", "xlsx")]
    assert exports[0].decode().splitlines()[1:] == [
        f"{run}-1,2023-01-03,FUND,BANK,1500.00,BRL,2,",
        f"{run}-3,2023-01-03,,BANK,3000.00,BRL,1,E",
    ]
    monitor.send(result(f"{run}-1", "failed"), result(f"{run}-3", "settled"), result(f"{run}-3", "settled"))
    assert totals(monitor) == {"due": "1000.00", "settled": "3000.00", "failed": "2500.00", "overdue": "3500.00"}
    assert told(http, run=make_run(http).json()["run"]["id"]) == ["FUND BANK 2500.00 sent"]
    check_runs(http, monitor.payments())
    time.sleep(2)  # A zip file's times count in two seconds.
    assert [http.get(f"/v1/runs/{run}/export?format={each}").content for each in ("csv", "xlsx")] == exports
    assert "may pay the same sums again" in refusal(monitor, result(f"{run}-1", "settled", revision=1))
    assert "already marked settled" in refusal(monitor, result(f"{run}-3", "failed"))
    assert "cancel out" in refusal(monitor, result(f"{run}-2", "settled"))
    assert "is for 3000.00, not 30" in refusal(monitor, result(f"{run}-3", "settled", amount="30"))
    assert "is in no run" in refusal(monitor, result("R1-1", "failed"))
    forged = {"type": "payment_run", "id": "R", "due_by": LAST, "after": 2, "part": 1, "parts": 1, "payments": []}
    assert "only the monitor makes" in refusal(monitor, forged)


def test_a_run_is_the_one_that_was_seen_and_a_failure_may_be_corrected_until_the_next(monitor):
    monitor.send(BOOK[0], day_end(4))
    seen = monitor.http.get("/v1/runs/preview?due_by=2023-01-31").json()
    assert (seen["is_first"], seen["overdue"]) == (True, 1)
    monitor.send(premium("NEW", "1", trade_date=5))
    assert monitor.http.post("/v1/runs", json={"due_by": "2023-01-31", "seen": seen["id"]}).status_code == 409
    run = make_run(monitor.http, since="2023-01-05").json()["run"]["id"]
    monitor.send(result(f"{run}-1", "failed"))
    assert monitor.http.get(f"/v1/runs/preview?due_by={LAST}").json()["retried"] == 1
    monitor.send(result(f"{run}-1", "settled", revision=1), result(f"{run}-1", "failed"))
    assert (told(monitor.http), make_run(monitor.http)) == (["FUND BANK 1000.00 settled"], None)
    assert monitor.http.get(f"/v1/runs/preview?due_by={LAST}&since=2023-01-05").status_code == 400


def test_every_product_is_paid_once_through_daily_runs_and_a_correction(monitor):
    monitor.send(
        *(booking(each, "share", f"P{n}", underlying="C") for n, each in enumerate(PRODUCTS) if "listed" not in each)
    )
    for number, day in enumerate(DAYS):
        monitor.send(*session(day, f"20.{number % 7}"))
        if (answer := make_run(monitor.http, day)) and number % 3 == 0:
            failing = instructions(monitor.http, run=answer.json()["run"]["id"], state="sent")
            for each in failing[:1]:
                monitor.send(result(each["id"], "failed"))
    monitor.send(*(bar(day, "20.9", "C", revision=1) for day in DAYS[4:]))
    make_run(monitor.http).raise_for_status()
    assert any("reverses" in each for each in monitor.payments())
    assert any(each["state"] == "failed" for each in check_runs(monitor.http, monitor.payments()))


@pytest.mark.parametrize("deed", ["approved", "outrun"])
def test_a_run_and_a_result_pass_four_eyes_and_are_closed_to_a_limited_user(serve, tmp_path, deed):
    people = {"maker": {"roles": ["operator"]}, "checker": {"roles": ["approver"]}}
    people |= {"system": {"roles": ["operator"], "service": True}, "fund": {"roles": ["operator"], "parties": ["FUND"]}}
    tokens = add_users(tmp_path / "users.json", **people)
    env = {"GATILHO_USERS": str(tmp_path / "users.json"), "GATILHO_FOUR_EYES": "true"}
    monitor = act_as(serve("--data-dir", tmp_path / "data", env=env), tokens["system"]).start()
    maker, checker, fund = (client(monitor, tokens[name]) for name in ("maker", "checker", "fund"))
    monitor.send(*(premium(f"C{number}", "1", f"CLIENT{number}") for number in range(2_000)), BOOK[0])
    asked = make_run(maker)
    assert (asked.status_code, told(maker)) == (202, [])
    path = f"/v1/requests/{asked.json()['request']}"
    would = checker.get(path).json()["would"]
    assert (would["treasury"]["counts"], would["treasury"]["amount"]) == ({"sent": 2_001}, "2002000.00")
    if deed == "outrun":
        monitor.send(premium("NEW", "1"))
        make_run(monitor.http).raise_for_status()
    assert checker.post(f"{path}/approve", json={"seen": would["checksum"]}).status_code == (
        409 if deed == "outrun" else 200
    )
    first, *_ = check_runs(maker, monitor.payments())
    (run,) = maker.get("/v1/runs").json()["runs"]
    assert (run["by"], run["approved_by"]) == (("maker", "checker") if deed == "approved" else ("system", None))
    assert maker.post("/v1/records", json=result(first["id"], "failed")).status_code == 202
    assert fund.post("/v1/records", json=result(first["id"], "failed")).status_code == 422
    assert {fund.get(each).status_code for each in ("/v1/runs", "/v1/instructions", "/desk/treasury")} == {403}
    assert fund.get("/desk/cash").json()["treasury"] is None


@pytest.mark.long
def test_of_runs_that_race_one_is_taken_and_all_survives_a_rebuild_a_repartition_and_a_restore(
    worker, serve, kafka, redis, prefix, tmp_path
):
    monitor = worker().start()
    monitor.send(*BOOK, premium("LATER", "1", trade_date=9))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda due_by: make_run(monitor.http, due_by), ["2023-01-03", "2023-01-04", "2023-01-10", LAST]))
    make_run(monitor.http)
    first, *_ = instructions(monitor.http, state="sent")
    monitor.send(result(first["id"], "failed"))
    make_run(monitor.http).raise_for_status()
    before, payments = check_runs(monitor.http, monitor.payments()), monitor.payments()
    export = monitor.http.get(f"/v1/runs/{first['run']}/export").content

    def is_as_before(again):
        assert (check_runs(again.http, payments), make_run(again.http)) == (before, None)
        assert again.http.get(f"/v1/runs/{first['run']}/export").content == export
        assert again.stop() == 0

    assert monitor.stop() == 0
    redis.client.delete(*redis.client.keys(f"{prefix}:*"))
    is_as_before(worker().start())
    where = ("--kafka", kafka.servers, "--redis", redis.url)
    moved = gatilho("repartition", *where[:2], "--prefix", prefix, "--to-prefix", f"{prefix}-new", 3)
    assert moved.returncode == 0, moved.stderr
    is_as_before(serve(*where, "--prefix", f"{prefix}-new", "--partitions", 3).start())
    for command, name in (("verify", "new"), ("backup", "new"), ("restore", "copy")):
        file = () if command == "verify" else (tmp_path / "backup",)
        done = gatilho(command, *file, *(where[:2] if file else where), "--prefix", f"{prefix}-{name}")
        assert done.returncode == 0, done.stderr
    restored = serve(*where, "--prefix", f"{prefix}-copy", "--partitions", 3).start()
    restored.send(result(before[-1]["id"], "failed"))
    assert make_run(restored.http).json()["run"]["number"] == len({each["run"] for each in before}) + 1
    check_runs(restored.http, payments)


def test_the_banks_answers_come_back_in_the_export_itself(monitor, tmp_path):
    monitor.send(BOOK[0], BOOK[2], BOOK[4])
    env, run = {"GATILHO_URL": monitor.url}, make_run(monitor.http).json()["run"]["id"]
    file = tmp_path / "run.csv"
    assert gatilho("runs", "export", run, file, "--language", "pt", env=env).returncode == 0
    answers = (";Situação;Referência", ";liquidada;TED-1", ";rejeitada;", ";;")
    file.write_text("\n".join(line + more for line, more in zip(file.read_text().splitlines(), answers, strict=True)))
    loaded = gatilho("load", file, env=env)
    assert (loaded.returncode, "rows with no state change nothing: 1" in loaded.stderr) == (0, True), loaded.stderr
    assert [each.split()[-1] for each in told(monitor.http)] == ["settled", "failed", "sent"]
    assert gatilho("runs", "failed", f"{run}-1", env=env).returncode == 1
    assert gatilho("runs", "failed", f"{run}-1", "--revision", 1, env=env).returncode == 0
    assert gatilho("runs", "show", "R0", env=env).returncode == 2
    assert run in gatilho("runs", "list", env=env).stdout

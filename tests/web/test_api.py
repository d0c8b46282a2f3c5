import csv
import io
import json
import subprocess
import sys
from itertools import islice
from pathlib import Path

import openpyxl
import pytest
from scenes import accept, bar, barrier, bars, command, contract, day_end, mark, paid, quote
from servers import UNSAVED, gatilho

from gatilho.models import limits

READER, OPERATOR = "a-token-that-only-reads", "a-token-that-operates"
TOKENS = {"GATILHO_READ_TOKENS": READER, "GATILHO_OPERATOR_TOKENS": f"another-operators-token,{OPERATOR}"}


def streamed(monitor, count, **headers):
    with monitor.http.stream("GET", "/v1/events/stream", headers=headers) as response:
        lines = (line.partition(": ") for line in response.iter_lines())
        values = list(islice((value for name, _, value in lines if name in ("id", "data")), 2 * count))
    return values[::2], [json.loads(data) for data in values[1::2]]


def test_records_go_in_one_at_a_time_or_as_lines_and_events_come_out_by_the_page_or_as_a_stream(monitor):
    assert monitor.post(json.dumps(contract(id="A/1", premium="1"), indent=2)).json()["accepted"] == 1
    mixed = monitor.post(contract(id="B"), "{", mark(17, "24"), mark(17, "25"), day_end(17))
    assert (mixed.status_code, mixed.json()["accepted"]) == (207, 3)
    assert [reject["origin"] for reject in mixed.json()["rejected"]] == ["HTTP, line 2", "HTTP, line 4"]
    assert (monitor.post("{").status_code, monitor.post().status_code) == (422, 400)

    events, first = monitor.events(), monitor.http.get("/v1/events", params={"limit": 2}).json()
    assert (len(events), first["events"]) == (7, events[:2])
    assert monitor.http.get("/v1/events", params={"after": first["next"]}).json()["events"] == events[2:]
    assert monitor.http.get("/v1/events", params={"after": "x"}).status_code == 400
    cursors, start = streamed(monitor, 3)
    assert start + streamed(monitor, 4, **{"Last-Event-ID": cursors[-1]})[1] == events

    view = monitor.http.get("/v1/contracts/A%2F1").json()
    assert (view["status"], view["terms"]["pay_date"], len(view["events"])) == ("exercised", "2023-01-18", 4)
    assert monitor.http.get("/v1/contracts/NOBODY").status_code == 404


def test_after_a_restore_a_cursor_from_the_lost_future_is_refused_and_an_earlier_one_goes_on(monitor, serve, tmp_path):
    def end():
        return monitor.http.get("/v1/events").json()["next"]

    monitor.send(contract())
    kept = end()
    assert gatilho("backup", tmp_path / "backup.gz", "--data-dir", tmp_path / "data").returncode == 0
    monitor.send(contract(id="LOST"))
    lost = end()
    assert monitor.http.get("/v1/status").json()["end"] == lost
    assert gatilho("restore", tmp_path / "backup.gz", "--data-dir", tmp_path / "copy").returncode == 0
    copy = serve("--data-dir", tmp_path / "copy").start()

    def statuses(cursor):
        with copy.http.stream("GET", "/v1/events/stream", headers={"Last-Event-ID": cursor}) as stream:
            pages = [copy.http.get(f"/v1/{name}", params={"after": cursor}) for name in ("events", "payments")]
            return {answer.status_code for answer in (stream, *pages)}

    assert statuses(lost) == statuses("3") == {409}
    copy.send(contract(id="NEW"), contract(id="NEWER"))
    assert statuses(lost) == {409}
    assert "Read again with no cursor" in gatilho("events", "--after", lost, "--url", copy.url).stderr
    for cursor in (kept, "1"):  # The second is as format 1 gave it.
        events = copy.http.get("/v1/events", params={"after": cursor}).json()["events"]
        assert [event["contract_id"] for event in events] == ["NEW", "NEWER"]


def test_lists_are_paged_filtered_and_net_of_reversals(monitor):
    book = [
        contract(id=f"C{n}", holder=f"H{n % 2}", book="EQ", barrier=barrier("up", knock_out=f"{26 + n}"))
        for n in range(5)
    ]
    monitor.send(*book, *bars(3, 17, "24"), day_end(17), bar(17, "26", revision=1))

    def listed(path, **query):
        page = monitor.http.get(f"/v1/{path}", params=query).raise_for_status().json()
        rest = listed(path, **query | {"after": page["next"]}) if page["next"] else []
        return [row.get("contract_id", row["id"]) + row.get("amount", "") for row in page[path]] + rest

    assert listed("contracts", limit=2) == ["C0", "C1", "C2", "C3", "C4"]
    assert listed("contracts", party="H0", status="exercised", book="EQ", underlying="PETR4", limit=1) == ["C2", "C4"]
    assert (listed("contracts", search="C3"), listed("contracts", book="FX")) == (["C3"], [])
    assert listed("settlements", limit=1, party="H1") == ["C13000.00", "C33000.00"]
    assert listed("settlements", start="2023-01-19") == []
    totals = monitor.http.get("/desk/cash").json()["totals"]
    assert {row["party"]: row["net"] for row in totals} == {"BANK": "-12000.00", "H0": "6000.00", "H1": "6000.00"}


def test_payments_are_paged_exported_and_netted_and_an_overpayment_comes_back(monitor):
    book = [contract(), contract(id="D", holder="BANK", writer="FUND", quantity="300"), contract(id="E", holder=None)]
    monitor.send(*book, mark(17, "25"), day_end(17), day_end(18), mark(17, "24", revision=1))
    payments, first = monitor.payments(), monitor.http.get("/v1/payments", params={"limit": 2}).json()
    assert (len(payments), first["payments"]) == (9, payments[:2])
    assert monitor.http.get("/v1/payments", params={"after": first["next"]}).json()["payments"] == payments[2:]

    def exported(*names, **query):
        text = monitor.http.get("/v1/payments/export", params=query).content.decode("utf-8-sig")
        return sorted(" ".join(row[name] for name in names) for row in csv.DictReader(io.StringIO(text)))

    assert exported("id") == sorted(payment["id"] for payment in payments)
    assert exported("due_date", "payer", "amount", netted=True, party="FUND") == [
        "2023-01-18 BANK 1400.00",
        "2023-01-19 FUND 700.00",
    ]
    assert exported("contract_id", "amount", netted=True, start="2023-01-19") == [" 700.00", "E 1000.00", "E 2000.00"]
    workbook = monitor.http.get("/v1/payments/export", params={"format": "xlsx", "netted": True, "party": "FUND"})
    assert [cell.value for cell in openpyxl.load_workbook(io.BytesIO(workbook.content)).active["D"]][1:] == [1400, 700]


def test_doubted_cash_is_marked_in_the_settlements_and_is_no_payment_until_it_is_accepted(monitor):
    monitor.send(contract(), mark(16, "24"), day_end(17))

    def provisional():
        return [row["provisional"] for row in monitor.http.get("/v1/settlements").json()["settlements"]]

    assert (provisional(), monitor.payments()) == ([True], [])
    monitor.send(accept(date=17))
    assert (provisional(), paid(monitor.payments())) == ([False], ["BANK pays 1000.00"])


def test_the_index_is_kept_between_runs_and_built_again_for_another_history(serve, redis, prefix, tmp_path):
    for name, erase in (("FIRST", False), ("SECOND", True), ("THIRD", False)):
        monitor = serve("--redis", redis.url, UNSAVED, "--prefix", prefix, "--data-dir", tmp_path).start()
        monitor.send(contract(id=name), contract(id=f"{name}-2"))
        ids = [row["id"] for row in monitor.http.get("/v1/contracts").json()["contracts"]]
        assert monitor.stop() == 0
        if erase:
            assert ids == ["FIRST", "FIRST-2", "SECOND", "SECOND-2"]
            redis.client.delete(*redis.client.keys(f"{prefix}:*"))
    assert ids == ["THIRD", "THIRD-2"]


def test_users_text_stays_text_in_spreadsheets_and_logs(monitor):
    monitor.send(contract(id="=1+1", holder="@SUM(A1)", premium="1.5"))
    exported = monitor.http.get("/v1/settlements/export", params={"decimal": "comma"}).content.decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(exported), delimiter=";"))[1][1:5] == [
        "'=1+1",
        "premium",
        "1500,00",
        "'@SUM(A1)",
    ]
    sheet = openpyxl.load_workbook(io.BytesIO(monitor.http.get("/v1/settlements/export?format=xlsx").content)).active
    assert [(cell.value, cell.data_type) for cell in (sheet["B2"], sheet["D2"])] == [("=1+1", "s"), (1500, "n")]
    monitor.post(contract(**{"x\n\x1b[31mERROR forged": 1}))
    assert "forged" in monitor.log and "\x1b" not in monitor.log and "\nERROR forged" not in monitor.log


def test_an_upload_is_read_like_a_file(monitor):
    prices = "Date,Close,Adj Close\n2023-01-17,24,1\n"
    asked = monitor.http.post("/v1/files", params={"name": "petr.csv"}, content=prices)
    assert (asked.status_code, asked.json()["detail"].startswith("petr.csv: the file does not name")) == (400, True)
    receipt = monitor.http.post("/v1/files", params={"symbol": "PETR4"}, content=prices).json()
    assert (receipt["accepted"], "back-adjusted" in receipt["warnings"][0]) == (1, True)


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://elsewhere.example"},
        {"origin": "null"},
        {"sec-fetch-site": "same-site"},
        {"host": "rebound.example"},
    ],
)
def test_a_page_from_another_origin_cannot_send_commands(monitor, headers):
    assert monitor.http.post("/v1/records", json=contract(), headers=headers).status_code == 403
    assert monitor.events() == []
    assert monitor.http.post("/v1/records", json=contract(), headers={"origin": monitor.url}).status_code == 200


def test_with_tokens_a_reader_reads_and_only_an_operator_sends(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path, env=TOKENS).start()

    def statuses(token):
        headers = {"authorization": f"Bearer {token}"} if token else {}
        reads = [monitor.http.get(path, headers=headers) for path in ("/v1/events", "/desk/watch", "/metrics")]
        return [
            answer.status_code
            for answer in (*reads, monitor.http.post("/v1/records", json=contract(), headers=headers))
        ]

    assert statuses(None) == statuses("a-token-that-is-wrong") == [401] * 4
    assert (statuses(READER), statuses(OPERATOR)) == ([200, 200, 200, 403], [200] * 4)
    assert monitor.http.get("/").status_code == 200
    assert "Set GATILHO_TOKEN" in gatilho("show", "C", "--url", monitor.url).stderr
    assert gatilho("show", "C", "--url", monitor.url, env={"GATILHO_TOKEN": READER}).returncode == 0


def test_binding_beyond_loopback_without_tokens_is_refused(tmp_path):
    result = gatilho("serve", "--host", "0.0.0.0", "--data-dir", tmp_path)
    assert (result.returncode, "needs tokens" in result.stderr) == (2, True)


def test_a_request_too_large_or_too_soon_is_refused(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path, env={"GATILHO_RATE_LIMIT": "1"}).start()
    assert monitor.http.post("/v1/records", content=iter([b" " * limits.REQUEST_BYTES, b" "])).status_code == 413
    assert 429 in {monitor.http.get("/v1/status").status_code for _ in range(50)}
    assert monitor.ready


@pytest.mark.long
def test_schemathesis_finds_no_server_error(monitor, tmp_path):
    monitor.send(contract(premium="1"), quote(3, "24"), command("block_exercise"))
    schemathesis = [Path(sys.executable).with_name("schemathesis"), "run", f"{monitor.url}/openapi.json"]
    options = ["--checks", "not_a_server_error,response_schema_conformance", "--max-examples", "15", "--seed", "1"]
    # The stream never ends, so no request to it would.
    options += ["--phases", "examples,fuzzing", "--exclude-path", "/v1/events/stream", "--suppress-health-check", "all"]
    result = subprocess.run([*schemathesis, *options], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout[-4_000:]
    assert "Traceback" not in monitor.log

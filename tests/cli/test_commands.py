"""The command line, as a user runs it."""

import gzip
import json
import os
import pty
import re
import resource
import signal
import subprocess
from pathlib import Path

import pytest
from ports import free_port, until
from samples import TAPE, tape_row
from scenes import barrier, bars, contract, day_end, leg, mark, paid, structure
from servers import CLEAN_ENVIRONMENT, GATILHO, gatilho
from subscriber import facts_of

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = [EXAMPLES / name for name in ("book.csv", "prices.csv", "commands.jsonl")]


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    events = tmp_path_factory.mktemp("replay") / "events.jsonl"
    result = gatilho("replay", *FILES, "--events", events)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout, events


def events_in(text):
    return [json.loads(line) for line in text.splitlines()]


def test_replay_prints_a_summary_and_explain_gives_the_working(replayed):
    summary, events = replayed
    assert summary.startswith("Replayed 6 contracts through 2023-01-10")
    explained = gatilho("explain", "ASIAN", "--events", events).stdout
    for line in (
        "used the official close of IBOV on 2023-01-04, revision 0: 105300.50",
        "= cut((105300 + 107650 + 109100) / 3, 8)",
        "= 11750.00",
    ):
        assert line in explained


def test_load_gives_a_monitor_what_replay_gives_and_the_looking_commands_show_it(serve, replayed, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data").start()
    url = ("--url", monitor.url)
    following = subprocess.Popen([*GATILHO, "events", "--follow", *url], stdout=subprocess.PIPE, env=CLEAN_ENVIRONMENT)
    try:
        assert gatilho("load", *FILES, *url).stdout == "Sent 18 records; 0 rejected.\n"
        assert gatilho("close-day", "2023-01-10", *url).returncode == 0
        assert [json.loads(following.stdout.readline()) for _ in monitor.events()] == monitor.events()
    finally:
        following.kill()
        following.communicate()
    assert facts_of(monitor.events()) == facts_of(events_in(replayed[1].read_text()))
    assert not [event for event in monitor.events() if event["type"] == "reversed"]
    assert "UP-AND-OUT is knocked_out" in gatilho("show", "UP-AND-OUT", *url).stdout
    (tmp_path / "again.jsonl").write_text("\n" + json.dumps(contract(id="VANILLA")))
    again = gatilho("load", tmp_path / "again.jsonl", *url)
    assert (again.returncode, "again.jsonl, line 2 (VANILLA): id: VANILLA is already" in again.stderr) == (1, True)


def test_replay_says_what_is_doubted_how_much_waits_and_what_would_settle_it(tmp_path):
    records = (contract(premium="2"), mark(16, "30"), day_end(17))
    (tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, records)))
    summary = gatilho("replay", "in.jsonl", "--events", "events", "--payments", "payments", cwd=tmp_path).stdout
    assert "Doubts stand on 1 contract, and BRL 7,000.00 is held back." in summary
    assert paid(events_in((tmp_path / "payments").read_text())) == ["FUND pays 2000.00"]
    shown = (gatilho(command, "C", "--events", "events", cwd=tmp_path).stdout for command in ("show", "explain"))
    for text in (summary, *shown):
        assert "Send the price of PETR4 for 2023-01-17" in " ".join(text.split())


def test_show_and_explain_say_what_each_held_sum_waits_for(serve, tmp_path):
    watched = leg("sold", "call", "21", barrier=barrier("up", knock_out="40"))
    records = [structure(leg("bought", "call", "20"), watched), *bars(3, 9, "24"), *bars(11, 17, "24"), day_end(17)]
    monitor = serve("--data-dir", tmp_path / "data").start()
    monitor.send(*records)
    (tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, records)))
    assert "S/2 (BRL 7,000.00), unobserved" in gatilho("replay", "in.jsonl", "--events", "events", cwd=tmp_path).stdout
    cash, cause = (
        "exercise BRL 4,000.00 from BANK to FUND on 2023-01-18",
        "the doubt unobserved (PETR4, 2023-01-10) of leg S/2",
    )
    for arguments in (("show", "S"), ("show", "S/1"), ("explain", "S")):
        assert f"{cash} waits for {cause}" in " ".join(gatilho(*arguments, "--url", monitor.url).stdout.split())
    from_a_file = gatilho("show", "S/1", "--events", "events", cwd=tmp_path).stdout
    assert f"Not confirmed: {cash}. It was held for {cause}." in " ".join(from_a_file.split())


def test_accept_releases_the_cash_and_payments_prints_it(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path).start()
    monitor.send(contract(), mark(16, "30"), day_end(17))
    env = {"GATILHO_URL": monitor.url}
    for mistake, status in ((["NOBODY"], 1), (["--symbol", "PETR4"], 2), ([], 2)):
        refused = gatilho("accept", *mistake, "--by", "desk", env=env)
        assert (refused.returncode, "Traceback" in refused.stderr) == (status, False)
    assert gatilho("accept", "--symbol", "PETR4", "--date", "2023-01-17", "--by", "desk", env=env).returncode == 0
    assert paid(events_in(gatilho("payments", env=env).stdout)) == ["BANK pays 7000.00"]


def test_close_day_asks_on_a_terminal_before_it_ends_today_ahead_of_the_cut_off(serve, tmp_path):
    monitor, (keyboard, terminal) = serve("--data-dir", tmp_path).start(), pty.openpty()
    env = {"GATILHO_URL": monitor.url, "GATILHO_CUT_OFF": "23:59:59.999999"}
    with os.fdopen(keyboard, "wb", buffering=0) as keys, os.fdopen(terminal) as stdin:
        for answer in (b"n\n", b"y\n"):
            assert monitor.http.get("/v1/status").json()["ended"] is None
            keys.write(answer)
            assert "End today?" in gatilho("close-day", env=env, stdin=stdin).stdout
    assert monitor.http.get("/v1/status").json()["ended"]


def test_reconcile_lists_each_break(replayed, tmp_path):
    rows = [
        "VANILLA;Exercido;;7.500,00;11/01/2023",
        "VANILLA;;Antecipação;-4.200,00;",
        "CAPPED;Vencido;;10.000,01;12/01/2023",
        "GHOST;;;1,00;",
    ]
    (statement := tmp_path / "b3.csv").write_text(
        "\n".join(["Contrato;Situação;Motivo;Valor;Data de liquidação", *rows])
    )
    result = gatilho("reconcile", statement, "--events", replayed[1])
    lines = [" ".join(line.split()).partition(f" {tmp_path}")[0] for line in result.stdout.splitlines()[2:]]
    assert (result.returncode, lines) == (1, [
        "CAPPED status exercised expired",
        "GHOST contract absent present",
        "VANILLA unwind payer BANK-B FUND-A",
        "CAPPED pay date 2023-01-11 2023-01-12",
        "CAPPED amount 10000.00 10000.01",
        "Compared 3 contracts: 5 breaks. 4 of the monitor's are not in the file.",
    ])  # fmt: skip


def test_check_reports_every_files_problems_at_once(tmp_path):
    (tmp_path / "book.csv").write_text(FILES[0].read_text().replace("24.00", "21.00").replace("5.40", "5,40"))
    (tmp_path / "noise").write_text("hello")
    result = gatilho("check", "noise", "book.csv", FILES[1], cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "Read 10 marks, 4 contracts. 3 problems.\n")
    assert (
        "book.csv, row 3 (CAPPED): a call's limit must be above its strike: limit 21.00, strike 23.00" in result.stderr
    )


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["replay", "absent.csv"], 2, "absent.csv: No such file"),
        (["replay", FILES[0], "--through", "2099-01-01"], 2, "future"),
        (["replay", FILES[0], "--events", FILES[0]], 2, "would overwrite"),
        (["close-day", "2099-01-01"], 2, "future"),
        (["replay", FILES[2]], 1, "commands.jsonl, line 1 (U-1): contract_id: VANILLA is not registered"),
        (["show", "C", "--url", f"127.0.0.1:{free_port()}"], 3, "cannot reach a monitor at http://127.0.0.1:"),
        (["load", FILES[0], "--kafka", f"127.0.0.1:{free_port()}"], 3, "cannot reach Kafka at 127.0.0.1:"),
        (["serve", "--cut-off", "25:00"], 2, "--cut-off"),
        (["series", "DOLAHBB"], 2, "neither a code"),
        (["model-price", "IAPF27", "--date", "2026-01-12", "--rate", "10"], 2, "IAP needs --spot"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_mistake_gets_its_exit_status_and_no_traceback(arguments, status, said, tmp_path):
    result = gatilho(*arguments, cwd=tmp_path)
    assert (result.returncode, said in result.stderr, "Traceback" in result.stderr) == (status, True, False)


def test_an_archive_that_unpacks_without_end_is_refused_under_a_memory_cap(tmp_path):
    (bomb := tmp_path / "bomb.gz").write_bytes(
        gzip.compress(b'{"type":"day_end","date":"2023-01-03"}\n') + gzip.compress(b" " * 2**20 + b"\n") * 2_500
    )

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))

    result = gatilho("replay", bomb, preexec_fn=cap)
    assert (result.returncode, "unpacks to more than" in result.stderr) == (2, True)


@pytest.mark.parametrize("start", [b'{"type":"day_end","date":"2023-01-03"}', b"symbol,date,close"])
def test_a_small_archive_of_blank_lines_is_refused_by_their_number(start, tmp_path):
    (tmp_path / "blank.gz").write_bytes(gzip.compress(start + b"\n" * 60_000_000))
    result = gatilho("check", tmp_path / "blank.gz")
    assert (result.returncode, "unpacks to more than 2,097,152 lines" in result.stderr) == (2, True)


def test_reconcile_takes_the_monitors_own_exports(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data").start()
    monitor.send(contract(id="=1+1", premium="1.5"), mark(17, "25"), day_end(17), mark(17, "24.005", revision=1))

    def reconciled(what, **query):
        (tmp_path / "export").write_bytes(monitor.http.get(f"/v1/{what}/export", params=query).content)
        result = gatilho("reconcile", tmp_path / "export", "--whole-book", "--url", monitor.url)
        return result.stdout + result.stderr

    for what, query in (("settlements", {}), ("settlements", {"format": "xlsx"}), ("payments", {"decimal": "comma"})):
        assert reconciled(what, **query).splitlines()[1:] == ["Compared 1 contract: 0 breaks."]
    assert "export them without netting" in reconciled("payments", netted=True)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (
            "series DOLFHBB --date 2014-12-12",
            {"right": "call", "style": "european", "number": 73, "expiry": "2015-01-02"},
        ),
        ("model-price DI1F27 --date 2026-01-12 --rate 13.741", {"price": "88324.26"}),
        ("model-price BRIQ15 --date 2015-07-20 --spot 8800.99 --rate 13.7 --coupon 0.5", {"price": "8843"}),
        (
            "model-price EBRU15 --date 2015-07-20 --expiry 2015-09-15 --spot 1.085 --dollar DOLU15=3250 --dollar DOLV15=3285",
            {"price": "3542.475"},
        ),
        (
            "premium --model black --right call --price 100 --strike 105 --volatility 20 --rate 10 --days 126",
            {"premium": pytest.approx(3.4496, abs=1e-4)},
        ),
        (
            "premium --product BGI --right call --price 100 --strike 105 --premium 3.4496 --rate 10 --days 126",
            {"volatility": pytest.approx(20, abs=1e-3)},
        ),
    ],
)
def test_a_figure_is_printed_as_json(command, expected):
    printed = json.loads(gatilho(*command.split(), "--json").stdout)
    assert {name: printed[name] for name in expected} == expected


def test_settlement_prices_come_from_session_records_a_table_or_b3s_tape(tmp_path):
    assert [(each["symbol"], each["price"], each["procedure"]) for each in events_in(gatilho("settlement-price", EXAMPLES / "session.jsonl", "--json").stdout)] == [
        ("BGIV17", "132.75", "window"), ("BGIX17", "132.50", "valid_spread"),
    ]  # fmt: skip
    rows = (
        tape_row(0, "132,700", "162000000", 1),
        tape_row(0, "1,000", "162100000", 2, buyer=120),
        tape_row(0, "2,000", "162200000", 3),
    )
    (tmp_path / "tape").write_text(TAPE + "".join(rows) + tape_row(2, "2,000", "162200000", 3))
    (tmp_path / "table").write_text(
        "symbol,time,price,quantity,direct\nBGIV17,2017-07-20T16:24:00-03:00,132.90,10,no\n"
    )
    (tmp_path / "marks").write_text("symbol,date,settlement\nBGIV17,2017-07-20,132.75\n")
    assert (
        "BGIV17  2017-07-20  132.80  (B3 published 132.75)"
        in gatilho("settlement-price", "tape", "table", "marks", cwd=tmp_path).stdout
    )


def test_the_demo_says_that_it_is_simulated_gives_its_address_and_has_a_living_book(serve):
    demo = serve(command="demo", manual=False, env={"GATILHO_KAFKA": "nowhere:1"}).start()
    until(lambda: f"Dashboard: {demo.url}" in demo.log, "the address")
    assert demo.log.startswith("SIMULATED MARKET")
    assert {"knocked_in", "knocked_out", "fixing", "exercised", "adjusted"} <= {
        event["type"] for event in demo.events()
    }
    until(lambda: "SIM-STALE-2  doubted" in demo.log, "the end of the first live day", 180)
    assert re.search(r"SIM-PRINT +knocked_out.*SIM-PRINT +reversed.*/2 +registered", demo.log, re.S)
    demo.process.send_signal(signal.SIGINT)
    assert demo.process.wait(60) == 0

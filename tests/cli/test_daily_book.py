"""A desk's workbook, from its first check to loading each day's copy."""

import os
import subprocess

import pytest
from scenes import command, day_end, mark
from servers import CLEAN_ENVIRONMENT, GATILHO, gatilho

from desk import ROWS, answered, desk_book

NEW = ROWS[0] | {"Nº Operação": "OP-3"}
MAPPED = ("--mapping", "book.mapping.toml")


@pytest.fixture
def run(tmp_path):
    def run(*arguments, rows=None):
        if rows:
            (tmp_path / "book.xlsx").write_bytes(desk_book(rows))
        result = gatilho(*arguments, cwd=tmp_path)
        return result.returncode, " ".join((result.stdout + result.stderr).split())

    status, said = run("check", "book.xlsx", rows=ROWS)
    assert status == 2
    for part in ("Compra/Venda side", "Trader pass over", "It lacks: asset, monitoring.", "Wrote book.mapping.toml"):
        assert part in said
    (mapping := tmp_path / "book.mapping.toml").write_text(answered(mapping.read_text()))
    return run


def test_the_book_replays_and_is_compared_with_an_earlier_copy(run, tmp_path):
    assert "exists already, and was left as it is" in run("check", "book.xlsx")[1]
    (tmp_path / "prices.csv").write_text("symbol,date,high,low,close\nPETR4,2023-01-03,24.15,23,24\n")
    status, said = run("replay", "book.xlsx", "prices.csv", *MAPPED, "--through", "2023-01-17")
    assert (status, "knocked_out 1" in said, "rebate 1 1,000.00" in said) == (0, True, True)
    (tmp_path / "book.xlsx").rename(tmp_path / "old.xlsx")
    status, said = run("check", "book.xlsx", *MAPPED, "--previous", "old.xlsx", rows=[ROWS[1] | {"Strike": 26}, NEW])
    assert status == 0
    assert (
        "OP-2 changed strike 25 26 OP-1 gone OP-3 new Against old.xlsx: 1 new, 1 changed, 1 gone, 0 unchanged" in said
    )


def test_each_days_copy_shows_its_changes_and_sends_only_what_was_asked_for(run, serve, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data").start()
    load = ("load", "book.xlsx", *MAPPED, "--url", monitor.url)

    def types():
        return [
            f"{event['contract_id']} {event['type']}" for event in monitor.events() if event["type"] != "settlement"
        ]

    monitor.send(day_end(2))
    assert run(*load) == (0, "Against the monitor: 2 new, 0 changed, 0 gone, 0 unchanged. Sent 2 records; 0 rejected.")
    others = {
        "asset": "equity",
        "underlying": "PETR4",
        "right": "put",
        "strike": "9",
        "quantity": "1",
        "holder": "Other",
    }
    monitor.send({"type": "contract", "id": "X", "trade_date": "2023-01-02", "expiry": "2023-01-17", **others})
    before = types()

    tomorrow = [ROWS[1] | {"Barreira": 22, "Rebate": 0.2}, NEW]
    status, said = run(*load, "--dry-run", rows=tomorrow)
    assert "barrier.knock_in 22.5 22 OP-2 changed rebate 0.2 OP-1 gone OP-3 new" in said
    assert (status, "1 new, 1 changed, 1 gone, 0 unchanged" in said, types()) == (1, True, before)

    status, said = run(*load, "--amend", "--by", "desk")
    assert (status, said.endswith("Sent 2 records; 0 rejected.")) == (0, True)
    terms = monitor.http.get("/v1/contracts/OP-2").json()["terms"]
    assert (terms["barrier"]["knock_in"], terms["rebate"]) == ("22", "0.2")
    assert {"OP-2 amended", "OP-3 registered"} <= set(types())
    assert monitor.http.get("/v1/contracts/OP-1").json()["status"] == "active"

    # The desk lowers the quantity after an unwind. That is no change, and a third figure is not amended over it.
    monitor.send(
        {"type": "unwind", "id": "U", "contract_id": "OP-3", "date": "2023-01-05", "quantity": "4000", "premium": "1"}
    )
    said = run(*load, rows=[ROWS[0], tomorrow[0], NEW | {"Quantidade": 6_000}])[1]
    assert said == "Against the monitor: 0 new, 0 changed, 0 gone, 3 unchanged. Sent 0 records; 0 rejected."
    status, said = run(*load, "--amend", "--by", "desk", rows=[NEW | {"Quantidade": 5_000}])
    assert (status, "an unwind or a corporate action has changed it" in said) == (1, True)

    (tmp_path / "close.csv").write_text("symbol,date,close\nPETR4,2023-01-03,22\n")
    monitor.send({"type": "mark", "symbol": "PETR4", "date": "2023-01-03", "close": "23"})
    assert run("load", "close.csv", "--url", monitor.url)[0] == 1
    assert run("load", "close.csv", "--url", monitor.url, "--revision", "1") == (0, "Sent 1 record; 0 rejected.")


def test_a_book_with_a_structure_is_compared_leg_by_leg_and_a_transfer_is_no_change(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data").start()

    def load(holder="FUND", level="30.00", name="S"):
        (tmp_path / "book.csv").write_text(
            "id,structure,right,strike,holder,writer,up_out,monitoring,asset,underlying,quantity,trade_date,expiry\n"
            f"P,{name},put,21.00,{holder},BANK,,,equity,PETR4,1000,2023-01-02,2023-01-17\n"
            f"K,{name},call,26.00,BANK,{holder},{level},discrete,equity,PETR4,1000,2023-01-02,2023-01-17\n"
        )
        result = gatilho("load", "book.csv", "--url", monitor.url, "--amend", "--by", "desk", "--yes", cwd=tmp_path)
        return " ".join((result.stdout + result.stderr).split())

    assert "Sent 1 record; 0 rejected" in load()
    assert "K changed barriers.knock_out 30.00 31.00" in load(level="31.00")
    monitor.send(command("transfer", "T", "S", date=4, holder="NEW"), day_end(4))
    assert "2 unchanged. Sent 0 records" in load("NEW", "31.00")
    assert "it has been transferred" in load("OTHER", "31.00")
    assert "legs.0.id: P is already registered" in load("NEW", "31.00", "S2")
    monitor.send(mark(17, "27"), day_end(17))
    shown = " ".join(gatilho("show", "S", "--url", monitor.url).stdout.split())
    assert "K sold call on 1000 PETR4 at 26.00, to 2023-01-17 exercised" in shown
    assert "2023-01-18 NEW BANK 1,000.00 provisional" in shown
    assert "cut(1.00 * 1000, 2)" in gatilho("explain", "S", "--url", monitor.url).stdout


OLD = "id,asset,underlying,right,strike,quantity,premium,trade_date,expiry\nC,equity,PETR4,call,23,1000,2,2022-06-01,2023-06-01"


def test_an_old_book_is_loaded_with_a_warning_where_nobody_can_be_asked(monitor, tmp_path):
    (book := tmp_path / "book.csv").write_text(OLD)
    assert "so it would all be PAID" in gatilho("load", book, "--dry-run", "--url", monitor.url).stderr
    monitor.send(day_end(17))
    loaded = gatilho("load", book, "--url", monitor.url)
    assert (loaded.returncode, "1 contract would raise 2,000.00 of cash up to 2023-01-17" in loaded.stderr) == (0, True)
    assert ([event.get("reason") for event in monitor.events() if event["type"] == "doubted"], monitor.payments()) == (
        ["old_cash"],
        [],
    )


def test_on_a_terminal_the_opening_is_asked_for_once_and_later_copies_need_none(monitor, tmp_path):
    (book := tmp_path / "book.csv").write_text(OLD)
    monitor.send(day_end(17))
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"soon\n2023-01-17\nas_traded\n")
    command = [*GATILHO, "load", book, "--url", monitor.url]
    assert subprocess.run(command, stdin=terminal, stdout=terminal, env=CLEAN_ENVIRONMENT, timeout=120).returncode == 0
    assert os.read(keyboard, 10_000).count(b"This is an old book") == 1
    for each in (keyboard, terminal):
        os.close(each)
    (registered,) = monitor.events()
    assert registered["terms"]["opening"] == {"date": "2023-01-17", "terms": "as_traded"}
    again = gatilho("load", book, "--url", monitor.url)
    assert (again.returncode, "old book" in again.stderr, "1 unchanged" in again.stderr) == (0, False, True), again

"""A large question is answered by another process, as the monitor's own would have answered it."""

import csv
import io
import json
import pickle
import re
from contextlib import suppress

import openpyxl
import psutil
import pytest
from people import add_users, client
from ports import until
from scenes import bar, barrier, command, contract, day_end, mark, note, observation

from gatilho.desk.helpers import MOST_IN_PLACE
from gatilho.state.archive.postgresql import Postgresql
from gatilho.state.archive.tables import Archive
from gatilho.state.connection import Store

BOOK = [
    contract(barrier=barrier("up", knock_out="28"), rebate="0.10", rebate_at="hit"),
    contract(id="THEIRS", holder="OTHER"),
    note(observation(17, coupon="5"), id="N"),
    bar(2, "24"),
]
PREVIEWS = [
    [mark(17, "29"), day_end(17)],
    [contract(id="NEW", underlying="petr4"), contract(id="CLOSED", expiry=14)],
    [command("unwind", "U", quantity="99999", date="2023-01-05"), command("cancel", "X", "THEIRS")],
]


def preview(http, records, language):
    return http.post(
        "/desk/preview", content="\n".join(map(json.dumps, records)), headers={"gatilho-language": language}
    )


def add_others(monitor):
    monitor.send(
        *(contract(id=f"V{n}", underlying="VALE3", holder="OTHER", expiry=31) for n in range(MOST_IN_PLACE + 1))
    )


def test_each_user_gets_the_same_preview_from_a_helper_in_either_language(monitor, tmp_path):
    monitor.send(*BOOK)
    users = {"desk": {"roles": ["operator"]}, "fund": {"roles": ["operator"], "parties": ["FUND"]}}
    clients = [client(monitor, token) for token in add_users(tmp_path / "data/users.json", **users).values()]

    def answers():
        asked = ((http, records, each) for http in clients for records in PREVIEWS for each in ("en", "pt"))
        found = [preview(http, records, each).raise_for_status().text for http, records, each in asked]
        return [re.sub(r'"at":"[^"]*"', "", each) for each in found]

    in_place = answers()
    assert not monitor.helpers and len(set(in_place)) >= 8
    monitor.http = clients[0]
    add_others(monitor)
    assert answers() == in_place
    assert len(monitor.helpers) == 1


def test_a_helper_that_dies_is_replaced_and_none_outlives_its_monitor(monitor):
    def what_if():
        return monitor.http.get("/v1/what-if", params={"move": "10"})

    add_others(monitor)
    monitor.send(bar(2, "24", symbol="VALE3"))
    first = until(lambda: what_if().json().get("contracts"), "the what-if")
    assert [each["change"] for each in first] == ["2400.00"] * (MOST_IN_PLACE + 1)
    (helper,) = monitor.helpers
    helper.kill()
    assert until(lambda: what_if().json().get("contracts"), "another helper") == first
    (helper,) = monitor.helpers
    monitor.kill()
    with suppress(psutil.NoSuchProcess):
        until(lambda: helper.status() == psutil.STATUS_ZOMBIE, "the helper to end")


@pytest.mark.parametrize(
    "address",
    [
        "/desk/watch?export=contracts&status=exercised",
        "/v1/settlements/export?",
        "/v1/payments/export?",
        "/v1/reports/book?date=2023-01-05",
        "/v1/reports/calendar?start=2023-01-01&end=2023-02-10",
    ],
)
def test_a_large_workbook_is_written_by_a_helper_and_has_the_rows_of_its_csv(address, monitor):
    add_others(monitor)
    monitor.send(bar(31, "24", symbol="VALE3"), day_end(31))
    text, file = (monitor.http.get(f"{address}&language=pt&format={each}") for each in ("csv", "xlsx"))
    lines = list(csv.reader(text.raise_for_status().text.removeprefix("\ufeff").splitlines()))
    rows = list(openpyxl.load_workbook(io.BytesIO(file.raise_for_status().content)).worksheets[0].values)
    assert len(rows) == len(lines) > MOST_IN_PLACE and len(monitor.helpers) == 1
    for row, line in zip(rows, lines, strict=True):
        assert all(cell == spelt for cell, spelt in zip(row, line, strict=True) if isinstance(cell, str))


def test_a_store_with_an_archive_in_postgresql_can_be_sent_to_a_helper():
    store = Store("redis://127.0.0.1:1", "bank", Archive(Postgresql("postgresql://desk@127.0.0.1:1/old", "old")))
    sent = pickle.loads(pickle.dumps(store))
    assert (sent.address, sent.prefix, sent.archive.address) == (store.address, "bank", "old")

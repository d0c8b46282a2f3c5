"""The calendar, the book on a past day, a client's statement and a knock's certificate."""

import io

import openpyxl
import pytest
from deals import DAYS, PRODUCTS, booking, session
from scenes import action, average, bar, barrier, bars, bust, command, contract, day_end, quote
from servers import Serve, gatilho

JANUARY = {"start": "2023-01-01", "end": "2023-01-31"}


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    with Serve(folder / "log", "--data-dir", folder / "data") as running:
        later = barrier("down", "discrete", knock_out="10", start=11, end=12)
        running.send(
            day_end("2022-12-30"),
            contract(premium="1", barrier=barrier("up", knock_out="28"), product="<b>P", references={"b3": "23A1"}),
            contract(id="ASIAN", average=average(10, 17), barrier=later, holder="CLI"),
            contract(id="BUSTED", barrier=barrier("down", knock_out="20"), holder="CLI"),
            *(bar(2, "24"), day_end(2), quote(3, "19.90"), day_end(3)),
            *(bust(3, "19.90"), contract(id="LATE", holder="CLI"), action(3, ("dividend", "1")), bar(3, "24")),
            *(command("transfer", "T", "ASIAN", date=4, holder="NEW"), quote(4, "28.05", "10:07:00"), day_end(4)),
        )
        yield running


def rows(monitor, name, *columns, part=0, **asked):
    shown = monitor.http.get(f"/v1/reports/{name}", params=asked).raise_for_status().json()["parts"][part]
    assert {len(cells) for cells in shown["cells"]} <= {len(shown["headings"])}
    found = shown["rows"]
    return [" ".join(str(row[column]) for column in columns if row[column] is not None) for row in found]


def test_the_calendar_has_what_fixes_opens_closes_expires_and_pays(monitor):
    assert rows(monitor, "calendar", "date", "kind", party="NEW", **JANUARY) == [
        *("2023-01-10 fixing", "2023-01-11 window_opens", "2023-01-12 window_closes"),
        *("2023-01-17 fixing", "2023-01-17 expiry", "2023-01-18 may_pay"),
    ]
    assert rows(monitor, "calendar", "kind", "payer", "amount", product="<b>P", **JANUARY)[0] == "payment FUND 1000.00"
    assert monitor.http.get("/v1/reports/calendar?start=2023-01-05&end=2023-01-04").status_code == 400


def test_the_book_of_a_past_day_has_nothing_that_was_learnt_later(monitor):
    def book(day, **more):
        return rows(monitor, "book", "contract_id", "status", "holder", "strike", date=f"2023-01-0{day}", **more)

    assert book(1) == []
    assert book(3, party="CLI", ended=True) == ["ASIAN active CLI 23.00", "BUSTED knocked_out CLI 23.00"]
    assert book(4, party="CLI") == ["BUSTED active CLI 22.00", "LATE active CLI 22.00"]


def test_the_book_of_every_product_stays_as_it_was_on_the_day_and_agrees_with_the_lists(serve, tmp_path):
    own, books = serve("--data-dir", tmp_path / "data").start(), {}
    own.send(
        *(booking(each, "share", f"P{n}", underlying="C") for n, each in enumerate(PRODUCTS) if "listed" not in each)
    )
    own.send(action(DAYS[6], ("bonus", "1"), symbol="C"))

    def book(day):
        return own.http.get("/v1/reports/book", params={"date": day, "ended": True}).json()["parts"][0]["rows"]

    def figures(row):
        return row["status"], row["holder"], row["expiry"], float(row["quantity"]), float(row["strike"] or 0)

    for number, day in enumerate(DAYS):
        own.send(*session(day, f"20.{number % 7}"))
        books[day], listed = book(day), own.http.get("/v1/contracts?limit=1000").json()["contracts"]
        now = {each["id"]: each for each in listed}
        for row in (row for row in books[day] if not row["percent_of"]):
            assert figures(row) == figures(now[row["contract_id"]]), (day, row)
    own.send(*(bar(day, "17", "C", revision=1) for day in DAYS[4:]))
    assert len(books[DAYS[-1]]) == len(listed) and {day: book(day) for day in DAYS} == books


def test_a_statement_is_signed_from_the_clients_side_and_reconciles(monitor):
    assert rows(monitor, "statement", "reason", "amount", party="FUND", **JANUARY) == ["premium -1000.00"]
    assert rows(monitor, "statement", "contract_id", "status", part=2, party="FUND", **JANUARY) == ["C knocked_out"]
    file = monitor.http.get("/v1/reports/statement", params={"party": "FUND", "format": "csv", **JANUARY}).content
    assert monitor.http.post("/v1/reconciliation?party=FUND", content=file).json()["is_clear"]


def test_a_certificate_has_the_trade_and_only_a_knock_that_stands_has_one(monitor):
    assert rows(monitor, "certificate", "kind", "level", "price", "state", contract_id="C") == [
        "knocked_out 27.00 28.05 confirmed"
    ]
    assert rows(monitor, "certificate", "source", "time", part=1, contract_id="C") == [
        "live_trade 2023-01-04T10:07:00-03:00"
    ]
    assert monitor.http.get("/v1/reports/certificate?contract_id=BUSTED").status_code == 404


def test_a_knock_that_was_given_or_ruled_is_certified_with_no_price(serve, tmp_path):
    own, terms = serve("--data-dir", tmp_path / "data").start(), {"barrier": barrier("up", knock_in="28")}
    opening = {"date": "2023-01-05", "terms": "as_of_date", "knocked_in": "2023-01-04"}
    ruling = command("override", target="knock_in", date=4, fired=True)
    own.send(contract(id="GIVEN", opening=opening, **terms), contract(**terms), ruling, day_end(5))
    for name in ("GIVEN", "C"):
        assert rows(own, "certificate", "level", "price", "date", contract_id=name) == ["28 2023-01-04"]


@pytest.mark.parametrize("language", ["en", "pt"])
@pytest.mark.parametrize(
    "asked",
    [
        "calendar 2023-01-01 2023-01-31",
        "book 2023-01-04 --ended",
        "statement FUND 2023-01-01 2023-01-31",
        "certificate C",
    ],
)
def test_each_report_comes_from_the_command_line_in_every_format(monitor, tmp_path, asked, language):
    def run(*more):
        done = gatilho("report", *asked.split(), "--language", language, "--url", monitor.url, *more)
        assert done.returncode == 0, done.stderr
        return more[1].read_bytes() if more else done.stdout

    assert "<b>P" in run()
    page = run("--out", tmp_path / "a.html").decode()
    assert "&lt;b&gt;P" in page and "<b>" not in page
    sheets = openpyxl.load_workbook(io.BytesIO(run("--out", tmp_path / "a.xlsx"))).worksheets
    assert sheets[0].max_row == len(run("--out", tmp_path / "a.csv").splitlines()) > 1


def test_a_book_of_two_thousand_is_whole(serve, tmp_path):
    own = serve("--data-dir", tmp_path / "data").start()
    own.send(*(contract(id=f"C{number}") for number in range(2_000)), *bars(2, 3, "24"), day_end(3))
    assert len(rows(own, "book", "contract_id", date="2023-01-03")) == 2_000
    assert len(rows(own, "calendar", "contract_id", **JANUARY)) == 4_000

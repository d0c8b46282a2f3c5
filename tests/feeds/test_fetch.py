"""Official figures, from a publisher on loopback."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import pytest
from ports import until
from publisher import ERROR_PAGE, Publisher, zipped
from scenes import action, average, barrier, contract, day_end, mark, paid
from servers import gatilho

from gatilho.feeds.official.fetcher import Fetcher, Outcome, Wanted
from gatilho.feeds.official.schedule import Plan
from gatilho.models.feeds import Need

WEEK = [date(2023, 1, n) for n in (2, 3, 4, 5, 6, 9)]
BEFORE = [date(2022, 12, 29), date(2022, 12, 30)]
SHARE = Wanted("PETR4", "share", WEEK[:1])


@pytest.fixture
def publisher():
    with Publisher() as running:
        for day in BEFORE + WEEK:
            running.shares[day] = {
                "PETR4": ("24.50", "23.50", "24.00", 100 + (day >= WEEK[3])),
                "VALE3": ("1", "1", "1"),
            }
            running.indices[day], running.futures[day] = {"IBOV": (106_000, 104_000, 105_000)}, {"BGIG23": "290.5"}
            running.ptax[day], running.rates[day] = {"USD": "5.25", "EUR": "5.5"}, {12: "0.050788", 1178: "13.65"}
        running.company = {"cashDividends": [dividend("0,50", "04/01/2023")]}
        yield running


def dividend(rate, cum_day, isin="BRPETRACNPR6"):
    return {"isinCode": isin, "label": "DIVIDENDO", "rate": rate, "lastDatePrior": cum_day}


def fetched(publisher, *wanted, today=WEEK[-1], **addresses):
    fetcher = Fetcher(replace(publisher.addresses, **addresses), today)
    return [item.record for batch in fetcher.batches(wanted) for item in batch], fetcher.outcome


def test_each_kind_comes_from_its_own_source_with_actions_first_and_then_day_by_day(publisher):
    publisher.page_size = 3
    kinds = {"IBOV": "index", "BGIG23": "future", "PTAX:EUR": "ptax", "PTAX:EUR@opening": "ptax", "RATE:DI": "rate"}
    wanted = [Wanted("PETR4", "share", WEEK, WEEK[0]), *(Wanted(symbol, kind, WEEK) for symbol, kind in kinds.items())]
    (first, *marks), outcome = fetched(publisher, *wanted)
    assert (first.ex_date, [each.date for each in marks]) == (WEEK[3], [day for day in WEEK for _ in wanted])
    assert {each.symbol: str(each.close or each.settlement) for each in marks} == {
        "PETR4": "24.00", "IBOV": "105000", "BGIG23": "290.5", "PTAX:EUR": "5.5", "PTAX:EUR@opening": "6.5", "RATE:DI": "13.65",
    }  # fmt: skip
    assert (outcome.faults, outcome.warnings, outcome.unpublished) == ([], [], [])


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ((200, ERROR_PAGE), "it sent a web page (Service unavailable)"),
        ((403, b""), "HTTP 403"),
        ((200, zipped("a", "b" * 500)[:-30]), "damaged or cut short"),
        ((200, b'{"error": "busy"}'), "has no figures of 2023-01-02"),
        (1.5, "did not answer in time"),
    ],
)
def test_a_broken_reply_is_a_fault_and_the_next_day_is_still_fetched(publisher, answer, fault):
    publisher.faults["COTAHIST"] = [answer]
    records, outcome = fetched(publisher, SHARE, **({"timeout": 0.2} if isinstance(answer, float) else {}))
    assert (records, outcome.answered, fault in outcome.faults[0]) == ([], set(), True)
    publisher.faults["COTAHIST"] = [(404, b"") if isinstance(answer, float) else answer]
    assert [each.date for each in fetched(publisher, SHARE._replace(days=WEEK[:2]))[0]] == [WEEK[1]]


@pytest.mark.parametrize("body", [b"{", b'{"erro": "x"}', b'{"value": [{"x": 1}]}', b'[{"data": "02/01/2023"}]'])
@pytest.mark.parametrize(
    "wanted", [Wanted("PTAX:USD", "ptax", WEEK), Wanted("RATE:DI", "rate", WEEK), Wanted("PETR4", "share", [], WEEK[0])]
)
def test_json_of_another_shape_is_a_fault(publisher, wanted, body):
    publisher.faults["/"] = [(200, body)]
    records, outcome = fetched(publisher, wanted)
    assert (records, outcome.answered, len(outcome.faults)) == ([], set(), 1)


def test_an_empty_reply_is_a_day_not_yet_published_and_a_busy_server_is_asked_again(publisher):
    later = [date(2023, 1, 10)]
    kinds = {"PETR4": "share", "IBOV": "index", "PTAX:USD": "ptax", "RATE:SELIC": "rate"}
    records, outcome = fetched(publisher, *(Wanted(symbol, kind, later) for symbol, kind in kinds.items()))
    assert (records, outcome.faults, outcome.answered, len(outcome.unpublished)) == ([], [], set(), 4)
    publisher.faults["COTAHIST"] = [(503, b"")]
    assert len(fetched(publisher, SHARE)[0]) == 1


def test_a_source_that_is_down_is_not_asked_for_every_day(publisher):
    publisher.faults["COTAHIST"] = [(200, ERROR_PAGE)] * 9
    fetched(publisher, SHARE._replace(days=WEEK))
    assert len(publisher.requests) == 3


def test_requests_go_through_the_proxy(publisher):
    with Publisher() as unused:
        (record,), _ = fetched(publisher, SHARE, cotahist=unused.urls["cotahist"], proxy=publisher.url)
        assert (record.symbol, unused.requests, publisher.requests[0].startswith(unused.url)) == ("PETR4", [], True)


def test_older_dividends_come_in_pages_and_none_counts_twice(publisher):
    cum_days = [date(2021, 1, 4) + timedelta(weeks=2 * n, days=2) for n in range(25)]
    row = {"typeStock": "PN", "corporateAction": "DIVIDENDO", "valueCash": "0,1", "ratio": "1"}
    publisher.dividends = [row | {"lastDatePriorEx": f"{day:%d/%m/%Y}"} for day in [*cum_days, WEEK[2]]]
    publisher.company["cashDividends"].append(dividend("9", "04/01/2023", "BRPETRACNOR9"))
    records, outcome = fetched(publisher, Wanted("PETR4", "share", [], cum_days[2]))
    assert [[str(step.value) for step in each.steps] for each in records] == [["0.1"]] * 23 + [["0.5"]]
    assert outcome.warnings == []


def test_the_plan_waits_for_the_evening_retries_and_checks_the_latest_days_once():
    plan, evening = Plan(time(19), 600), datetime(2023, 1, 9, 22, tzinfo=UTC)
    need = Need(symbol="IBOV", kind="index", since=WEEK[0], days=WEEK, missing=[WEEK[0], WEEK[-1]])

    def asked(now):
        wanted = plan.wanted([need], now)
        plan.note(wanted, Outcome(answered={("IBOV", WEEK[-2])}), now)
        return [day.day for each in wanted for day in each.days]

    plan.turn_to(evening - timedelta(minutes=1))
    assert asked(0) == [2, 5, 6]
    assert plan.turn_to(evening)
    assert [asked(now) for now in (0, 599, 600, 1_200, 1_800)] == [[2, 6, 9], [], [2, 9], [9], [2, 9]]


BOOK = [
    contract(id="SHARE", expiry=9, barrier=barrier("up", knock_out="30")),
    contract(
        id="INDEX", asset="index", underlying="IBOV", strike="100000", quantity="1", expiry=9, average=average(5, 9)
    ),
    contract(id="FX", asset="fx", underlying="USD/BRL", strike="5.20", expiry=9),
    contract(id="CATTLE", asset="commodity", underlying="BGIG23", strike="290", expiry=9),
]


def test_a_bare_serve_with_a_book_settles_a_week_by_itself(serve, publisher, tmp_path):
    late = publisher.shares.pop(WEEK[2])
    publisher.faults = {"IR230103": [(200, ERROR_PAGE)], "CotacaoMoeda": [(500, b"")]}
    settings = publisher.environment | {"GATILHO_FETCH_RETRY_SECONDS": "1"}
    monitor = serve("--data-dir", tmp_path / "data", "--fetch", env=settings, manual=False).start()
    monitor.send(*BOOK)

    def feed():
        return monitor.http.get("/v1/feeds").json()["feeds"][0]

    until(lambda: len(monitor.payments()) == 3, lambda: f"all but the share's: {monitor.log}")
    assert "doubted" in [event["type"] for event in monitor.events() if event["contract_id"] == "SHARE"]
    until(lambda: "not yet published: COTAHIST_D04012023.ZIP" in feed()["detail"], feed)
    publisher.shares[WEEK[2]] = late
    until(lambda: len(monitor.payments()) == 4, lambda: f"the gap to be filled: {monitor.log}")
    assert {each["contract_id"]: each["amount"] for each in monitor.payments()} == {
        "SHARE": "1500.00", "INDEX": "5000.00", "FX": "50.00", "CATTLE": "500.00",
    }  # fmt: skip
    until(lambda: feed()["state"] == "complete", feed)


def test_a_changed_figure_becomes_a_revision_but_a_persons_correction_stays(serve, publisher, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data").start()
    monitor.send(BOOK[0], contract(id="LIVE", expiry=31))
    assert publisher.requests == []

    def fetch(*arguments):
        result = gatilho("fetch", "--url", monitor.url, *arguments, env=publisher.environment)
        return result.returncode, " ".join((result.stdout + result.stderr).split())

    def official(*records):
        return monitor.http.post("/v1/official", content="\n".join(map(json.dumps, records))).json()

    assert fetch("--through", "2023-01-09") == (0, "Fetched 8 records of 1 symbol, of which 8 were new to the monitor.")
    monitor.send(day_end(9))
    publisher.shares[WEEK[-1]]["PETR4"] = ("24.50", "23.50", "24.10", 101)
    assert fetch("--date", "2023-01-09", "--through", "2023-01-10") == (
        1, "Fetched 2 records of 1 symbol, of which 1 were new to the monitor. not published: COTAHIST_D10012023.ZIP",
    )  # fmt: skip
    assert official(mark(9, "24.20"))["accepted"] == 1
    assert paid(monitor.payments())[::2] == ["BANK pays 1500.00", "BANK pays 1600.00", "BANK pays 1700.00"]

    monitor.send(mark(9, "24.30", revision=3))
    assert official(mark(9, "24.20")) == {"accepted": 0, "rejected": [], "warnings": []}
    assert official(mark(9, "24.25"))["warnings"] == [
        "PETR4, 2023-01-09: the publisher's close is 24.25, and 24.3 stays"
    ]
    assert official(action(5, ("dividend", "0.6")))["accepted"] == 1
    monitor.send(action(6, ("interest", "0.1")))
    assert (
        "the publisher lists dividend 0.1, and interest 0.1 stays"
        in official(action(6, ("dividend", "0.1")))["warnings"][0]
    )


def test_a_books_figures_go_into_a_file_that_replays(publisher, tmp_path):
    (tmp_path / "book").write_text("\n".join(map(json.dumps, BOOK)))
    assert gatilho("fetch", "book", "--out", "official", cwd=tmp_path, env=publisher.environment).returncode == 0
    result = gatilho("replay", "book", "official", "--payments", "-", cwd=tmp_path)
    assert sorted(json.loads(line)["amount"] for line in result.stdout.splitlines()) == [
        "1500.00",
        "50.00",
        "500.00",
        "5000.00",
    ]

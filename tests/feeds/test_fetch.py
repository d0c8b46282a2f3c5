"""Official figures, from a publisher on loopback."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import pytest
from layouts import cotahist, cotahist_row
from ports import until
from publisher import ERROR_PAGE, Publisher, zipped
from scenes import action, average, bar, barrier, contract, day_end, mark, note, observation, paid
from servers import gatilho

from gatilho.feeds.official.fetcher import Fetcher, Outcome, Wanted
from gatilho.feeds.official.schedule import Plan
from gatilho.state.views.feed_status import Need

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
        ((200, b'{"error": "busy"}'), "is JSON in a format that Gatilho does not read"),
        ((200, zipped("a", "".join(cotahist([cotahist_row("PETR4", WEEK[1], 1, 1, 1)])))), "has no figures of"),
        (1.5, "did not answer in time"),
    ],
)
def test_a_broken_reply_is_a_fault_and_the_next_day_is_still_fetched(publisher, answer, fault):
    publisher.faults["COTAHIST"] = [answer]
    records, outcome = fetched(publisher, SHARE, **({"timeout": 0.2} if isinstance(answer, float) else {}))
    assert (records, outcome.answered, fault in outcome.faults[0]) == ([], set(), True)
    publisher.faults["COTAHIST"] = [(403, b"") if isinstance(answer, float) else answer]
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
    publisher.faults = {"COTAHIST_D02": [(503, b"")], "Company": [(520, ERROR_PAGE)] * 2}
    records, outcome = fetched(publisher, SHARE._replace(actions_since=WEEK[0]))
    assert ([each.type for each in records], outcome.faults) == (["corporate_action", "mark"], [])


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


def steps_of(records):
    return {str(each.ex_date): [str(step.value or step.description) for step in each.steps] for each in records}


def test_one_very_old_row_on_the_page_hides_none_of_those_since(publisher):
    row = {"typeStock": "PN", "corporateAction": "DIVIDENDO", "ratio": "1"}
    paged = {"03/03/2020": "0,3333", "01/06/2021": "0,2", "04/01/2023": "0,5001"}
    publisher.dividends = [row | {"lastDatePriorEx": day, "valueCash": value} for day, value in paged.items()]
    publisher.company["cashDividends"] += [dividend("0,33", "03/03/2020"), dividend("0,7", "03/08/2020")]
    records, outcome = fetched(publisher, Wanted("PETR4", "share", [], date(2020, 1, 2)))
    assert (steps_of(records), outcome.warnings) == (
        {"2020-03-04": ["0.3333"], "2020-08-04": ["0.7"], "2021-06-02": ["0.2"], "2023-01-05": ["0.5"]},
        [],
    )


@pytest.mark.parametrize(
    ("symbol", "isin", "listed"),
    [
        ("BPAC11", "BRBPACUNT006", None),
        ("AZUL53", "BRAZULA01OR8", ("BRAZULA01OR8", "ON")),
        ("AZUL53", "BRAZULACNOR7", ("BRAZULACNOR7", "ON")),
        ("ACME4", "BRACMEACNPA1", ("BRACMEACNPA1", "PNA")),
    ],
)
def test_a_tickers_isin_is_cotahists_or_else_follows_the_usual_pattern(publisher, symbol, isin, listed):
    publisher.shares[WEEK[-2]][symbol], publisher.listings[symbol] = ("1", "1", "1"), listed
    del publisher.shares[WEEK[-1]]  # Today's is not out yet.
    receipt = dividend("0,5", "04/01/2023", f"{isin[:6]}R24M16")
    publisher.company = {"cashDividends": [dividend("0,5", "04/01/2023", isin), receipt]}
    row = {"corporateAction": "DIVIDENDO", "valueCash": "0,2", "lastDatePriorEx": "01/06/2021"}
    publisher.dividends = [row | {"typeStock": kind} for kind in ("ON", "PNA", "UNT")]
    records, outcome = fetched(publisher, Wanted(symbol, "share", [], date(2021, 1, 4)))
    assert (steps_of(records), outcome.warnings) == ({"2021-06-02": ["0.2"], "2023-01-05": ["0.5"]}, [])
    assert {each.symbol for each in records} == {symbol}


def test_a_row_that_matches_no_ticker_is_reported(publisher):
    publisher.company["cashDividends"].append(dividend("1", "04/01/2023", "BRPETRA01OR8"))
    records, outcome = fetched(publisher, *(Wanted(each, "share", [], WEEK[0]) for each in ("PETR4", "PETR53")))
    assert [(each.symbol, len(each.steps)) for each in records] == [("PETR4", 1)]
    assert [each.split(": ")[1] for each in outcome.warnings] == [
        "the rows of BRPETRA01OR8 are LEFT OUT",
        "no row is taken for PETR53",
    ]


def test_renamed_companies_and_odd_pages_keep_no_other_from_being_fetched(publisher):
    publisher.renamed, publisher.faults["Company"] = {"ELET", "VIIA", "OLDT"}, [(200, b'{"erro": "x"}')] * 3
    symbols = ("AAAA3", "BBBB3", "CCCC3", "ELET3", "OLDT3", "VIIA3", "PETR4")
    records, outcome = fetched(publisher, *(Wanted(each, "share", [], WEEK[0]) for each in symbols))
    assert ([each.symbol for each in records], len(outcome.faults)) == (["PETR4"], 3)
    assert ["send a symbol_change" in each for each in outcome.warnings] == [True] * 3
    assert outcome.answered == {(each, None) for each in symbols[3:]}


def test_daily_files_that_are_gone_are_read_from_the_yearly_one_which_is_downloaded_once(publisher):
    publisher.dailies_from = date.max
    del publisher.shares[WEEK[1]]["VALE3"]
    wanted = [Wanted(symbol, "share", [BEFORE[0], *WEEK[:2]]) for symbol in ("PETR4", "VALE3")]
    records, outcome = fetched(publisher, *wanted, Wanted("IBOV", "index", [date(2020, 1, 2)]), today=date(2024, 6, 3))
    assert [(each.symbol, each.date.day) for each in records] == [
        ("PETR4", 29), ("VALE3", 29), ("PETR4", 2), ("VALE3", 2), ("PETR4", 3),
    ]  # fmt: skip
    assert [each[-9:] for each in publisher.requests if "_A" in each] == ["A2022.ZIP", "A2023.ZIP"]
    assert (outcome.unpublished, outcome.gone, len(outcome.answered)) == ([], ["IR200102.zip"], 6)
    assert outcome.warnings == ["COTAHIST_D03012023.ZIP: has no price of VALE3"]


def test_a_recent_day_is_awaited_without_the_yearly_file(publisher):
    publisher.dailies_from = date.max
    _, outcome = fetched(publisher, SHARE._replace(days=WEEK[-1:]))
    assert (outcome.unpublished, len(publisher.requests)) == (["COTAHIST_D09012023.ZIP"], 1)


def test_a_currency_that_olinda_lacks_comes_from_the_closing_file(publisher):
    for day in WEEK[:2]:
        publisher.ptax[day] |= {"CNY": "0.7712", "MXN": "0.2750"}
    symbols = ("PTAX:CNY", "PTAX:MXN", "PTAX:CNY@opening", "PTAX:XXX", "PTAX:USD")
    records, outcome = fetched(publisher, *(Wanted(each, "ptax", [*WEEK[:2], date(2023, 1, 10)]) for each in symbols))
    assert sorted((each.symbol, str(each.close)) for each in records) == sorted(
        [("PTAX:CNY", "0.7712"), ("PTAX:MXN", "0.2750"), ("PTAX:USD", "5.25")] * 2
    )
    assert [each.split(":")[1] for each in outcome.warnings] == ["CNY@opening", "XXX"]
    assert (len(outcome.unpublished), sum("fechamento" in each for each in publisher.requests)) == (4, 3)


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
    late, publisher.faults["COTAHIST_A"] = publisher.shares.pop(WEEK[2]), [(404, b"")] * 10_000
    publisher.faults |= {"IR230103": [(200, ERROR_PAGE)], "CotacaoMoeda": [(500, b"")]}
    settings = publisher.environment | {"GATILHO_FETCH_RETRY_SECONDS": "1"}
    monitor = serve("--data-dir", tmp_path / "data", "--fetch", env=settings, manual=False).start()
    monitor.send(*BOOK)

    def feed():
        return monitor.http.get("/v1/feeds").json()["feeds"][0]

    until(lambda: len(monitor.payments()) == 3, lambda: f"all but the share's: {monitor.log}")
    assert "doubted" in [event["type"] for event in monitor.events() if event["contract_id"] == "SHARE"]
    until(lambda: "no longer published, so load it: COTAHIST_D04012023.ZIP" in feed()["detail"], feed)
    publisher.shares[WEEK[2]] = late
    until(lambda: len(monitor.payments()) == 4, lambda: f"the gap to be filled: {monitor.log}")
    assert {each["contract_id"]: each["amount"] for each in monitor.payments()} == {
        "SHARE": "1500.00", "INDEX": "5000.00", "FX": "50.00", "CATTLE": "500.00",
    }  # fmt: skip
    until(lambda: feed()["state"] == "complete", feed)


def test_a_changed_figure_becomes_a_revision_but_a_persons_correction_stays(serve, publisher, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data").start()
    monitor.send(BOOK[0], contract(id="LIVE", expiry=31))
    monitor.send(bar(3, "24.00", high="24.50", low="23.50", vendor="fix"))  # It only stands in for B3's own.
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
        1, "Fetched 2 records of 1 symbol, of which 1 were new to the monitor. no longer published: COTAHIST_D10012023.ZIP",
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
    members = [{"symbol": "VALE3"}, {"symbol": "IBOV", "asset": "index"}]
    (tmp_path / "book").write_text("\n".join(map(json.dumps, [*BOOK, note(observation(9), members=members)])))
    assert gatilho("fetch", "book", "--out", "official", cwd=tmp_path, env=publisher.environment).returncode == 0
    result = gatilho("replay", "book", "official", "--payments", "-", cwd=tmp_path)
    assert sorted(json.loads(line)["amount"] for line in result.stdout.splitlines()) == [
        "10000.00",
        "1500.00",
        "50.00",
        "500.00",
        "5000.00",
    ]

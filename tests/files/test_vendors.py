"""Downloads and tables of actions that look right and would move the wrong money."""

import json
import re
from datetime import date, timedelta

import pytest
from layouts import cotahist, cotahist_row
from samples import CONSOLIDATED, SAMPLES, supplement
from scenes import contract

from gatilho.api import FileOptions, replay
from gatilho.files.context import Unreadable

YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n"
HISTORY = "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits\n"
PROVENTOS = "Ativo;Data Ex;Provento;Valor\n"
MONDAYS = [date(2023, 1, 2) + timedelta(weeks=n) for n in range(5)]
FRIDAYS = [each + timedelta(4) for each in MONDAYS]
MONTHS = [date(2023, n, 1) for n in range(1, 6)]


def days_of(said):
    return [int(each.split()[2][-2:]) for each in said]


@pytest.mark.parametrize(
    ("header", "row", "vendor"),
    [
        (YAHOO, "2023-01-03,1,1,1,1,1,5", "yahoo"),
        ("Dates,PX_LAST\n", "2023-01-03,1", "bloomberg"),
        ("<DATE>\t<CLOSE>\t<TICKVOL>\n", "2023.01.03\t1\t5", "metatrader"),
        ("Data;Último;Vol.;Var%\n", "13.01.2023;1;5K;1%", "investing"),
        ("Ativo;Data;Abertura;Fechamento;Quantidade\n", "A;13/01/2023;1;1;5", "profit"),
        ("date,close,vendor\n", "2023-01-03,1,Own", "own"),
        ("date,close\n", "2023-01-03,1", None),
    ],
)
def test_a_vendors_layout_names_its_marks_and_the_user_names_any_other(read, header, row, vendor):
    for given, named in (({}, vendor), ({"": "Other"}, vendor or "other")):
        read(header + row, symbol="A", vendors=given)
        assert [each.record.vendor for each in read.items] == [named]


def test_each_file_may_have_its_own_vendor(read):
    plain, line = "symbol,date,close\nA,2023-01-03,1\n", '{"type":"mark","symbol":"A","date":"2023-01-03","close":"1"}'
    read(plain, line, YAHOO + "2023-01-03,1,1,1,1,1,5", symbol="A", vendors={"file1": "b", "file2": "c"})
    assert [each.record.vendor for each in read.items] == [None, "b", "c"]
    with pytest.raises(Unreadable, match="file9: has a vendor, and is not among the files"):
        read(plain, vendors={"file9": "b"})


@pytest.mark.parametrize(
    ("header", "row", "days", "period"),
    [
        (YAHOO, "{},1,2,1,2,2,5", MONDAYS, "a week"),
        (YAHOO, "{},1,2,1,2,2,5", MONDAYS[:2], "a week"),
        (YAHOO, "{},1,2,1,2,2,5", FRIDAYS[::-1], "a week"),
        (YAHOO, "{},1,2,1,2,2,5", [*MONDAYS, date(2023, 2, 1)], "a week"),
        (YAHOO, "{},1,2,1,2,2,5", [*MONTHS, date(2023, 5, 17)], "a month"),
        (YAHOO, "{},2,2,2,2,2,0", [date(2023, n, 1) for n in (1, 4, 7, 10)], "a quarter"),
        ("Date,Close,Volume\n", "{},2,5", [each - timedelta(1) for each in MONDAYS], "a week"),
        ("date,high,low,close\n", "{},2,1,2", MONTHS, "a month"),
    ],
)
def test_longer_bars_are_refused(read, header, row, days, period):
    with pytest.raises(Unreadable, match=f"its rows are {period} apart"):
        read(header + "\n".join(map(row.format, days)), symbol="A")


@pytest.mark.parametrize(
    ("header", "row", "days"),
    [
        ("date,close\n", "{},2", MONDAYS),
        ("Dates,PX_LAST\n", "{},2", FRIDAYS),
        ("date,high,low,close\n", "{},2,1,2", MONDAYS[:3]),
        (YAHOO, "{},1,2,1,2,2,5", sorted([*MONDAYS, *FRIDAYS])),
    ],
)
def test_the_closes_of_a_few_dates_are_read(read, header, row, days):
    assert len(read(header + "\n".join(map(row.format, days)), symbol="A")) == len(days)


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        (["22,21,22,5", "22,22,22,0", "22,22,22,0", "23,22,23,5"], [3, 6]),
        (["22,21,22,5", "22,21,22,0", "22,21,22,"], [3]),
        (["22,22,22,0", "22,22,22,0"], []),
        (["22,22,22,0", "23,22,23,5"], [4]),
        (["22,21,22,5", "22,22,22,1"], [3, 4]),
        (["22,21,22,0", "23,21,22,0", "22,22,22,0"], [3, 4]),
        (["22,22,22,0", "23,23,23,0"], [3, 4]),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_row_that_stands_still_with_no_volume_is_left_out(read, rows, kept, step):
    lines = [f"2023-01-0{day},{row}" for day, row in enumerate(rows, 3)][::step]
    assert sorted(days_of(read("Date,High,Low,Close,Volume\n" + "\n".join(lines), symbol="A"))) == kept
    assert any("no volume are LEFT OUT" in each for each in read.warnings) == (len(kept) < len(rows))


def test_a_settlement_price_and_a_rate_need_no_volume(read):
    rows = "".join(f"{symbol},2023-01-0{day},13,13,0\n" for symbol in ("RATE:DI", "BGIG23") for day in (3, 4))
    assert [each.split(" ", 3)[3] for each in read("symbol,date,close,settlement,volume\n" + rows)] == [
        *["close=13 settlement=13"] * 2,
        *["settlement=13"] * 2,
    ]


@pytest.mark.parametrize(
    ("close", "dividend", "split", "kept"),
    [("10.5", 0, 2.0, [4, 5]), ("10.5", 0, 0.1, [4, 5]), ("10.4813", 0.3, 0, [4, 5]), ("10.5", 0.3, 0, [3, 4, 5])],
)
def test_history_that_the_file_shows_to_be_adjusted_is_left_out(read, close, dividend, split, kept):
    rows = [f"2023-01-03,10,11,9,{close},5,0.0,0.0", f"2023-01-04,10,11,9,10,5,{dividend},{split}", "2023-01-05,10,11,9,10,5,0,0"]  # fmt: skip
    assert days_of(read(HISTORY + "\n".join(rows), symbol="A")) == kept
    assert any("before 2023-01-04 are LEFT OUT" in each for each in read.warnings) == (3 not in kept)


def test_a_split_in_a_row_with_no_prices_counts_too(read):
    rows = "2023-01-05,10,11,9,10,5,0,0\n2023-01-04,,,,,0,0,2\n2023-01-03,10,11,9,10,5,0,0"
    assert days_of(read(HISTORY + rows, symbol="A")) == [5]


def test_side_by_side_each_ticker_has_its_own_volume_and_splits(read):
    header = (
        "Price,Close,Close,Volume,Volume,Stock Splits,Stock Splits\nTicker"
        + ",AAAA3.SA,BBBB3.SA" * 3
        + "\nDate,,,,,,\n"
    )
    rows = "2023-01-03,10,20,5,5,0,0\n2023-01-04,10,21,0,5,0,2\n"
    assert [each.split()[1:3] for each in read(header + rows)] == [["AAAA3", "2023-01-03"], ["BBBB3", "2023-01-04"]]


@pytest.mark.parametrize(
    ("rows", "steps", "warning"),
    [
        (["Bonificação;10%", "Bonificação;10,0%"], "bonus=10", "applied once"),
        (["Grupamento;0,1", "Dividendo;1,00", "Grupamento;0,1"], "reverse_split=0.1 dividend=1.00", "applied once"),
        (["Dividendo;1,00", "Dividendo;1,00"], "dividend=1.00 dividend=1.00", "as instalments"),
        (["Cisão;12,5%", "Dividendo;1,00"], "unhandled=Cisão 12,5% dividend=1.00", None),
    ],
)
def test_a_desks_table_of_actions(read, rows, steps, warning):
    assert read(PROVENTOS + "".join(f"ACME3;16/03/2023;{row}\n" for row in rows)) == [
        f"corporate_action ACME3 2023-03-16 {steps}"
    ]
    assert [warning in each for each in read.warnings] == [True] * bool(warning)


@pytest.mark.parametrize("typed", ["ACME3.SA", "acme3.sa", "ACME3 BZ Equity", "BVMF:ACME3"])
def test_an_action_under_a_vendors_ticker_reaches_contracts_on_either_spelling(tmp_path, typed):
    terms = {"type": "contract", "asset": "equity", "right": "call", "strike": "20", "quantity": "1"}
    terms |= {"trade_date": "2023-03-01", "expiry": "2023-03-20"}
    (tmp_path / "book").write_text("\n".join(json.dumps(terms | {"id": s, "underlying": s}) for s in ("ACME3", typed)))
    (tmp_path / "actions").write_text(f"{PROVENTOS}{typed};16/03/2023;Dividendo;1,00\nACME3;16/03/2023;JCP;1,00\n")
    result = replay(tmp_path / "book", tmp_path / "actions", through="2023-03-16")
    assert [str(each.after.strike) for each in result.events if each.type == "adjusted"] == ["18.15"] * 2


@pytest.mark.parametrize(
    ("part", "row", "steps"),
    [
        ("stockDividends", {"label": "CIS RED CAP", "factor": "100,0", "assetIssued": "BRNEWCACNOR4"}, "unhandled=CIS RED CAP 100,0 BRNEWCACNOR4"),
        ("stockDividends", {"label": "BONIFICACAO", "factor": "5,0", "assetIssued": "BRABEVACNPR8"}, "unhandled=BONIFICACAO 5,0 BRABEVACNPR8"),
        ("stockDividends", {"label": "DESDOBRAMENTO", "factor": "25,0"}, "split=25"),
        ("cashDividends", {"label": "AMORTIZACAO RF", "rate": "1,5"}, "unhandled=AMORTIZACAO RF 1,5"),
        ("cashDividends", {"label": "DIVIDENDO", "rate": "1,5"}, "dividend=1.5 dividend=1.5"),
    ],
)  # fmt: skip
def test_no_row_of_a_companys_page_is_dropped_and_only_cash_counts_twice(read, part, row, steps):
    receipt = row | {"isinCode": "BRABEVR01OR5"}
    assert read(supplement(**{part: [row, row, receipt]}), symbol="ABEV3") == [
        f"corporate_action ABEV3 2021-12-20 {steps}"
    ]


def test_an_unusual_ticker_is_known_from_a_cotahist_or_from_the_user_and_else_is_reported(read):
    page = supplement(cashDividends=[{"label": "DIVIDENDO", "rate": "1", "isinCode": "BRAZULA01OR8"}])
    listed = "".join(cotahist([cotahist_row("AZUL53", MONDAYS[0], 1, 1, 1, listing=("BRAZULA01OR8", "ON"))]))
    assert [read(page, listed)[0]] == read(page, symbol="AZUL53") == ["corporate_action AZUL53 2021-12-20 dividend=1"]
    for symbol in (None, "AZUL4"):
        assert read(page, symbol=symbol) == []
        assert "the rows of BRAZULA01OR8 are LEFT OUT" in read.warnings[0]


@pytest.mark.parametrize("name", [name for name, (text, *_) in SAMPLES.items() if re.fullmatch(r"[\[{].*", str(text))])
def test_json_inside_a_json_string_is_read_like_the_json(read, name):
    text, symbol, _ = SAMPLES[name]
    assert read(json.dumps(text.replace("{", "{\n ", 1)), symbol=symbol) == read(text, symbol=symbol) != []


@pytest.mark.parametrize(
    "text", ['{"min":{"day":0},"results":[]}', '[{"a":1},{"a":2}]', '{\n "chart": {"type": 1}}', '{"a":1}\n{"a":2}', "[[1, 2]]"]
)  # fmt: skip
def test_another_systems_json_is_refused_for_its_format(read, text):
    with pytest.raises(Unreadable, match="is JSON in a format that Gatilho does not read"):
        read(text)


def test_a_record_of_ours_with_no_type_is_rejected_for_that(read):
    assert "type" in read('{"symbol":"A","date":"2023-01-03","close":"1"}')[0]


@pytest.mark.parametrize("counts_itself", [True, False])
def test_a_cotahists_trailer_may_count_the_quotes_alone_and_a_lost_line_still_shows(read, counts_itself):
    lines = list(cotahist([cotahist_row("A", day, 1, 1, 1) for day in MONDAYS], counts_itself))
    assert len(read("".join(lines))) == 5
    with pytest.raises(Unreadable, match="is not whole"):
        read("".join(lines[:2] + lines[3:]))


def test_an_etf_in_the_forward_segment_is_read_unless_it_has_several_rows(read):
    row = "2023-01-03;{};FORWARD;111,02;111,77;111,2;111,31;;\n"
    said = read(CONSOLIDATED + "".join(map(row.format, ("AUPO11", "TWIC11", "TWIC11"))))
    assert said[-1] == "mark AUPO11 2023-01-03 high=111.77 low=111.02 close=111.31"
    assert ["TWIC11 has several rows" in each for each in read.warnings] == [True]


def test_a_replay_ends_the_frozen_days_and_pays_nothing_on_them(tmp_path):
    (tmp_path / "book").write_text(json.dumps(contract(expiry=4)))
    (tmp_path / "prices").write_text(YAHOO + "2023-01-03,24,25,23,24,24,5\n2023-01-04,24,24,24,24,24,0\n")
    result = replay(tmp_path / "book", tmp_path / "prices", options=FileOptions({"": "PETR4"}))
    assert ([each.reason for each in result.doubts], result.payments) == (["stale_price"], [])

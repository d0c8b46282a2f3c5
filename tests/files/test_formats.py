import gzip
import io
import os
import zipfile
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import SAMPLES, cash_dividends, price_report, supplement

from gatilho.api import Unreadable
from gatilho.files.context import ReadContext
from gatilho.files.loading import ordering
from gatilho.files.loading.ordering import day_of
from gatilho.files.loading.replay_and_load import load_feed
from gatilho.models import limits


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writing:
        for name, content in members.items():
            writing.writestr(name, content)
    return archive.getvalue()


SAVED = {
    "as it is": str.encode,
    "with a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "in UTF-16": lambda text: text.replace('"utf-8"', '"utf-16"').encode("utf-16"),
    "in Windows-1252 with CRLF": lambda text: text.replace("\r", "").replace("\n", "\r\n").encode("cp1252"),
    "in a self-extracting zip in a zip": lambda text: zipped(**{"a.ex_": b"MZ" + bytes(200) + zipped(file=text)}),
    "gzipped": lambda text: gzip.compress(text.encode()),
    "in a zip in a zip": lambda text: zipped(inner=zipped(file=text), **{"__MACOSX/._inner": "noise"}),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_is_told_from_its_content_however_it_was_saved(read, name, saved):
    text, symbol, records = SAMPLES[name]
    assert read(SAVED[saved](text), symbol=symbol) == records


@pytest.mark.parametrize("name", [name for name, (_, symbol, _) in SAMPLES.items() if symbol])
def test_a_file_that_does_not_name_its_symbol_asks_for_it(read, name):
    with pytest.raises(Unreadable, match="--symbol"):
        read(SAMPLES[name][0])


@pytest.mark.parametrize("name", ["metatrader days", "profit", "yahoo", "investing", "investing in english"])
def test_a_vendors_daily_prices_come_with_a_warning(read, name):
    read(SAMPLES[name][0], symbol="X")
    assert "back-adjusted" in read.warnings[0]


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: text[:-247], "it has no trailer"),
        (lambda text: text[:247] + text[494:], "its trailer counts 5 records, and it has 4"),
        (lambda text: text[:600], "line 3: has 106 characters"),
        (lambda text: zipped(file=text)[:-30], "damaged or cut short"),
        (lambda text: gzip.compress(text.encode())[:-9], "damaged or cut short"),
    ],
)
def test_a_truncated_cotahist_is_refused(read, damage, reason):
    with pytest.raises(Unreadable, match=reason):
        read(damage(SAMPLES["cotahist"][0]))


def test_of_a_days_several_price_reports_the_last_is_taken(read):
    stem = "BVBG.086.01_BV00032820250203"
    (mark,) = read(zipped(**{f"{stem}02.xml": price_report("2"), f"{stem}01.xml": price_report("1")}))
    assert mark.endswith("settlement=2")


def test_one_ex_dates_steps_from_several_files_end_in_one_record_and_none_counts_twice(read):
    dividends = cash_dividends(
        ("ON", "DIVIDENDO", "0,1334", "17/12/2021"), ("ON", "JRS CAP PROPRIO", "0,4702", "17/12/2021")
    )
    company = supplement(
        cashDividends=[{"label": "DIVIDENDO", "rate": "0,13340000000"}],
        stockDividends=[{"label": "BONIFICACAO", "factor": "5,0"}],
    )
    assert read(company, dividends, symbol="ABEV3") == [
        "corporate_action ABEV3 2021-12-20 dividend=0.1334 interest=0.4702 bonus=5"
    ]


def test_a_subscription_is_valued_from_the_cum_close_in_another_file_or_else_unhandled(read):
    company = supplement(subscriptions=[{"label": "SUBSCRICAO", "percentage": "10,0", "priceUnit": "9,0"}])
    unvalued = "a subscription at 9, whose right cannot be valued without the close of 2021-12-17"
    assert read(company) == [f"corporate_action ABEV3 2021-12-20 unhandled={unvalued}"]
    assert unvalued in read.warnings[0]
    assert read(company, "symbol,date,close\nABEV3,2021-12-17,16.07\n")[0].endswith("subscription=16.07")


def test_only_an_archive_has_a_bound_on_its_lines(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES_A_LINE", limits.ALWAYS_UNPACKED_BYTES)
    text, _, records = SAMPLES["plain marks"]
    assert read(text) == records
    with pytest.raises(Unreadable, match="unpack it first"):
        read(zipped(file=text))


def test_a_bad_line_is_rejected_by_its_number_and_the_rest_is_read(read):
    assert read('oops\n{"type":"day_end","date":"2023-01-03"}\n') == [
        "rejected file0, line 1: broken JSON at character 1: Expecting value", "day_end 2023-01-03",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        pytest.param(b"hello, world\n", "in no format that Gatilho reads", id="unknown"),
        pytest.param(b"\xd0\xcf\x11\xe0" + bytes(range(256)), "damaged, too large or has a password", id="xls"),
        pytest.param(b"MZ" + bytes(range(256)), "is a program, with no whole zip in it$", id="program"),
        pytest.param(
            b"%PDF-1.4\x01,\x02" + bytes(range(256)), "is not text, a workbook, a zip or a gzip file$", id="binary"
        ),
        pytest.param(zipped(**{"xl/workbook.bin": ""}), "save it as .xlsx", id="xlsb"),
        pytest.param(zipped(a=zipped(a=zipped(a=zipped(a=zipped(a="x"))))), "nested more than 4 deep", id="nesting"),
        pytest.param(b"symbol,date,close\n" + b"9" * 6_000_000, "line 2: is longer than", id="line"),
        pytest.param(b'[{"data":1,"valor":' + b"[" * 100_000, "nested too deep", id="json"),
        pytest.param(b'<!DOCTYPE a [<!ENTITY x "bvmf">]><a>&x;</a>', "XML is damaged", id="entities"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, content, reason):
    with pytest.raises(Unreadable, match=reason):
        read(content, symbol="X")


@settings(max_examples=20 * int(os.environ.get("SEEDS", 25)))
@given(st.sampled_from(list(SAMPLES)), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(
    ["", "0", "9" * 40, "-", ",", ";", ".", '"', "\n", "\0", "é", "[]", "{}", "null", "1e999999", "²", "<", "/", " "]
)), min_size=1, max_size=3))  # fmt: skip
def test_a_damaged_file_never_crashes_its_reader_and_whatever_it_gives_names_it(read, name, edits):
    text = SAMPLES[name][0]
    for place, length, insert in edits:
        start = int(place * len(text))
        text = text[:start] + insert + text[start + min(length, len(insert) or length) :]
    try:
        read(text, symbol="ABEV3")
    except Unreadable as refusal:
        assert "file0" in str(refusal)
    else:
        assert all("file0" in item.origin for item in read.items)


def test_load_sends_history_then_contracts_then_the_live_days_even_when_it_must_spill_to_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(ordering, "_IN_MEMORY", 2)
    (tmp_path / "marks").write_text("symbol,date,close\n" + "".join(f"PETR4,2023-01-0{n},1\n" for n in (9, 5, 4, 3, 2)))
    (tmp_path / "quotes").write_text("symbol,time,price\nPETR4,2023-01-04T11:00:00-03:00,1\n")
    (tmp_path / "book").write_text(
        "id,asset,underlying,right,strike,quantity,trade_date,expiry\nC,equity,PETR4,call,1,1,2023-01-02,2023-01-17\n"
    )
    feed = load_feed(
        sorted(tmp_path.iterdir()), ReadContext(), through=date(2023, 1, 5), today=date.max, in_order=False
    )
    assert [f"{item.record.type} {(day_of(item.record) or item.record.trade_date).day}" for item in feed] == [
        "mark 2", "mark 3", "contract 2", "day_end 3", "quote 4", "mark 4", "day_end 4", "mark 5", "day_end 5",
    ]  # fmt: skip

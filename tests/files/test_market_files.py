"""What each publisher's files have in them that could be misread."""

import json
import struct
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import CONSOLIDATED, SAMPLES, bulletins, report
from workbooks import xls

from gatilho.api import FileOptions, Unreadable, replay
from gatilho.files.vendors.float_noise import without_noise

CEPEA = "INDICADOR DO CAFÉ ARÁBICA CEPEA/ESALQ\nFonte: Cepea\nData;À vista R$;À vista US$\n03/01/2023;1.033,15;189,53\n"


def entry(symbol, day, figures="<AdjstdQt>34.1</AdjstdQt>"):
    return f"<PricRpt><TradDt><Dt>{day}</Dt></TradDt><SctyId><TckrSymb>{symbol}</TckrSymb></SctyId>{figures}</PricRpt>"


@pytest.mark.parametrize("order", [1, -1])
def test_a_reports_entries_of_the_next_session_are_no_marks(read, order):
    entries = [entry("CCMH18", "2018-01-05"), entry("CCMH18", "2018-01-08")][::order]
    assert read(report(*entries)) == ["mark CCMH18 2018-01-05 settlement=34.1"]
    assert "dated 2018-01-08 are left out" in read.warnings[0]


def test_a_reports_id_tells_its_session_when_its_entries_do_not(read):
    assert read(report("<BizGrpIdr>BV000328201801050328</BizGrpIdr>", entry("CCMH18", "2018-01-08"))) == []


def test_a_reports_forwards_are_passed_over_and_any_other_disagreement_is_told(read):
    prices = [f"<LastPric>{price}</LastPric>" for price in (1, 2)]
    entries = [entry(symbol, "2021-04-23", each) for symbol in ("PETR3T", "BOVA11T", "VALE3") for each in prices]
    assert read(report(*entries, *[entry("PETR3", "2021-04-23", prices[0])] * 2)) == ["mark PETR3 2021-04-23 close=1"]
    assert [warning.partition(": ")[2] for warning in read.warnings] == [
        "VALE3 is LEFT OUT: it has 2 different entries"
    ]


def test_a_settlement_price_that_is_not_final_is_no_mark(read):
    assert read(report(entry("CCMH18", "2018-01-05", "<AdjstdQt>1</AdjstdQt><AdjstdQtStin>P</AdjstdQtStin>"))) == []
    assert "not yet final" in read.warnings[0]


def test_a_consolidated_file_from_before_the_close_is_refused(read):
    with pytest.raises(Unreadable, match="its status is Parcial"):
        read(CONSOLIDATED.replace("Final", "Parcial"))


def test_cotahist_lines_may_have_spaces_after_them(read):
    text, _, records = SAMPLES["cotahist"]
    assert read(text.replace("\r\n", "  \r\n")) == records


@given(st.integers(1, 13_107_100), st.sampled_from(["{:.6f}", "{!r}", "{:.15g}"]))
def test_any_price_in_centavos_comes_back_from_single_precision(centavos, printed):
    price = Decimal(centavos).scaleb(-2)
    (single,) = struct.unpack("f", struct.pack("f", price))
    assert without_noise(Decimal(printed.format(single))) == price


@pytest.mark.parametrize(
    ("printed", "price"),
    [
        ("25.640000000000001", "25.64"),
        ("5.375899791717529", "5.3759"),
        ("6.777312", "6.777312"),
        ("96429.2891", "96429.2891"),
        ("0.00001234", "0.00001234"),
    ],
)
def test_only_noise_is_taken_from_a_price(printed, price):
    assert without_noise(Decimal(printed)) == Decimal(price)


def test_six_decimals_in_our_own_format_are_read_as_written_with_a_warning(read):
    assert read("symbol,date,close\nA,2023-01-03,25.639999\n") == ["mark A 2023-01-03 close=25.639999"]
    assert "noise" in read.warnings[0]
    assert read("Date,Close\n2023-01-03,25.639999\n", symbol="A") == ["mark A 2023-01-03 close=25.64"]


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Close\nTicker,PETR4.SA,^BVSP\nDate,,",
        "Ticker,PETR4.SA,^BVSP\nPrice,Close,Close\nDate,,",
        "Date,Close,Close\n,PETR4.SA,^BVSP",
        ",PETR4 BZ Equity,IBOV Index\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST",
    ],
)
def test_securities_side_by_side_each_get_their_own_prices(read, header):
    assert read(f"{header}\n2023-01-03,22.34,104166\n2023-01-04,,105334\n") == [
        "mark PETR4 2023-01-03 close=22.34", "mark IBOV 2023-01-03 close=104166", "mark IBOV 2023-01-04 close=105334",
    ]  # fmt: skip


def test_each_of_bloombergs_blocks_has_its_own_dates(read):
    text = "PETR4 BZ Equity,,VALE3 BZ Equity,\nDates,PX_LAST,Dates,PX_LAST\n2023-01-03,22.34,2023-01-04,89.4\n2023-01-04,#N/A N/A,,\n"
    assert read(text) == ["mark PETR4 2023-01-03 close=22.34", "mark VALE3 2023-01-04 close=89.4"]


def test_a_foreign_security_among_several_needs_its_own_symbol(read):
    with pytest.raises(Unreadable, match="say --symbol 'KC=F=SYMBOL'"):
        read("Price,Close,Close\nTicker,PETR4.SA,KC=F\nDate,,\n2023-01-03,22.34,166.3\n", symbol="X")


def test_bars_with_no_header_must_be_in_profits_order(read):
    with pytest.raises(Unreadable, match="not open, high, low and close"):
        read("PETR4;30/12/2025;30,93;30,82;30,96;30,82;175515252,00;5686700\n")


@pytest.mark.parametrize("text", ["Date,Close (%)\n2023-01-03,1.5", "Date,Close\n2023-01-03,1.5%"])
def test_a_percentage_is_a_price_only_of_a_rate(read, text):
    assert "1.5% is a percentage" in read(text, symbol="PETR4")[0]
    assert read(text, symbol="RATE:DI") == ["mark RATE:DI 2023-01-03 close=1.5"]


@pytest.mark.parametrize(
    "text", ["Date,Δ Close\n2023-01-03,1.5", "Data;Ativo;Quantidade;Preço\n03/01/2023;PETR4;100;22,50"]
)
def test_a_change_or_a_list_of_trades_gives_no_closes(read, text):
    with pytest.raises(Unreadable):
        read(text, symbol="PETR4")


def test_cepeas_column_is_the_one_in_the_contracts_currency(tmp_path):
    (tmp_path / "coffee").write_bytes(xls({"Plan 1": [line.split(";") for line in CEPEA.splitlines()]}))
    terms = {
        "type": "contract",
        "id": "C",
        "asset": "commodity",
        "underlying": "CAFE",
        "right": "call",
        "quantity": "1",
    }
    terms |= {"strike": "180", "trade_date": "2023-01-02", "expiry": "2023-01-03", "currency": "USD"}
    (tmp_path / "book").write_text(json.dumps(terms | {"conversion": "quanto", "quanto_rate": "5"}))
    result = replay(*tmp_path.iterdir(), options=FileOptions({"": "CAFE"}))
    assert [str(each.amount) for each in result.settlements] == ["47.65"]  # (189.53 - 180) * 5
    with pytest.raises(Unreadable, match="wanted in BRL and USD"):
        replay(*tmp_path.iterdir(), options=FileOptions({"": "CAFE"}, currency="BRL"))


def test_with_no_contract_at_hand_cepeas_currency_is_asked_for(read):
    with pytest.raises(Unreadable, match="--currency BRL or --currency USD"):
        read(CEPEA, symbol="CAFE")
    assert read(CEPEA, symbol="CAFE", currency="BRL") == ["mark CAFE 2023-01-03 close=1033.15 settlement=1033.15"]


def olinda(*parities, **more):
    rows = [{"cotacaoVenda": 5.4, "dataHoraCotacao": f"2023-01-0{day} 13:05:00.1"} for day in (2, 3)]
    return json.dumps(
        {"value": [row | ({"paridadeVenda": p} if p else {}) for row, p in zip(rows, parities, strict=True)], **more}
    )


@pytest.mark.parametrize(
    ("reply", "symbol", "stored"),
    [
        (olinda(None, None), "PTAX:EUR", "PTAX:EUR"),
        (olinda(None, None), "eur", "PTAX:EUR"),
        (olinda(1.0, 1.01), "PTAX:EUR", "PTAX:EUR"),  # The euro was at par in 2022.
        (olinda(1.0, 1.0), None, "PTAX:USD"),
        (olinda(None, None), "PETR4", "PTAX:USD"),  # That symbol is for another file.
        (olinda(None, None, **{"@odata.context": "#_CotacaoDolarPeriodo"}), "PTAX:EUR", "PTAX:USD"),
    ],
)
def test_all_of_an_olinda_reply_is_of_one_currency(read, reply, symbol, stored):
    assert {said.split()[1] for said in read(reply, symbol=symbol)} == {stored}


@pytest.mark.parametrize(
    ("reply", "symbol"),
    [
        (olinda(1.05, 1.06), "PTAX:USD"),
        (olinda(1.05, 1.06), "PETR4"),
        (olinda(None, None, **{"@odata.context": "#_CotacaoMoedaDia"}), None),
    ],
)
def test_another_currency_is_never_taken_for_the_dollar(read, reply, symbol):
    with pytest.raises(Unreadable, match="--symbol"):
        read(reply, symbol=symbol)


@pytest.mark.parametrize(
    ("opening", "times", "numbers"),
    [
        (None, ["13:05"], [3]),
        (None, ["13:05", "11:02"], [3, 1]),
        (None, ["12:01", "12:09", "13:40"], [1, 2, 3]),  # The first and the last came late.
        (None, ["12:01", "12:09"], []),
        ("14:04", ["15:06"], [1]),  # Ash Wednesday.
        (None, ["15:06"], []),
    ],
)
def test_an_intermediate_bulletin_is_numbered_by_its_time_or_left_out_loudly(read, opening, times, numbers):
    rows = [(5.1, at, "Intermediário") for at in times] + [(5.1, opening, "Abertura")] * bool(opening)
    said = read(json.dumps({"value": bulletins(*rows)}), symbol="PTAX:USD")
    assert [int(each.split()[1][-1]) for each in said if "intermediate" in each] == numbers
    assert any("LEFT OUT" in warning for warning in read.warnings) == (not numbers)


@pytest.mark.parametrize(
    ("day", "value", "yearly"),
    [
        ("03/01/1994", "1.500000", "close=4160.32"),  # 1.015 ** 252 is 42.6032.
        ("03/01/1994", "4160.15", "close=4160.15"),
        ("03/01/2021", "1.90", "close=1.90"),
        ("03/01/2023", "1.07", "is it a monthly rate"),
    ],
)
def test_a_daily_rate_is_told_from_a_yearly_one_in_any_year(read, day, value, yearly):
    assert yearly in read(json.dumps([{"data": day, "valor": value}]), symbol="RATE:SELIC")[0]


def test_several_sgs_series_in_one_table(read):
    text = "Data;1 - Taxa de câmbio - u.m.c./US$;12 - Taxa de juros - CDI - % a.d.\n03/01/2023;5,3759;0,050788\n07/01/2023;-;-\n"
    assert read(text) == ["mark PTAX:USD 2023-01-03 close=5.3759", "mark RATE:DI 2023-01-03 close=13.65"]


def test_a_days_bulletins_with_nothing_to_tell_them_apart_are_refused(read):
    with pytest.raises(Unreadable, match="no tipoBoletim to tell the closing one"):
        read("cotacaoVenda,dataHoraCotacao\n5.1,2023-01-03 10:03:00\n5.2,2023-01-03 13:03:00\n", symbol="PTAX:EUR")

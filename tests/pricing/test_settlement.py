"""One scenario for each branch of each procedure. The day is 2017-07-20, or 2015-07-20 for that edition."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest

from gatilho.models import Refused
from gatilho.models.session import build_session_record
from gatilho.pricing.editions import load_editions
from gatilho.pricing.maturities import Future
from gatilho.pricing.selection import position_limit
from gatilho.pricing.session import Sessions
from gatilho.pricing.settlement import settlement_price
from gatilho.rules.holidays import published_calendar

DAY, EVE, OLD = "2017-07-20", "2017-07-19", "2015-07-20"


def trade(at, price, quantity=10, **more):
    return {"type": "trade", "at": at, "price": price, "quantity": quantity, **more}


def order(side, price, quantity=30, at="12:00:00", **more):
    return {"type": "order", "at": at, "side": side, "price": price, "quantity": quantity, **more}


def top(at, bid, ask, quantity=30, **more):
    return {"type": "top", "at": at, "bid": bid, "ask": ask, "bid_quantity": quantity, "ask_quantity": 99, **more}


def mark(symbol, day, settlement):
    return {"type": "mark", "symbol": symbol, "date": day, "settlement": settlement, "close": settlement}


def inputs(**figures):
    return {"type": "model_inputs", **figures}


def indicate(symbol, *records, day=DAY, editions=None, **options):
    def whole(record):
        when = record.get("date", day)
        return {"symbol": symbol, "date": when, "time": f"{when}T{record.get('at')}-03:00", **record}

    sessions = Sessions(build_session_record(whole(record)) for record in records)
    return settlement_price(symbol, date.fromisoformat(day), sessions, editions or load_editions(), **options)


def settles(*arguments, **options):
    found = indicate(*arguments, **options)
    return found.procedure, found.price and str(found.price)


ARBITRATED, LACKING = ("arbitration", None), ("lacking", None)


@pytest.mark.parametrize(("symbol", "ends"), [("BGIV17", "16:25"), ("ICFU17", "14:35"), ("CCMU17", "16:15")])
def test_the_window_is_the_last_ten_minutes_weighted_by_volume_without_direct_trades(symbol, ends):
    def before(seconds):
        return f"{datetime.strptime(ends, '%H:%M') - timedelta(seconds=seconds):%H:%M:%S}"

    trades = trade(before(601), "1"), trade(before(600), "132.70", 30), trade(before(9), "999", direct=True)
    found = indicate(symbol, *trades, trade(before(0), "132.90"), trade(before(-300), "5", 100))
    assert (found.procedure, str(found.price), found.inputs) == ("window", "132.75", {"trades": 2, "contracts": 40})


def test_a_trade_is_replaced_or_cancelled_by_its_id():
    trades = (
        trade("16:20:00", "130", id="1"),
        trade("16:21:00", "140", id="2"),
        trade("16:21:00", "140", id="2", cancelled=True),
    )
    assert settles("BGIV17", *trades) == ("window", "130.00")


def test_a_window_maturity_with_no_trade_in_it_or_any_other_goes_to_the_call():
    call = trade("16:30:00", "131", 25)
    assert settles("BGIV17", call) == settles("BGIX17", trade("16:20:00", "1"), call) == ("call_price", "131.00")
    assert settles("BGIV17", trade("16:20:00", "1"), call, window=False) == ("call_price", "131.00")
    assert settles("BGIX17", trade("15:55:00", "130"), window=True, ends=time(16)) == ("window", "130.00")


def test_the_call_is_the_price_that_fills_most_then_leaves_least_then_lies_nearest_the_last():
    most = order("buy", "132", 20), order("buy", "131", 30), order("sell", "130", 25), order("sell", "131", 25)
    assert settles("BGIX17", *most, order("sell", "132", 99)) == ("call_price", "131.00")
    assert settles("BGIX17", order("buy", "132"), order("buy", "130", 9), order("sell", "130")) == (
        "call_price",
        "132.00",
    )
    crossed = order("buy", "132"), order("sell", "130")
    assert settles("BGIX17", *crossed, trade("15:00:00", "129")) == ("call_price", "130.00")
    assert settles("BGIX17", *crossed, mark("BGIX17", EVE, "131.25")) == ("call_price", "131.25")
    assert settles("BGIX17", *crossed) == ARBITRATED


def test_without_valid_trades_the_price_is_the_middle_of_a_valid_spread():
    found = indicate("BGIX17", trade("16:30:00", "140", 24), order("buy", "131", 25), order("sell", "132", 25))
    assert (found.procedure, str(found.price)) == ("valid_spread", "131.50")
    assert found.passed_over["call_price"] == "the call filled 24 contracts, and it takes 25"


@pytest.mark.parametrize(
    "ask",
    [
        pytest.param(order("sell", "132", 24), id="too small"),
        pytest.param(order("sell", "132", at="16:29:31"), id="shown for under 30 seconds"),
        pytest.param(order("sell", "132", until=f"{DAY}T16:29:59-03:00"), id="withdrawn"),
        pytest.param(order("sell", "133"), id="over 1.5% away"),
    ],
)
def test_an_offer_or_a_spread_that_is_not_valid_leaves_it_to_b3(ask):
    assert settles("BGIX17", order("buy", "131"), ask) == ARBITRATED


def test_an_offer_counts_for_what_the_call_leaves_of_it():
    book = order("buy", "131", 30), order("sell", "131", 10), order("buy", "130.5"), order("sell", "131.5")
    assert settles("BGIX17", *book) == ("valid_spread", "131.00")


@pytest.mark.parametrize(
    ("volume", "open_interest", "idle", "failed"),
    [(100, 1000, 0, None), (100, 999, 0, "open_interest"), (200, 1000, 1, "every_session"), (99, 1000, 0, "turnover")],
)
def test_a_maturity_earns_the_window_by_the_three_criteria(volume, open_interest, idle, failed):
    june = published_calendar("B3").days(date(2017, 6, 1), date(2017, 6, 30))
    activity = [
        {"type": "activity", "date": str(day), "volume": volume * (number >= idle), "open_interest": open_interest}
        for number, day in enumerate(june)
    ]
    found = indicate("BGIX17", *activity, trade("16:20:00", "130"))
    assert found.passed_over.get("window") == (failed and f"last month it failed the criteria of {failed}")


@pytest.mark.parametrize(
    ("ticker", "limit"),
    [
        ("ICFU19", 1100),
        ("ICFU18", 1500),
        ("ICFZ17", 2000),
        ("ICFU17", 1500),
        ("ICFH18", 1100),
        ("CCMU18", 2100),
        ("CCMU17", 1900),
    ],
)
def test_the_position_limit_depends_on_the_month_and_the_days_left(ticker, limit):
    future = Future.of(ticker)
    assert position_limit(future, load_editions()[1].rules_of(future.commodity), date(2017, 6, 30)) == limit


def test_coffee_with_no_trade_or_offer_follows_ices_kc():
    marks = mark("ICE:KCZ17", DAY, "138.50"), mark("ICE:KCZ17", EVE, "139.30"), mark("ICFZ17", EVE, "165.00")
    assert settles("ICFZ17", *marks) == ("ice_coffee", "163.94")  # 165.00 - 0.80 * 1.3228
    assert settles("ICFZ17", *marks, order("buy", "160")) == ARBITRATED
    assert indicate("ICFZ17", *marks[1:]).how == f"ice_coffee needs the settlement of ICE:KCZ17 on {DAY}"


def test_soybean_and_crude_come_from_cme():
    assert settles("SJCX17", mark("CME:XKX17", DAY, "1027")) == ("cme_soybean", "22.6411")
    assert settles("WTIU17", mark("CME:CLU17", DAY, "46.92")) == ("cme_crude", "46.92")


SUGAR = (
    *(mark("DOLQ17", EVE, "3150"), mark("DOLV17", EVE, "3190"), mark("ICE:SBV17", DAY, "14.50")),
    *(trade("13:00:00", "3160", symbol="DOLQ17"), trade("13:50:00", "3210", symbol="DOLQ17")),
    trade("13:00:00", "14.00", symbol="ICE:SBV17"),
)


def test_sugar_p1_and_p2():
    assert settles("ACFU17", trade("14:00:00", "60", 30)) == ("call_price", "60.00")
    assert settles("ACFU17", order("buy", "59.10"), order("sell", "60.90")) == ("valid_spread", "60.00")


def test_sugar_p3_weighs_the_spreads_of_trades_and_of_valid_changes_of_the_middle_price():
    tops = (
        top("13:41:00", "61", "62"),
        top("13:42:00", "61.25", "61.75"),
        top("13:43:00", "50", "70"),
        top("13:44:00", "1", "1", 29),
    )
    found = indicate("ACFU17", *SUGAR, trade("13:40:00", "60", 10), *tops)
    # (60 * 10 + 61.5 * 30) / 40 - 14.00 * 3.200 * 1.1023, and then 14.50 * 3.250 * 1.1023 on top.
    assert (found.procedure, str(found.price), found.inputs["spread"]) == (
        "sugar_spread_today",
        "63.69",
        Decimal("11.74196"),
    )


def test_sugar_p4_takes_the_day_befores_spread_and_respects_a_valid_offer():
    before = (
        mark("ACFU17", EVE, "61"),
        mark("ICE:SBV17", EVE, "14.00"),
        trade("13:00:00", "3170", symbol="DOLQ17", date=EVE),
    )
    before += mark("DOLQ17", "2017-07-18", "3100"), mark("DOLV17", "2017-07-18", "3130")
    assert settles("ACFU17", *SUGAR, *before) == ("sugar_spread_yesterday", "63.56")
    assert settles("ACFU17", *SUGAR, *before, order("sell", "63")) == ("sugar_spread_yesterday", "63.00")
    assert settles("ACFU17", *SUGAR) == settles("ACFU17", trade("13:40:00", "60")) == LACKING


def test_on_the_dollars_last_trading_day_sugar_uses_the_second_maturity():
    found = indicate(
        "ACFU17",
        trade("13:00:00", "14", symbol="ICE:SBV17"),
        trade("13:40:00", "60"),
        mark("DOLV17", "2017-07-28", "1"),
        day="2017-07-31",
    )
    assert "DOLU17" in found.how


def test_ethanol_p1_p2_and_p3_each_within_the_valid_offers():
    trades = [trade(f"15:3{n}:00", price, 7) for n, price in enumerate(("1400", "1410", "1420", "1430"))]
    offers, before = (order("buy", "1400"), order("sell", "1450")), mark("ETHQ17", EVE, "1380")
    assert settles("ETHQ17", *trades) == ("average_of_trades", "1415.00")
    assert settles("ETHQ17", *trades, order("buy", "1425")) == ("average_of_trades", "1425.00")
    assert settles("ETHQ17", trade("15:30:00", "1", 99), *offers) == ("valid_spread", "1425.00")
    assert settles("ETHQ17", *(each | {"quantity": 6} for each in trades), before) == ("unchanged", "1380.00")
    assert settles("ETHQ17", offers[0], order("sell", "1450.50"), before) == ("unchanged", "1400.00")


def test_a_product_of_the_call_alone_needs_five_contracts():
    assert settles("SFIX17", trade("15:30:00", "22.5", 5)) == ("call_price", "22.50")
    assert indicate("SFIX17", trade("15:30:00", "22.5", 4), order("buy", "22", 5)).inputs == {"bid": 22}
    assert indicate("SFIX17", order("buy", "22", 4)).how == "no step applies, so B3 arbitrates"


FIRST = trade("17:00:00", "52000", 3, symbol="INDQ15", direct=True), trade("17:15:00", "52010", 1, symbol="INDQ15")


def test_the_ibovespas_first_maturity_is_its_window_direct_trades_included():
    assert settles("INDQ15", *FIRST, trade("17:15:01", "1"), day=OLD) == ("first_maturity", "52003")
    assert settles("INDQ15", day=OLD) == ARBITRATED


def test_a_later_ibovespa_maturity_is_the_first_plus_the_roll_or_else_carried():
    roll = {"symbol": "IR1Q15V15"}
    assert settles("INDV15", *FIRST, trade("17:30:00", "1", **roll), trade("18:00:00", "1050", **roll), day=OLD) == (
        "roll",
        "53053",
    )
    assert settles("INDV15", *FIRST, order("buy", "1040", 50, **roll), day=OLD) == ARBITRATED
    found = indicate(
        "INDV15", mark("INDQ15", OLD, "52003"), order("buy", "1040", 49, **roll), inputs(rate="14", coupon="1"), day=OLD
    )
    assert (found.procedure, found.inputs["banking_days"], str(found.price)) == ("carry_from_first", 43, "53089")


@pytest.mark.parametrize(
    ("symbol", "index", "expiry"), [("INDQ15", "IBOV", "2015-08-12"), ("BRIQ15", "IBXL", "2015-08-03")]
)
def test_at_expiry_an_index_future_is_the_mean_of_the_last_three_hours(symbol, index, expiry):
    moments = (datetime(2015, 1, 1, 13, 55) + timedelta(seconds=30 * n) for n in range(362))
    values = [
        {"type": "quote", "symbol": index, "at": f"{at:%H:%M:%S}", "price": 48_000 + 2 * n}
        for n, at in enumerate(moments)
    ]
    assert settles(symbol, *values, day=expiry) == ("expiry_average", "48361")
    assert settles(symbol, *values[:100], *values[101:], day=expiry) == LACKING


def test_the_ibrx_50_the_ipca_and_its_coupon_come_from_models():
    assert settles("BRIQ15", mark("IBXL", OLD, "8800.99"), inputs(rate="13.7", coupon="0.5"), day=OLD) == (
        "carry_from_spot",
        "8843",
    )
    assert settles("IAPF16", inputs(spot="4320.5", rate="14", coupon="7"), day=OLD) == ("ipca", "4457.344")
    assert settles("IAPN15", inputs(spot="4310.39"), day="2015-07-15") == ("ipca", "4310.390")
    assert settles("DAPF16", inputs(coupon="7"), day=OLD) == ("ipca_coupon", "96725.57")
    assert settles("DAPF16", day=OLD) == LACKING


def test_foreign_index_futures_settle_in_the_call_and_the_s_and_p_at_cmes_final_price():
    assert settles("HSIN15", trade("18:00:00", "25400", 1), day=OLD) == ("call_price", "25400")
    assert settles("ISPU15", order("buy", "2120", 11), day=OLD) == ARBITRATED
    assert settles("ISPU15", mark("CME:SPU15", "2015-09-18", "1962.25"), day="2015-09-18") == (
        "cme_at_expiry",
        "1962.25",
    )


def test_ebr_is_cmes_euro_times_the_forward_dollar():
    dollars = mark("DOLU15", OLD, "3250"), mark("DOLV15", OLD, "3285"), inputs(expiry="2015-09-15")
    found = indicate("EBRU15", mark("CME:6EU15", OLD, "1.0850"), *dollars, day=OLD)
    assert (str(found.inputs["forward"]), str(found.price)) == ("3264.9541047", "3542.475")


def test_before_the_first_dollar_future_ebr_starts_from_the_ptax_and_on_a_chicago_holiday_from_the_day_before():
    day = "2015-07-03"
    records = mark("CME:6EN15", "2015-07-02", "1.1"), mark("DOLQ15", day, "3150"), mark("PTAX:USD", day, "3.1")
    assert settles("EBRN15", *records, inputs(expiry="2015-07-14"), day=day) == ("euro_in_reais", "3428.236")


def euro_trades(minute, symbol="CME:6EU15", price="1.3588"):
    return [trade(f"{minute}:{second}", price, symbol=symbol) for second in (30, 45, 59)]


def test_cmes_euro_is_its_last_30_seconds_else_its_offers_else_synthetic():
    own = euro_trades("15:59")
    assert settles("CME:6EU15", *own, trade("15:59:29", "9"), day=OLD) == ("cme_euro", "1.3588")
    assert settles("CME:6EU15", *own[:2], top("15:59:40", "1.3500", "1.3502"), day=OLD) == ("cme_euro", "1.3501")
    assert settles("CME:6EU15", inputs(spot="1.35", points="0.0009"), day=OLD) == ("cme_euro", "1.3509")
    assert settles("CME:6EU15", *euro_trades("13:59"), day="2015-09-04") == ("cme_euro", "1.3588")  # Before Labor Day.


def test_in_the_roll_and_on_a_thin_last_day_cmes_euro_is_the_next_maturity_less_the_spread():
    def later(minute):
        return [*euro_trades(minute, "CME:6EZ15"), trade(f"{minute}:40", "-0.0009", symbol="CME:6EU15-Z15")]

    assert settles("CME:6EU15", *euro_trades("15:59", price="9"), *later("15:59"), day="2015-09-09") == (
        "cme_euro",
        "1.3597",
    )
    assert settles("CME:6EU15", *later("15:59")[:3], day="2015-09-09") == LACKING
    last, eve = "2015-09-14", (mark("CME:6EU15", "2015-09-11", "1.3608"), mark("CME:6EZ15", "2015-09-11", "1.36"))
    assert settles("CME:6EU15", *euro_trades("11:15", price="1.36"), day=last) == ("cme_euro", "1.3600")
    assert settles("CME:6EU15", *later("11:15"), *eve, day=last) == ("cme_euro", "1.3596")
    assert settles("CME:6EU15", top("11:15:40", "1", "1"), inputs(spot="1.35", points="0"), day=last) == (
        "cme_euro",
        "1.3500",
    )


def test_where_b3_arbitrates_or_defers_or_says_nothing_there_is_no_number():
    assert settles("INDQ17", trade("17:10:00", "65000")) == settles("DI1F18") == ("pricing_manual", None)
    assert settles("OZ1U17") == ARBITRATED
    assert settles("XYZU17") == settles("BGIV14", day="2014-07-21") == ("none", None)


def test_a_result_says_when_its_edition_has_lapsed_or_its_session_has_not_closed():
    assert "lapsed on 2017-07-31" in indicate("BGIV25", day="2025-02-03").warning
    assert indicate("BGIV17", now=datetime.fromisoformat(f"{DAY}T11:00-03:00")).how.startswith(
        "if the session ended now"
    )


def test_a_users_edition_replaces_ours_from_its_start(tmp_path):
    own = tmp_path / "own.toml"
    edition = '[[edition]]\nname = "Ours"\nstart = 2025-01-01\n[edition.product.BGI]\nsteps = ["window"]\n'
    own.write_text(edition + 'window_maturities = ["*"]\ntrading_ends = 16:00:00\n')
    found = indicate("BGIV25", trade("15:55:00", "320"), day="2025-02-03", editions=load_editions(own))
    assert (found.edition, found.price, found.warning) == ("Ours", 320, None)
    own.write_text(edition + "least_ofer = 5")
    with pytest.raises(Refused, match="did you mean 'least_offer'"):
        load_editions(own)

"""No record, however wrong, stops intake or the engine, or survives the journal changed."""

import json
import os

from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import (
    TODAY,
    accept,
    action,
    average,
    barrier,
    bust,
    check_event,
    command,
    contract,
    day_end,
    leg,
    mark,
    paid,
    quote,
    single,
    strip,
    structure,
    symbol_change,
)
from subscriber import check_payments

from gatilho.engine.in_memory import NothingCommitted, run_now
from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import read_page, write_pages
from gatilho.engine.partition.state_machine import Partition
from gatilho.models import Contract

SOUND = [
    contract(barrier=barrier("up", knock_in="24", knock_out="28"), rebate="1", premium="1", style="american"),
    contract(asset="commodity", currency="USD", average=average(3, 4, weights=["1", "2"]), price_kind="close"),
    contract(asset="fx", underlying="EUR/JPY", source="feeder_cross"),
    contract(asset="rate_index", underlying="INDEX:DI"),
    contract(
        asset="listed",
        underlying=None,
        right=None,
        expiry=None,
        series="IDIGR80",
        costs={"holder": "member", "reference_rate": "10"},
    ),
    contract(
        percent_of=2, payoff="digital", payout="1", barriers=[single("in", "up", "24"), single("out", "down", "9")]
    ),
    contract(**strip(3, 4, 17, leverage="2", target="100"), barriers=[single("out", "up", "30", "fixings")]),
    contract(average={"start": "2023-01-03", "end": "2023-01-10"}, corporate_actions="ignore"),
    structure(leg("bought", "put", "21"), leg("sold", "call", "26", quantity="3"), id="C"),
    command("transfer", "T", date=4, holder="NEW"),
    command("unwind", "U", date=4, quantity="10", premium="1"),
    command("amend", "A", changes={"strike": "22"}),
    command("early_exercise", "E", date=5),
    command("override", "O", target="final_price", price="25"),
    command("participant_price", "P", date=16, base_parity="1.1", quoted_parity="110", dollar_rate="5"),
    {"type": "holiday", "id": "H", "calendar": "B3", "date": "2023-01-17"},
    *(accept(date=4), accept("B", "C"), symbol_change(5, factor="2")),
    {"type": "controls", "id": "K", "start": "2023-01-02", "suspect_move": "1", "closes_only": True},
    action(4, ("dividend", "1"), ("split", "100")),
    *(quote(3, "25"), bust(3, "25"), mark(3, "25", high="26", low="24"), mark(3, "5", "PTAX:USD")),
    *(mark(3, "13", "RATE:DI"), mark(3, "100", "INDEX:DI"), day_end("2023-02-01")),
]
BOOKINGS = sum(record["id"] == "C" for record in SOUND if "id" in record)
ODD = [
    None, True, 0, -1, 30, 1.5, "", "0", "-1", "0.00000001", "999999999999999.99999999", "1e-18", "\ud800", "é|:{", [], {},
    {"\ud800": 1}, {"calendar": []}, {"expiry": "2023-01-03"}, {"barrier": 1}, "1980-01-01", "2000-01-03", "2023-01-02",
    "2052-12-30", "2099-12-31", "9999-12-31T23:59:59-23:59", "1980-01-01T00:00:00+23:00", "PTAX:BRL", "BRL/USD", "fx", "listed",
]  # fmt: skip
edits = st.tuples(st.integers(0, len(SOUND) - 1), st.integers(0, 99), st.sampled_from(ODD), st.booleans())


@settings(max_examples=20 * int(os.environ.get("SEEDS", 25)))
@given(st.integers(0, BOOKINGS - 1), st.lists(edits, min_size=1, max_size=3))
def test_any_record_is_taken_or_refused_and_the_rest_go_on(first, changes):
    records = [dict(record) for record in SOUND]
    for which, field, value, own in changes:
        names = list(records[which] if own or which >= BOOKINGS else Contract.model_fields)
        records[which][names[field % len(names)]] = value
    intake, engine = Intake(1, lambda: TODAY), Partition(NothingCommitted())
    # Its own symbol and its earlier dates keep the sound contract clear of whatever the others have become.
    sound = contract(id="SOUND", underlying="VALE3", trade_date="2022-12-01", expiry="2022-12-02", premium="1")
    lines = map(json.dumps, [records[first], *records[BOOKINGS:], sound, accept("OLD-CASH", "SOUND")])
    intake.take(parse_value("\n".join(lines).encode(), "the fuzzer"))
    entries, rejects = intake.drain()
    for page in write_pages(entries[0], 1):
        run_now(engine.apply(read_page(page, 1)))
    assert all(json.loads(reject.model_dump_json())["reason"] for reject in rejects)
    events = [check_event(item.data) for item in engine.changes.outbox if item.kind == "event"]
    payments = [json.loads(item.data) for item in engine.changes.outbox if item.kind == "payment"]
    assert paid(each for each in payments if each["contract_id"] == "SOUND") == ["FUND pays 1000.00"]
    check_payments(events, payments)
    assert not [alert for alert in engine.changes.alerts if alert.kind == "contract_held"]

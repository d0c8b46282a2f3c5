import json

import pytest
from scenes import Scene, average, barrier, contract, day_end, mark, quote

from gatilho.engine.partition import review
from gatilho.models import limits

DOLLAR = {"asset": "fx", "underlying": "USD/BRL"}


def spelt(record, old, new):
    return json.dumps(record).replace(old, new).encode()


BAD = [
    (b'{"type":"mark","symbol":', "broken JSON at character 25"),
    (b"\xff\xfe", "not UTF-8"),
    (b"[1]", "a record is a JSON object"),
    ({"type": "contrat"}, "unknown type 'contrat': did you mean 'contract'?"),
    (contract(barier={}), "unknown field 'barier': did you mean 'barrier'?"),
    (contract(barrier=barrier("up", knockout="28")), "barrier: unknown field 'knockout': did you mean 'knock_out'?"),
    (spelt(contract(), '"right"', '"strike": "1", "right"'), "the field 'strike' is given twice"),
    (contract(strike=None), "strike: is required"),
    (contract(right="cal"), "right: should be 'call' or 'put', not 'cal'"),
    (contract(limit="21.00"), "a call's limit must be above its strike: limit 21.00, strike 23.00"),
    (contract(right="put", limit="23"), "a put's limit must be below its strike"),
    (contract(barrier=barrier("up", knock_in="28", knock_out="24")), "knock_in must be below knock_out"),
    (contract(barrier=barrier("down", knock_in="20", knock_out="20")), "knock_in must be above knock_out"),
    (contract(barrier=barrier("up", knock_in="28", end=18)), "barrier.end: 2023-01-18 is not between"),
    (contract(**DOLLAR, barrier=barrier("up", knock_in="6")), "a parity's barrier is discrete"),
    (contract(**DOLLAR, source="ptax_feeder"), "neither is USD"),
    (contract(asset="fx", underlying="EUR/BRL", source="spot"), "spot is for USD/BRL alone"),
    (contract(strike="23.123456789"), "strike: 23.123456789 has more than 8 decimals"),
    (contract(**DOLLAR, quantity="1.001"), "quantity: 1.001 has more than the 2 decimals of fx"),
    (contract(asset="foreign_index", average=average(3, weights=["0.001"])), "average.weights: 0.001 has more"),
    (contract(asset="commodity", limit="30.00001"), "limit: 30.00001 has more than the 4 decimals of commodity"),
    (contract(asset="commodity", conversion="quanto"), "quanto_rate go together"),
    (contract(asset="commodity", calendar="XNYZ"), "unknown calendar 'XNYZ'"),
    (contract(currency="USD"), "currency: belongs to commodity contracts, not to equity"),
    (contract(quantity="0"), "quantity: must be above zero"),
    (contract(strike="-1"), "strike: must be above zero"),
    (contract(expiry="2023-02-20"), "expiry: 2023-02-20 is not a session of B3; the next one is 2023-02-22"),
    (contract(average=average(7)), "average.dates: 2023-01-07 is not a session"),
    (contract(average=average(5, 4)), "dates must ascend"),
    (contract(average=average(2)), "must be after trade_date"),
    (contract(average=average(3, 4, weights=["1"])), "2 dates need as many weights"),
    (contract(premium_date="2022-12-30"), "premium_date: 2022-12-30 is before trade_date"),
    (spelt(mark(3, "X"), '"X"', "NaN"), "close: NaN is not a finite decimal number"),
    (mark(3, "Infinity"), "close: 'Infinity' is not a finite decimal number"),
    (mark(3, "23,10"), "close: '23,10' is not a finite"),
    (mark(3, True), "close: True is not a number"),
    (mark(3), "a mark needs a high, a low, a close or a settlement"),
    (mark(3, high="1", low="2"), "high 1 is below low 2"),
    (mark("2023-02-30", "1"), "date: 2023-02-30 is not a day of the calendar"),
    (quote(3, "1") | {"time": "2023-01-03T10:00:00"}, "time: '2023-01-03T10:00:00' has no offset"),
    (quote(3, "1") | {"time": 1672750800}, "time: 1672750800 is not a time"),
    (mark("2026-07-01", "1"), "date: 2026-07-01 is in the future"),
    (quote("2026-07-01", "1"), "time: 2026-07-01 is in the future"),
    (day_end("2026-07-01"), "date: 2026-07-01 is in the future"),
    (contract(trade_date="2026-07-01", expiry="2026-08-03"), "trade_date: 2026-07-01 is in the future"),
]
BEYOND_THE_LIMITS = [
    (mark(3, "1", note="x" * limits.RECORD_BYTES), "the limit is 262,144"),
    (spelt(mark(3, "1", note="N"), '"N"', "[" * 17 + "]" * 17), "nested more than 16 deep"),
    (spelt(mark(3, "1", note="N"), '"N"', "[" * 100_000), "nested more than 16 deep"),
    (spelt(mark(3, "N"), '"N"', "1e999999"), "more than 15 digits before the point"),
    (spelt(mark(3, "N"), '"N"', "1e-999999"), "more than 18 decimals"),
    (spelt(mark(3, "N"), '"N"', "1e" + "9" * 30), "is not a finite decimal number"),
    (spelt(mark(3, "N"), '"N"', "9" * 100_000), "is not a finite decimal number"),
    (contract(id="x" * 65), "id: must have 1 to 64 characters"),
    (contract(id="a\nb"), "id: 'a\\nb' has a control character"),
    (contract(expiry="2054-01-05"), "more than 30 years after the trade"),
    (contract(average={"dates": ["2023-01-03"] * 2_601}), "at most 2600 items"),
]


@pytest.mark.parametrize(("record", "reason"), BAD + BEYOND_THE_LIMITS, ids=lambda value: str(value)[-40:])
def test_a_bad_record_is_refused_with_its_field_and_cause_and_the_next_is_taken(record, reason):
    scene = Scene()
    assert reason in scene.refuse(record)
    assert scene.send(contract()) == ["registered"]


@pytest.mark.parametrize("other", [{"strike": "24"}, {"underlying": "VALE3"}])
def test_a_contract_id_cannot_be_used_again_with_other_terms(other):
    assert "C is already registered with other terms" in Scene(contract()).refuse(contract(**other))


def test_a_json_number_is_read_exactly():
    scene = Scene(spelt(contract(premium="P", quantity="100"), '"P"', "0.29"))  # As floats, 28.999999999999996.
    assert scene.cash == {"premium": "29.00"}


def test_symbols_beyond_the_limit_are_refused_and_known_ones_go_on(monkeypatch):
    monkeypatch.setattr(limits, "SYMBOLS_PER_PARTITION", 2)
    scene = Scene(mark(3, "1", "A"), quote(3, "1", symbol="B"))
    assert "already has 2 symbols" in scene.refuse(mark(3, "1", "C"))
    assert "already has 2 symbols" in scene.refuse(quote(3, "1", symbol="C"))
    assert scene.send(mark(4, "1", "A")) == []


def test_a_contract_whose_evaluation_raises_is_held_and_the_others_go_on(monkeypatch):
    scene = Scene(contract(premium="1"), contract(id="D", strike="22"), mark(17, "24"))
    evaluate = review.evaluate

    def failing(terms, *arguments):
        return evaluate(terms, *arguments) if terms.strike == 22 else 1 / 0

    with monkeypatch.context() as patched:
        patched.setattr(review, "evaluate", failing)
        assert scene.send(day_end(17)) == ["valuation_pending", "exercised", "settlement exercise 2000.00"]
    assert [(alert.kind, alert.subject) for alert in scene.alerts] == [("contract_held", "C")]
    assert scene.send(mark(17, "24", high="25", low="23")) == [
        "reversed valuation_pending", "exercised", "settlement exercise 1000.00",
    ]  # fmt: skip

"""Early warnings come by symbol, and wake no contract."""

import pytest
from scenes import Scene, action, bar, bars, contract, mark, quote

from gatilho.engine.partition import review

CASES = {
    "a print, once in each direction": (
        [bar(3, "24"), quote(4, "2.4"), quote(4, "2.3", "10:00:01"), quote(4, "240", "10:00:02")],
        ["suspect_quote"] * 2,
    ),
    "a print that a split explains": ([bar(3, "24"), action(20, ("split", "100")), quote(20, "12")], []),
    "a mark after an eve of quotes alone": ([bar(3, "24"), quote(4, "24"), bar(5, "240")], ["suspect_mark"]),
    "a mark with no close before it": ([quote(4, "24"), bar(5, "240")], ["suspect_mark"]),
    "a print with no close before it": ([quote(4, "24"), quote(5, "240")], ["suspect_quote"]),
    "a close outside its range": ([mark(3, high="24", low="24"), mark(3, "25")], ["suspect_mark"]),
    "a new distribution number": ([bar(3, "24", distribution=1), bar(4, "24", distribution=2)], ["missing_action"]),
    "the same, of a share that no contract reads": (
        [bar(3, "24", "VALE3", distribution=1), bar(4, "24", "VALE3", distribution=2)],
        [],
    ),
    "a large step of a low rate": ([mark(3, "2", "RATE:DI"), mark(4, "2.75", "RATE:DI")], []),
    "a slipped rate": ([mark(3, "13.65", "RATE:DI"), mark(4, "136.5", "RATE:DI")], ["suspect_mark"]),
    "a slipped conversion rate": ([mark(3, "5", "PTAX:EUR"), mark(4, "50", "PTAX:EUR")], ["suspect_mark"]),
    "a vendor that differs": ([bar(3, "24"), bar(3, "24.01", vendor="v")], ["sources_disagree"]),
    "a vendor that agrees": ([bar(3, "24"), bar(3, "24.00", vendor="v"), mark(3, "0", vendor="w")], []),
    "a vendor's slip that is not in use": ([*bars(3, 4, "24"), bar(4, "240", vendor="v")], ["sources_disagree"]),
    "a close far from the trades": ([quote(3, "24", "17:00:00"), mark(3, "25")], ["suspect_mark"]),
    "all that can be wrong with symbols that no contract reads": (
        [
            each
            for symbol in ("VALE3", "PTAX:ARS")
            for each in (
                *(bar(3, "24", symbol), bar(4, "240", symbol), bar(4, "24", symbol, vendor="v")),
                *(quote(5, "1", symbol=symbol), quote(5, "0", symbol=symbol), bar(6, "0", symbol)),
            )
        ],
        [],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_an_alert_is_raised_at_once(case, monkeypatch):
    records, kinds = CASES[case]
    coffee = contract(id="K", asset="commodity", underlying="KC", currency="EUR")
    scene = Scene(contract(), coffee, contract(id="R", asset="rate_index", underlying="INDEX:DI"))
    monkeypatch.setattr(review, "evaluate", None)  # Any evaluation would now hold the contract.
    for record in records:
        assert scene.send(record) == []
    assert [alert.kind for alert in scene.alerts] == kinds

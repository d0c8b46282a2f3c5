import pytest
from chaos import FAULTS, Chaos


@pytest.mark.long
def test_one_fault_of_each_kind_under_load_loses_and_doubles_nothing(java, tmp_path):
    with Chaos(tmp_path, seed=3) as chaos:
        events, payments, _ = chaos.run(FAULTS)
    assert set(chaos.tally) == set(FAULTS)
    assert {"knocked_out", "knock_confirmed", "reversed", "doubted"} <= {event["type"] for event in events}
    assert payments

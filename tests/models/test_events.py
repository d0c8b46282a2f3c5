"""A subscriber's library reads what a later release adds."""

import json

import pytest
from pydantic import ValidationError
from scenes import Scene, action, bar, contract, day_end

from gatilho.cli.reports.event_text import event_line
from gatilho.models import Adjusted, Ended, Settlement, UnknownEvent, event_structs, parse_event, parse_payment

SCENE = Scene(contract(), action(5, ("dividend", "1")), bar(17, "24"), day_end(17))


@pytest.mark.parametrize(
    ("kind", "changes", "model"),
    [
        ("settlement", {"type": "coupon_set", "level": "1"}, UnknownEvent),
        ("settlement", {"reason": "fixing"}, Settlement),
        ("settlement", {"status": "transferred", "novel": 1}, Settlement),
        ("exercised", {"reason": "target_reached"}, Ended),
        ("adjusted", {"steps": [{"kind": "spin_off", "into": "ABCD3"}]}, Adjusted),
    ],
)
def test_a_new_type_value_or_field_is_read_and_kept(kind, changes, model):
    event = parse_event(json.dumps(SCENE.last(kind) | changes))
    assert (type(event), event.contract_id) == (model, "C")
    assert all(getattr(event, name) == value for name, value in changes.items() if name != "steps")
    assert event_line(event).startswith("2023-01-")


def test_a_payment_with_a_new_reason_is_read():
    assert parse_payment(json.dumps(SCENE.payments[0] | {"reason": "fixing"})).reason == "fixing"


@pytest.mark.parametrize("changes", [{"amount": "much"}, {"reason": 1}, {"type": "novel", "seq": "x"}])
def test_a_broken_event_still_raises(changes):
    with pytest.raises(ValidationError):
        parse_event(json.dumps(SCENE.last("settlement") | changes))


@pytest.mark.parametrize("fields", [{"symbol": "PETR4"}, {"symbol": "PETR4", "date": None, "day": None}])
def test_the_engine_cannot_build_an_event_with_other_fields_than_its_models(fields):
    with pytest.raises(TypeError):
        event_structs.Missing(**fields)

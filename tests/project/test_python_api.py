import json
from datetime import date
from decimal import Decimal
from pathlib import Path

import jsonschema
import pytest
from scenes import Scene, contract, mark
from surface import surface
from world import World

from gatilho import api, models
from gatilho.web.schemas import documents

ROOT = Path(__file__).parents[2]


async def test_replay_gives_typed_events_and_works_inside_an_event_loop():
    result = api.replay(ROOT / "examples/book.csv", ROOT / "examples/prices.csv", through=date(2023, 1, 10))
    (capped,) = [each for each in result.settlements if (each.contract_id, each.reason) == ("CAPPED", "exercise")]
    assert (capped.amount, capped.pay_date, result.statuses["UP-AND-OUT"]) == (
        Decimal(10_000),
        date(2023, 1, 11),
        "knocked_out",
    )


def test_through_may_be_an_iso_string():
    files = ROOT / "examples/book.csv", ROOT / "examples/prices.csv"
    assert (
        api.replay(*files, through="2023-01-04") == api.replay(*files, through=date(2023, 1, 4)) != api.replay(*files)
    )
    assert api.what_if(*files, move=10, through="2023-01-04").knocks
    with pytest.raises(ValueError, match="through: '04/01/2023' is not a date"):
        api.replay(*files, through="04/01/2023")


def test_records_may_be_models_or_mappings_and_a_float_is_refused():
    records = [models.Contract(**contract()), mark(17, "24"), {"type": "day_end", "date": "2023-01-17"}]
    result = api.replay_records([*records, mark(17, "25", revision=1), mark(16, 24.1)], in_order=True)
    assert [each.amount for each in result.settlements] == [2000]
    assert [(each.payer, each.amount) for each in result.payments] == [("BANK", 1000), ("FUND", 1000), ("BANK", 2000)]
    assert (len(result.events), len(result.standing), "is a float" in result.rejects[0].reason) == (7, 3, True)


@pytest.mark.parametrize(("name", "text"), documents().items(), ids=documents())
def test_the_published_schemas_are_current(name, text):
    assert (ROOT / "docs/schemas" / name).read_text() == text, "run make schemas"


def test_real_records_and_events_fit_the_published_schemas():
    world = World(seed=4, contracts=12, exotic=True)
    records = [*world.commands, *world.market[::10]]
    scene = Scene(*world.delivery(50))
    for name, values in (("record", records), ("event", scene.events[:300]), ("payment", scene.payments)):
        validator = jsonschema.Draft202012Validator(json.loads(documents()[f"{name}.schema.json"]))
        assert all(validator.is_valid(value) for value in values)
        assert not validator.is_valid(values[0] | {"type": "other", "amount": None})


@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_every_function_flag_setting_and_route_of_a_release_is_still_there(release, stored):
    released = (stored / release / "surface.txt").read_text().splitlines()
    assert (len(released) > 300, sorted(set(released) - set(surface()))) == (True, [])

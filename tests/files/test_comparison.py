"""A book's row is compared with its contract by what it means."""

import pytest
from scenes import Scene, barrier, contract, single

from gatilho.files.books.comparison import Known, compare
from gatilho.models.records import Incoming, build_record, dump_record


def short(level):
    return contract(barrier=barrier("up", knock_in="24", knock_out=level))


def long(level):
    return contract(barriers=[single("out", "up", level), single("in", "up", "24.00")])


@pytest.mark.parametrize("booked", [short, long])
@pytest.mark.parametrize("row", [short, long])
def test_either_way_of_writing_barriers_is_the_same_and_a_new_level_amends_both(booked, row):
    def compared(record, agreed):
        return compare({"C": Incoming("row", build_record(record))}, {"C": Known(agreed)}, [])

    scene, agreed = Scene(booked("28")), build_record(booked("28"))
    assert len(compared(row("28.00"), agreed).unchanged) == 1
    (change,) = compared(row("29"), agreed).changed
    assert [tuple(map(str, each)) for each in change.terms.values()] == [("28", "29")]
    assert scene.send(dump_record(change.amendment("the desk", None))) == ["amended"]
    assert len(compared(row("29"), scene.monitor.engine.changes.contracts["C"].contract()).unchanged) == 1

from datetime import date, datetime, time

from gatilho.engine.partition.storage import PartitionProgress
from gatilho.rules.holidays import published_calendar
from gatilho.streams.cut_off import CutOff

FRIDAY, MONDAY = date(2023, 1, 6), date(2023, 1, 9)


def at(moment):
    return datetime.fromisoformat(f"2023-01-{moment}-03:00")


def test_a_marked_day_ends_at_its_cut_off_and_not_before():
    cut_off, progresses = CutOff(time(21)), [PartitionProgress(marks=1, marked=[MONDAY]), PartitionProgress()]
    assert [cut_off.day_to_end(progresses, at(now)) for now in ("09T18:00", "09T20:59", "09T21:00")] == [
        None,
        None,
        MONDAY,
    ]


def test_a_day_waits_while_marks_are_still_coming_but_not_for_ever():
    cut_off = CutOff(time(21))
    moments = ("09T22:00:00", "09T22:00:10", "09T22:05:00")
    decided = [
        cut_off.day_to_end([PartitionProgress(marks=n, marked=[MONDAY])], at(now)) for n, now in enumerate(moments)
    ]
    assert decided == [None, None, MONDAY]


def test_a_session_with_no_mark_is_overdue_and_a_weekend_is_not():
    cut_off, progresses, sessions = (
        CutOff(time(21)),
        [PartitionProgress(clock=FRIDAY, position=1)],
        published_calendar("B3"),
    )
    assert [cut_off.overdue(progresses, at(now), sessions) for now in ("08T23:00", "09T20:00", "09T21:00")] == [
        None,
        None,
        MONDAY,
    ]
    assert cut_off.day_to_end(progresses, at("09T23:00")) is None

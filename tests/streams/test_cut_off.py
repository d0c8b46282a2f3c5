from datetime import date, datetime, time, timedelta
from types import SimpleNamespace

import pytest

from gatilho.engine.partition.storage import PartitionProgress
from gatilho.rules.holidays import published_calendar
from gatilho.state.views.expected_marks import ExpectedMark
from gatilho.streams import cautious_clock
from gatilho.streams.cautious_clock import CautiousClock, Reading
from gatilho.streams.cut_off import CutOff, has_only_rates

FRIDAY, MONDAY = date(2023, 1, 6), date(2023, 1, 9)


def at(moment):
    return datetime.fromisoformat(f"2023-01-{moment}-03:00")


def expected(symbol="PETR4", is_due=True, has_come=False):
    return ExpectedMark(symbol, MONDAY, "close", is_due, has_come)


@pytest.fixture
def cut_off():
    return CutOff(time(21), timedelta(hours=2))


def test_a_marked_day_is_due_at_its_cut_off_and_not_before(cut_off):
    progresses = [PartitionProgress(marks=1, marked=[MONDAY]), PartitionProgress()]
    assert [cut_off.days_due(progresses, at(now)) for now in ("09T18:00", "09T20:59", "09T21:00")] == [[], [], [MONDAY]]


def test_a_day_waits_while_marks_are_still_coming_but_not_for_ever(cut_off):
    moments = ("09T22:00:00", "09T22:00:10", "09T22:05:00")
    due = [cut_off.days_due([PartitionProgress(marks=n, marked=[MONDAY])], at(now)) for n, now in enumerate(moments)]
    assert due == [[], [], [MONDAY]]


def test_a_day_waits_for_a_mark_that_is_due_up_to_the_stated_time(cut_off):
    moments = ("09T21:00", "09T22:59", "09T23:00")
    assert [cut_off.may_end(MONDAY, [expected()], at(now)) for now in moments] == [False, False, True]


def test_a_day_does_not_wait_for_a_mark_on_which_nothing_is_valued(cut_off):
    assert cut_off.may_end(MONDAY, [expected(has_come=True), expected("VALE3", is_due=False)], at("09T21:00"))


@pytest.mark.parametrize(
    ("traded", "symbol", "only_rates"), [([], "PETR4", True), ([MONDAY], "PETR4", False), ([], "PTAX:USD", False)]
)
def test_a_ptax_is_enough_only_for_a_book_that_reads_nothing_else(traded, symbol, only_rates):
    progresses = [PartitionProgress(marked=[MONDAY], traded=traded)]
    assert has_only_rates(MONDAY, progresses, [expected(symbol, is_due=False)]) == only_rates


def test_a_session_with_no_mark_is_overdue_and_a_weekend_is_not(cut_off):
    progresses, sessions = [PartitionProgress(clock=FRIDAY, position=1)], published_calendar("B3")
    overdue = [cut_off.overdue(progresses, at(now), sessions) for now in ("08T23:00", "09T20:00", "09T21:00")]
    assert overdue == [None, None, MONDAY]
    assert cut_off.days_due(progresses, at("09T23:00")) == []


def test_the_cut_off_ends_no_day_far_after_the_last_and_asks_for_a_person(cut_off):
    near, far, now = FRIDAY + timedelta(7), FRIDAY + timedelta(10), at("31T22:00")
    progresses = [PartitionProgress(clock=FRIDAY, marked=[near, far])]
    cut_off.days_due(progresses, at("31T21:00"))
    assert cut_off.days_due(progresses, now) == [near]
    day, cause = cut_off.for_a_person(progresses, Reading(now, now))
    assert (day, "over 7 days after" in cause) == (far, True)
    assert cut_off.for_a_person([PartitionProgress(clock=near, marked=[far])], Reading(now, now)) is None


@pytest.mark.parametrize("redis_jumps_too", [False, True])
def test_a_clock_that_jumps_past_the_cut_off_ends_nothing(cut_off, redis_jumps_too, monkeypatch):
    noon, night = at("09T12:00").timestamp(), at("09T22:00").timestamp()
    clocks = SimpleNamespace(time=lambda: noon, clock_gettime=lambda _: 1_000)
    monkeypatch.setattr(cautious_clock, "time", clocks)
    clock, progresses = CautiousClock(), [PartitionProgress(clock=FRIDAY, marked=[MONDAY])]
    clocks.time = lambda: night
    reading = clock.read(night if redis_jumps_too else noon)
    assert (reading.now, cut_off.days_due(progresses, reading.now)) == (at("09T12:00"), [])
    assert "600 minutes ahead" in cut_off.for_a_person(progresses, reading)[1]
    assert CautiousClock().read(noon).now == at("09T12:00"), "after a restart, Redis's clock still holds it back"
    clocks.clock_gettime = lambda _: 1_000 + night - noon
    assert cut_off.days_due(progresses, clock.read(night).now) == [MONDAY]

"""A partition's short cuts give the events that the long way gives."""

import json
import os
import random
from collections import Counter
from datetime import date

import pytest
from deals import TroubledBook
from random_notes import DAYS, SYMBOLS, random_book, records_of
from scenes import TODAY, Scene, action, bar, barrier, contract, day, day_end, quote
from world import World

from gatilho.engine.in_memory import NothingCommitted, run_now
from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import EditionEntry, RecordEntry
from gatilho.engine.lifecycle.barrier_scan import BarrierScan
from gatilho.engine.lifecycle.examination.decisions import Examination
from gatilho.engine.lifecycle.steps import averaging
from gatilho.engine.lifecycle.valuation import Valuer
from gatilho.engine.market.market_state import Market
from gatilho.engine.partition.contract_registry import ContractRegistry
from gatilho.engine.partition.state_machine import Partition
from gatilho.engine.partition.wake_index import WakeIndex
from gatilho.rules.holidays import published_calendar
from gatilho.rules.resolution import Resolution


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 3))))
def test_on_seeded_worlds(seed, monkeypatch):
    records = World(seed, exotic=True).delivery(disorder=seed % 3 * 20)
    short = Scene(*records)
    monkeypatch.setattr(WakeIndex, "calm_range", lambda *_: None)
    monkeypatch.setattr(ContractRegistry, "prepare", lambda *_: None)
    monkeypatch.setattr(Resolution, "holds_in", lambda *_: False)
    long = Scene(*records)
    assert (short.events, short.payments, short.alerts) == (long.events, long.payments, long.alerts)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 3))))
def test_an_average_that_remembers_its_past_fixings(seed, monkeypatch):
    records = TroubledBook(seed, ["asian", "weighted asian"] * 8).records
    long = Scene(*records)
    monkeypatch.setattr(averaging, "_LONG", 0)
    short = Scene(*records)
    assert (short.events, short.payments) == (long.events, long.payments)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 3))))
def test_notes_that_share_their_reading_of_the_market(seed, monkeypatch):
    (notes, bars), dice = random_book(seed), random.Random(seed)
    for member in (member for each in notes for member in each["underlyings"] if dice.random() < 0.6):
        member["initial"] = f"{SYMBOLS[member['symbol']] * dice.choice([0.01, 0.97, 1, 1.02, 100]):.2f}"
    market = records_of(bars, split=("VALE3", DAYS[7]))
    records = [*notes, *(each for each in market if each["type"] != "mark" or dice.random() < 0.98)]
    short = Scene(*records)
    monkeypatch.setattr(Market, "once", lambda _, key, work_out, *given: work_out(*given))
    monkeypatch.setattr(Examination, "holds_for", lambda *_: False)
    monkeypatch.setattr(BarrierScan, "unless_reached", lambda *_: None)
    long = Scene(*records)
    assert {"doubted", "observed"} <= {each["type"] for each in long.events}
    assert (short.events, short.payments) == (long.events, long.payments)


@pytest.mark.parametrize("marks_come_first", [False, True])
def test_a_long_average_reads_and_adds_up_each_fixing_a_few_times_only(marks_come_first, monkeypatch):
    days = [str(each) for each in published_calendar("B3").days(date(2021, 1, 4), date(2022, 12, 29))]
    booking = contract(trade_date=days[0], expiry=days[-1], average={"dates": days[2:]})
    market = [action(days[9], ("split", "100")), *(each for when in days for each in (bar(when, "24"), day_end(when)))]
    calls = Counter()
    for name in ("fix", "_adjusted_price"):
        method = getattr(Valuer, name)
        monkeypatch.setattr(
            Valuer, name, lambda *given, n=name, m=method, **more: calls.update([n]) or m(*given, **more)
        )
    scene = Scene(*market, booking) if marks_come_first else Scene(booking, *market)
    assert scene.last("fixing")["count"] == len(days) - 2
    assert len(calls) == 2 and max(calls.values()) < 6 * len(days)


@pytest.mark.parametrize(
    ("asset", "level", "prices", "knocks"),
    [
        ("equity", "20", ["22", "21", "20.01"], False),
        ("equity", "20", ["22", "21", "20"], True),
        ("index", "20", ["23", "22", "21"], False),
        ("index", "20", ["23", "22", "20.99"], True),
        ("commodity", "20", ["23", "22", "20.00009"], True),
        ("commodity", "-1", ["2", "1", "-1"], True),
    ],
)
def test_the_last_of_a_run_of_quotes_is_read_as_the_asset_reads_it(asset, level, prices, knocks):
    scene = Scene(contract(asset=asset, barrier=barrier("down", knock_out=level)))
    scene.send(*(quote(3, price, f"10:00:0{second}") for second, price in enumerate(prices)))
    assert scene.status == ("knocked_out" if knocks else "active")


def test_a_contract_booked_after_calm_quotes_sees_them_all():
    scene = Scene(contract(barrier=barrier("up", knock_out="30")))
    scene.send(*(quote(3, price, f"10:00:0{second}") for second, price in enumerate(["24", "25", "26"])))
    scene.send(contract(id="D", barrier=barrier("up", knock_out="26")))
    assert scene.last("knocked_out")["contract_id"] == "D"


def test_a_partition_that_has_other_holidays_than_intake_works_the_dates_out_again():
    def routed(record):
        intake = Intake(1, lambda: TODAY)
        intake.take(parse_value(json.dumps(record).encode(), "the test"))
        return intake.drain().entries[0]

    holiday = routed({"type": "holiday", "id": "H", "calendar": "B3", "date": day(17), "closed": True})
    booking = routed(contract())
    assert any(isinstance(entry, RecordEntry) and entry.resolution for entry in booking)
    partition = Partition(NothingCommitted())
    run_now(partition.apply([EditionEntry(2), *holiday, *booking]))
    assert str(partition.changes.contracts["C"].resolved.expiry) == day(18)

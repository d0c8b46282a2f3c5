"""Baskets whose members belong to other partitions, which run at different speeds."""

import os
import random

import pytest
from partitions import Partitions
from random_notes import SYMBOLS, random_book, records_of
from scenes import (
    Scene,
    action,
    bar,
    bars,
    bust,
    contract,
    day_end,
    knock,
    note,
    observation,
    quote,
    symbol_change,
    told,
)
from subscriber import check_payments, check_stream, facts_of

from gatilho.engine.journal import partition_of

HOME, OTHER = (partition_of(symbol, 8) for symbol in ("PETR4", "VALE3"))
LIFE = [*bars(3, 5, "20"), *bars(3, 5, "45", "VALE3"), day_end(5)]


def cash(partitions):
    return [f"{each['payer']} pays {each['amount']}" for each in partitions.items("payment")]


def test_a_symbol_that_no_note_reads_is_not_forwarded():
    partitions = Partitions(8)
    partitions.take(note(observation(5), members=[("PETR4", "20")]), contract(id="OPTION", underlying="VALE3"), *LIFE)
    partitions.run()
    assert partitions.forwarded() == 0


def test_a_note_waits_for_a_slow_partition_and_is_never_pending_on_its_account():
    assert HOME != OTHER
    partitions = Partitions(8)
    partitions.take(note(observation(5), knock_in=knock("95")), *LIFE)
    partitions.run(HOME)
    assert list(map(told, partitions.items("event"))) == ["registered"]
    partitions.run()
    assert {"valuation_pending", "reversed"}.isdisjoint(each["type"] for each in partitions.items("event"))
    assert cash(partitions) == ["BANK pays 9000.00"]


@pytest.mark.parametrize(
    ("late", "redeemed"),
    [
        ([bar(5, "46", "VALE3", revision=1)], "9200.00"),
        ([action(4, ("bonus", "5"), symbol="VALE3")], "9450.00"),
        ([bar(5, "44", "NEWT3"), symbol_change(5, "VALE3")], "8800.00"),
    ],
    ids=["correction", "corporate action", "rename"],
)
def test_what_happens_to_a_member_reaches_every_note_years_after_it_ended(late, redeemed):
    partitions = Partitions(8)
    members = {"A": [("PETR4", "20"), ("VALE3", "50")], "B": [("ITUB4", "30"), ("VALE3", "50")]}
    notes = [note(observation(5), id=name, members=own, knock_in=knock("95")) for name, own in members.items()]
    partitions.take(*notes, *bars(3, 5, "30", "ITUB4"), *LIFE, day_end("2026-01-05"))
    partitions.run()
    partitions.take(*late)
    partitions.run()
    assert sorted(cash(partitions)) == sorted(["BANK pays 9000.00", "FUND pays 9000.00", f"BANK pays {redeemed}"] * 2)


def test_a_quote_from_before_the_subscription_knocks_and_its_bust_follows():
    partitions = Partitions(8)
    partitions.take(quote(3, "34", symbol="VALE3"), note(observation(5), knock_in=knock("70")))
    partitions.run()
    partitions.take(bust(3, "34", symbol="VALE3"))
    partitions.run()
    assert list(map(told, partitions.items("event")))[1:] == ["knocked_in provisional", "reversed knocked_in"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 3))))
def test_eight_partitions_pay_what_one_does_and_pay_nothing_back(seed):
    (notes, prices), dice, partitions = random_book(seed), random.Random(seed), Partitions(8)
    records = records_of(prices, (dice.choice(list(SYMBOLS)), "2023-03-14"))
    for each in notes:
        records.insert(dice.randrange(40), each)
    for record in records:
        partitions.take(record)
        for number in dice.choices(range(8), k=dice.randint(0, 6)):
            partitions.step(number)
        if dice.random() < 0.02:
            partitions.relayed[dice.randrange(8)] = 0  # A relay starts again from an old copy.
    partitions.run()
    events, payments, alone = partitions.items("event"), partitions.items("payment"), Scene(*records)
    check_stream(events)
    assert facts_of(events) == facts_of(alone.events)
    assert check_payments(events, payments).out() == check_payments(alone.events, alone.payments).out()
    assert len(payments) == len(alone.payments)

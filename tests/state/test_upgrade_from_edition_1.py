"""Journals of edition 1 keep their events, and move on with no cash paid twice or lost.

tests/stored/format-1/journals has backups that the first release made of seeded books. Each is named after the SHA-256
of the events that the release gave.
"""

from collections import Counter
from decimal import Decimal
from hashlib import sha256

import pytest
from old_journals import STORED, bytes_of, emitted, journals_of, replayed
from scenes import mark, paid, standing, told
from servers import gatilho
from subscriber import check_stream

from gatilho.engine.journal import EditionEntry
from gatilho.rules.editions import EDITION

FORMAT_1, JOURNALS = STORED / "format-1", journals_of("format-1")
each_way_up = pytest.mark.parametrize("editions", [[EDITION], range(2, EDITION + 1)], ids=["at once", "by steps"])
each_journal = pytest.mark.parametrize("backup", JOURNALS, ids=lambda path: path.stem)


def balances(cash):
    """By contract, what the bank has paid, less what it has received."""
    totals = Counter()
    for each in cash:
        totals[each["contract_id"]] += Decimal(each["amount"]) * (1 if each["payer"] == "BANK" else -1)
    return totals


def settlements(events):
    return [event for event in standing(events) if event["type"] == "settlement"]


@each_journal
async def test_an_old_journal_gives_its_old_events_byte_for_byte(backup):
    partition = await replayed(backup)
    assert sha256(bytes_of(partition, "event")).hexdigest().startswith(backup.stem)
    assert {item.kind for item in partition.changes.outbox} <= {"event", "reject"}


@each_journal
@each_way_up
async def test_the_old_events_cash_and_the_new_payments_add_up_to_what_stands(backup, editions):
    partition = await replayed(backup)
    before = emitted(partition, "event")
    await partition.apply([EditionEntry(each) for each in editions])
    events, ledgers = emitted(partition, "event"), partition.changes.ledgers
    check_stream(events)
    moved, owed = balances([*settlements(before), *emitted(partition, "payment")]), balances(settlements(events))
    assert [name for name, ledger in ledgers.items() if moved[name] != owed[name] and not ledger.waiting] == []
    assert sum(not ledger.waiting for ledger in ledgers.values()) > len(ledgers) / 2


@each_journal
@each_way_up
async def test_a_contract_that_had_ended_is_doubted_only_if_the_upgrade_changes_it(backup, editions):
    partition = await replayed(backup)
    before = emitted(partition, "event")
    statuses = {event["contract_id"]: event["status"] for event in before}
    ended = {name for name, status in statuses.items() if status in ("exercised", "expired")}
    await partition.apply([EditionEntry(each) for each in editions])
    new = emitted(partition, "event")[len(before) :]
    doubted = {event["contract_id"] for event in new if event["type"] == "doubted"}
    changed = {event["contract_id"] for event in new if event["type"] != "doubted"}
    assert ended - changed and not (ended - changed) & doubted


def test_the_preview_lists_what_the_upgrade_then_does_and_changes_nothing(serve, tmp_path):
    assert gatilho("restore", JOURNALS[0], "--data-dir", tmp_path).returncode == 0
    printed = gatilho("verify", "--preview", "--data-dir", tmp_path).stdout
    assert gatilho("verify", "--preview", "--data-dir", tmp_path).stdout == printed
    monitor = serve("--data-dir", tmp_path).start()
    reversals = [event for event in monitor.events() if event.get("why") == f"edition {EDITION} of the rules"]
    assert f"would reverse {len(reversals)} events" in printed
    assert f"would make {len(monitor.payments())} payment" in printed
    assert "already runs" in gatilho("verify", "--preview", "--data-dir", tmp_path).stdout


def test_cash_of_edition_1_is_no_payment_and_comes_back_as_one_when_it_is_corrected(serve, tmp_path):
    assert gatilho("restore", FORMAT_1 / "backup.gz", "--data-dir", tmp_path).returncode == 0
    monitor = serve("--data-dir", tmp_path).start()
    before = monitor.events()
    assert (monitor.payments(), told(before[-1])) == ([], "settlement exercise 1600.00")
    assert not [
        event for event in before if "paid" in event or (event["type"] == "settlement" and "provisional" in event)
    ]
    monitor.send(mark(17, "24.7", revision=9))
    monitor.send({"type": "accept", "id": "A", "contract_id": "KIKO", "by": "the desk"})
    mine = [payment for payment in monitor.payments() if payment["contract_id"] == "KIKO"]
    assert paid(mine) == ["FUND pays 1600.00", "BANK pays 1700.00"]
    (reversal,) = [event for event in monitor.events() if event.get("reverses") == before[-1]["id"]]
    assert reversal["paid"]

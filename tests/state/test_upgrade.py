"""Journals of edition 1 keep their events, and move to edition 2 with no cash paid twice or lost.

tests/stored/format-1/journals has backups that the first release made of seeded books. Each is named after the SHA-256
of the events that the release gave. They must never be written again.
"""

import gzip
import json
from collections import Counter
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import pytest
from scenes import mark, paid, standing, told
from servers import gatilho
from subscriber import check_stream

from gatilho.engine.in_memory import NothingCommitted
from gatilho.engine.journal import EditionEntry, read_page
from gatilho.engine.partition.state_machine import Partition

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format-1"
JOURNALS = sorted((FORMAT_1 / "journals").iterdir())
each_journal = pytest.mark.parametrize("backup", JOURNALS, ids=lambda path: path.stem)


async def replayed(backup):
    partition = Partition(NothingCommitted())
    for line in gzip.decompress(backup.read_bytes()).splitlines()[1:-1]:
        await partition.apply(read_page(line.partition(b"\t")[2], 1))
    return partition


def emitted(partition, kind):
    return [json.loads(item.data) for item in partition.changes.outbox if item.kind == kind]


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
    outbox = (await replayed(backup)).changes.outbox
    assert sha256(b",".join(item.data for item in outbox if item.kind == "event")).hexdigest().startswith(backup.stem)
    assert {item.kind for item in outbox} <= {"event", "reject"}


@each_journal
async def test_the_old_events_cash_and_the_new_payments_add_up_to_what_stands(backup):
    partition = await replayed(backup)
    before = emitted(partition, "event")
    await partition.apply([EditionEntry(2)])
    events, ledgers = emitted(partition, "event"), partition.changes.ledgers
    check_stream(events)
    moved, owed = balances([*settlements(before), *emitted(partition, "payment")]), balances(settlements(events))
    assert [name for name, ledger in ledgers.items() if moved[name] != owed[name] and not ledger.waiting] == []
    assert sum(not ledger.waiting for ledger in ledgers.values()) > len(ledgers) / 2


@each_journal
async def test_a_contract_that_had_ended_is_doubted_only_if_the_upgrade_changes_it(backup):
    partition = await replayed(backup)
    before = emitted(partition, "event")
    statuses = {event["contract_id"]: event["status"] for event in before}
    ended = {name for name, status in statuses.items() if status in ("exercised", "expired")}
    await partition.apply([EditionEntry(2)])
    new = emitted(partition, "event")[len(before) :]
    doubted = {event["contract_id"] for event in new if event["type"] == "doubted"}
    changed = {event["contract_id"] for event in new if event["type"] != "doubted"}
    assert ended - changed and not (ended - changed) & doubted


def test_the_preview_lists_what_the_upgrade_then_does_and_changes_nothing(serve, tmp_path):
    assert gatilho("restore", JOURNALS[0], "--data-dir", tmp_path).returncode == 0
    printed = gatilho("verify", "--preview", "--data-dir", tmp_path).stdout
    assert gatilho("verify", "--preview", "--data-dir", tmp_path).stdout == printed
    monitor = serve("--data-dir", tmp_path).start()
    reversals = [event for event in monitor.events() if event.get("why") == "edition 2 of the rules"]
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

"""Journals of edition 2 keep their events and payments, and move on with nothing paid again.

Each backup is named after the SHA-256 of the events and payments that its release gave. Three are of books with many
troubles, cut off while those stood. In the fourth, that release paid three sums twice. The fifth has the prices
and corporate actions that edition 3 reads otherwise.
"""

import json
from collections import Counter
from hashlib import sha256

import pytest
from old_journals import STORED, bytes_of, emitted, journals_of, replayed
from scenes import accept, bar, day_end, mark, paid, standing, told
from servers import gatilho
from subscriber import check_stream

from gatilho.engine.intake.router import parse_value
from gatilho.engine.journal import EditionEntry, RecordEntry
from gatilho.rules.editions import EDITION

PAID_TWICE = STORED / "format-2" / "journals" / "08bf70a7671c7613.gz"
READ_OTHERWISE = STORED / "format-2" / "journals" / "7368c71e95112b90.gz"
each_journal = pytest.mark.parametrize("backup", journals_of("format-2"), ids=lambda path: path.stem)


def cash_of(each):
    return tuple(each[name] for name in ("contract_id", "reason", "amount", "pay_date", "payer", "receiver"))


def out(payments):
    returned = {each["reverses"] for each in payments if "reverses" in each}
    return Counter(cash_of(each) for each in payments if "reverses" not in each and each["id"] not in returned)


@each_journal
async def test_an_old_journal_gives_its_old_events_and_payments_byte_for_byte(backup):
    partition = await replayed(backup)
    given = bytes_of(partition, "event") + b"\n" + bytes_of(partition, "payment")
    assert sha256(given).hexdigest().startswith(backup.stem)


@each_journal
async def test_the_upgrade_changes_no_settlement_and_leaves_one_version_of_each_sum_out(backup):
    partition = await replayed(backup)
    before = len(emitted(partition, "event"))
    await partition.apply([EditionEntry(EDITION)])
    events, payments = emitted(partition, "event"), emitted(partition, "payment")
    check_stream(events)
    assert not [each for each in events[before:] if "settlement" in (each["type"], each.get("reversed_type"))]
    assert len({each["id"] for each in payments}) == len(payments)
    held = [each for name, ledger in partition.changes.ledgers.items() for each in ledger.held_sums(name)]
    assert sum(each.amount for each in held) == partition.progress.waiting > 0
    for ledger in partition.changes.ledgers.values():
        assert max(Counter(each.obligation for each in ledger.paid if not each.paid_back).values(), default=1) == 1


@each_journal
async def test_once_its_doubts_are_accepted_what_is_out_is_what_stands(backup):
    partition = await replayed(backup)
    await partition.apply([EditionEntry(EDITION)])
    records = [day_end("2023-03-10"), *(accept(f"A{name}", name) for name in partition.changes.ledgers)]
    for record in records:
        (item,) = parse_value(json.dumps(record).encode(), "the test")
        await partition.apply([RecordEntry("the test", item.record)])
    events, waiting = emitted(partition, "event"), {n for n, each in partition.changes.ledgers.items() if each.held}
    owed = Counter(cash_of(each) for each in standing(events) if each["type"] == "settlement")
    moved = out(emitted(partition, "payment"))
    assert {name for name, *_ in (owed - moved) + (moved - owed)} == waiting
    reasons = {one.reason for name in waiting for each in partition.changes.ledgers[name].held for one in each.blockers}
    assert reasons <= {"valuation_pending"}


async def test_new_rules_for_prices_and_actions_reach_an_ended_contract_only_when_its_facts_change():
    partition = await replayed(READ_OTHERWISE)

    async def caused(*entries):
        before = len(emitted(partition, "event")), len(emitted(partition, "payment"))
        await partition.apply(entries)
        events, payments = emitted(partition, "event")[before[0] :], emitted(partition, "payment")[before[1] :]
        return {each["contract_id"] for each in events}, paid(payments)

    def entry(record):
        return RecordEntry("the test", parse_value(json.dumps(record).encode(), "the test")[0].record)

    assert await caused(EditionEntry(EDITION)) == ({"LIVE"}, [])
    assert emitted(partition, "event")[-1]["after"]["strike"] == "21.35"
    ended = ("JCP", "NEWT3", "CENTS", "TRADES", "BONUS")
    assert await caused(*(entry(mark("2026-03-20", "1", each, vendor="v")) for each in ended[2:])) == (set(), [])
    assert await caused(*(entry(mark("2026-03-20", None, each, settlement="1")) for each in ended)) == (set(), [])
    assert await caused(entry(mark("2026-03-20", "24.01", "JCP", revision=1))) == (
        {"JCP"},
        ["FUND pays 2700.00", "BANK pays 2660.00"],
    )


def test_the_preview_lists_the_pay_backs_of_sums_paid_twice_and_the_upgrade_makes_just_those(serve, tmp_path):
    assert gatilho("restore", PAID_TWICE, "--data-dir", tmp_path).returncode == 0
    printed = gatilho("verify", "--preview", "--data-dir", tmp_path).stdout
    monitor = serve("--data-dir", tmp_path).start()
    old, new = monitor.payments()[:6], monitor.payments()[6:]
    assert paid(old) == ["BANK pays 200.00", *["BANK pays 1000.00"] * 2, *["BANK pays 1010.00"] * 2, "BANK pays 200.00"]
    assert [(each["obligation"], each["reverses"]) for each in new] == [
        ("ENDED:unwind:U", old[0]["id"]),
        ("LIVE:fixing:1", old[1]["id"]),
        ("TWICE:fixing:1", old[2]["id"]),
    ]
    assert "would make 3 payments" in printed
    assert all(each["id"] in printed for each in new)
    (held,) = monitor.http.get("/v1/contracts/ENDED").json()["held_sums"]
    assert (held["amount"], held["waits_for"][0]["reason"]) == ("600.00", "stale_price")
    assert monitor.http.get("/desk/attention").json()["items"][0]["money"] == "600.00"
    monitor.send(bar(24, "24", "ENDED"))
    assert (paid(monitor.payments()[9:]), told(monitor.events()[-1])) == (
        ["BANK pays 600.00"],
        "settlement_confirmed",
    )
    assert gatilho("verify", "--data-dir", tmp_path).returncode == 0

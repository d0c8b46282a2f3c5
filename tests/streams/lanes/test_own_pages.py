"""A worker's short cuts for its own pages give what Kafka would."""

import json
from types import SimpleNamespace

import pytest
from faust.types import TP
from scenes import TODAY
from world import World

from gatilho.engine.in_memory import NothingCommitted, run_now
from gatilho.engine.intake.router import Intake, parse_value
from gatilho.engine.journal import EditionEntry, read_page
from gatilho.engine.partition.state_machine import Partition
from gatilho.models.identity import Stamp
from gatilho.models.records import stamped
from gatilho.state.partition_store import encode
from gatilho.streams.lanes.own_pages import OwnPages


@pytest.mark.parametrize("seed", range(4))
def test_the_entries_that_are_kept_give_the_same_state_and_events_as_the_page_decoded(seed):
    records = World(seed, exotic=True).delivery(disorder=60)
    intake, own = Intake(1, lambda: TODAY), OwnPages("journal", 1, lambda where: True)
    kept, decoded = Partition(NothingCommitted()), Partition(NothingCommitted())
    for start in range(0, len(records), 50):
        lines = "\n".join(map(json.dumps, records[start : start + 50])).encode()
        intake.take(stamped(parse_value(lines, "the test"), Stamp.now("kafka")))
        routed = intake.drain().entries
        for _, page, _ in own.write(routed).get(("journal", 0), ()):
            entries = own.read(page)
            assert any(entries[1] is each for each in routed[0])
            run_now(kept.apply(entries))
            run_now(decoded.apply(read_page(page, 1)))
    assert kept.changes.outbox == decoded.changes.outbox != []
    for part in ("contracts", "ledgers", "wake_conditions", "days", "ticks"):
        assert encode(list(getattr(kept.changes, part).values())) == encode(
            list(getattr(decoded.changes, part).values())
        )


@pytest.mark.parametrize(
    ("pages", "end", "is_handed_over"), [(1, 8, True), (1, 9, False), (1, 7, False), (2, 8, False)]
)
def test_a_page_is_handed_over_only_if_it_is_surely_the_next(pages, end, is_handed_over):
    received = []
    lane = SimpleNamespace(next_offset=lambda where: 7, receive=received.append)
    own = OwnPages("journal", 2, {TP("journal", 0): lane}.get)
    outgoing = own.write({0: [EditionEntry(2)], 1: [EditionEntry(2)]})
    outgoing["journal", 0] *= pages
    assert own.hand_over(outgoing, {("journal", 0): end, ("journal", 1): 8}) == [0, 1][is_handed_over:]
    assert [(batch.first, batch.next) for batch in received] == [(7, 8)] * is_handed_over

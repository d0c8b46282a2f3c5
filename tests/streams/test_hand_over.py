"""A worker that alone cannot reach a server leaves its partitions to another. `make chaos` measures how soon."""

from contextlib import ExitStack

import pytest
from network_cut import can_be_cut, cut
from ports import until
from probe import Probe

from gatilho.streams.consuming.assignment import able_members


@pytest.mark.parametrize(
    ("standings", "able"),
    [
        ({"a": "well", "b": "unsure"}, "ab"),
        ({"a": "well", "b": "isolated", "c": "relieved"}, "a"),
        ({"a": "isolated", "b": "isolated"}, "ab"),
        ({"a": "unsure", "b": "isolated", "c": "relieved"}, "ab"),
        ({"a": "relieved", "b": "relieved"}, "ab"),
    ],
)
def test_partitions_move_only_to_a_worker_that_is_well(standings, able):
    assert able_members(standings) == set(able)


@pytest.mark.long
def test_workers_cut_from_redis_the_archive_and_kafka_hand_over_and_come_back(
    worker, kafka, redis, postgres, prefix, tmp_path
):
    def lanes(monitor):
        return set(monitor.http.get("/v1/status").json().get("lag", {})) - {"quotes"}

    env = {"GATILHO_ARCHIVE": postgres.url, "GATILHO_STALL_SECONDS": "600"}  # So that none hands over by exiting.
    healthy, *others = workers = [worker(partitions=4, env=env | can_be_cut(tmp_path, n)).launch() for n in range(4)]
    until(lambda: all(each.ready and lanes(each) for each in workers), "each to have a partition")
    probe = Probe(kafka.servers, prefix, partitions=4)
    with ExitStack() as cuts:
        for each, server in zip(others, (redis, postgres, kafka), strict=True):
            cuts.enter_context(cut(each, server.port))
        until(lambda: len(lanes(healthy)) == 5, "the hand-over")
        probe.seconds()
        until(lambda: not any(each.ready for each in others), "them to say that they are not ready")
        until(lambda: "until it can reach the archive at" in others[1].log, "the cause")
    until(lambda: all(each.ready and lanes(each) for each in workers), "each to have a partition again", 180)
    assert len([event for event in healthy.events() if event["type"] == "knocked_out"]) == 4

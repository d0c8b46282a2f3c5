"""Topics that are deleted, set wrongly or expired."""

from unittest.mock import AsyncMock

import pytest
from aiokafka.cluster import ClusterMetadata
from confluent_kafka import TopicPartition
from ports import until
from scenes import command, contract, quote, told
from servers import gatilho
from topics import done, exit_of

from gatilho.state.monitor import TRANSIENT_FAULTS
from gatilho.streams.kafka.cluster import Cluster, stop
from gatilho.streams.kafka.publisher import TransactionalPublisher


@pytest.mark.parametrize("lost", ["the cursors", "the cursors, the group and Redis"])
def test_a_refused_command_stays_refused_after_losing(lost, worker, topics, redis, prefix):
    first, unwind = worker().start(), command("unwind", "U", date=2, quantity="2000", premium="1")
    first.send(command("cancel"), contract(), unwind, command("amend", "A", changes={"quantity": "5000"}))
    until(lambda: len(first.events()) == 2, "the amendment")
    first.stop()
    topics.delete("cursors")
    if "Redis" in lost:
        redis.client.delete(*redis.client.keys(f"{prefix}:*"))
        done(topics.admin.delete_consumer_groups([f"{prefix}-workers"]))
    second = worker().start()
    second.send(command("block_exercise", "B"))
    until(lambda: len(second.events()) > 2, "the next command")
    assert [told(event) for event in second.events()] == ["registered", "amended", "exercise_blocked"]


def test_a_commands_topic_that_was_made_again_is_read_from_its_start(worker, topics):
    first = worker().start()
    first.send(contract())
    until(first.events, "an event")
    first.stop()
    topics.delete("commands")
    assert gatilho("close-day", "2023-01-17", "--kafka", topics.servers, "--prefix", topics.prefix).returncode == 0
    second = worker().start()
    until(lambda: "valuation_pending" in map(told, second.events()), "the day's end")


def test_settings_that_lose_records_stop_a_worker_and_doctor_names_them(worker, topics, redis, prefix):
    assert worker().start().stop() == 0
    where = ("--kafka", topics.servers, "--redis", redis.url, "--prefix", prefix)
    assert gatilho("doctor", *where).stdout.endswith("0 problems, 0 warnings.\n")
    topics.set("payments", "retention.ms", "86400000")
    running = worker().start()
    until(lambda: running.metric("gatilho_topic_problems") == 1, "the warning")
    running.stop()
    topics.set("events", "cleanup.policy", "compact")
    topics.set("commands", "retention.ms", "86400000")
    (status, last_line), examined = exit_of(worker().launch()), gatilho("doctor", *where)
    assert (status, examined.returncode, examined.stdout.splitlines()[-1]) == (3, 1, "2 problems, 1 warning.")
    for wrong in ("events has cleanup.policy=compact", "commands has retention.ms=86400000"):
        assert wrong in last_line and wrong in examined.stdout


def test_quotes_that_expired_along_with_the_groups_offsets_raise_an_alert(worker, topics, prefix):
    first = worker(partitions=1).start()
    first.send(contract())
    assert first.stop() == 0
    topics.send("quotes", quote(3, "24"))
    done(topics.admin.delete_records([TopicPartition(f"{prefix}.quotes", 0, 1)]))
    done(topics.admin.delete_consumer_groups([f"{prefix}-workers"]))
    assert worker(partitions=1).start().metric('gatilho_alerts_total{kind="records_skipped"}') == 1


async def test_a_fenced_publisher_fails_in_a_way_that_restarts_its_lane_and_not_the_worker(worker, kafka, prefix):
    assert worker().start().stop() == 0
    first, second = (TransactionalPublisher(Cluster(kafka.servers, prefix), 0) for _ in range(2))
    try:
        await first.open()
        await second.open()
        for has_begun in (False, False, True):  # The fence is met in a send, then before a begin, and then after one.
            if has_begun:
                first._producer.begin_transaction = AsyncMock()
            with pytest.raises(TRANSIENT_FAULTS):
                await first.publish({}, b"{}")
    finally:
        await first.close()
        await second.close()


async def test_a_publisher_opens_although_its_broker_at_first_lists_no_broker(kafka, prefix, monkeypatch):
    """So it does for a moment after a hang, until the controller has taken it back."""
    answers, update = [], ClusterMetadata.update_metadata

    def without_brokers_at_first(self, answer):
        answers.append(answer)
        answer.brokers = answer.brokers if len(answers) > 1 else []
        update(self, answer)

    monkeypatch.setattr(ClusterMetadata, "update_metadata", without_brokers_at_first)
    await stop(await Cluster(kafka.servers, prefix).producer(prefix))
    assert len(answers) > 1

"""A cluster of three, in which one broker hangs. `make chaos` measures how long that holds things up."""

import asyncio
from itertools import count

import pytest
from aiokafka.admin import AIOKafkaAdminClient
from broker import Brokers
from confluent_kafka.admin import NewTopic
from ports import until
from probe import Probe
from servers import gatilho
from topics import Topics, done, exit_of

from gatilho.streams.kafka.cluster import Cluster
from gatilho.streams.kafka.topic_settings import topic_specs
from gatilho.streams.kafka.topics import prepare_topics

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def kafka(java, tmp_path_factory):
    # If the hung node was the controller, each broker would otherwise wait 30 s for it before it creates a topic.
    with Brokers(tmp_path_factory.mktemp("brokers"), {"controller.socket.timeout.ms": 5_000}) as running:
        yield running


def replicas_of(servers, prefix):
    found = Topics(servers, prefix).admin.list_topics(timeout=60).topics
    ours = [topic for name, topic in found.items() if name.startswith(f"{prefix}.")]
    return {len(partition.replicas) for topic in ours for partition in topic.partitions.values()}


def test_restore_uses_the_replicas_setting_and_a_worker_checks_it(kafka, worker, prefix, stored):
    where = ("--kafka", kafka.servers, "--prefix", prefix)
    assert gatilho("restore", stored / "format-1/backup.gz", *where, env={"GATILHO_REPLICAS": "2"}).returncode == 0
    assert replicas_of(kafka.servers, prefix) == {2}
    assert f"warning  {prefix}.journal has 2 of 3 replicas" in gatilho("doctor", *where).stdout
    assert "has 2 of 3 replicas" in exit_of(worker(partitions=1, env={"GATILHO_REPLICAS": "3"}).launch())[1]


@pytest.mark.parametrize("from_behind", range(4))
async def test_an_answer_from_a_broker_that_is_behind_changes_no_topic(from_behind, kafka, prefix, monkeypatch):
    """Another worker has just made two of the topics. One answer, of those that we ask for in turn, lacks both."""
    topics, cluster = Topics(kafka.servers, prefix), Cluster(kafka.servers, prefix)
    made = {name: topic_specs(cluster, 3)[name] for name in map(cluster.topic, ("journal", "commands"))}
    new = [NewTopic(name, spec.partitions, 2, config=dict(spec.settings)) for name, spec in made.items()]
    done(topics.admin.create_topics(new))
    asked, describe = count(), AIOKafkaAdminClient.describe_topics

    async def describe_topics(admin, names=None):
        found = await describe(admin, names)
        is_behind = next(asked) == from_behind
        return [topic for topic in found if not (is_behind and topic["topic"] in made)]

    monkeypatch.setattr(AIOKafkaAdminClient, "describe_topics", describe_topics)
    assert await prepare_topics(cluster) == 3
    assert replicas_of(kafka.servers, prefix) == {2}


def test_with_one_broker_hung_clients_open_knocks_come_out_and_new_topics_get_three_replicas(kafka, worker, prefix):
    async def open_clients():
        async def one():
            async with Cluster(kafka.servers).admin() as admin:
                return len(await admin.list_topics())

        return await asyncio.gather(*(one() for _ in range(20)))

    running, (hanging, *others) = worker(partitions=3).start(), kafka.nodes
    healthy = ",".join(node.servers for node in others)
    probe = Probe(healthy, prefix)
    with hanging.hung():
        assert all(asyncio.run(open_clients()))
        probe.seconds(running)
        until(lambda: running.metric("gatilho_brokers_silent") == 1, "the metric")
        examined = gatilho("doctor", "--kafka", kafka.servers, "--prefix", prefix)
        assert (examined.returncode, f"{hanging.servers} does not answer" in examined.stdout) == (1, True)
        worker("--prefix", f"{prefix}-new").start()
        assert replicas_of(healthy, f"{prefix}-new") == {3}
    assert running.alive

"""Creates the topics, and checks those that exist."""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from typing import Any

import aiokafka.admin
import aiokafka.errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from ...engine.journal import Incompatible, check_partitions
from ...network.addresses import Unreachable
from .cluster import TIMEOUT_SECONDS, Cluster
from .topic_settings import USUAL_REPLICAS, TopicSpec, topic_problems, topic_specs

log = logging.getLogger(__name__)

_admin: Any = aiokafka.admin
_errors: Any = aiokafka.errors

DEFAULT_PARTITIONS = 8

_ALREADY_EXISTS, _TOO_FEW_BROKERS, _INVALID_SETTING, _AGAINST_POLICY = 36, 38, 40, 44
_OPTIONAL = ("segment.bytes", "unclean.leader.election.enable", "min.insync.replicas")
"""A managed service may fix these itself. Whatever a topic then has is checked like any other's settings."""


async def prepare_topics(cluster: Cluster, partitions: int | None = None, replicas: int | None = None) -> int:
    """Create and check the topics. Returns the journal's partition count, which `partitions` sets only at creation.

    Each question may go to another broker, which may not have heard of a new topic yet. So a topic that one answer
    showed exists, even if a later answer lacks it.
    """
    async with asyncio.timeout(3 * TIMEOUT_SECONDS), cluster.admin() as admin:
        counts = await partition_counts(admin)
        journal, commands, cursors = map(cluster.topic, ("journal", "commands", "cursors"))
        if journal not in counts:
            spec = topic_specs(cluster, partitions or DEFAULT_PARTITIONS)[journal]
            counts |= await _create(admin, {journal: spec}, replicas)
        count = counts[journal]
        check_partitions(f"the topic {journal}", count, partitions or count)
        counts |= await _create(admin, _missing(cluster, count, counts), replicas or await _replicas_of(admin, journal))
        if counts[commands] != 1:
            raise Incompatible(f"{commands} has {counts[commands]} partitions: commands keep their order in only one")
        check_partitions(f"the topic {journal}", counts[cursors] - 1, count)
        fatal: list[str] = []
        for pause in (0, 0.2, 1, 3):
            await asyncio.sleep(pause)
            if not (fatal := [each.text for each in await topic_problems(admin, cluster, replicas) if each.is_fatal]):
                return count
        raise Incompatible(". ".join(fatal))


async def prepare_commands(cluster: Cluster, replicas: int | None) -> None:
    """Create only the commands topic. A sender may run before any worker, and must not fix the partition count."""
    async with asyncio.timeout(3 * TIMEOUT_SECONDS), cluster.admin() as admin:
        if (commands := cluster.topic("commands")) not in await partition_counts(admin):
            log.warning("No worker has run with the prefix %r yet: the records will wait for one", cluster.prefix)
            await _create(admin, {commands: topic_specs(cluster, 1)[commands]}, replicas)


async def check_can_create(admin: Any, cluster: Cluster, replicas: int | None) -> None:
    """Raise what the first worker would, and create nothing."""
    await _request_topics(admin, _missing(cluster, 1, await partition_counts(admin)), replicas, validate_only=True)


async def partition_count(cluster: Cluster, topic: str) -> int:
    """Raises if the topic does not exist."""
    async with cluster.admin() as admin:
        count = (await partition_counts(admin)).get(topic)
    if count is None:
        raise Incompatible(f"there is no topic {topic} at {cluster.servers}: has a worker run with this prefix?")
    return count


async def partition_counts(admin: Any, only: Sequence[str] = ()) -> dict[str, int]:
    """Asking a broker about a topic by name can create it, so `only` is for those known to exist."""
    topics = await admin.describe_topics(list(only) or None)
    return {topic["topic"]: len(topic["partitions"]) for topic in topics if topic["partitions"]}


def _missing(cluster: Cluster, partitions: int, present: Mapping[str, int]) -> dict[str, TopicSpec]:
    """Of the topics that are ours to create."""
    theirs = set(cluster.own_quotes) - {cluster.topic("quotes")}
    return {name: spec for name, spec in topic_specs(cluster, partitions).items() if name not in {*present, *theirs}}


async def _create(admin: Any, topics: Mapping[str, TopicSpec], replicas: int | None) -> dict[str, int]:
    await _request_topics(admin, topics, replicas)
    while not topics.keys() <= (counts := await partition_counts(admin)).keys():
        await asyncio.sleep(0.05)
    return counts


async def _request_topics(
    admin: Any,
    topics: Mapping[str, TopicSpec],
    replicas: int | None,
    *,
    validate_only: bool = False,
    without: Sequence[str] = (),
) -> None:
    """Kafka places replicas on brokers that are down too. So three are asked for first, however many are up."""
    copies = replicas or USUAL_REPLICAS
    safe = {"min.insync.replicas": str(min(2, copies))}

    def settings_of(spec: TopicSpec) -> dict[str, str]:
        return {name: value for name, value in {**safe, **spec.settings}.items() if name not in without}

    new = [
        _admin.NewTopic(name, spec.partitions, copies, topic_configs=settings_of(spec)) for name, spec in topics.items()
    ]
    # A failure is reported in the reply, not raised. Another worker may be creating the same topics.
    for name, code, *why in (await admin.create_topics(new, validate_only=validate_only)).topic_errors if new else ():
        if code == _TOO_FEW_BROKERS and not replicas:
            fewer = await _brokers_of_a_small_cluster(admin)
            await _request_topics(admin, topics, fewer, validate_only=validate_only, without=without)
            return
        if code in (_INVALID_SETTING, _AGAINST_POLICY) and len(without) < len(_OPTIONAL):
            left_out = _OPTIONAL[: len(without) + 1]
            await _request_topics(admin, {name: topics[name]}, replicas, validate_only=validate_only, without=left_out)
        elif code not in (0, _ALREADY_EXISTS):
            raise Incompatible(f"cannot create the topic {name}: {_errors.for_code(code).__name__} {why}")


async def _replicas_of(admin: Any, topic: str) -> int:
    """The topic must exist. Waits for a broker that has heard of it."""
    while not (partitions := [each for found in await admin.describe_topics([topic]) for each in found["partitions"]]):
        await asyncio.sleep(0.05)
    return len(partitions[0]["replicas"])


async def _brokers_of_a_small_cluster(admin: Any) -> int:
    """Raises if the brokers' own settings show that more of them are still to start."""
    brokers = (await admin.describe_cluster())["brokers"]
    name = "transaction.state.log.replication.factor"
    (reply,) = await admin.describe_configs(
        [ConfigResource(ConfigResourceType.BROKER, brokers[0]["node_id"], {name: ""})]
    )
    expected = next((int(entry[1]) for entry in reply.resources[0][4]), USUAL_REPLICAS)
    if expected > len(brokers):
        raise Unreachable(
            f"only {len(brokers)} of Kafka's brokers are up, too few for the topics' replicas: start the others, "
            f"or set GATILHO_REPLICAS={len(brokers)}"
        )
    return min(USUAL_REPLICAS, len(brokers))

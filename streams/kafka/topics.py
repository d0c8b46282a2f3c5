"""Creates the topics, and checks those that exist."""

import asyncio
import logging
from collections.abc import Sequence
from typing import Any

import aiokafka.admin
import aiokafka.errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from ...engine.journal import Incompatible, check_partitions
from .cluster import TIMEOUT_SECONDS, Cluster

log = logging.getLogger(__name__)

_admin: Any = aiokafka.admin
_errors: Any = aiokafka.errors

DEFAULT_PARTITIONS = 8

_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_WEEK = 7 * 24 * 3600 * 1000
_ALREADY_EXISTS = 36


async def prepare_topics(cluster: Cluster, partitions: int | None = None, replicas: int | None = None) -> int:
    """Create and check the topics. Returns the journal's partition count, which `partitions` sets only at creation."""
    async with asyncio.timeout(3 * TIMEOUT_SECONDS), cluster.admin() as admin:
        counts = await partition_counts(admin)
        journal = cluster.topic("journal")
        if journal not in counts:
            counts = await _create(admin, {journal: (partitions or DEFAULT_PARTITIONS, _FOR_EVER)}, replicas)
        count = counts[journal]
        check_partitions(f"the topic {journal}", count, partitions or count)
        wanted = {
            cluster.topic("commands"): (1, _FOR_EVER),
            cluster.topic("events"): (count, _FOR_EVER),
            cluster.topic("payments"): (count, _FOR_EVER),
            cluster.topic("rejects"): (1, {"retention.ms": str(13 * _WEEK)}),
            cluster.topic("trades"): (1, {"retention.ms": str(_WEEK)}),
            cluster.topic("busts"): (1, {"retention.ms": str(_WEEK)}),
            # One partition for each relay, and the last for the commands' intake.
            cluster.topic("cursors"): (count + 1, {"cleanup.policy": "compact", "segment.bytes": str(2**24)}),
        }
        if not cluster.own_quotes:
            wanted[cluster.topic("quotes")] = (count, {"retention.ms": str(_WEEK)})
        counts = await _create(admin, {name: spec for name, spec in wanted.items() if name not in counts}, replicas)
        await _check(admin, cluster, counts)
        return count


async def prepare_commands(cluster: Cluster, replicas: int | None) -> None:
    """Create only the commands topic. A sender may run before any worker, and must not fix the partition count."""
    async with asyncio.timeout(3 * TIMEOUT_SECONDS), cluster.admin() as admin:
        if cluster.topic("commands") not in await partition_counts(admin):
            log.warning("No worker has run with the prefix %r yet: the records will wait for one", cluster.prefix)
            await _create(admin, {cluster.topic("commands"): (1, _FOR_EVER)}, replicas)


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


async def _create(admin: Any, topics: dict[str, tuple[int, dict[str, str]]], replicas: int | None) -> dict[str, int]:
    replicas = replicas or min(3, len((await admin.describe_cluster())["brokers"]))
    safe = {"min.insync.replicas": str(min(2, replicas))}
    new = [_admin.NewTopic(name, count, replicas, topic_configs=safe | c) for name, (count, c) in topics.items()]
    # A failure is reported in the reply, not raised. Another worker may be creating the same topics.
    for name, code, *message in (await admin.create_topics(new)).topic_errors if new else ():
        if code not in (0, _ALREADY_EXISTS):
            raise Incompatible(f"cannot create the topic {name}: {_errors.for_code(code).__name__} {message}")
    while not topics.keys() <= (counts := await partition_counts(admin)).keys():
        await asyncio.sleep(0.05)
    return counts


async def _check(admin: Any, cluster: Cluster, counts: dict[str, int]) -> None:
    journal, commands, cursors = map(cluster.topic, ("journal", "commands", "cursors"))
    for topic in cluster.quotes:
        if topic not in counts:
            raise Incompatible(f"the quotes topic {topic} does not exist at {cluster.servers}")
    if counts[commands] != 1:
        raise Incompatible(f"{commands} has {counts[commands]} partitions: commands keep their order in only one")
    check_partitions(f"the topic {journal}", counts[cursors] - 1, counts[journal])
    for topic, needs in ((journal, _FOR_EVER), (cursors, {"cleanup.policy": "compact"})):
        resource = ConfigResource(ConfigResourceType.TOPIC, topic)
        (reply,) = await admin.describe_configs([resource])
        found = {entry[0]: entry[1] for entry in reply.resources[0][4]}
        for name, value in needs.items():
            if found.get(name, value) != value:
                raise Incompatible(f"{topic} has {name}={found[name]}, and would lose records: set {name}={value}")

"""The settings that each topic should have, and what is wrong with those that it has."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import aiokafka.errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from .cluster import Cluster

_errors: Any = aiokafka.errors

USUAL_REPLICAS = 3

_WEEK = 7 * 24 * 3600 * 1000
_CURSOR_SEGMENT_BYTES = 50 * 1024**2
"""Only a full segment is compacted, so it should be small. Confluent Cloud allows no less than this."""
_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_NO_UNCLEAN_LEADER = {"unclean.leader.election.enable": "false"}


class TopicSpec(NamedTuple):
    partitions: int
    settings: Mapping[str, str]
    """Those that it is created with."""
    required: tuple[str, ...] = ()
    """The settings without which a worker refuses to start."""
    advised: tuple[str, ...] = ()


class TopicProblem(NamedTuple):
    text: str
    is_fatal: bool


def topic_specs(cluster: Cluster, partitions: int) -> dict[str, TopicSpec]:
    kept, safe = _FOR_EVER | _NO_UNCLEAN_LEADER, ("cleanup.policy", *_NO_UNCLEAN_LEADER)
    # Redis and the journal have every event too, so it is the subscribers who lose those that expire.
    output = TopicSpec(partitions, kept, safe, ("retention.ms", "retention.bytes"))
    compacted = {"cleanup.policy": "compact", "segment.bytes": str(_CURSOR_SEGMENT_BYTES)} | _NO_UNCLEAN_LEADER

    def expiring(count: int, weeks: int) -> TopicSpec:
        return TopicSpec(
            count, {"cleanup.policy": "delete", "retention.ms": str(weeks * _WEEK)}, (), ("cleanup.policy",)
        )

    ours = {
        "journal": TopicSpec(partitions, kept, tuple(kept)),
        "commands": TopicSpec(1, kept, tuple(kept)),
        "events": output,
        "payments": output,
        "cursors": TopicSpec(partitions + 1, compacted, safe),  # One for each relay, and one for the commands' intake.
        "rejects": expiring(1, 13),
        "trades": expiring(1, 1),
        "busts": expiring(1, 1),
    }
    specs = {cluster.topic(name): spec for name, spec in ours.items()}
    return specs | dict.fromkeys(cluster.quotes, expiring(partitions, 1))


async def topic_problems(admin: Any, cluster: Cluster, replicas: int | None) -> list[TopicProblem]:
    """`replicas` is the operator's setting. With none, fewer than three replicas are only advised against."""
    described = {topic["topic"]: topic["partitions"] for topic in await admin.describe_topics() if topic["partitions"]}
    specs = topic_specs(cluster, len(described.get(cluster.topic("journal"), ())))
    wanted = replicas or min(USUAL_REPLICAS, len((await admin.describe_cluster())["brokers"]))
    missing = "{} does not exist at {}, or we may not describe it"
    problems = [TopicProblem(missing.format(name, cluster.servers), True) for name in specs if name not in described]
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in specs if name in described]
    for reply in await admin.describe_configs(resources):
        for code, _, _, name, entries in reply.resources:
            spec, is_ours = specs[name], name not in cluster.own_quotes
            if code:
                text = f"cannot read the settings of {name} ({_errors.for_code(code).__name__}): allow DescribeConfigs"
                problems.append(TopicProblem(text, bool(spec.required)))
                continue
            found = {entry[0]: entry[1] for entry in entries}
            problems += _of_settings(name, spec, found)
            if spec.required and len(described[name]) < spec.partitions:
                problems.append(TopicProblem(f"{name} needs {spec.partitions} partitions: add them", True))
            if is_ours:
                has = min(len(each["replicas"]) for each in described[name])
                problems += _of_replicas(name, found, has, wanted, is_fatal=bool(replicas and spec.required))
    return problems


def _of_settings(topic: str, spec: TopicSpec, found: Mapping[str, str]) -> Iterator[TopicProblem]:
    for name in (*spec.required, *spec.advised):
        if found.get(name, value := spec.settings[name]) != value:
            text = f"{topic} has {name}={found[name]}, and could lose records: set {name}={value}"
            yield TopicProblem(text, name in spec.required)


def _of_replicas(
    topic: str, found: Mapping[str, str], has: int, wanted: int, *, is_fatal: bool
) -> Iterator[TopicProblem]:
    if has < wanted:
        text = f"{topic} has {has} of {wanted} replicas: add them with kafka-reassign-partitions.sh"
        yield TopicProblem(f"{text}, or set GATILHO_REPLICAS={has}", is_fatal)
    elif has >= USUAL_REPLICAS and found.get("min.insync.replicas") == "1":
        yield TopicProblem(f"{topic} takes a write that one broker alone has: set min.insync.replicas=2", False)

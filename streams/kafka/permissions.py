"""Asks Kafka what we are allowed to do, without doing any of it."""

from typing import Any

import aiokafka.errors
from aiokafka.protocol import api, group, types

from .cluster import Cluster, Denied, stop

_api: Any = api
_group: Any = group
_types: Any = types
_errors: Any = aiokafka.errors

_OPERATION_BITS = {"Read": 3, "Write": 4, "DescribeConfigs": 10}
_TEXT, _INT, _SHORT, _FLAG, _list = _types.String("utf-8"), _types.Int32, _types.Int16, _types.Boolean, _types.Array


class _MetadataReply(_api.Response):
    API_KEY, API_VERSION = 3, 8
    SCHEMA = _types.Schema(
        ("throttle", _INT),
        ("brokers", _list(("id", _INT), ("host", _TEXT), ("port", _INT), ("rack", _TEXT))),
        ("cluster", _TEXT),
        ("controller", _INT),
        ("topics", _list(
            ("error", _SHORT), ("name", _TEXT), ("internal", _FLAG),
            ("partitions", _list(
                ("error", _SHORT), ("index", _INT), ("leader", _INT), ("epoch", _INT),
                ("replicas", _list(_INT)), ("in_sync", _list(_INT)), ("offline", _list(_INT)),
            )),
            ("operations", _INT),
        )),
        ("cluster_operations", _INT),
    )  # fmt: skip


class _MetadataRequest(_api.RequestStruct):
    """Version 8 is the first to list the allowed operations, and aiokafka stops at 5."""

    API_KEY, API_VERSION, RESPONSE_TYPE = 3, 8, _MetadataReply
    SCHEMA = _types.Schema(("topics", _list(_TEXT)), ("create", _FLAG), ("of_cluster", _FLAG), ("of_topics", _FLAG))

    def prepare(self, _: object) -> "_MetadataRequest":
        return self


async def missing_permissions(admin: Any, cluster: Cluster, topics: list[str]) -> list[str]:
    """Each as an operation and its resource. Nothing can be told of a topic that does not exist."""
    missing: list[str] = []
    reply = await admin._send_request(_MetadataRequest(topics, False, False, True))
    for code, name, _, _, allowed in reply.topics:
        needed = ["Read"] if name in cluster.own_quotes else list(_OPERATION_BITS)
        if _errors.for_code(code) is _errors.TopicAuthorizationFailedError:
            missing.append(f"{', '.join(needed)} on the topic {name}")
        elif not code and (lacking := [each for each in needed if not allowed >> _OPERATION_BITS[each] & 1]):
            missing.append(f"{', '.join(lacking)} on the topic {name}")
    # A heartbeat from a stranger changes nothing, and the permission is checked before anything else.
    heartbeat = await admin._send_request(_group.HeartbeatRequest(cluster.group, 0, "doctor"))
    if _errors.for_code(heartbeat.error_code) is _errors.GroupAuthorizationFailedError:
        missing.append(f"Read on the group {cluster.group}")
    try:
        await stop(await cluster.producer(f"{cluster.prefix}-publisher-doctor"))
    except Denied:
        missing.append(f"Write on the transactional ids that start with {cluster.prefix}-publisher-")
    return missing

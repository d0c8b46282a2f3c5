"""Closes a prefix to workers: while its journal is being filled, and for good once it has moved to another.

The mark is kept in the commands' cursor, which every worker reads as it starts.
"""

import json

from ...engine.journal import Incompatible
from .cluster import Cluster
from .publisher import TransactionalPublisher
from .reader import read_cursor


def why_closed(cursor: bytes | None) -> str | None:
    return json.loads(cursor).get("closed") if cursor else None


def refuse_if_closed(cluster: Cluster, cursor: bytes | None) -> None:
    if why := why_closed(cursor):
        raise Incompatible(f"no worker may run with the prefix {cluster.prefix!r}: {why}")


async def check_open(cluster: Cluster, partitions: int) -> None:
    refuse_if_closed(cluster, await read_cursor(cluster, partitions))


async def set_closed(cluster: Cluster, partitions: int, why: str | None) -> None:
    """With None, the prefix is opened again."""
    publisher = TransactionalPublisher(cluster, partitions)
    try:
        cursor = json.loads(await publisher.open() or b"{}")
        await publisher.publish({}, json.dumps(cursor | {"closed": why}).encode())
    finally:
        await publisher.close()

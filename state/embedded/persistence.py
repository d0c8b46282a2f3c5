"""Checks that a Redis which holds the journal has each write on disk before it answers."""

from redis.exceptions import ResponseError

from ...engine.journal import Incompatible
from ..connection import Store

_NEEDED = {"appendonly": "yes", "appendfsync": "always", "no-appendfsync-on-rewrite": "no"}


async def check_persistence(store: Store) -> None:
    try:
        found = await store.redis.config_get(*_NEEDED)
        wrong = " and ".join(f"{name} {value}" for name, value in _NEEDED.items() if found.get(name) != value)
        fault = wrong and f"could lose its end: set {wrong}"
    except ResponseError:
        fault = "does not say whether it keeps it on disk: allow CONFIG GET"
    if fault:
        raise Incompatible(
            f"without Kafka the journal is in Redis at {store.address}, which {fault}. "
            "To run on it as it is, say --skip-persistence-check"
        )

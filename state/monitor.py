"""What the web server and the day's closer need of a running monitor, with or without Kafka."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time
from decimal import Decimal
from typing import Protocol

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from ..engine.partition.state_machine import SUSPECT_MOVE
from ..engine.partition.storage import StateLost
from ..models.records import Incoming, Reject
from .connection import Store, Unreachable

TRANSIENT_FAULTS = (RedisError, KafkaError, StateLost, Unreachable, TimeoutError, OSError)
"""After one of these, whatever was under way starts again from what is committed."""


class Stalled(Exception):
    """The monitor has got nowhere for too long. It exits, so that something else can take over."""


@dataclass(frozen=True)
class MonitorOptions:
    cut_off: time | None = time(21)
    """In São Paulo. None if days are ended only by hand."""
    suspect_move: Decimal = SUSPECT_MOVE
    stall_seconds: float = 120


class Monitor(Protocol):
    store: Store
    partitions: int

    @property
    def ready(self) -> bool:
        """Whether it is taking records."""
        ...

    @property
    def lag(self) -> dict[str, int]:
        """Records that wait, by lane."""
        ...

    async def run(self) -> None:
        """Until cancelled, which drains it, or until it cannot go on."""
        ...

    async def submit(self, items: Sequence[Incoming | Reject]) -> list[Reject]:
        """Take records durably, and give those that are already known to be refused."""
        ...

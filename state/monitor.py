"""The interface of a running monitor, with or without Kafka. The web server and the cut-off use it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import time, timedelta
from decimal import Decimal
from typing import Protocol

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from ..engine.journal import JournalEntry
from ..engine.market.controls import SUSPECT_MOVE
from ..engine.partition.storage import StateLost
from ..models.records import Incoming, Reject
from ..network.addresses import Unreachable
from .connection import Store

TRANSIENT_FAULTS = (RedisError, KafkaError, StateLost, Unreachable, TimeoutError, OSError)
"""Failures that a retry may cure. After one, the work under way starts again from the last commit."""


class Stalled(Exception):
    """The monitor has made no progress for too long. It exits, so that it can be restarted."""


@dataclass(frozen=True)
class MonitorOptions:
    cut_off: time | None = time(21)
    """The time at which days end, in São Paulo. None if they are ended only by command."""
    suspect_move: Decimal = SUSPECT_MOVE
    stall_seconds: float = 120
    mark_wait: timedelta = timedelta(hours=2)
    """How long a day may wait past its cut-off for the marks that its contracts are valued on."""
    replicas: int | None = None
    """How many replicas each topic must have, if the operator has said."""
    cut_off_reach: timedelta = timedelta(days=7)
    """How far past the last day that has ended the cut-off may end one by itself."""
    checks_persistence: bool = False
    """Without Kafka, whether to refuse a Redis that could lose the journal."""


class Monitor(Protocol):
    store: Store
    partitions: int

    @property
    def problems(self) -> list[str]:
        """Why it is not ready. With none, it is taking records."""
        ...

    @property
    def lag(self) -> dict[str, int]:
        """How many records wait to be processed, by lane."""
        ...

    @property
    def is_in_charge(self) -> bool:
        """Whether this process does the work that only one should, such as ending days."""
        ...

    async def confirm_in_charge(self) -> bool:
        """Like `is_in_charge`, but asks Redis. A process that has hung does not yet know that another took over."""
        ...

    async def journal_ends(self) -> list[int]:
        """For each partition, the offset after the journal's last page."""
        ...

    async def await_intake(self) -> None:
        """Return once every record that was submitted before this call, by any worker, is in the journal."""
        ...

    async def run(self) -> None:
        """Run until cancelled, and then finish the work in progress. Raises if it cannot go on."""
        ...

    async def submit(self, items: Sequence[Incoming | Reject]) -> list[Reject]:
        """Store records durably. Returns the rejects that are known at once."""
        ...

    async def write(self, entries: Mapping[int, list[JournalEntry]], *, wait: bool = False) -> None:
        """Put entries that are not records in the journal, by partition. With `wait`, return once Redis has them."""
        ...

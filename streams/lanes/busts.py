"""Gives every bust to every worker. The quotes that a busted one had hidden may be in any worker's memory."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from ...models.market import Bust
from ...models.records import Refused, parse_record
from ...state.monitor import TRANSIENT_FAULTS
from ..kafka.cluster import Cluster, partition

log = logging.getLogger(__name__)


async def follow_busts(cluster: Cluster, on_bust: Callable[[Bust], None]) -> None:
    """Read the busts topic from its start, since a bust also cancels a quote that arrives after it."""
    while True:
        try:
            async with cluster.consumer(auto_offset_reset="earliest", fetch_max_wait_ms=500) as consumer:
                consumer.assign([partition(cluster.topic("busts"), 0)])
                async for message in consumer:
                    with suppress(Refused):
                        if isinstance(bust := parse_record(message.value or b""), Bust):
                            on_bust(bust)
        except TRANSIENT_FAULTS as fault:
            log.warning("Cannot read the busts: %s", fault)
            await asyncio.sleep(1)

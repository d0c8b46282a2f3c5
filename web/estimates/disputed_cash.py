"""The cash of contracts in Redis under each source's figures."""

import asyncio
from collections.abc import Mapping, Sequence
from datetime import date

from ...engine.what_if.by_source import BySource, outcomes_by_source
from ...state.monitor import Monitor
from ...state.partition_store import PartitionReader, find_contracts
from ...state.views.market_views import market_of


async def cash_by_source(monitor: Monitor, vendors: Mapping[str, Sequence[str]]) -> dict[str, list[BySource]]:
    """`vendors` has, by contract, those whose figures are to be tried."""
    store, outcomes = monitor.store, dict[str, list[BySource]]()
    async for partition, found in find_contracts(store, monitor.partitions, list(vendors)):
        market = await market_of(store, partition, [stored.resolved for stored, _ in found.values()], date.max)
        await PartitionReader(store, partition).add_acceptances(market)
        for name, (stored, _) in found.items():
            outcomes[name] = await asyncio.to_thread(outcomes_by_source, stored, market, vendors[name])
    return outcomes

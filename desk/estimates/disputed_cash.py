"""The cash of contracts in Redis under each source's figures."""

import asyncio
from collections.abc import Mapping, Sequence

from ...engine.what_if.by_source import BySource, outcomes_by_source
from ...state.partition_store import PartitionReader, find_contracts
from ...state.views.market_views import market_of
from ..reader import View


async def cash_by_source(view: View, vendors: Mapping[str, Sequence[str]]) -> dict[str, list[BySource]]:
    """`vendors` has, by contract, those whose figures are to be tried."""
    store, outcomes = view.store, dict[str, list[BySource]]()
    async for partition, found in find_contracts(store, view.partitions, list(vendors)):
        market = await market_of(store, partition, [stored.longest for stored, _ in found.values()])
        await PartitionReader(store, partition).add_acceptances(market)
        for name, (stored, _) in found.items():
            outcomes[name] = await asyncio.to_thread(outcomes_by_source, stored, market, vendors[name], view.scope)
    return outcomes

"""Runs scenarios on the contracts that a monitor has in Redis."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

from ...engine.lifecycle.facts import Settlement
from ...engine.market.intraday_extremes import Tick
from ...engine.market.market_state import Market
from ...engine.what_if.comparison import Comparison
from ...engine.what_if.scenario import CannotValue, Scenario, Trades, reading_alike
from ...models.what_if import WhatIf
from ...rules.exact import ZERO
from ...state.monitor import Monitor
from ...state.partition_store import Found, find_contracts
from ...state.views.display import DisplayStore
from ...state.views.market_views import market_of

_AT_A_TIME = 1_000


async def what_if(monitor: Monitor, ids: Sequence[str], move: Decimal, underlying: str | None) -> WhatIf:
    comparison = Comparison(move, underlying)
    async for batch in _batches(monitor, ids):
        await asyncio.to_thread(comparison.add, *batch)
    return await asyncio.to_thread(comparison.result)


async def at_last_prices(monitor: Monitor, ids: Sequence[str]) -> dict[str, list[Settlement]]:
    """The cash that each contract has yet to give if no price moves. One that lacks a price is left out."""
    cash: dict[str, list[Settlement]] = {}

    def add(found: Found, market: Market, trades: Trades) -> None:
        for group in reading_alike({name: stored for name, (stored, _) in found.items()}):
            with suppress(CannotValue):
                scenario = Scenario([stored.resolved for stored in group.values()], market, trades, ZERO)
                for name, stored in group.items():
                    with suppress(CannotValue):
                        arisen = {event.key for event in found[name][1].standing}
                        cash[name] = [each for each in scenario.outcome(stored).cash if each.key not in arisen]

    async for batch in _batches(monitor, ids):
        await asyncio.to_thread(add, *batch)
    return cash


async def _batches(monitor: Monitor, ids: Sequence[str]) -> AsyncIterator[tuple[Found, Market, Trades]]:
    """Each ticker's last trade is read once, so that all the batches start from it."""
    store, trades = monitor.store, dict[str, Tick]()
    for start in range(0, len(ids), _AT_A_TIME):
        async for partition, found in find_contracts(store, monitor.partitions, ids[start : start + _AT_A_TIME]):
            market = await market_of(store, partition, [stored.resolved for stored, _ in found.values()], date.max)
            trades = await DisplayStore(store).last_prices(list(market.histories)) | trades
            yield found, market, trades

"""Runs scenarios on the contracts that a monitor has in Redis."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from ...engine.lifecycle.facts import Settlement
from ...engine.market.intraday_extremes import Tick
from ...engine.market.market_state import Market
from ...engine.position.last_price import Trades
from ...engine.what_if.comparison import Comparison
from ...engine.what_if.scenario import NO_MOVE, CannotValue, Move, Scenario, reading_alike
from ...models import limits
from ...models.messages import Message
from ...models.records import Refused
from ...state.partition_store import Found, ended_day, find_contracts
from ...state.views.market_views import last_trades, market_of
from ..index import queries
from ..lists import ContractFilter
from ..reader import View
from ..state_view import StateView

_AT_A_TIME = 1_000


async def what_if(view: View, move: Decimal, wanted: ContractFilter) -> bytes:
    """A `WhatIf` as JSON. A large one takes long to encode, so the helper does that too."""
    most, underlying = limits.WHAT_IF_CONTRACTS, wanted.underlying or None
    ended, others = await ended_day(view.store, view.partitions), replace(wanted, underlying=None).within(view)
    series = await view.ask(lambda db: queries.live_series(db, underlying, view.scope)) if underlying else []
    sources = [source for each in series for name, source in each.by_underlying() if name == underlying]
    moved = Move.of(move, underlying, sources)
    ids = await view.ask(
        lambda db: queries.with_cash_to_come(db, others, str(ended or ""), underlying, sources, most + 1)
    )
    if len(ids) > most:
        raise Refused(
            Message("more than {most:,} live contracts match: choose an underlying, a book or a party", most=most)
        )
    async with view.desk.one_what_if:
        return await view.work_out(len(ids), _compare, ids, moved, wanted.party)


async def _compare(view: StateView, ids: Sequence[str], move: Move, party: str | None) -> bytes:
    comparison = Comparison(move, view.scope, party)
    async for batch in _batches(view, ids):
        await asyncio.to_thread(comparison.add, *batch)
    return await asyncio.to_thread(lambda: comparison.result().model_dump_json().encode())


async def at_last_prices(view: View, ids: Sequence[str]) -> dict[str, list[Settlement]]:
    """The cash that each contract has yet to give if no price moves. One that lacks a price is left out."""
    cash: dict[str, list[Settlement]] = {}

    def add(found: Found, market: Market, trades: Trades) -> None:
        for group in reading_alike({name: stored for name, (stored, _) in found.items()}):
            with suppress(CannotValue):
                scenario = Scenario([stored.longest for stored in group.values()], market, trades, NO_MOVE)
                for name, stored in group.items():
                    with suppress(CannotValue):
                        arisen = {event.key for event in found[name][1].standing}
                        cash[name] = [
                            each for each in scenario.outcome(stored, view.scope).cash if each.key not in arisen
                        ]

    async for batch in _batches(view, ids):
        await asyncio.to_thread(add, *batch)
    return cash


async def _batches(view: StateView, ids: Sequence[str]) -> AsyncIterator[tuple[Found, Market, Trades]]:
    """Each ticker's last trade is read once, so that all the batches start from it."""
    store, trades = view.store, dict[str, Tick]()
    for start in range(0, len(ids), _AT_A_TIME):
        async for partition, found in find_contracts(store, view.partitions, ids[start : start + _AT_A_TIME]):
            found = {name: each for name, each in found.items() if view.visibility.sees_contract(*each)}
            market = await market_of(store, partition, [stored.longest for stored, _ in found.values()], ahead=True)
            trades = {**await last_trades(store, view.partitions, list(market.histories)), **trades}
            yield found, market, trades

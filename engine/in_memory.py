"""Intake and a single partition, with no storage. This is what `gatilho replay` runs."""

from collections.abc import Callable, Coroutine, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from ..models.records import Incoming, Reject
from ..models.what_if import WhatIf
from ..rules.editions import EDITION
from ..rules.note_resolution import one_for_each_underlying
from .intake.router import Intake, today_in_sao_paulo
from .ledger.ledger import Ledger
from .ledger.stored_contract import StoredContract
from .market.controls import SUSPECT_MOVE
from .market.intraday_extremes import Tick
from .partition.state_machine import Partition
from .partition.storage import Alert, PartitionProgress
from .position.last_price import standing_trade
from .what_if.comparison import LIVE, Comparison
from .what_if.scenario import Move


class NothingCommitted:
    """The committed state of a partition that never commits. Such a partition keeps everything in its `changes`."""

    async def contracts(self, ids: Sequence[str]) -> dict[str, tuple[StoredContract, Ledger]]:
        return {}

    async def contracts_on(self, symbol: str, expiring_from: date) -> list[str]:
        return []

    async def all_contracts(self) -> list[str]:
        return []

    async def ticks(self, symbol: str, day: date) -> list[Tick]:
        return []

    async def saved(self, table: str, keys: Sequence[str]) -> list[str | None]:
        return [None] * len(keys)


class Output(NamedTuple):
    events: list[bytes]
    payments: list[bytes]
    rejects: list[Reject]
    alerts: list[Alert]


class MemoryMonitor:
    def __init__(self, today: Callable[[], date] = today_in_sao_paulo, suspect_move: Decimal = SUSPECT_MOVE) -> None:
        self.intake = Intake(1, today)
        self.intake.take(self.intake.directory.records_for_setting(suspect_move, None))
        self.engine = Partition(NothingCommitted(), progress=PartitionProgress(edition=EDITION))
        self._last_trades: dict[str, Tick] = {}

    def run(self, items: Iterable[Incoming | Reject]) -> Iterator[Output]:
        remaining = iter(items)
        while batch := list(islice(remaining, 500)):
            yield self.take(batch)

    def take(self, items: Iterable[Incoming | Reject]) -> Output:
        self.intake.take(items)
        entries, rejects = self.intake.drain()
        run_now(self.engine.apply(entries.get(0, [])))
        changes = self.engine.changes
        outbox, alerts, changes.outbox, changes.alerts = changes.outbox, changes.alerts, [], []
        rejects += [Reject.model_validate_json(item.data) for item in outbox if item.kind == "reject"]
        events, payments = ([item.data for item in outbox if item.kind == kind] for kind in ("event", "payment"))
        # A replay takes its contracts before any price, so every symbol would look as if it had never had one.
        return Output(events, payments, rejects, [alert for alert in alerts if alert.kind != "never_priced"])

    def what_if(self, move: Decimal, underlying: str | None) -> WhatIf:
        changes, market = self.engine.changes, self.engine.market
        for ticker, trade in self.intake.quote_filter.take_last_prices().items():
            self._last_trades[ticker] = max(trade, self._last_trades.get(ticker, trade), key=lambda each: each.time)
        trades = {
            ticker: standing_trade(trade, day, changes.ticks.get((ticker, when), ()))
            for ticker, trade in self._last_trades.items()
            for when, day in islice(market.history(ticker).days_before(date.max), 1)
        }
        live = (stored.resolved for name, stored in changes.contracts.items() if changes.ledgers[name].status in LIVE)
        parts = (part for each in live for part in one_for_each_underlying(each))
        comparison = Comparison(
            Move.of(move, underlying, (each.source for each in parts if each.underlying == underlying))
        )
        found = {name: (stored, changes.ledgers[name]) for name, stored in changes.contracts.items()}
        comparison.add(found, market, trades)
        return comparison.result()


def run_now(work: Coroutine[Any, Any, None]) -> None:
    """Run a coroutine that never waits for I/O. It needs no event loop, so it can also be called from inside one."""
    try:
        work.send(None)
    except StopIteration:
        return
    raise RuntimeError("an in-memory partition tried to wait")

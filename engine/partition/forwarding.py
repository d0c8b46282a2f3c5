"""Forwards a renamed share's records to the partitions that hold the contracts on its former tickers.

Intake routes a ticker to one partition, its owner, and knows nothing of changes. So the owner forwards: first all that
it has, and then each record as it comes. The entries go into its outbox, and its relay writes them to the other
partition's journal. Each is harmless if it arrives twice, as it will after a restore.
"""

from collections.abc import Awaitable, Callable, Iterator
from datetime import date
from typing import Any

from ...models.market import FIGURES, Mark
from ...models.messages import Message
from ..journal import (
    AcceptanceEntry,
    ForwardedThroughEntry,
    JournalEntry,
    QuotesEntry,
    RecordEntry,
    encode_entry,
    partition_of,
)
from ..market.intraday_extremes import Tick
from ..market.market_day import MarketDay
from ..market.market_state import Market
from ..market.symbol_history import NEVER
from .storage import PartitionProgress

_ORIGIN = Message("the partition that owns the symbol")
_TICKS_PER_ENTRY = 4_000

TicksOf = Callable[[str, date], Awaitable[list[Tick]]]


def read_forwarded(data: bytes) -> tuple[int, bytes]:
    """An outbox item's destination partition, and its encoded journal entry."""
    partition, _, entry = data.partition(b"\t")
    return int(partition), entry


class Forwarder:
    def __init__(
        self,
        market: Market,
        progress: PartitionProgress,
        partitions: int,
        emit: Callable[[bytes], None],
        ticks_of: TicksOf,
    ) -> None:
        self._market, self._partitions, self._emit, self._ticks_of = market, partitions, emit, ticks_of
        self._destinations = progress.forwarding

    def forward(self, symbol: str, entry: JournalEntry) -> None:
        for partition in self._destinations.get(symbol, ()):
            self._send(partition, entry)

    def end_day(self) -> None:
        for symbol in self._destinations:
            self.forward(symbol, ForwardedThroughEntry(symbol, self._market.clock))

    async def follow_changes(self) -> None:
        """Start forwarding to any partition that now needs a symbol. Forwarding never stops, so it leaves no gap."""
        owns = self._market.owns
        for symbol, former in self._market.symbol_changes.former.items():
            needed = {partition_of(each, self._partitions) for each in former if owns(symbol) and not owns(each)}
            for partition in sorted(needed.difference(self._destinations.get(symbol, ()))):
                self._destinations.setdefault(symbol, []).append(partition)
                await self._send_history(symbol, partition)

    async def _send_history(self, symbol: str, partition: int) -> None:
        for entry in await history_entries(self._market, symbol, self._ticks_of):
            self._send(partition, entry)
        self._send(partition, ForwardedThroughEntry(symbol, self._market.clock))

    def _send(self, partition: int, entry: JournalEntry) -> None:
        self._emit(b"%d\t%s" % (partition, encode_entry(entry)))


async def history_entries(market: Market, symbol: str, ticks_of: TicksOf) -> list[JournalEntry]:
    """Entries that give another partition all that this one knows of a symbol."""
    history = market.history(symbol)
    entries: list[JournalEntry] = [RecordEntry(_ORIGIN, action) for _, action in sorted(history.actions.items())]
    for when in history.dates_from(NEVER):
        day = history.days[when]
        if day.live:
            entries += [RecordEntry(_ORIGIN, bust) for bust in day.live.as_busts(symbol, when)]
            ticks = await ticks_of(symbol, when)
            for start in range(0, len(ticks), _TICKS_PER_ENTRY):
                some = ticks[start : start + _TICKS_PER_ENTRY]
                entries.append(QuotesEntry(symbol, when, some, day.live.has_other_days))
        for vendor in day.sources or [None]:
            entries += [RecordEntry(_ORIGIN, mark) for mark in _marks_of(symbol, when, day.said_by(vendor), vendor)]
    acceptances = sorted(market.acceptances.by_symbol.get(symbol, {}).items())
    return entries + [AcceptanceEntry(acceptance) for _, acceptance in acceptances]


def _marks_of(symbol: str, when: date, day: MarketDay, vendor: str | None) -> Iterator[Mark]:
    """One source's figures, with their revisions. Each mark has one figure, since the figures may disagree."""
    figures = [(day.revision(name), {name: value}) for name in FIGURES if (value := day.figure(name)) is not None]
    fields: list[dict[str, Any]] = [{"revision": revision, **figure} for revision, figure in figures]
    if day.distribution is not None:
        # A mark needs a figure. The most revised one is at least as new as the number, so it changes nothing here.
        newest = max(fields, key=lambda each: each["revision"])
        fields.append(newest | {"revision": day.distribution_revision, "distribution": day.distribution})
    return (Mark.model_validate({"symbol": symbol, "date": when, "vendor": vendor, **each}) for each in fields)

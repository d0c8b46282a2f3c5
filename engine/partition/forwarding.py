"""Subscriptions: a symbol's records are forwarded to every other partition whose contracts read it.

Intake routes a symbol to one partition, its owner. Another one needs it for a member of a note, or as the new ticker
of a share. The owner then forwards all that it has, and from then on each record as it comes, and each day's end.

The entries go into the sender's outbox, in the same commit as their cause, and its relay writes them to the other
partition's journal. Each is harmless if it arrives twice, as it will after a restore. A subscription never ends,
since a correction may come years later.
"""

from collections.abc import Awaitable, Callable, Iterable, Iterator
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
    SubscriptionEntry,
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
        partition: int,
        partitions: int,
        emit: Callable[[bytes], None],
        ticks_of: TicksOf,
    ) -> None:
        self._market, self._partitions, self._emit, self._ticks_of = market, partitions, emit, ticks_of
        self._partition, self._progress = partition, progress
        self._destinations, self._members = progress.forwarding, set(progress.members)

    def forward(self, symbol: str, entry: JournalEntry) -> None:
        for partition in self._destinations.get(symbol, ()):
            self._send(partition, entry)

    def end_day(self) -> None:
        for symbol in self._destinations:
            self.forward(symbol, ForwardedThroughEntry(symbol, self._market.clock))

    def subscribe_to(self, members: Iterable[str]) -> None:
        """For a note of this partition. Its own symbols are noted too, since a ticker may change."""
        if new := [each for each in members if each not in self._members]:
            self._members.update(new)
            self._progress.members += new
            self._ask_owners(new)

    async def follow_changes(self) -> None:
        """Every partition is told of a change of ticker. So for options, the new owner need not be asked."""
        market, owns = self._market, self._market.owns
        for symbol, former in market.symbol_changes.former.items():
            if owns(symbol):
                for partition in sorted({partition_of(each, self._partitions) for each in former if not owns(each)}):
                    await self.add_subscriber(symbol, partition)
            elif any(owns(each) or each in self._members for each in former):
                market.await_new_ticker(symbol)
        self._ask_owners(self._progress.members)

    async def add_subscriber(self, symbol: str, partition: int) -> None:
        if partition not in self._destinations.setdefault(symbol, []):
            self._destinations[symbol].append(partition)
            await self._send_history(symbol, partition)

    def _ask_owners(self, members: Iterable[str]) -> None:
        market, subscribed = self._market, self._progress.subscribed
        for ticker in (each for member in members for each in market.symbol_changes.tickers_of(member)):
            if not (market.owns(ticker) or ticker in subscribed):
                subscribed.append(ticker)
                market.forwarded_through.setdefault(ticker, NEVER)
                self._send(partition_of(ticker, self._partitions), SubscriptionEntry(ticker, self._partition))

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

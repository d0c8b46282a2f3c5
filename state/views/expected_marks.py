"""Which marks the live contracts expect for a day, and which of those have come."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ...engine.market.market_state import Market
from ...engine.partition.needed_marks import Reader
from ...models.market import Figure
from ...rules.calendar import BANKING, Calendar
from ...rules.parities import PTAX_OF_THE_REAL
from ..partition_store import PartitionReader


class ExpectedMark(NamedTuple):
    symbol: str
    day: date
    figure: Figure
    is_due: bool
    """True if a fixing, an exercise or an expiry is valued on it. Otherwise a live contract merely reads the symbol."""
    has_come: bool


async def expected_marks(partitions: Sequence[PartitionReader], day: date) -> list[ExpectedMark]:
    """The marks of `day`, and those that are due of any earlier day that has not ended. The due ones come first."""
    found: list[ExpectedMark] = []
    for partition in partitions:
        if not (needs := await partition.needed_marks()):
            continue
        market, clock = await partition.market_without_prices(), (await partition.progress()).clock
        wanted: dict[tuple[str, date, Figure], bool] = {}
        for reader, price_days in needs.items():
            due = {each for each in price_days if clock < each <= day}
            for when in due | ({day} if _is_open(market.calendars[reader.calendar], day) else set[date]()):
                for symbol, figure in _marks_of(reader, when, market, is_due=when in due):
                    wanted[symbol, when, figure] = wanted.get((symbol, when, figure)) or when in due
        stored = await partition.days([(symbol, when) for symbol, when, _ in wanted])
        found += [
            ExpectedMark(*key, is_due, known.figure(key[2]) is not None)
            for (key, is_due), known in zip(wanted.items(), stored, strict=True)
        ]
    # A note's member is expected in its own partition and in the note's. It has come once it is in both.
    of_each: dict[tuple[str, date, Figure], ExpectedMark] = {}
    for mark in found:
        other = of_each.get(mark[:3], mark)
        of_each[mark[:3]] = ExpectedMark(*mark[:3], mark.is_due or other.is_due, mark.has_come and other.has_come)
    return sorted(of_each.values(), key=lambda mark: (not mark.is_due, mark))


def _marks_of(reader: Reader, day: date, market: Market, *, is_due: bool) -> Iterator[tuple[str, Figure]]:
    source = reader.source
    # An index is accrued from earlier days' rates. Nobody publishes the Selic index, nor a participant's parity.
    symbols = source.symbols[:1] if source.reading == "rate_index" else source.symbols
    if source.reading == "participant" or source.symbol == "INDEX:SELIC":
        symbols = []
    if is_due and reader.ptax and reader.ptax != PTAX_OF_THE_REAL:
        symbols.append(reader.ptax)
    for symbol in symbols:
        if not symbol.startswith("PTAX:"):
            ticker = market.symbol_changes.symbol_on(symbol, day) if source.reading == "plain" else symbol
            yield ticker, "settlement" if source.reading == "settlement" else "close"
        elif _is_open(market.calendars[BANKING], day):
            yield symbol, "close"


def _is_open(calendar: Calendar, day: date) -> bool:
    return calendar.covers(day) and calendar.is_open(day)

"""Leaves out the rows of a download whose prices were not traded on their days: frozen ones, and adjusted ones."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ...models.market import Mark
from ...models.messages import Message
from ...models.records import Incoming
from ...models.values import decimals, is_shared
from ..cells import Cell, Cells
from ..context import Item, Items, ReadContext
from ..tables import Table

VOLUMES = {"volume", "vol", "tickvol", "pxvolume", "quantidade", "quantity", "qtd", "qtde", "negocios", "voltotal"}
_SPLITS, _DIVIDENDS = {"stocksplits", "splits", "splitfactor", "splitcoefficient"}, {"dividends"}
_ZERO, _ONE = re.compile(r"0[0.,]*[KMB]?"), re.compile(r"1([.,]0*)?")


class Signs(NamedTuple):
    """What a row's other columns say about its prices."""

    has_traded: bool | None
    """None if it gives no volume."""
    has_split: bool
    has_dividend: bool


class SignColumns:
    """Of one symbol. `places` are all of the table's columns that are that symbol's."""

    def __init__(self, names: Sequence[str], places: Iterable[int]) -> None:
        own = {place: names[place] for place in places}
        self._volumes, self._splits, dividends = (
            [place for place, name in own.items() if name in kind] for kind in (VOLUMES, _SPLITS, _DIVIDENDS)
        )
        # Beside an adjusted close, the plain one is adjusted for splits alone.
        self._dividends = [] if "adjclose" in own.values() else dividends

    def __bool__(self) -> bool:
        return bool(self._volumes or self._splits or self._dividends)

    def signs(self, cells: Cells) -> Signs:
        volumes = [cell for place in self._volumes if _is_number(cell := cells[place])]
        splits = (cells[place] for place in self._splits)
        return Signs(
            any(map(_is_above_zero, volumes)) if volumes else None,
            any(_is_above_zero(cell) and not _ONE.fullmatch(str(cell)) for cell in splits),
            any(_is_above_zero(cells[place]) for place in self._dividends),
        )


class Bar(NamedTuple):
    origin: str
    mark: Mark
    has_traded: bool | None


class ActionRow(NamedTuple):
    """A split or a dividend. Its row may have no prices."""

    symbol: str
    day: date
    is_split: bool


def may_have_untraded_prices(table: Table, columns: Sequence[SignColumns]) -> bool:
    """Few tables do, and only those are held in memory."""
    usual = Signs(has_traded=True, has_split=False, has_dividend=False)
    return any(columns) and any(each.signs(row.cells) != usual for row in table.rows() for each in columns)


def only_traded(
    name: str, rows: Iterable[tuple[Item, Signs]], actions: Sequence[ActionRow], context: ReadContext
) -> Items:
    by_symbol: dict[str, list[Bar]] = {}
    for item, signs in rows:
        if isinstance(item, Incoming) and isinstance(item.record, Mark) and not is_shared(item.record.symbol):
            by_symbol.setdefault(item.record.symbol, []).append(Bar(item.origin, item.record, signs.has_traded))
        else:
            yield item
    for symbol, bars in by_symbol.items():
        bars.sort(key=lambda bar: bar.mark.date)
        own = sorted((each for each in actions if each.symbol == symbol), reverse=True)
        yield from _without_frozen(name, bars, _count_adjusted(name, bars, own, context), context)


def _count_adjusted(name: str, bars: list[Bar], latest_first: list[ActionRow], context: ReadContext) -> int:
    """A vendor divides all earlier prices by a split. Multiplying them back would only guess at the centavos."""
    for symbol, day, is_split in latest_first:
        earlier = [bar.mark for bar in bars if bar.mark.date < day]
        if earlier and is_split:
            context.warn(
                Message(
                    "{name}: {symbol}'s prices before {day} are LEFT OUT: they are adjusted for that day's split",
                    name=name,
                    symbol=symbol,
                    day=day,
                )
            )
            return len(earlier)
        if any(mark.close and decimals(mark.close) > 2 for mark in earlier):
            context.warn(
                Message(
                    "{name}: {symbol}'s prices before {day} are LEFT OUT: they are adjusted for its dividend",
                    name=name,
                    symbol=symbol,
                    day=day,
                )
            )
            return len(earlier)
    return 0


def _without_frozen(name: str, bars: list[Bar], first: int, context: ReadContext) -> Iterator[Incoming]:
    has_volume, frozen = any(bar.has_traded for bar in bars), list[Mark]()
    for place in range(first, len(bars)):
        origin, mark, _ = bars[place]
        if not _is_frozen(bars, place, has_volume=has_volume):
            yield Incoming(origin, mark)
            continue
        frozen.append(mark)
        context.saw(mark.date)  # A replay still ends that day, so that the missing price shows.
        if mark.settlement is not None:  # B3 sets one whether or not there were trades.
            yield Incoming(origin, mark.model_copy(update={"high": None, "low": None, "close": None}))
    if frozen:
        context.warn(
            Message(
                "{name}: {symbol}'s rows that repeat an earlier price with no volume are LEFT OUT: {count:,}, "
                "from {date} to {other_date}",
                name=name,
                symbol=frozen[0].symbol,
                count=len(frozen),
                date=frozen[0].date,
                other_date=frozen[-1].date,
            )
        )


def _is_frozen(bars: list[Bar], place: int, *, has_volume: bool) -> bool:
    """An index or a currency may never have a volume, so a row without one must also stand still."""
    _, mark, has_traded = bars[place]
    if has_traded or mark.close is None or (has_traded is None and not has_volume):
        return False
    before, after = (bars[other].mark if 0 <= other < len(bars) else None for other in (place - 1, place + 1))
    if before and (before.high, before.low, before.close) == (mark.high, mark.low, mark.close):
        return True
    neighbour = before or after or mark
    return mark.high == mark.low and ((has_volume and mark.high is not None) or neighbour.close == mark.close)


def _is_number(cell: Cell) -> bool:
    return str(cell)[:1].isdigit()


def _is_above_zero(cell: Cell) -> bool:
    return _is_number(cell) and not _ZERO.fullmatch(str(cell))

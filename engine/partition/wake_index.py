"""Finds the contracts to wake for a price or a day's end, without looking at any others."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Generic, TypeVar

import msgspec
from sortedcontainers import SortedDict

from ...models.contracts.barriers import Direction
from ...rules.barriers import reaches
from ...rules.exact import ZERO, total_of
from ...rules.resolved import PriceSource
from ..lifecycle.wake_conditions import WakeConditions
from ..market.asset_prices import most_cut_off
from ..market.market_state import Market
from .needed_marks import NeededMarks

K = TypeVar("K", date, Decimal)

_INFINITY = Decimal("Infinity")
_encode = msgspec.msgpack.Encoder().encode
_DIRECTIONS: tuple[Direction, Direction] = ("up", "down")


class _SortedIds(Generic[K]):
    """Contract ids under sorted keys. Most keys have a single id, which is stored without a set to save memory."""

    __slots__ = ("_ends", "_ids")

    def __init__(self) -> None:
        self._ids: SortedDict[K, str | set[str]] = SortedDict()
        self._ends: tuple[K, K] | None = None

    def __bool__(self) -> bool:
        return bool(self._ids)

    def add(self, key: K, added: Sequence[str]) -> None:
        ids = self._ids.get(key)
        if ids is None:
            self._ids[key], self._ends = added[0] if len(added) == 1 else set(added), None
        elif isinstance(ids, str):
            self._ids[key] = {ids, *added}
        else:
            ids.update(added)

    def remove(self, key: K, removed: Sequence[str]) -> None:
        """They must all be under that key."""
        ids = self._ids[key]
        if isinstance(ids, str) or len(ids) == len(removed):
            del self._ids[key]
            self._ends = None
        else:
            ids.difference_update(removed)

    def ends(self) -> tuple[K, K]:
        """The lowest key and the highest. There must be at least one."""
        if self._ends is None:
            self._ends = self._ids.peekitem(0)[0], self._ids.peekitem(-1)[0]
        return self._ends

    def up_to(self, last: K) -> Iterator[str]:
        return self._contracts(self._ids.irange(maximum=last))

    def reached(self: "_SortedIds[Decimal]", direction: Direction, price: Decimal) -> Iterator[str]:
        for level in self._ids if direction == "up" else reversed(self._ids):
            if not reaches(direction, price, level):
                return
            yield from self._contracts((level,))

    def _contracts(self, keys: Iterable[K]) -> Iterator[str]:
        for key in keys:
            ids = self._ids[key]
            yield from (ids,) if isinstance(ids, str) else ids


_Change = Callable[[_SortedIds[Any], Any, Sequence[str]], None]
_ADD: _Change = _SortedIds[Any].add
_REMOVE: _Change = _SortedIds[Any].remove


class _Waiters:
    """The contracts that wait on one price source: by level, and by date."""

    def __init__(self, source: PriceSource) -> None:
        self.source = source
        self.ladders: dict[tuple[Direction, bool], _SortedIds[Decimal]] = {
            (direction, continuous): _SortedIds() for direction in _DIRECTIONS for continuous in (True, False)
        }
        self.on_price: _SortedIds[date] = _SortedIds()
        self.on_mark: _SortedIds[date] = _SortedIds()


class WakeIndex:
    """The wake conditions of every live contract. A worker keeps nothing else of a contract in memory."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._conditions: dict[str, WakeConditions] = {}
        self._waiters: dict[PriceSource, _Waiters] = {}
        self._waiters_on: dict[str, list[_Waiters]] = {}
        self._on_end: defaultdict[str | None, _SortedIds[date]] = defaultdict(_SortedIds)
        """Under None, or under the member of a note whose partition has yet to end a day that has ended here."""
        self._slow_member: dict[str, str] = {}
        self._on_ptax: defaultdict[str, _SortedIds[date]] = defaultdict(_SortedIds)
        self.needed = NeededMarks()

    def __len__(self) -> int:
        return len(self._conditions)

    def file(self, contract_id: str, wake: WakeConditions | None) -> bool:
        """Replace a contract's conditions. Returns False if they have not changed."""
        return self._replace((contract_id,), wake)

    def file_all(self, wakes: Mapping[str, WakeConditions | None]) -> dict[str, WakeConditions | None]:
        """Returns those that have changed. Contracts with equal conditions, before and after, are moved together."""
        alike: defaultdict[bytes, list[str]] = defaultdict(list)
        for name, wake in wakes.items():
            alike[_encode((self._conditions.get(name), self._slow_member.get(name), wake))].append(name)
        changed: dict[str, WakeConditions | None] = {}
        for ids in alike.values():
            if self._replace(ids, wake := wakes[ids[0]]):
                changed |= dict.fromkeys(ids, wake)
        return changed

    def _replace(self, ids: Sequence[str], wake: WakeConditions | None) -> bool:
        conditions = self._conditions
        if (old := conditions.get(ids[0])) == wake:
            return False
        # From one observation to the next, a note usually waits for the same of its members.
        keeps_members = bool(old and wake and wake.members and old.members == wake.members)
        if old:
            self.needed.count(old, -len(ids))
            self._in_each_list(_REMOVE, old, ids, only_its_day=keeps_members)
            for name in ids:
                del conditions[name]
                self._slow_member.pop(name, None)
        if wake:
            if old and keeps_members:
                wake.members = old.members
            self.needed.count(wake, len(ids))
            self._in_each_list(_ADD, wake, ids, only_its_day=keeps_members)
            for name in ids:
                conditions[name] = wake
        return True

    def woken_by(self, symbol: str, day: date, *, marked: bool) -> set[str]:
        """The contracts to wake after a new quote or mark of a symbol's latest day."""
        woken = set(self._on_ptax[symbol].up_to(day)) if marked and symbol in self._on_ptax else set[str]()
        for waiters in self._waiters_on.get(symbol, ()):
            prices = self._market.prices(waiters.source)
            if waiters.on_price:
                woken.update(waiters.on_price.up_to(prices.latest))
            if marked and waiters.on_mark:
                woken.update(waiters.on_mark.up_to(day))
            for (direction, continuous), ladder in waiters.ladders.items():
                if ladder and (continuous or marked):
                    extreme = prices.extreme(day, direction, continuous)
                    if extreme is not None and reaches(direction, extreme, ladder.ends()[direction == "down"]):
                        woken.update(ladder.reached(direction, extreme))
        return woken

    def calm_range(self, symbol: str) -> tuple[Decimal, Decimal] | None:
        """Two prices between which no quote of the symbol reaches a level. None if that depends on another symbol."""
        if symbol in self._market.symbol_changes.former:
            return None
        low, high = ZERO, _INFINITY
        for waiters in self._waiters_on.get(symbol, ()):
            if waiters.source.other:
                return None
            if up := waiters.ladders["up", True]:
                high = min(high, up.ends()[0])
            if down := waiters.ladders["down", True]:
                level, cut_off = down.ends()[1], most_cut_off(waiters.source)
                low = max(low, total_of([level, cut_off]) if cut_off else level)
        return low, high

    def may_knock(self, symbol: str, low: Decimal, high: Decimal) -> bool:
        """Whether quotes in this range might reach a level. The answer only decides how soon they are forwarded."""
        calm = self.calm_range(symbol)
        return calm is None or low <= calm[0] or high >= calm[1]

    def due(self) -> set[str]:
        """The contracts that wait for the end of a day which has ended: for a note, in all its members' partitions."""
        market, due = self._market, set[str]()
        for symbol, waiting in list(self._on_end.items()):
            if waiting and waiting.ends()[0] <= (clock := market.clock_of_member(symbol) if symbol else market.clock):
                due.update([each for each in list(waiting.up_to(clock)) if not self._waits_for_a_member(each)])
        return due

    def _waits_for_a_member(self, contract_id: str) -> bool:
        """If so, it is filed under that member, so that no other's news looks at it again."""
        wake = self._conditions[contract_id]
        for each in wake.members:
            if wake.on_end and self._market.clock_of_member(symbol := each.source.symbol) < wake.on_end:
                self._on_end[self._slow_member.get(contract_id)].remove(wake.on_end, (contract_id,))
                self._on_end[symbol].add(wake.on_end, (contract_id,))
                self._slow_member[contract_id] = symbol
                return True
        return False

    def _in_each_list(self, change: _Change, wake: WakeConditions, ids: Sequence[str], *, only_its_day: bool) -> None:
        if wake.on_end:
            change(self._on_end[self._slow_member.get(ids[0])], wake.on_end, ids)
        for each in () if only_its_day else wake.by_source:
            waiters = self._waiters.get(each.source) or self._add_waiters(each.source)
            each.source = waiters.source  # Share one object, to save memory.
            if each.level is not None:
                change(waiters.ladders[each.direction, each.continuous], each.level, ids)
                for direction, continuous, level in each.more_levels:
                    change(waiters.ladders[direction, continuous], level, ids)
            if each.on_price:
                change(waiters.on_price, each.on_price, ids)
            if each.on_mark:
                change(waiters.on_mark, each.on_mark, ids)
                if each.ptax:
                    change(self._on_ptax[each.ptax], each.on_mark, ids)

    def _add_waiters(self, source: PriceSource) -> _Waiters:
        waiters = self._waiters[source] = _Waiters(source)
        if source.reading != "participant":
            for symbol in source.symbols:
                self._waiters_on.setdefault(symbol, []).append(waiters)
        return waiters

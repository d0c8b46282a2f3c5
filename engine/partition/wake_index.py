"""Which contracts to wake: levels sorted by source and direction, and agendas by date."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Generic, TypeVar

from sortedcontainers import SortedDict

from ...models.contract import Direction
from ...rules.barriers import reaches
from ...rules.resolved import Source
from ..lifecycle.wake_conditions import Watch
from ..market.market_state import Market

K = TypeVar("K", date, Decimal)

_DIRECTIONS: tuple[Direction, Direction] = ("up", "down")


class _Shelves(Generic[K]):
    """Contracts under sorted keys. A lone contract is kept bare, as most levels have just one."""

    __slots__ = ("_ends", "_shelves")

    def __init__(self) -> None:
        self._shelves: SortedDict[K, str | set[str]] = SortedDict()
        self._ends: tuple[K, K] | None = None

    def __bool__(self) -> bool:
        return bool(self._shelves)

    def add(self, key: K, contract_id: str) -> None:
        shelf = self._shelves.get(key)
        if shelf is None:
            self._shelves[key], self._ends = contract_id, None
        elif isinstance(shelf, str):
            self._shelves[key] = {shelf, contract_id}
        else:
            shelf.add(contract_id)

    def remove(self, key: K, contract_id: str) -> None:
        shelf = self._shelves[key]
        if isinstance(shelf, str) or len(shelf) == 1:
            del self._shelves[key]
            self._ends = None
        else:
            shelf.remove(contract_id)

    def ends(self) -> tuple[K, K]:
        """The lowest key and the highest, of shelves that are not empty."""
        if self._ends is None:
            self._ends = self._shelves.peekitem(0)[0], self._shelves.peekitem(-1)[0]
        return self._ends

    def up_to(self, last: K) -> Iterator[str]:
        return self._contracts(self._shelves.irange(maximum=last))

    def reached(self: "_Shelves[Decimal]", direction: Direction, price: Decimal) -> Iterator[str]:
        for level in self._shelves if direction == "up" else reversed(self._shelves):
            if not reaches(direction, price, level):
                return
            yield from self._contracts((level,))

    def _contracts(self, keys: Iterable[K]) -> Iterator[str]:
        for key in keys:
            shelf = self._shelves[key]
            yield from (shelf,) if isinstance(shelf, str) else shelf


class _Post:
    """The contracts that wait on one source."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.ladders: dict[tuple[Direction, bool], _Shelves[Decimal]] = {
            (direction, continuous): _Shelves() for direction in _DIRECTIONS for continuous in (True, False)
        }
        self.on_price: _Shelves[date] = _Shelves()
        self.on_mark: _Shelves[date] = _Shelves()


class WakingIndex:
    """All that a worker keeps in memory of a live contract is its watch, filed here."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._watches: dict[str, Watch] = {}
        self._posts: dict[Source, _Post] = {}
        self._posts_on: dict[str, list[_Post]] = {}
        self._on_end: _Shelves[date] = _Shelves()

    def __len__(self) -> int:
        return len(self._watches)

    def file(self, contract_id: str, watch: Watch | None) -> bool:
        """Replace a contract's watch. False if it is the same as before."""
        old = self._watches.get(contract_id)
        if old == watch:
            return False
        if old:
            del self._watches[contract_id]
            post = self._posts[old.source]
            if old.level is not None:
                post.ladders[old.direction, old.continuous].remove(old.level, contract_id)
            for agenda, day in self._agendas(post, old):
                if day:
                    agenda.remove(day, contract_id)
        if watch:
            self._watches[contract_id] = watch
            post = self._posts.get(watch.source) or self._open_post(watch.source)
            watch.source = post.source  # One copy for all.
            if watch.level is not None:
                post.ladders[watch.direction, watch.continuous].add(watch.level, contract_id)
            for agenda, day in self._agendas(post, watch):
                if day:
                    agenda.add(day, contract_id)
        return True

    def stirred_by(self, symbol: str, day: date, *, marked: bool) -> set[str]:
        """Who must look again, now that a symbol's latest day has a new quote or mark."""
        woken: set[str] = set()
        for post in self._posts_on.get(symbol, ()):
            prices = self._market.prices(post.source)
            if post.on_price:
                woken.update(post.on_price.up_to(prices.latest))
            if marked and post.on_mark:
                woken.update(post.on_mark.up_to(day))
            for (direction, continuous), ladder in post.ladders.items():
                if ladder and (continuous or marked):
                    extreme = prices.extreme(day, direction, continuous)
                    if extreme is not None and reaches(direction, extreme, ladder.ends()[direction == "down"]):
                        woken.update(ladder.reached(direction, extreme))
        return woken

    def may_knock(self, symbol: str, low: Decimal, high: Decimal) -> bool:
        """A guess at whether quotes in this range reach a level. It decides how soon they are sent, no more."""
        for post in self._posts_on.get(symbol, ()):
            up, down = post.ladders["up", True], post.ladders["down", True]
            if (
                post.source.other
                or (up and reaches("up", high, up.ends()[0]))
                or (down and reaches("down", low, down.ends()[1]))
            ):
                return True
        return False

    def due_by(self, clock: date) -> set[str]:
        return set(self._on_end.up_to(clock))

    def _agendas(self, post: _Post, watch: Watch) -> tuple[tuple[_Shelves[date], date | None], ...]:
        return (post.on_price, watch.on_price), (post.on_mark, watch.on_mark), (self._on_end, watch.on_end)

    def _open_post(self, source: Source) -> _Post:
        post = self._posts[source] = _Post(source)
        if source.reading != "participant":
            for symbol in source.symbols:
                self._posts_on.setdefault(symbol, []).append(post)
        return post

"""Puts records from files in the order that a monitor should get them."""

import heapq
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime
from operator import itemgetter

from ...models.commands import Accept, Revoke
from ...models.market import Bust, CorporateAction, DayEnd, Mark, Quote, SymbolChange
from ...models.records import Incoming, Record, Reject
from ...rules.calendar import DAY
from ..context import Items
from ..spool import Spool

_IN_MEMORY = 100_000
_NO_TIME = datetime.min.replace(tzinfo=UTC)
_LAST = datetime.max.replace(tzinfo=UTC)

Slot = tuple[date, int, datetime]
_SLOT = itemgetter(0)


def day_of(record: Record) -> date | None:
    """The day of a market record. A contract, a command or a corporate action has none."""
    if isinstance(record, Quote | Bust):
        return record.day
    return record.date if isinstance(record, Mark | DayEnd) else None


class RecordSorter:
    """Contracts and commands, and the market day by day: quotes and busts by time, then marks.

    Records beyond a fixed number wait in temporary files, and those of the market are sorted there.
    """

    def __init__(self) -> None:
        self.rejects = Spool[Reject]()
        self.first_quote: date | None = None
        self._actions, self._commands, self._acceptances = Spool[Incoming](), Spool[Incoming](), Spool[Incoming]()
        self._accept_ids: set[str] = set()
        self._market: list[tuple[Slot, Incoming]] = []
        self._on_disk: list[Spool[tuple[Slot, Incoming]]] = []

    @property
    def undated(self) -> int:
        """How many contracts, commands and rejects it has."""
        return sum(map(len, (self.rejects, self._actions, self._commands, self._acceptances)))

    def add(self, item: Incoming | Reject) -> None:
        if isinstance(item, Reject):
            self.rejects.append(item)
            return
        record, day = item.record, day_of(item.record)
        if isinstance(record, Accept) or (isinstance(record, Revoke) and record.revokes in self._accept_ids):
            self._accept_ids.add(record.id)
            self._acceptances.append(item)
            return
        if day is None:
            (self._actions if isinstance(record, CorporateAction | SymbolChange) else self._commands).append(item)
            return
        if isinstance(record, Quote | Bust):
            slot = day, 0, record.time or _LAST
            self.first_quote = min(day, self.first_quote or day)
        else:
            slot = day, 1 if isinstance(record, Mark) else 2, _NO_TIME
        self._market.append((slot, item))
        if len(self._market) >= _IN_MEMORY:
            self._spill()

    def records(self, through: date | None, is_history: Callable[[date], bool] = lambda day: False) -> Items:
        """History, then contracts and commands, then the other days. With `through`, each day is ended."""
        yield from self.rejects
        yield from self._actions
        market = heapq.merge(*self._on_disk, sorted(self._market, key=_SLOT), key=_SLOT)
        commands: Iterable[Incoming] = self._commands
        current: date | None = None
        for (day, rank, _), item in market:
            if rank < 2 and is_history(day) and current is None:
                yield item
                continue
            yield from commands
            commands = ()
            if through and day != current:
                yield _day_end(min(day - DAY, through))
            current = day
            yield item
        yield from commands
        if through:
            yield _day_end(through)
        yield from self._acceptances  # An acceptance covers only the figures that came before it.

    def _spill(self) -> None:
        self._on_disk.append(run := Spool[tuple[Slot, Incoming]](in_memory=0))
        for each in sorted(self._market, key=_SLOT):
            run.append(each)
        self._market = []


def _day_end(day: date) -> Incoming:
    return Incoming("--through", DayEnd.model_construct(date=day))

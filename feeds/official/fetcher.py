"""Fetches some symbols' official figures for some days, from whoever publishes each."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import NamedTuple, TypeVar, cast

from ...files.context import ReadContext
from ...models.market import Mark
from ...models.records import Incoming
from ...state.views.feed_status import SymbolKind
from . import central_bank, companies, daily_files
from .addresses import Addresses
from .daily_files import DailyFiles, file_name, is_gone
from .downloads import BadReply, Downloader, PublisherFault

T = TypeVar("T")

_FAULTS_IN_A_ROW = 3
"""After so many, a source is left alone for the rest of the run."""
_ACTIONS = "corporate actions"


class Wanted(NamedTuple):
    symbol: str
    kind: SymbolKind
    days: Sequence[date]
    actions_since: date | None = None


@dataclass
class Outcome:
    """What a run has come to so far."""

    answered: set[tuple[str, date | None]] = field(default_factory=set[tuple[str, date | None]])
    """Each symbol's days that its publisher has spoken on, and None for its corporate actions."""
    unpublished: list[str] = field(default_factory=list[str])
    gone: list[str] = field(default_factory=list[str])
    """Old files that B3 does not have. Their prices must be loaded by other means."""
    faults: list[str] = field(default_factory=list[str])
    warnings: list[str] = field(default_factory=list[str])


class Fetcher:
    """One run. Corporate actions come first and then each day, so that no day ends without what precedes it."""

    def __init__(self, addresses: Addresses, today: date) -> None:
        self._downloader, self._today = Downloader(addresses), today
        self.outcome = Outcome()
        self._context = ReadContext(warnings=self.outcome.warnings)
        self._faults_in_a_row: Counter[str] = Counter()
        self._closing_files: dict[date, list[Incoming] | None] = {}

    def batches(self, wanted: Sequence[Wanted]) -> Iterator[list[Incoming]]:
        shares = {each.symbol for each in wanted if each.kind == "share"}
        b3 = DailyFiles(self._downloader, shares, self._today, self._context)
        since = {each.symbol: each.actions_since for each in wanted if each.actions_since}
        yield [action for symbol, first in since.items() for action in self._actions(b3, symbol, first)]
        from_the_bank = self._central_bank(wanted)
        files: dict[date, dict[str, set[str]]] = {}
        for each in wanted:
            for day in each.days if each.kind in daily_files.KINDS else ():
                files.setdefault(day, {}).setdefault(each.kind, set()).add(each.symbol)
            if each.kind == "other" and each.days:
                self._context.warn(f"{each.symbol}: no source is known for it, so its prices must be loaded")
                self.outcome.answered |= {(each.symbol, day) for day in each.days}
        batch: list[Incoming] = []
        for day in sorted(files.keys() | from_the_bank.keys()):
            batch += from_the_bank.get(day, ())
            for kind, symbols in files.get(day, {}).items():
                batch += self._daily(b3, kind, day, symbols)
            if day in files:
                yield batch
                batch = []
        yield batch

    def _actions(self, b3: DailyFiles, symbol: str, since: date) -> list[Incoming]:
        get = partial(companies.corporate_actions, self._downloader, b3, symbol, since, self._today, self._context)
        if not (found := self._attempt(_ACTIONS, get)):
            return []
        self.outcome.answered.add((symbol, None))
        return found[0]

    def _daily(self, b3: DailyFiles, kind: str, day: date, symbols: set[str]) -> list[Incoming]:
        if not (found := self._attempt(kind, partial(b3.marks, kind, day, symbols))):
            return []
        name, (marks,) = file_name(kind, day), found
        if marks is None:
            (self.outcome.gone if is_gone(day, self._today) else self.outcome.unpublished).append(name)
            return []
        self.outcome.answered |= {(symbol, day) for symbol in symbols}
        for symbol in sorted(symbols - {cast(Mark, each.record).symbol for each in marks}):
            self._context.warn(f"{name}: has no price of {symbol}")
        return marks

    def _central_bank(self, wanted: Sequence[Wanted]) -> Mapping[date, list[Incoming]]:
        """One request covers a period, and all of a currency's bulletins."""
        series: dict[str, set[tuple[str, date]]] = {}
        for each in wanted:
            if each.kind in ("ptax", "rate") and each.days:
                series.setdefault(each.symbol.partition("@")[0], set()).update((each.symbol, day) for day in each.days)
        by_day: dict[date, list[Incoming]] = {}
        for name, asked in series.items():
            get = central_bank.rates if name in central_bank.SERIES else central_bank.ptax
            first, last = min(day for _, day in asked), max(day for _, day in asked)
            found = self._attempt(name, lambda: list(get(self._downloader, name, first, last, self._context)))  # noqa: B023
            if found and not found[0] and name.startswith("PTAX:") and name not in central_bank.IN_OLINDA:
                found = (self._from_closing_files(name, asked),)
            for key, marks in _by_symbol_and_day(found[0] if found else []).items():
                if key in asked and len({cast(Mark, each.record).close for each in marks}) > 1:
                    self._context.warn(f"{key[0]} of {key[1]} is LEFT OUT: the central bank gives two figures")
                elif key in asked:
                    by_day.setdefault(key[1], []).append(marks[0])
                self.outcome.answered |= {key} & asked
            if found and (lacking := sorted(asked - self.outcome.answered)):
                more = f" and {len(lacking) - 1:,} more" * (len(lacking) > 1)
                self.outcome.unpublished.append(f"{lacking[0][0]} of {lacking[0][1]}{more}")
        return by_day

    def _from_closing_files(self, currency: str, asked: set[tuple[str, date]]) -> list[Incoming]:
        marks: list[Incoming] = []
        for symbol, day in sorted(asked):
            if symbol != currency:
                self._context.warn(f"{symbol}: the central bank has only the closing rate of this currency")
            elif (rates := self._closing_file(day)) is None:
                continue
            elif own := [each for each in rates if cast(Mark, each.record).symbol == currency]:
                marks += own
            else:
                self._context.warn(f"{currency}: neither Olinda nor the closing file has it")
            self.outcome.answered.add((symbol, day))
        return marks

    def _closing_file(self, day: date) -> list[Incoming] | None:
        if day not in self._closing_files:
            found = self._attempt("closing", partial(central_bank.closing_rates, self._downloader, day, self._context))
            self._closing_files[day] = found[0] if found else None
        return self._closing_files[day]

    def _attempt(self, source: str, get: Callable[[], T]) -> tuple[T] | None:
        """The result in a tuple, or None after a fault."""
        if self._faults_in_a_row[source] >= _FAULTS_IN_A_ROW:
            return None
        try:
            result = get()
        except PublisherFault as fault:
            # One company's odd page must not keep the others from being asked for.
            self._faults_in_a_row[source] += not (isinstance(fault, BadReply) and source == _ACTIONS)
            self.outcome.faults += [str(fault)] * (str(fault) not in self.outcome.faults)
            return None
        self._faults_in_a_row[source] = 0
        return (result,)


def _by_symbol_and_day(marks: list[Incoming]) -> dict[tuple[str, date], list[Incoming]]:
    grouped: dict[tuple[str, date], list[Incoming]] = {}
    for each in marks:
        mark = cast(Mark, each.record)
        grouped.setdefault((mark.symbol, mark.date), []).append(each)
    return grouped

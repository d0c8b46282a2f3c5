"""The `accept` commands that name a symbol, each with the figures that stood when it arrived."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Self

import msgspec

from ...models.commands import Accept, Command
from ...models.events import DoubtedFigure
from ...models.market import FIGURES
from .market_day import MarketDay
from .symbol_history import SymbolHistory


class Acceptance(msgspec.Struct, frozen=True, omit_defaults=True):
    id: str
    by: str | None
    why: str | None
    symbol: str
    first: date
    last: date
    values: dict[date, list[Decimal]]
    """Every figure that was in use on these days, and the last close before them."""
    quoted: dict[date, tuple[Decimal, Decimal]]
    """The lowest and highest quote of each day that had no official range."""
    opinions: dict[date, list[Decimal]] = {}
    """The vendors' figures that differed from those in use."""
    unhandled: dict[date, int] = {}
    """By ex-date, the revision of each action that a person had to look at."""

    @classmethod
    def of(cls, command: Accept, history: SymbolHistory, first: date, last: date) -> Self:
        days = {when: history.days[when] for when in history.dates_between(first, last)}
        values = {when: _values_of(day) for when, day in days.items()}
        # A day with no price reads the last close or settlement price before it, so those are accepted with it.
        for figure in ("close", "settlement"):
            for when, day in history.days_before(first):
                if (value := day.figure(figure)) is not None:
                    values.setdefault(when, []).append(value)
                    if value > 0:
                        break
        quoted = {
            when: (min(prices), max(prices))
            for when, day in days.items()
            if day.live and (prices := [tick.price for tick in day.live.high_and_low() + day.live.troughs])
        }
        opinions = {when: others for when, day in days.items() if (others := _values_not_in_use(day))}
        unhandled = {each.ex_date: each.revision for each in history.unhandled if first <= each.ex_date <= last}
        return cls(
            command.id, command.by, command.why, history.symbol, first, last, values, quoted, opinions, unhandled
        )

    @property
    def command(self) -> Command:
        return Command(id=self.id, by=self.by, why=self.why)

    def has(self, figure: DoubtedFigure) -> bool:
        if figure.figure == "quote":
            return (span := self.quoted.get(figure.date)) is not None and span[0] <= figure.value <= span[1]
        if figure.figure == "revision":
            return self.unhandled.get(figure.date) == figure.value
        return figure.value in (self.values if figure.used else self.opinions).get(figure.date, ())


def _values_of(day: MarketDay) -> list[Decimal]:
    values = [value for name in FIGURES if (value := day.figure(name)) is not None]
    return values if day.distribution is None else [*values, Decimal(day.distribution)]


def _values_not_in_use(day: MarketDay) -> list[Decimal]:
    sources = day.sources.values() if day.sources else ()
    return [value for each in sources for name, value in each.figures.items() if value != day.figure(name)]


class Acceptances:
    def __init__(self) -> None:
        self.by_symbol: dict[str, dict[str, Acceptance]] = {}
        self.revoked: set[str] = set()

    def add(self, acceptance: Acceptance) -> bool:
        """Returns False for a repeat."""
        return self.by_symbol.setdefault(acceptance.symbol, {}).setdefault(acceptance.id, acceptance) is acceptance

    def find(self, accept_id: str) -> Acceptance | None:
        return next((each[accept_id] for each in self.by_symbol.values() if accept_id in each), None)

    def cover(self, symbol: str, day: date, figures: Sequence[DoubtedFigure]) -> bool:
        """Whether somebody accepted this day of the symbol while all these figures stood."""
        return any(
            each.first <= day <= each.last
            and each.id not in self.revoked
            and all(each.has(figure) for figure in figures if figure.symbol == symbol)
            for each in self.by_symbol.get(symbol, {}).values()
        )

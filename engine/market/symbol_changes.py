"""Shares that changed their ticker, and the one history that a contract on the old ticker reads."""

from bisect import bisect_right
from collections.abc import Callable, Collection, Sequence
from datetime import date
from decimal import Decimal

from ...models.market import CorporateAction, Step, SymbolChange
from ...models.messages import Message
from ...models.records import Refused
from ...rules.corporate_actions import Adjustment
from ...rules.editions import Edition
from ...rules.exact import exact
from .symbol_history import NEVER, SymbolHistory


class SymbolChanges:
    def __init__(self) -> None:
        self._by_symbol: dict[str, SymbolChange] = {}
        self._chains: dict[str, list[SymbolChange]] = {}
        self.former: dict[str, list[str]] = {}
        """For each new ticker, the tickers that lead to it, directly or through others."""

    def revise(self, change: SymbolChange) -> bool:
        """Store a change. Returns False if it is a repeat or an older revision. A conflict is refused."""
        standing = self._by_symbol.get(change.symbol)
        if standing and change.revision <= standing.revision:
            if change.revision == standing.revision and _content(change) != _content(standing):
                raise Refused(
                    Message(
                        "revision {revision} already changes {symbol} to {new_symbol} on {date}: to correct it, "
                        "send revision {other_revision}",
                        revision=change.revision,
                        symbol=change.symbol,
                        new_symbol=standing.new_symbol,
                        date=standing.date,
                        other_revision=change.revision + 1,
                    )
                )
            return False
        self._by_symbol[change.symbol] = change
        self._chains = {symbol: self._follow(symbol) for symbol in sorted(self._by_symbol)}
        self.former = {}
        for symbol, chain in self._chains.items():
            for link in chain:
                if link.new_symbol != symbol:
                    self.former.setdefault(link.new_symbol, []).append(symbol)
        return True

    def chain(self, symbol: str) -> Sequence[SymbolChange]:
        """The changes that a contract on `symbol` goes through, in date order: VVAR3 to VIIA3, and then to BHIA3."""
        return self._chains.get(symbol, ())

    def tickers_of(self, symbol: str) -> list[str]:
        """The symbol, and all that it becomes."""
        return [symbol, *(link.new_symbol for link in self.chain(symbol))]

    def symbol_on(self, symbol: str, day: date) -> str:
        return next((link.new_symbol for link in reversed(self.chain(symbol)) if link.date <= day), symbol)

    def _follow(self, symbol: str) -> list[SymbolChange]:
        chain: list[SymbolChange] = []
        while (link := self._by_symbol.get(symbol)) and link.new_symbol != symbol:
            # An earlier change was of another share that once had this ticker.
            if link in chain or (chain and link.date < chain[-1].date):
                break
            chain.append(link)
            symbol = link.new_symbol
        return chain


class JoinedHistory(SymbolHistory):
    """Each ticker's days and corporate actions for its own period. The days are shared with their own histories."""

    def __init__(
        self, symbol: str, chain: Sequence[SymbolChange], history_of: Callable[[str], SymbolHistory], edition: Edition
    ) -> None:
        super().__init__(symbol)
        self._starts = [NEVER, *(link.date for link in chain)]
        self._symbols = [symbol, *(link.new_symbol for link in chain)]
        # On the day of a change, the old ticker's action comes first, then a merger's factor, then the new ticker's.
        last_actions: dict[date, CorporateAction] = {}
        for link in chain:
            old = history_of(link.symbol)
            if edition.applies_the_old_tickers_last_action and (last := old.actions.get(link.date)):
                last_actions[link.date] = last
                self._add_actions(old, {link.date})
            if link.factor and link.factor != 1:
                split = _as_split(link, link.factor)
                self.mergers.append((split, Adjustment(split.steps, {})))
                self.adjustments.append(self.mergers[-1])
        for ticker in dict.fromkeys(self._symbols):
            history = history_of(ticker)
            for when in history.dates_from(NEVER):
                if self.symbol_on(when) == ticker:
                    self.put(when, history.days[when])
            # A company's page may list one action under both tickers.
            repeats = {day for day, last in last_actions.items() if history.actions.get(day, last).steps == last.steps}
            self._add_actions(history, {day for day in history.actions if self.symbol_on(day) == ticker} - repeats)
        self.adjustments.sort(key=lambda pair: pair[0].ex_date)

    def _add_actions(self, history: SymbolHistory, ex_dates: Collection[date]) -> None:
        self.adjustments += [pair for pair in history.adjustments if pair[0].ex_date in ex_dates]
        self.unhandled += [action for action in history.unhandled if action.ex_date in ex_dates]

    def symbol_on(self, day: date) -> str:
        return self._symbols[bisect_right(self._starts, day) - 1]


@exact
def _as_split(change: SymbolChange, factor: Decimal) -> CorporateAction:
    kind, value = ("split", (factor - 1) * 100) if factor > 1 else ("reverse_split", factor)
    return CorporateAction(
        symbol=change.symbol,
        ex_date=change.date,
        steps=(Step.model_construct(kind=kind, value=value),),
        revision=change.revision,
        by=change.by,
        why=change.why or Message("{symbol} became {new_symbol}", symbol=change.symbol, new_symbol=change.new_symbol),
    )


def _content(change: SymbolChange) -> tuple[str, date, Decimal | int]:
    return change.new_symbol, change.date, change.factor or 1

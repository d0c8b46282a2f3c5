"""A copy of the market in which a price moves once, and then stays there until the contracts have expired."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Self

from ...models.identity import Scope
from ...models.messages import Message
from ...models.records import Refused
from ...models.values import shown
from ...models.what_if import MovedPrice
from ...rules.calendar import BANKING, DAY
from ...rules.exact import ONE, ZERO, cut, cut_quotient, exact
from ...rules.note_resolution import one_for_each_underlying
from ...rules.parities import PTAX_OF_THE_REAL
from ...rules.resolved import PriceSource, ResolvedContract
from ..ledger.stored_contract import StoredContract
from ..lifecycle.evaluation import evaluate
from ..lifecycle.facts import Fact, Knock, Pending, Settlement
from ..market.market_day import MarketDay
from ..market.market_state import Market
from ..market.symbol_history import SymbolHistory
from ..position.last_price import LastPrice, Trades, adjusted_through, figure_read, last_price, latest_first

Contracts = Mapping[str, StoredContract]


class CannotValue(Exception):
    """No price is guessed at, so a contract that lacks one is left out."""


class Outcome(NamedTuple):
    knocks: list[Knock]
    """All of the contract's, past ones included."""
    cash: list[Settlement]
    """What prices decide, for the days that have not really ended."""


def reading_alike(contracts: Contracts) -> Iterable[dict[str, StoredContract]]:
    """The contracts in groups that can share a scenario."""
    groups: dict[tuple[object, ...], dict[str, StoredContract]] = {}
    for name, stored in contracts.items():
        key = tuple((each.source, each.ptax, each.calendar) for each in one_for_each_underlying(stored.resolved))
        groups.setdefault(key, {})[name] = stored
    return groups.values()


class Move(NamedTuple):
    """Each symbol moves once, for every contract that reads it: as its underlying, or to convert its gain."""

    percent: Decimal
    underlying: str | None = None
    factors: Mapping[str, Decimal] | None = None
    """By symbol. None if all move by the percentage."""

    @classmethod
    @exact
    def of(cls, percent: Decimal, underlying: str | None, sources: Iterable[PriceSource]) -> Self:
        """`sources` are those that live contracts on the underlying read."""
        if not underlying:
            return cls(percent)
        factor, factors = ONE + percent.scaleb(-2), dict[str, Decimal]()
        for source in sources:
            symbol = source.symbols[-1 if source.reading == "rate_index" else 0]
            # BRL/USD rises as the dollar falls.
            factors[symbol] = cut_quotient(ONE, factor, 12) if source.symbol == PTAX_OF_THE_REAL else factor
        if not factors:
            raise Refused(Message("underlying: no live contract is on {underlying}", underlying=shown(underlying)))
        return cls(percent, underlying, factors)

    def reaches(self, contract: ResolvedContract) -> bool:
        return self.factors is None or any(symbol in self.factors for symbol in contract.symbols)

    @exact
    def applied(self, symbol: str, price: Decimal) -> Decimal:
        factor = ONE + self.percent.scaleb(-2) if self.factors is None else self.factors.get(symbol, ONE)
        return price if factor == ONE else cut(price * factor, 8)


NO_MOVE = Move(ZERO)


class Scenario:
    """For contracts that read alike. For an index of interest rates the rate moves, and the index accrues at it."""

    @exact
    def __init__(self, contracts: Sequence[ResolvedContract], market: Market, trades: Trades, move: Move) -> None:
        self._ended, through = market.clock, max(each.expiry for each in contracts)
        self.prices: list[MovedPrice] = []
        histories: dict[str, SymbolHistory] = {}
        for each in one_for_each_underlying(contracts[0]):
            histories |= self._filled_in(each, through, market, trades, move)
        self._market = market.copy_with(histories, clock=max(through, market.clock))

    def facts(self, stored: StoredContract) -> list[Fact]:
        facts = evaluate(stored.resolved, stored.instructions(), self._market).facts
        if pending := next((fact for fact in facts if isinstance(fact, Pending)), None):
            raise CannotValue(pending.cause)
        return facts

    def outcome(self, stored: StoredContract, scope: Scope | None = None) -> Outcome:
        facts = self.facts(stored)
        cash = [each for each in decided_by_prices(facts, stored, scope) if each.day > self._ended]
        return Outcome([fact for fact in facts if isinstance(fact, Knock)], cash)

    def _filled_in(
        self, contract: ResolvedContract, through: date, market: Market, trades: Trades, move: Move
    ) -> dict[str, SymbolHistory]:
        """The history of each symbol that an option, or one member of a note, reads."""
        source = contract.source
        if source.reading == "participant":
            raise CannotValue(Message("its prices come from a participant"))
        accrues, histories = source.reading == "rate_index", dict[str, SymbolHistory]()
        for symbol in contract.symbols:
            real = market.history_of(source) if symbol == source.symbol else market.history(symbol)
            history = histories[symbol] = real.copy()
            if accrues and symbol == source.symbol:
                continue
            last = last_price(latest_first(real), figure_read(source, symbol), trades)
            if last is None:
                raise CannotValue(Message("{symbol} has no price", symbol=symbol))
            last = adjusted_through(last, real, market.clock)
            price = move.applied(symbol, last.price)
            self.prices.append(MovedPrice(symbol=symbol, last=last.price, as_of=last.day, moved=price))
            first = max(last.day + DAY * (last.time is None), market.clock + DAY)
            calendars = [contract.calendar, *[BANKING] * accrues]
            days = {day for name in calendars for day in market.calendars[name].days(first, through)}
            _fill(history, days, max(last.day, market.clock), price)
        return histories


def decided_by_prices(facts: Iterable[Fact | None], stored: StoredContract, scope: Scope | None) -> list[Settlement]:
    """The cash that prices decide, among some facts. After a transfer, some may be outside the scope."""
    cash = (each for each in facts if isinstance(each, Settlement) and each.reason not in ("premium", "unwind", "fee"))
    return [each for each in cash if not scope or scope.admits(stored.resolved.book, each.payer, each.receiver)]


def _fill(history: SymbolHistory, days: set[date], priced_on: date, price: Decimal) -> None:
    """A day that has begun keeps the high and low that it has had. An ex-date ahead adjusts the price."""
    for when in sorted(days):
        price = adjusted_through(LastPrice(price, priced_on, None), history, when).price
        priced_on, known = when, history.days.get(when) or MarketDay()
        quoted = [tick.price for tick in known.live.high_and_low()] if known.live else []
        seen = [price, *quoted, *filter(None, (known.high, known.low))]
        history.put(when, MarketDay(max(seen), min(seen), price, price, distribution=known.distribution))

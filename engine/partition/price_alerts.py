"""Early warnings about a symbol's prices. They wake no contract, and the prices are applied all the same."""

from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal

from ...models.market import Figure, Mark
from ...models.messages import Message
from ...rules.resolved import ResolvedContract
from ..market.disagreements import Disagreement
from ..market.intraday_extremes import Tick
from ..market.market_state import Market
from ..market.price_checks import LastClose, PriceChecks, Suspect
from ..market.symbol_history import NEVER
from .needed_marks import NeededMarks
from .storage import Alert


def not_positive(symbol: str, day: date, figure: str, value: Decimal, time: datetime | None = None) -> Alert:
    message = Message(
        "{figure} {value} counts for commodity contracts alone; for any other it is a missing price",
        figure=figure,
        value=value,
    )
    return Alert("price_not_positive", symbol, day, message, figure=figure, value=value, time=time)


class PriceAlerts:
    def __init__(
        self, market: Market, needed: NeededMarks, reading: Callable[[str, date], Awaitable[set[str]]]
    ) -> None:
        self._market, self._needed, self._reading = market, needed, reading

    async def concerns_a_contract(self, alert: Alert) -> bool:
        """A whole market's file has hundreds of odd prices that nobody reads.

        A partition knows only its own contracts, so several may raise one alert. It is shown and sent once.
        """
        if self._market.awaits_history_of(alert.subject):
            return False
        return bool(self._calendars(alert.subject) or await self._reading(alert.subject, alert.date))

    def of_mark(self, mark: Mark, new: dict[Figure, Decimal], *, new_distribution: bool) -> Iterator[Alert]:
        """Call this once the mark has been stored. Of its new figures, the first that looks wrong is reported."""
        symbol, day = mark.symbol, mark.date
        checks = self._checks(symbol, "close")
        known = checks.history.days[day]
        in_use: dict[Figure, Decimal] = {name: new[name] for name in new if known.vendor_of(name) == mark.vendor}
        if known.sources:
            yield from _of_disagreements(checks.disagreements(day), mark.vendor, new)
        if wrong := next((pair for pair in in_use.items() if pair[1] <= 0), None):
            yield not_positive(symbol, day, *wrong)
        elif in_use and (suspect := self._suspect_figure(checks, day, in_use)) and not suspect.is_of_two_sources:
            yield Alert("suspect_mark", symbol, day, suspect.describe(), figure=suspect.figure, value=suspect.value)
        if new_distribution and self._calendars(symbol):
            for change in checks.on(day).distribution_changes:
                yield Alert("missing_action", symbol, day, change.describe())

    def of_quotes(self, symbol: str, day: date, before: Collection[Tick], after: Collection[Tick]) -> Iterator[Alert]:
        """`before` and `after` are the day's high and low around some quotes. Each direction is reported once."""
        checks = self._checks(symbol, "close")
        last = checks.last_close(day) or self._checks(symbol, "settlement").last_close(day)
        reported = {_is_rise(each) for tick in before if (each := _compare(checks, day, "quote", tick.price, last))}
        for tick in after:
            suspect = _compare(checks, day, "quote", tick.price, last) if tick.price > 0 else None
            if suspect and _is_rise(suspect) not in reported:
                reported.add(_is_rise(suspect))
                message = Message("at {time}, {cause}", time=tick.time.isoformat(), cause=suspect.describe())
                yield Alert("suspect_quote", symbol, day, message, figure="quote", value=tick.price, time=tick.time)

    def of_first_quote(self, symbol: str, day: date) -> Iterator[Alert]:
        for name in sorted(self._calendars(symbol)):
            calendar = self._market.calendars[name]
            if calendar.covers(day) and not calendar.is_open(day):
                message = Message(
                    "a quote came on a day that the {name} calendar closes, so it fires no barrier", name=name
                )
                yield Alert("quote_on_closed_day", symbol, day, message)

    def of_new_contract(self, contract_id: str, contract: ResolvedContract) -> Iterator[Alert]:
        """Call this before the contract is live. A symbol is reported for its first live contract only."""
        source = contract.source
        # The Selic index is accrued from its rate, and has no prices of its own.
        symbols = contract.symbols if contract.note else source.symbols[source.symbol == "INDEX:SELIC" :]
        for symbol in () if source.reading == "participant" else symbols:
            if (not contract.note or self._market.has_history_of(symbol)) and not self._needed.calendars_of(symbol):
                yield from self.if_never_priced(symbol, contract_id, contract)

    def if_never_priced(self, symbol: str, contract_id: str, contract: ResolvedContract) -> Iterator[Alert]:
        market = self._market
        if market.history(symbol).latest == NEVER and not market.symbol_changes.chain(symbol):
            message = Message(
                "{contract_id} is booked on it, and it has never had a price: check the ticker and the feed",
                contract_id=contract_id,
            )
            yield Alert("never_priced", symbol, contract.trade_date, message)

    def _calendars(self, symbol: str) -> set[str]:
        return {name for each in self._market.underlyings_reading(symbol) for name in self._needed.calendars_of(each)}

    def _checks(self, symbol: str, figure: Figure) -> PriceChecks:
        """Not the market's cached ones, which would keep a result for every mark of every symbol."""
        return PriceChecks(self._market.history(symbol), figure, False, self._market.controls)

    def _suspect_figure(self, checks: PriceChecks, day: date, new: dict[Figure, Decimal]) -> Suspect | None:
        for figure, value in new.items():
            # An interest rate future trades as a rate and settles as a price, so settlements are compared apart.
            like = self._checks(checks.history.symbol, "settlement") if figure == "settlement" else checks
            if suspect := _compare(like, day, figure, value, like.last_close(day)):
                return suspect
        return checks.outside_range(day)


def _of_disagreements(found: Iterable[Disagreement], source: str | None, new: Collection[Figure]) -> Iterator[Alert]:
    """Of those that a source's new figures are a party to, one for each vendor: about the daily price, if it can be."""
    of_each = {each.vendor: each for each in found if each.figure in new and source in (each.vendor, each.used_vendor)}
    for each in of_each.values():
        yield Alert("sources_disagree", each.symbol, each.day, each.describe(), figure=each.figure, value=each.value)


def _compare(checks: PriceChecks, day: date, figure: str, value: Decimal, last: LastClose | None) -> Suspect | None:
    """With no last close, the nearest of the previous day's quotes stands in for it."""
    if last is None:
        when, eve = next(checks.history.days_before(day), (day, None))
        quoted = (
            (checks.adjusted(LastClose(when, t.price), day) for t in eve.live.high_and_low())
            if eve and eve.live
            else ()
        )
        last = min(quoted, key=lambda each: abs(each.value - value), default=None)
    return Suspect(day, figure, value, last) if last and checks.is_far(day, value, last.value) else None


def _is_rise(suspect: Suspect) -> bool:
    return suspect.last is not None and suspect.value > suspect.last.value

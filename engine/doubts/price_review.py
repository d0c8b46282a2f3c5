"""Reviews the prices of one contract: those that decided it, and the history that led to them."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

import msgspec

from ...models import event_structs as structs
from ...models.commands import ParticipantPrice
from ...models.events import PriceRecord
from ...models.market import CorporateAction
from ...models.messages import Message
from ...models.values import plain, shortest
from ...rules.calendar import BANKING, DAY
from ...rules.corporate_actions import repeated_share_event
from ...rules.resolved import PriceSource, ResolvedContract
from ..market.disagreements import Disagreement
from ..market.market_state import Market
from ..market.price_checks import LastClose, PriceChecks, Suspect, Unconfirmed
from ..market.price_series import Price, PriceSeries
from ..market.symbol_history import NEVER
from .findings import Finding, figure_of
from .terms_review import FAR_FROM_STRIKE

# A wrong price may have started this long before the trade date, and still be there after it.
_LOOK_BACK = 14 * DAY


class Used(msgspec.Struct, frozen=True, gc=False):
    """A price that went into a decision, and the day that it was wanted for."""

    day: date
    price: Price
    is_rate: bool = False
    """True for the rate that converts the gain into reais."""


class PriceReview(msgspec.Struct, gc=False):
    contract: ResolvedContract
    market: Market
    prices: PriceSeries
    supplied: Mapping[date, ParticipantPrice]
    strike: Decimal | None = None
    """What a price with no earlier close is compared with: the strike once it is set, or a touch's first level."""
    not_compared: list[Price] = []
    """The prices that it would have compared with the strike, while it had none."""
    _checks: dict[str, PriceChecks] = {}
    _regular_through: date = NEVER

    def checks(self, symbol: str) -> PriceChecks:
        if symbol not in self._checks:
            source, ptax = self.contract.source, self.contract.ptax
            is_own = source.reading not in ("parity", "participant") and symbol not in (source.other, ptax)
            self._checks[symbol] = self.market.checks(source if is_own else PriceSource("plain", symbol))
        return self._checks[symbol]

    def symbols(self) -> list[str]:
        """The symbols whose marks make up the contract's price."""
        source = self.contract.source
        return (
            []
            if source.reading == "participant"
            else [source.symbol]
            if source.reading == "rate_index"
            else source.symbols
        )

    def is_regular(self, through: date) -> bool:
        """Whether no check finds anything in the marks of its life so far. That is usual, and spares most reviews."""
        contract = self.contract
        if through > self._regular_through:
            if contract.source.reading == "participant":
                return False
            for symbol in contract.symbols:
                if any(self.checks(symbol).between(contract.first_day - _LOOK_BACK, through)):
                    return False
            self._regular_through = through
        return True

    def of_price(self, used: Used) -> Iterator[Finding]:
        """Whether a price is stale, derived, suspect or unconfirmed."""
        price = used.price
        if price.derived:
            yield from self._of_derived(price)
            return
        if price.is_of_an_opening:
            yield from self._far_from_strike(price)
            return
        unchecked = False
        for record in price.records:
            if record.date < used.day and (stale := self._stale(record, used.day)):
                yield stale
            findings, last = self._of_record(record)
            yield from findings
            unchecked = unchecked or not last or (not last.value and self.market.edition.doubts_a_price_after_a_zero)
        if unchecked and not used.is_rate:
            yield from self._far_from_strike(price)

    def of_history(self, through: date, used: Collection[date] = (), ruled: Collection[date] = ()) -> Iterator[Finding]:
        """Signs that the terms and the prices are no longer in the same units, as after a split that was not loaded.

        `used` has the days whose prices decided the contract. `ruled` has those whose price an override replaced.
        """
        contract = self.contract
        for symbol in () if self.is_regular(through) else contract.symbols:
            if symbol == contract.source.symbol and contract.source.reading == "participant":
                continue
            checks = self.checks(symbol)
            if symbol.startswith("RATE:"):
                yield from self._of_rates(checks, through)
                continue
            found = checks.between(contract.strike_date - _LOOK_BACK, through)
            if not (found.suspects or found.distribution_changes):
                continue
            jumps = list(self._of_jumps(checks, through, used))
            for jump in jumps:
                if jump.day not in ruled or (jump is jumps[-1] and self._outlasts_its_ruling(jump, used, ruled)):
                    yield jump
            changes = checks.between(contract.strike_date, through).distribution_changes
            for change in changes if contract.asset == "equity" and not contract.ignores_actions else ():
                if change.day > contract.strike_date:
                    ticker, number = checks.history.symbol_on(change.day), Decimal(change.after)
                    figure = structs.DoubtedFigure(symbol=ticker, date=change.day, figure="distribution", value=number)
                    yield Finding("missing_action", ticker, change.day, change.describe(), (figure,))
        if contract.asset == "equity" and (actions := self.checks(contract.underlying).history.unhandled):
            yield from self._of_unhandled(actions, through)
        yield from self._of_first_price(through, ruled)

    def disagreements(self, through: date) -> list[Disagreement]:
        """Those of its life so far, in every symbol that it reads."""
        contract, found = self.contract, list[Disagreement]()
        for symbol in contract.symbols:
            if symbol != contract.source.symbol or contract.source.reading != "participant":
                found += self.checks(symbol).between(contract.first_day - _LOOK_BACK, through).disagreements
        return found

    def disagreements_about(self, price: Price) -> list[Disagreement]:
        """An accrued index rests on the last published one, and on every rate since."""
        if price.derived:
            last = self.checks(self.contract.source.symbol).last_close(price.day)
            checks = map(self.checks, self.contract.source.symbols)
            since = last.day if last else NEVER
            return [each for some in checks for each in some.between(since, price.day - DAY).disagreements]
        found: list[Disagreement] = []
        for record in price.records:
            if record.kind == "mark" and (of_day := self.checks(record.symbol).on(record.date).disagreements):
                found += [each for each in of_day if each.figure == record.figure]
        return found

    def apart(self, price: Price, strike: Decimal) -> tuple[Decimal, Decimal] | None:
        """A price and a strike in the same units, if they are far from each other."""
        contract = self.contract
        if contract.asset == "equity" and (checks := self.checks(price.records[0].symbol)).history.adjustments:
            strike = checks.adjusted(LastClose(contract.strike_date, strike), price.day).value
        value = price.value * 1000 if contract.listing and contract.listing.product == "DOL" else price.value
        is_near = strike <= 0 or (value <= strike * FAR_FROM_STRIKE and strike <= value * FAR_FROM_STRIKE)
        return None if is_near else (value, strike)

    def of_earlier_jumps(self, day: date) -> Iterator[Finding]:
        """The jumps before a day that had not been undone by then.

        When a decimal slips on two days in a row, the second is near its last close, and only this finds it.
        """
        for symbol in self.symbols():
            yield from (finding for finding in self._of_jumps(self.checks(symbol), day, ()) if finding.day < day)

    def _of_unhandled(self, actions: Iterable[CorporateAction], through: date) -> Iterator[Finding]:
        if self.market.edition.doubts_unhandled_actions and not self.contract.ignores_actions:
            yield from (_unhandled(each) for each in actions if self.contract.strike_date < each.ex_date <= through)

    def _of_first_price(self, through: date, ruled: Collection[date]) -> Iterable[Finding]:
        """Prices in cents beside a strike in dollars never jump, so only the strike can show them to be wrong."""
        strike_date = self.contract.strike_date
        if not self.market.edition.compares_the_first_price_with_the_strike:
            first = self.prices.first()
            is_first = first and strike_date < first.day <= through and first.day not in ruled and not first.derived
            return self._far_from_strike(first) if first and is_first else ()
        hidden = self.contract.hidden_through or NEVER
        first = self.prices.first_from(max(strike_date, hidden + DAY), through)
        if first is None or first.day <= hidden or first.day in ruled or not (found := self._far_from_strike(first)):
            return ()
        if (before := self.prices.before(first.day)) is None:
            return () if first.derived else found
        # A jump that led to it, or away from it for good, is doubted like any jump: unless another one undid it.
        last = self.prices.before(through + DAY) or first
        if self._jumps(first.day, first.day) and not self._far_from_strike(before):
            return ()
        if self._jumps(first.day + DAY, through) and not self._far_from_strike(last):
            return ()
        return self._far_from_strike(first, is_steady=True)

    def _jumps(self, start: date, end: date) -> bool:
        """Whether the daily price did, on one of these days."""
        checks = map(self.checks, self.symbols())
        return any(s.last and s.figure == each.figure for each in checks for s in each.between(start, end).suspects)

    def _outlasts_its_ruling(self, jump: Finding, used: Collection[date], ruled: Collection[date]) -> bool:
        """An override speaks of its own day. A later price at the same wrong level is near its last close."""
        is_read_later = any(day > jump.day and day not in ruled for day in used)
        return is_read_later and self.market.edition.doubts_a_jump_that_outlasts_a_ruling

    def _of_jumps(self, checks: PriceChecks, through: date, used: Collection[date]) -> Iterator[Finding]:
        """The parties knew of a jump up to the strike date. It counts only if the price stayed far from the strike."""
        strike_date = self.contract.strike_date
        suspects = checks.between(strike_date - _LOOK_BACK, through).suspects
        if not suspects:
            return
        price = self.prices.before(strike_date + DAY)
        known = not (price and self._far_from_strike(price))
        # That day's own jump stays in the list, so that a return from it is seen as one.
        for jump in _lasting_jumps(checks, [each for each in suspects if not known or each.day >= strike_date], used):
            if not known or jump.day > strike_date:
                yield suspect_finding(checks.history.symbol_on(jump.day), jump)

    def _of_rates(self, checks: PriceChecks, through: date) -> Iterator[Finding]:
        """One wrong rate changes every later value of an accrued index."""
        price = self.prices.on(through) or self.prices.before(through)
        if price and price.derived:
            found = checks.between(self.contract.first_day, price.day - DAY)
            yield from (suspect_finding(checks.history.symbol, each) for each in found.suspects)
            yield from (unconfirmed_finding(checks.history.symbol, each) for each in found.unconfirmed)

    def _of_derived(self, price: Price) -> Iterator[Finding]:
        record = price.records[0]
        if record.symbol != "INDEX:SELIC":  # Nobody publishes it, so accrual is its only source.
            detail = Message(
                "{value} was accrued from the rate, and B3's own value has not come", value=plain(record.value)
            )
            yield Finding("derived_price", record.symbol, price.day, detail, (figure_of(record),))

    def _stale(self, record: PriceRecord, day: date) -> Finding | None:
        if record.symbol.startswith("PTAX:"):
            day = self.market.calendars[BANKING].shift(day + DAY, -1)  # No PTAX is published on other days.
            if record.date >= day:
                return None
        symbol = self.checks(record.symbol).history.symbol_on(day) if record.kind == "mark" else record.symbol
        detail = Message(
            "no price has come, so {value} of {date} was used", value=plain(record.value), date=record.date
        )
        return Finding("stale_price", symbol, day, detail, (figure_of(record),))

    def _of_record(self, record: PriceRecord) -> tuple[Sequence[Finding], LastClose | None]:
        """What is suspect or unconfirmed about one record, and the last close that it was compared with."""
        symbol, day, checks = record.symbol, record.date, self.checks(record.symbol)
        last = self._last_before(record, checks) if record.kind == "command" else checks.last_close(day)
        if record.kind != "mark":
            if last and checks.is_far(day, record.value, last.value):
                return [suspect_finding(symbol, Suspect(day, figure_of(record).figure, record.value, last))], last
            return (), last
        if not any(found := checks.on(day)):
            return (), last
        suspects = (suspect_finding(symbol, each) for each in found.suspects if each.casts_doubt_on(record.figure))
        alone = (unconfirmed_finding(symbol, each) for each in found.unconfirmed if each.figure == record.figure)
        return [*suspects, *alone], last

    def _last_before(self, record: PriceRecord, checks: PriceChecks) -> LastClose | None:
        """For a participant's figure, the same one on an earlier day. For a ruled price, the contract's last price."""
        if record.figure:
            earlier = (
                (day, getattr(given, record.figure)) for day, given in self.supplied.items() if day < record.date
            )
            return max((LastClose(day, value) for day, value in earlier if value), default=None)
        price = self.prices.before(record.date)
        return price and checks.adjusted(LastClose(price.day, price.value), record.date)

    def _far_from_strike(self, price: Price, *, is_steady: bool = False) -> list[Finding]:
        """The only check that is possible on a price with no earlier close, or whose earlier closes are as wrong."""
        if self.strike is None:
            self.not_compared.append(price)
            return []
        if not (apart := self.apart(price, self.strike)):
            return []
        record, (read, agreed) = price.records[0], map(shortest, apart)
        detail = (
            Message(
                "the first price of its life, {read}, is far from the strike, {agreed}, and may be in another unit",
                read=read,
                agreed=agreed,
            )
            if is_steady
            else Message(
                "the price, {read}, is far from the strike, {agreed}, and has no earlier close",
                read=read,
                agreed=agreed,
            )
        )
        return [Finding("suspect_price", record.symbol, price.day, detail, (figure_of(record),))]


def suspect_finding(symbol: str, suspect: Suspect) -> Finding:
    figure = structs.DoubtedFigure(symbol=symbol, date=suspect.day, figure=suspect.figure, value=suspect.value)
    return Finding("suspect_price", symbol, suspect.day, suspect.describe(), (figure,))


def unconfirmed_finding(symbol: str, each: Unconfirmed) -> Finding:
    figure = structs.DoubtedFigure(
        symbol=symbol, date=each.day, figure=each.figure, value=each.value, vendor=each.vendor
    )
    return Finding("one_source", symbol, each.day, each.describe(), (figure,))


def _unhandled(action: CorporateAction) -> Finding:
    if repeated := repeated_share_event(action.steps):
        detail = Message("the corporate action lists the same {kind} twice, and both were applied", kind=repeated.kind)
    else:
        described = "; ".join(step.description or "" for step in action.steps if step.kind == "unhandled")
        detail = Message("the terms were not adjusted for this corporate action: {described}", described=described)
    revision = Decimal(action.revision)
    figure = structs.DoubtedFigure(symbol=action.symbol, date=action.ex_date, figure="revision", value=revision)
    return Finding("unhandled_action", action.symbol, action.ex_date, detail, (figure,))


def _lasting_jumps(checks: PriceChecks, suspects: list[Suspect], used: Collection[date]) -> list[Suspect]:
    """The jumps of the close, less those that a later jump undid before any price was used."""
    lasting: list[Suspect] = []
    for jump in suspects:
        if jump.figure != checks.figure or jump.last is None:
            continue
        start = lasting[-1] if lasting else None
        undone = (
            start
            and start.last
            and not checks.is_far(jump.day, jump.value, checks.adjusted(start.last, jump.day).value)
            and not any(start.day <= day < jump.day for day in used)
        )
        if undone:
            lasting.pop()
        else:
            lasting.append(jump)
    return lasting

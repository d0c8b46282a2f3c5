"""The prices that go into a contract's payoff, and the payoff."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from ...models.commands import Override
from ...rules.averages import Sums, average_with_working
from ...rules.corporate_actions import Adjustment
from ...rules.exact import ONE
from ...rules.parities import PTAX_OF_THE_REAL
from ...rules.payoffs.inputs import PayoffInputs
from ...rules.payoffs.table import PAYOFFS
from ...rules.resolved import PriceSource, ResolvedContract
from ...rules.working import Amount, Calculation, value_of
from ..doubts.price_review import Used
from ..market.market_state import Market
from ..market.participant_prices import ParticipantPrices
from ..market.price_series import Price, PriceSeries
from .instructions import Instructions
from .ruled_prices import price_of_opening, ruled_price
from .terms_in_force import TermsInForce

Missing = list[tuple[str, date]]

# An event must fit in a Kafka record. With more adjustments than this, an average omits their working.
_MOST_ADJUSTMENTS_SHOWN = 600
_NO_SUMS = Sums()


class Valuation(NamedTuple):
    price: Price | None
    """None for a payoff that reads no price."""
    amount: Calculation
    """Zero or less out of the money."""
    used: list[Used]


class PastFixings(NamedTuple):
    """The first `places` dates of an average. They stand as long as no price up to `through` changes."""

    places: int
    through: date
    prices: PriceSeries
    version: int
    fixings: list[tuple[int, Price]]
    unfixed: Missing
    sums: Sums
    weights: tuple[Decimal, ...] | None
    adjustments: list[tuple[date, Adjustment]]
    """The sums hold only under the same weights and adjustments."""


class Valuer:
    __slots__ = (
        "_contract", "_instructions", "_market", "_sums", "adjustments", "clock", "fixings", "prices", "unfixed",
    )  # fmt: skip

    def __init__(self, contract: ResolvedContract, instructions: Instructions, market: Market) -> None:
        self._contract, self._instructions, self._market = contract, instructions, market
        self.clock = market.clock_of(contract)
        self.prices: PriceSeries = (
            ParticipantPrices(contract, instructions.prices)
            if contract.source.reading == "participant"
            else market.prices(contract.source)
        )
        self.adjustments: list[tuple[date, Adjustment]] = []
        """The corporate actions applied so far, by ex-date."""
        self.fixings: list[tuple[int, Price]] = []
        """The fixings taken so far, each with its place in the schedule."""
        self.unfixed: Missing = []
        self._sums = _NO_SUMS

    def price(self, day: date, prices: PriceSeries | None = None) -> Price | None:
        """A day's price or, where the rules allow it once the day has ended, the latest earlier one."""
        prices = prices or self.prices
        price = prices.on(day)
        if price is None and day <= self.clock and self._takes_stale_prices():
            by_figure = self._market.edition.replaces_only_the_missing_figure
            return prices.last_known(day) if by_figure else prices.before(day)
        return price

    def fix(self, place: int, day: date, price_day: date) -> tuple[Price | None, Override | None]:
        """Take the fixing of one date, if its price is known."""
        ruling = self._instructions.overrides.get(("fixing", day))
        price = (
            ruled_price(self._contract, ruling, price_day) or self.given_fixing(day, price_day) or self.price(price_day)
        )
        if price:
            self.fixings.append((place, price))
        else:
            self.unfixed += [(symbol, price_day) for symbol in self.prices.missing(price_day)]
        return price, ruling

    def given_fixing(self, day: date, price_day: date) -> Price | None:
        opening = self._contract.opening
        value = opening.fixings.get(day) if opening else None
        return None if value is None else price_of_opening(self._contract.underlying, price_day, value)

    def restructure(self, contract: ResolvedContract) -> None:
        self._contract = contract

    def fixings_used(self) -> list[Used]:
        schedule = self._contract.schedule
        return [Used(schedule.price_days[place], price) for place, price in self.fixings] if schedule else []

    def running_average(self, terms: TermsInForce, count: int) -> Decimal:
        """Of the first `count` fixings. Call this once every corporate action so far has been applied."""
        return self._sums_of(terms, count).average(self._average_decimals())

    def past_fixings(self, terms: TermsInForce, places: int, through: date, fixed: int, unfixed: int) -> PastFixings:
        """`fixed` and `unfixed` say how many of the fixings and of the missing prices belong to these places."""
        taken = self.fixings[:fixed], self.unfixed[:unfixed], self._sums_of(terms, fixed)
        version = self.prices.version_through(through)
        return PastFixings(places, through, self.prices, version, *taken, terms.weights, self.adjustments)

    def resume(self, past: PastFixings, terms: TermsInForce) -> bool:
        """Go on from an earlier evaluation's fixings. Returns False if their prices may have changed."""
        if past.prices is not self.prices or past.version != self.prices.version_through(past.through):
            return False
        self.fixings, self.unfixed = list(past.fixings), list(past.unfixed)
        if (past.weights, past.adjustments) == (terms.weights, self.adjustments):
            self._sums = past.sums
        return True

    def _sums_of(self, terms: TermsInForce, count: int) -> Sums:
        sums = self._sums if self._sums.fixings <= count else _NO_SUMS
        more = self.fixings[sums.fixings : count]
        weights = terms.weights and [terms.weights[place] for place, _ in more]
        self._sums = sums.plus([value_of(self._adjusted_price(price)) for _, price in more], weights)
        return self._sums

    def value(
        self, terms: TermsInForce, quantity: Decimal, price_day: date, ruling: Override | None
    ) -> Valuation | Missing:
        """What `quantity` options pay on the price of `price_day`, or else the prices that are missing."""
        contract, formula, nothing = self._contract, PAYOFFS[self._contract.payoff], (None, Missing())
        price, missing = self._settlement_price(terms, price_day, ruling) if formula.reads_price else nothing
        rate, no_rate = self.rate(price_day) if formula.converts else nothing
        if missing or no_rate or (price is None and formula.reads_price):
            return missing + [lack for lack in no_rate if lack not in missing]
        used = self.fixings_used() if contract.average and not ruling else [Used(price_day, price)] if price else []
        figures = price and price.amount, rate and rate.amount
        amount = formula.amount(PayoffInputs(contract, quantity, terms.strike, terms.limit, terms.payout, *figures))
        if price and rate:
            used.append(Used(price_day, rate, is_rate=True))
            more = tuple(record for record in rate.records if record not in price.records)
            price = replace(price, records=price.records + more, stale=price.stale or rate.stale)
        return Valuation(price, amount, used)

    def _settlement_price(
        self, terms: TermsInForce, day: date, ruling: Override | None
    ) -> tuple[Price | None, Missing]:
        if ruled := ruled_price(self._contract, ruling, day):
            return ruled, []
        if self._contract.average:
            return (None, list(self.unfixed)) if self.unfixed else (self._average(terms, day), [])
        price = self.price(day)
        if price is None:
            return None, [(symbol, day) for symbol in self.prices.missing(day)]
        return (replace(price, amount=self._adjusted_price(price, through=day)) if self.adjustments else price), []

    def _average(self, terms: TermsInForce, day: date) -> Price:
        prices: Sequence[Price] = [price for _, price in self.fixings]
        # Each `fixing` event already shows how its price was read, so only the adjustments are shown here.
        amounts = [self._adjusted_price(replace(p, amount=p.value), f"P{k}") for k, p in enumerate(prices, 1)]
        if len(prices) * sum(adjustment.steps for _, adjustment in self.adjustments) > _MOST_ADJUSTMENTS_SHOWN:
            amounts = [value_of(amount) for amount in amounts]
        worked = average_with_working(amounts, terms.weights, self._average_decimals())
        return Price(day, worked, (), any(p.stale for p in prices), any(p.derived for p in prices))

    def rates(self) -> PriceSeries | None:
        """The series whose days may have a C. None if C is the same on every day, or the contract has none."""
        ptax = self._contract.ptax
        if isinstance(self.prices, ParticipantPrices):
            return self.prices
        return self._market.prices(PriceSource("plain", ptax)) if ptax and ptax != PTAX_OF_THE_REAL else None

    def rate(self, day: date) -> tuple[Price | None, Missing]:
        """C, for the contracts whose gain is in another currency."""
        contract = self._contract
        if contract.quanto_rate:
            return Price(day, contract.quanto_rate, ()), []
        if contract.ptax == PTAX_OF_THE_REAL:
            return Price(day, ONE, ()), []
        ptax: Price | None = None
        missing: Missing = []
        if contract.ptax:
            ptax = self.price(day, self._market.prices(PriceSource("plain", contract.ptax)))
            missing = [] if ptax else [(contract.ptax, day)]
        if not isinstance(self.prices, ParticipantPrices):
            return ptax, missing
        supplied = self.price(day)
        rate = self.prices.quoted_rate(supplied.day if supplied else day, ptax)
        return rate, [] if rate else missing or [(contract.underlying, day)]

    def _adjusted_price(self, price: Price, name: str = "price", through: date = date.max) -> Amount:
        """A past price, adjusted for the corporate actions after it."""
        through = through if self._market.edition.adjusts_up_to_the_price_day else date.max
        amount, policy = price.amount, self._contract.adjust_fixings
        for ex_date, adjustment in self.adjustments:
            if (
                self._contract.first_day if price.is_of_an_opening else price.day
            ) < ex_date <= through and policy != "none":
                amount = (adjustment.price if policy == "all" else adjustment.past_price)(name, amount)
        return amount

    def _takes_stale_prices(self) -> bool:
        contract = self._contract
        return contract.asset in ("equity", "index") or contract.takes_last_price or bool(self._instructions.release)

    def _average_decimals(self) -> int:
        return 4 if self._contract.in_reais else 8

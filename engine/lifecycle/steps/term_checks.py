"""The doubts about what was booked and commanded. They are examined as soon as they can be."""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from ....rules.calendar import DAY
from ....rules.exact import ONE
from ...doubts.blockers import Blocker, joined
from ...doubts.findings import Finding
from ...doubts.terms_review import (
    ANY_CURRENCY,
    Worth,
    after_a_knock,
    far_from_the_last_strike,
    odd_weights,
    old_cash,
    over_payout,
    over_worth,
)
from ...market.price_series import PriceSeries
from ...market.symbol_history import NEVER
from ...obligations.obligation import outcome_of
from ...obligations.payments import obligation_of
from ..facts import Settlement
from ..instructions import Restructuring
from ..terms_in_force import TermsInForce
from ..wake_conditions import DayEnds, MarkComes, Wait, Waits
from .contract_life import ContractLife, Step

_RECENT = 14 * DAY
"""Until the trade date has ended, only a price this recent gives the worth. Else each older mark would wake it."""


class DoubtLateUnwinds(Step, frozen=True):
    """It comes first, since all that follows such an unwind depends on whether it stays."""

    def take(self, life: ContractLife) -> Waits | None:
        life.unwind_blockers = dict(life.instructions.doubted_in_other_legs)
        for unwind in life.instructions.after_a_knock if life.examination else ():
            own = life.doubt([after_a_knock(life.contract, unwind)])
            life.unwind_blockers[unwind.id] = joined(own, life.unwind_blockers.get(unwind.id, ()))
        return None


class CheckTerms(Step, frozen=True):
    """It comes after the unwinds, whose premiums it checks too."""

    def take(self, life: ContractLife) -> Waits | None:
        contract, agreed, check = life.as_agreed, life.agreed, _TermsCheck(life)
        findings, opening = odd_weights(contract), contract.opening
        if contract.premium and not (opening and opening.hides_the_past and not opening.owes_premium):
            findings += check.premium(contract.trade_date, contract.premium, agreed)
        for unwind, _, terms in life.unwinds:
            findings += check.premium(unwind.date, unwind.premium, terms) if unwind.premium else ()
        if life.edition.checks_the_terms_of_every_product:
            for name, unit in (("rebate", contract.rebate), ("payout", contract.payout)):
                findings += over_worth(contract, contract.trade_date, name, unit, check.worth(agreed)) if unit else ()
        for amended, before, after in life.restructurings:
            findings += check.amendment(amended, before, after)
        life.terms_blockers = life.doubt(findings)
        if check.lacks and contract.first_day > life.clock:
            life.terms_blockers += (Blocker("first_price", check.lacks, contract.first_day),)
        return check.waits or None


class DoubtOldCash(Step, frozen=True):
    """It comes last, when all the cash is known. A contract's past may have been paid by another system."""

    old_before: date

    def take(self, life: ContractLife) -> Waits | None:
        for _, _, cash in life.facts:
            if isinstance(cash, Settlement) and cash.pay_date < self.old_before:
                name = obligation_of(cash)
                blockers = life.doubt([old_cash(life.contract, cash.day, name, abs(cash.amount.value), cash.pay_date)])
                owed = life.obligations[outcome_of(name)]
                life.owe(outcome_of(name), replace(owed, blockers=joined(owed.blockers, blockers)))
        return None


class _TermsCheck:
    __slots__ = ("_life", "lacks", "waits")

    def __init__(self, life: ContractLife) -> None:
        self._life = life
        self.waits: list[Wait] = []
        self.lacks: str | None = None
        """A symbol of the market without whose price the terms could not be checked."""

    def premium(self, day: date, unit: Decimal, terms: TermsInForce) -> list[Finding]:
        contract = self._life.contract
        payout = terms.payout if self._life.edition.checks_the_terms_of_every_product else None
        return over_worth(contract, day, "premium", unit, self.worth(terms)) or over_payout(contract, day, unit, payout)

    def amendment(self, amended: Restructuring, before: TermsInForce, after: TermsInForce) -> list[Finding]:
        day, command, contract = amended
        findings = odd_weights(contract) if "average" in command.changes else []
        findings += far_from_the_last_strike(contract, day, before.strike, after.strike)
        for name, unit in (("rebate", after.rebate), ("payout", after.payout)):
            findings += (
                over_worth(contract, day, name, unit, self.worth(after)) if unit and name in command.changes else ()
            )
        return findings

    def worth(self, terms: TermsInForce) -> Worth | None:
        """By the strike, or else the highest level, or else the price at the trade."""
        life = self._life
        if life.contract.note:
            return Worth(life.contract.note.nominal, "nominal")
        is_in_reais = life.contract.strike_is_in_reais
        if is_in_reais and terms.strike and terms.strike > 0:
            return Worth(terms.strike, "strike")
        if not life.edition.checks_the_terms_of_every_product:
            return None
        typed = max(terms.levels.values(), default=None) if terms.strike is None else terms.strike
        if is_in_reais and typed and typed > 0:
            return Worth(typed, "level")
        price, rate = typed if typed and typed > 0 else self._price(), ONE if is_in_reais else self._rate()
        if price and rate:
            return Worth(abs(price) * rate, "market")
        return ANY_CURRENCY if life.contract.asset == "fx" else None

    def _price(self) -> Decimal | None:
        prices = self._life.valuer.prices
        day = self._day_at_the_trade(prices)
        return price.value if day and (price := prices.on(day)) else None

    def _rate(self) -> Decimal | None:
        life = self._life
        rates = life.valuer.rates()
        day = self._day_at_the_trade(rates) if rates else life.contract.first_day
        if day is None:
            return None
        rate, _ = life.valuer.rate(day)
        if rate is None and day > life.clock:  # A participant's figure still needs that day's PTAX.
            self.waits += MarkComes(day, or_rate=True), DayEnds(day)
        return rate and rate.value

    def _day_at_the_trade(self, prices: PriceSeries) -> date | None:
        """The last day up to the trade date that has a price, or else the first after it."""
        life, contract = self._life, self._life.contract
        traded, is_supplied = contract.first_day, contract.source.reading == "participant"
        since = traded - _RECENT if traded > life.clock and not is_supplied else NEVER
        day = prices.nearest_day(traded, since, contract.expiry)
        if is_supplied:  # A command brings its prices, and few have one by the trade date. So nothing waits for it.
            return day
        if traded > life.clock and (day is None or day < traded):
            self.waits += MarkComes(day or since, or_rate=True), DayEnds(traded)
        elif day is None and contract.expiry > life.clock:
            self.waits += MarkComes(traded, or_rate=True), DayEnds(contract.expiry)
        if day is None:
            self.lacks = next(iter(prices.missing(traded)), contract.underlying)
        return day

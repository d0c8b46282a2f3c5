"""What sets or changes a contract's terms: an opening, its strike, corporate actions, amendments and transfers."""

from collections.abc import Iterable

from ....models.commands import Amend, Transfer
from ....models.market import CorporateAction
from ....models.messages import AND, Message, joined
from ....models.values import shortest
from ....rules.corporate_actions import Adjustment
from ....rules.exact import ZERO
from ....rules.resolved import ResolvedOpening
from ...doubts.price_review import Used
from ..cash_flows import fee_cash
from ..changes import ACTION, AMENDMENT, BARRIER, EXPIRY, STRIKE, TRANSFER, actions_of
from ..facts import Adjusted, Ending, Pending, Restructured, StrikeSet, Transferred
from ..instructions import Restructuring
from ..ruled_prices import ruled_price
from ..terms_in_force import levels_with_working
from ..wake_conditions import Waits
from .contract_life import Coming, ContractLife, Step
from .dated_step import DatedStep
from .reductions import CommandStep


class TakeOpening(Step, frozen=True):
    """Starts from what an `as_of_date` opening says of the past."""

    opening: ResolvedOpening

    def take(self, life: ContractLife) -> Waits | None:
        contract, opening = life.contract, self.opening
        life.accumulated += opening.accumulated or ZERO
        if life.scan:
            life.add(BARRIER, *life.scan.open_with(contract, life.terms))
        # The terms have these actions in them already. But with a lag, a later fixing may read a price from before one.
        for action, adjustment in actions_of(contract, life.market) if contract.asset == "equity" else ():
            if contract.trade_date < action.ex_date <= min(opening.day, contract.last_price_day):
                life.valuer.adjustments.append((action.ex_date, adjustment))
        if opening.has_ended:
            life.stopped, life.reached_target = min(opening.day, contract.expiry), contract.expiry > opening.day
            life.add(
                EXPIRY,
                Ending("exercised" if life.reached_target else "expired", life.stopped, "before_opening", None, list),
            )
        return None


class SetStrike(DatedStep, frozen=True):
    """Turns percentages into prices. Without that day's price no barrier can be watched, so it is pending at once."""

    rank = STRIKE

    def awaits(self, life: ContractLife) -> Waits:
        return life.until_priced(self.day) if self.day > life.begun else ()

    def carry_out(self, life: ContractLife) -> Waits | None:
        contract, day = life.contract, self.day
        ruling = life.instructions.overrides.get(("fixing", day))
        price = ruled_price(contract, ruling, day) or life.valuer.price(day)
        if price is None:
            if day > life.clock:
                return life.until_priced(day)
            life.stop_blockers = life.lacks_prices(day, [(symbol, day) for symbol in life.valuer.prices.missing(day)])
            return None
        terms, working = life.terms.struck(contract, price.amount)
        if not_positive := terms.not_above_zero():
            names = joined(AND, not_positive)
            cause = Message(
                "the price of {day}, {value}, would set {names} at zero or below",
                day=day,
                value=shortest(price.value),
                names=names,
            )
            life.add(STRIKE, Pending("valuation_pending", day, "strike", cause))
            life.stop_blockers = life.blocker("valuation_pending", day)
            return None
        working += levels_with_working(contract, terms.strike)
        life.add(STRIKE, StrikeSet("strike_set", day, price, terms, working, ruling))
        life.terms, life.awaits_strike = terms, False
        if life.examination:
            life.examination.use_terms(terms, Used(day, price))
        return None

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        return [Coming(self.day, "strike", self.day)]


class Adjust(DatedStep, frozen=True):
    rank = ACTION
    action: CorporateAction
    adjustment: Adjustment

    def carry_out(self, life: ContractLife) -> Waits | None:
        day, adjustment = self.day, self.adjustment
        after, working = life.terms.adjusted(life.contract, adjustment)
        if not_positive := after.not_above_zero():
            cause = Message(
                "the corporate action of {day} would take {not_positive} to zero or below",
                day=day,
                not_positive=joined(AND, not_positive),
            )
            life.add(ACTION, Pending("valuation_pending", day, "corporate_action", cause))
            life.stopped, life.stop_blockers = day, life.blocker("valuation_pending", day)
            return None
        if life.edition.shows_all_working:
            working += levels_with_working(life.contract, after.strike)
        life.add(ACTION, Adjusted("adjusted", day, life.terms, after, self.action, working))
        life.adjusted.append((day, life.terms, adjustment))
        if adjustment.factor != 1 and after.rebate:
            life.owed_changed = day
        life.terms = after
        life.valuer.adjustments.append((day, adjustment))
        return None

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        return [Coming(self.day, "corporate_action")]


class Restructure(CommandStep[Amend], frozen=True):
    rank = AMENDMENT
    amended: Restructuring

    def carry_out(self, life: ContractLife) -> Waits | None:
        before, contract = life.terms, self.amended.contract
        life.terms = before.restructured(contract, self.command.changes)
        drops_knock_in = life.contract.has_knock_in and not contract.has_knock_in
        life.restructure(contract, self.day)
        life.add(AMENDMENT, Restructured("restructured", self.day, self.command, before, life.terms, drops_knock_in))
        life.restructurings.append((self.amended, before, life.terms))
        life.owed_changed = self.day
        self.owe(life, "fee", ())
        return None

    def owe_unreached(self, life: ContractLife) -> None:
        """No price decides a fee. But prices may have voided the amendment, and then the pay-back rests on them."""
        self.owe(life, "fee", life.stop_blockers if self.command.fee else ())

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        parties = life.parties_agreed_for(self.day)
        cash = fee_cash(life.contract, self.amended, parties, life.instructions.payers, life.market)
        return [each._replace(cash=next(iter(cash), None)) for each in super().coming(life)]


class ChangeParties(CommandStep[Transfer], frozen=True):
    rank = TRANSFER

    def carry_out(self, life: ContractLife) -> Waits | None:
        day, command = self.day, self.command
        holder, writer = life.parties_on(day)
        parties = command.holder or holder, command.writer or writer
        life.transfers.append((day, parties))
        life.add(TRANSFER, Transferred("transferred", day, command, *parties))
        if life.terms.rebate:
            life.owed_changed = day
        return None

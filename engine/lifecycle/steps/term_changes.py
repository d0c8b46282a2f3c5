"""What changes a contract's prices or its parties: the setting of its strike, corporate actions and transfers."""

from collections.abc import Iterable

from ....models.commands import Transfer
from ....models.market import CorporateAction
from ....models.messages import AND, Message, joined
from ....models.values import shortest
from ....rules.corporate_actions import Adjustment
from ...doubts.price_review import Used
from ..changes import ACTION, STRIKE, TRANSFER
from ..facts import Adjusted, Pending, StrikeSet, Transferred
from ..ruled_prices import ruled_price
from ..terms_in_force import levels_with_working
from ..wake_conditions import Waits
from .contract_life import Coming, ContractLife
from .dated_step import DatedStep
from .reductions import CommandStep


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

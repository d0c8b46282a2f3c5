"""What changes a contract's prices or its parties: the setting of its strike, corporate actions and transfers."""

from datetime import date

from ....models.commands import Transfer
from ....models.market import CorporateAction
from ....models.values import shortest
from ....rules.corporate_actions import Adjustment
from ...doubts.price_review import Used
from ..changes import ACTION, STRIKE, TRANSFER
from ..facts import Adjusted, Pending, StrikeSet, Transferred
from ..ruled_prices import ruled_price
from ..terms_in_force import levels_with_working
from .contract_life import ContractLife


def set_strike(life: ContractLife, day: date) -> None:
    """Turn percentages into prices. Without that day's price no barrier can be watched, so it is pending at once."""
    contract, ruling = life.contract, life.instructions.overrides.get(("fixing", day))
    price = ruled_price(contract, ruling, day) or life.valuer.price(day)
    if price is None:
        if life.has_ended(day):
            life.await_prices(day, [(symbol, day) for symbol in life.valuer.prices.missing(day)])
        else:
            life.expect_price(day)
        return
    terms, working = life.terms.struck(contract, price.amount)
    if not_positive := terms.not_above_zero():
        cause = f"the price of {day}, {shortest(price.value)}, would set {' and '.join(not_positive)} at zero or below"
        life.add(STRIKE, Pending("valuation_pending", day, "strike", cause))
        return
    life.add(
        STRIKE,
        StrikeSet("strike_set", day, price, terms, working + levels_with_working(contract, terms.strike), ruling),
    )
    life.terms, life.awaits_strike = terms, False
    if life.examination:
        life.examination.use_terms(terms, Used(day, price))


def adjust(life: ContractLife, action: CorporateAction, adjustment: Adjustment) -> None:
    day = action.ex_date
    after, working = life.terms.adjusted(life.contract, adjustment)
    if not_positive := after.not_above_zero():
        cause = f"the corporate action of {day} would take {' and '.join(not_positive)} to zero or below"
        life.add(ACTION, Pending("valuation_pending", day, "corporate_action", cause))
        life.stopped = day
        return
    if life.edition.shows_all_working:
        working += levels_with_working(life.contract, after.strike)
    life.add(ACTION, Adjusted("adjusted", day, life.terms, after, action, working))
    life.adjusted.append((day, life.terms, adjustment))
    if adjustment.factor != 1 and after.rebate:
        life.owed_changed = day
    life.terms = after
    life.valuer.adjustments.append((day, adjustment))


def transfer(life: ContractLife, command: Transfer) -> None:
    holder, writer = life.parties_on(command.date)
    parties = command.holder or holder, command.writer or writer
    life.transfers.append((command.date, parties))
    life.add(TRANSFER, Transferred("transferred", command.date, command, *parties))
    if life.terms.rebate:
        life.owed_changed = command.date

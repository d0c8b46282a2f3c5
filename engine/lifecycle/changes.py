"""What changes a contract's terms or quantity during its life, and the order of things within a day."""

from collections.abc import Sequence
from datetime import date
from operator import itemgetter

from ...models.commands import EarlyExercise, Unwind
from ...models.market import CorporateAction
from ...rules.corporate_actions import Adjustment
from ...rules.resolved import ResolvedContract
from ..market.market_state import Market
from .instructions import Instructions, Restructuring

# The order of things within one day.
PREMIUM, ACTION, AMENDMENT, TRANSFER, UNWIND, STRIKE, BARRIER, FIXING, EXERCISE, REBATE, EXPIRY = range(11)
WHEN = itemgetter(0, 1)
"""Sorts tuples that begin with a day and one of those ranks."""
Change = tuple[CorporateAction, Adjustment] | Restructuring | Unwind | EarlyExercise


def changes_of(
    contract: ResolvedContract, instructions: Instructions, market: Market
) -> list[tuple[date, int, Change]]:
    """A contract's corporate actions, dated amendments, unwinds and early exercises, in the order that they apply."""
    changes: list[tuple[date, int, Change]] = []
    for each in instructions.restructurings:
        changes.append((each.day, AMENDMENT, each))
        contract = each.contract  # The last version says how long the life is.
    for command in instructions.reductions:
        if contract.trade_date <= command.date <= contract.expiry:
            changes.append((command.date, UNWIND if isinstance(command, Unwind) else EXERCISE, command))
    if contract.asset == "equity" and not contract.note:
        for pair in actions_of(contract, market):
            if contract.strike_date < pair[0].ex_date <= contract.last_price_day:
                changes.append((pair[0].ex_date, ACTION, pair))
    if len(changes) > 1:
        changes.sort(key=WHEN)
    return changes


def actions_of(contract: ResolvedContract, market: Market) -> Sequence[tuple[CorporateAction, Adjustment]]:
    """Of any date, those that would adjust this contract on a share."""
    history = market.share_history(contract.underlying)
    return history.mergers if contract.ignores_actions else history.adjustments


def instructions_in_force(contract: ResolvedContract, instructions: Instructions, market: Market) -> Instructions:
    if not (instructions.reductions or instructions.overrides or instructions.transfers or instructions.restructurings):
        return instructions
    calendar = market.calendars[contract.calendar]
    moves = calendar.declared and market.edition.holidays_move_every_date
    return instructions.past_holidays(calendar) if moves else instructions

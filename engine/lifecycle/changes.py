"""What changes a contract's terms or quantity during its life, and the order of things within a day."""

from datetime import date
from operator import itemgetter

from ...models.commands import EarlyExercise, Unwind
from ...models.market import CorporateAction
from ...rules.corporate_actions import Adjustment
from ...rules.resolved import ResolvedContract
from ..market.market_state import Market
from .instructions import Instructions

# The order of things within one day.
PREMIUM, ACTION, TRANSFER, UNWIND, STRIKE, BARRIER, FIXING, EXERCISE, REBATE, EXPIRY = range(10)
WHEN = itemgetter(0, 1)
"""Sorts tuples that begin with a day and one of those ranks."""
Change = tuple[CorporateAction, Adjustment] | Unwind | EarlyExercise


def changes_of(
    contract: ResolvedContract, instructions: Instructions, market: Market
) -> list[tuple[date, int, Change]]:
    """The corporate actions, unwinds and early exercises in a contract's life, in the order that they apply."""
    changes: list[tuple[date, int, Change]] = []
    for command in instructions.reductions:
        if contract.trade_date <= command.date <= contract.expiry:
            changes.append((command.date, UNWIND if isinstance(command, Unwind) else EXERCISE, command))
    if contract.asset == "equity":
        history = market.share_history(contract.underlying)
        for pair in history.mergers if contract.ignores_actions else history.adjustments:
            if contract.strike_date < pair[0].ex_date <= contract.last_price_day:
                changes.append((pair[0].ex_date, ACTION, pair))
    if len(changes) > 1:
        changes.sort(key=WHEN)
    return changes


def instructions_in_force(contract: ResolvedContract, instructions: Instructions, market: Market) -> Instructions:
    if not (instructions.reductions or instructions.overrides or instructions.transfers):
        return instructions
    calendar = market.calendars[contract.calendar]
    moves = calendar.declared and market.edition.holidays_move_every_date
    return instructions.past_holidays(calendar) if moves else instructions

"""Resolves a contract's terms and commands into the steps of its life. A product is these steps and a payoff."""

from collections.abc import Iterator
from datetime import date
from operator import attrgetter

from ....models.commands import EarlyExercise, Unwind
from ....rules.resolved import ResolvedStrip
from ...doubts.terms_review import may_be_odd
from ..changes import Change, changes_of
from .averaging import TakeAverage
from .contract_life import ContractLife, Step
from .dated_step import DatedStep
from .expiry import Expire
from .knocks import PayRebate, WatchBarriers
from .last_obligations import BlockTheRest
from .reductions import ExerciseEarly, UnwindSome
from .strips import SettleFixings, TakeFixing
from .term_changes import Adjust, ChangeParties, SetStrike
from .term_checks import CheckTerms, DoubtLateUnwinds
from .trades import SettleTrades

_WHEN = attrgetter("day", "rank")
_WATCH_BARRIERS, _EXPIRE, _PAY_REBATE, _SETTLE_TRADES = WatchBarriers(), Expire(), PayRebate(), SettleTrades()
_DOUBT_LATE_UNWINDS, _CHECK_TERMS, _BLOCK_THE_REST = DoubtLateUnwinds(), CheckTerms(), BlockTheRest()


def schedule_of(life: ContractLife) -> list[Step]:
    """First the dated steps, in order. Then those that rest on what the dated ones have left."""
    contract, given = life.contract, life.instructions
    steps: list[Step] = [_DOUBT_LATE_UNWINDS] if given.after_a_knock or given.doubted_in_other_legs else []
    changes = changes_of(contract, given, life.market)
    if changes or given.transfers or contract.percent_of or contract.strip:
        steps += _dated_steps(life, changes)
    if contract.barriers:
        steps.append(_WATCH_BARRIERS)
    if contract.average:
        steps.append(TakeAverage(contract.average))
    steps.append(SettleFixings(contract.strip) if contract.strip else _EXPIRE)
    if contract.rebate:
        steps.append(_PAY_REBATE)
    if contract.premium or contract.listing or given.reductions:
        steps.append(_SETTLE_TRADES)
    if given.reductions or may_be_odd(contract):
        steps.append(_CHECK_TERMS)
    steps.append(_BLOCK_THE_REST)
    return steps


def _dated_steps(life: ContractLife, changes: list[tuple[date, int, Change]]) -> list[DatedStep]:
    contract, steps = life.contract, list[DatedStep]()
    for day, _, change in changes:
        match change:
            case Unwind():
                steps.append(UnwindSome(day, change))
            case EarlyExercise():
                steps.append(ExerciseEarly(day, change))
            case _:
                steps.append(Adjust(day, *change))
    for transfer in life.instructions.transfers:
        steps.append(ChangeParties(transfer.date, transfer))
    if contract.percent_of:
        steps.append(SetStrike(contract.percent_of))
    if contract.strip:
        steps += _fixings(life, contract.strip)
    if len(steps) > 1:
        steps.sort(key=_WHEN)
    return steps


def _fixings(life: ContractLife, strip: ResolvedStrip) -> Iterator[TakeFixing]:
    """Up to the first that has not begun. The later ones wait behind it."""
    percent_of = life.contract.percent_of
    for place, price_day in enumerate(strip.schedule.price_days):
        # With a lag, a price day may come before the strike is set. That fixing is then taken right after it.
        yield TakeFixing(max(price_day, percent_of or price_day), strip, place)
        if price_day > life.begun:
            return

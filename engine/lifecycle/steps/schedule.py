"""Resolves an option's terms and commands into the steps of its life. A product is these steps and a payoff."""

from collections.abc import Iterable, Iterator
from datetime import date
from operator import attrgetter

from ....models.commands import EarlyExercise, Unwind
from ...doubts.terms_review import may_be_odd
from ..changes import Change, changes_of
from ..instructions import Restructuring
from .averaging import TakeAverage
from .contract_life import ContractLife, Step
from .dated_step import DatedStep
from .expiry import Expire
from .knocks import PayRebate, WatchBarriers
from .last_obligations import BlockTheRest
from .reductions import ExerciseEarly, UnwindSome
from .strips import SettleFixings, TakeFixing
from .term_changes import Adjust, ChangeParties, Restructure, SetStrike, TakeOpening
from .term_checks import CheckTerms, DoubtLateUnwinds, DoubtOldCash
from .trades import SettleTrades

_WHEN = attrgetter("day", "rank")
_WATCH_BARRIERS, _EXPIRE, _PAY_REBATE, _SETTLE_TRADES = WatchBarriers(), Expire(), PayRebate(), SettleTrades()
_TAKE_AVERAGE, _SETTLE_FIXINGS = TakeAverage(), SettleFixings()
_DOUBT_LATE_UNWINDS, _CHECK_TERMS, _BLOCK_THE_REST = DoubtLateUnwinds(), CheckTerms(), BlockTheRest()


def schedule_of(life: ContractLife) -> list[Step]:
    """First the dated steps, in order. Then those that rest on what the dated ones have left."""
    contract, given = life.contract, life.instructions
    may_gain_terms, opening = bool(given.restructurings), contract.opening
    steps: list[Step] = [_DOUBT_LATE_UNWINDS] if given.after_a_knock or given.doubted_in_other_legs else []
    if opening and opening.hides_the_past:
        steps.append(TakeOpening(opening))
    changes = changes_of(contract, given, life.market)
    if changes or given.transfers or contract.percent_of or contract.strip:
        steps += dated_steps(life, changes, _fixings(life) if contract.strip else ())
    if opening and opening.has_ended:
        return [*steps, _SETTLE_TRADES]
    if contract.barriers or may_gain_terms:
        steps.append(_WATCH_BARRIERS)
    if contract.average or may_gain_terms:
        steps.append(_TAKE_AVERAGE)
    steps.append(_SETTLE_FIXINGS if contract.strip else _EXPIRE)
    if contract.rebate or may_gain_terms:
        steps.append(_PAY_REBATE)
    if contract.premium or contract.listing or given.reductions or may_gain_terms:
        steps.append(_SETTLE_TRADES)
    if given.reductions or may_gain_terms or may_be_odd(contract):
        steps.append(_CHECK_TERMS)
    steps.append(_BLOCK_THE_REST)
    if given.old_before and not opening:
        steps.append(DoubtOldCash(given.old_before))
    return steps


def dated_steps(
    life: ContractLife, changes: list[tuple[date, int, Change]], own: Iterable[DatedStep]
) -> list[DatedStep]:
    """In order: the changes, the transfers, the strike, and a product's own."""
    contract = life.contract
    steps: list[DatedStep] = []
    for day, _, change in changes:
        match change:
            case Unwind():
                steps.append(UnwindSome(day, change))
            case EarlyExercise():
                steps.append(ExerciseEarly(day, change))
            case Restructuring():
                steps.append(Restructure(day, change.command, change))
            case _:
                steps.append(Adjust(day, *change))
    for transfer in life.instructions.transfers:
        steps.append(ChangeParties(transfer.date, transfer))
    if contract.percent_of:
        steps.append(SetStrike(contract.percent_of))
    steps += own
    if len(steps) > 1:
        steps.sort(key=_WHEN)
    return steps


def _fixings(life: ContractLife) -> Iterator[TakeFixing]:
    """Up to the first that has not begun. The later ones wait behind it.

    Each belongs to the version of its price day. A later version has the earlier dates in the same places.
    """
    contract, amendments, place = life.contract, life.instructions.restructurings, life.contract.hidden_fixings
    versions = [contract, *(each.contract for each in amendments)]
    for version, replaced_on in zip(versions, [*(each.day for each in amendments), date.max], strict=True):
        assert version.strip, "no amendment from a date changes the payoff"
        for price_day in version.strip.schedule.price_days[place:]:
            if price_day >= replaced_on:
                break
            # With a lag, a price day may come before the strike is set. That fixing is then taken right after it.
            yield TakeFixing(max(price_day, contract.percent_of or price_day), version.strip, place)
            if price_day > life.begun:
                return
            place += 1

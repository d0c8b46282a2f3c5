"""`evaluate`: a pure function from a contract's terms, its commands and the market to the contract's facts."""

from datetime import date

import msgspec

from ...models.commands import EarlyExercise, Transfer, Unwind
from ...rules.calendar import DAY
from ...rules.exact import exact
from ...rules.resolved import ResolvedContract
from ..doubts.findings import group, holds_back
from ..market.market_state import Market
from ..market.price_series import PriceSeries
from .cash_flows import trading_cash_flows
from .changes import BARRIER, FIXING, PREMIUM, STRIKE, TRANSFER, UNWIND, WHEN, Change, changes_of
from .examination import Examination
from .facts import Cancelled, Doubted, Fact, Settlement
from .instructions import Instructions
from .steps import reductions, term_changes
from .steps.averaging import take_fixings
from .steps.contract_life import ContractLife
from .steps.expiry import expire
from .steps.knocks import scan_through
from .steps.strips import StripFixings
from .wake_conditions import WakeConditions

Step = Change | Transfer | int | None
"""A number is the place of a strip's fixing, and None is the setting of the strike."""


class Evaluation(msgspec.Struct, frozen=True, gc=False):
    facts: list[Fact]
    """In the order that they happened."""
    wake: WakeConditions | None
    """None if only a correction or a command can still change the facts."""
    prices: PriceSeries | None = None


@exact
def evaluate(contract: ResolvedContract, instructions: Instructions, market: Market) -> Evaluation:
    if instructions.cancel:
        return Evaluation([Cancelled("cancelled", contract.trade_date, instructions.cancel)], None)
    life = life_so_far(contract, instructions, market)
    life.facts.sort(key=WHEN)
    facts = [fact for _, _, fact in life.facts]
    if life.examination and life.examination.findings:
        _insert_doubts(facts, life.examination)
    return Evaluation(facts, None if life.wake.is_idle else life.wake, life.valuer.prices)


@exact
def findings_so_far(contract: ResolvedContract, instructions: Instructions, market: Market) -> list[str]:
    """The keys of all that an `accept` of the contract would cover now."""
    life = life_so_far(contract, instructions, market)
    examination, through = life.examination, min(life.clock, contract.last_price_day)
    assert examination, "an accept is only ever journaled under edition 2 or later"
    undecided = life.stopped is None and life.clock < contract.expiry
    later = examination.so_far(life.valuer.fixings_used(), through) if undecided else []
    return sorted({finding.key for finding in (*examination.findings, *later)} - instructions.accepted)


@exact
def life_so_far(contract: ResolvedContract, instructions: Instructions, market: Market) -> ContractLife:
    """One pass through a contract's life, from its trade date to the latest day that has begun."""
    life = ContractLife(contract, instructions, market)
    strip = contract.strip and StripFixings(life, contract.strip)
    for day, rank, step in _steps(life):
        if not life.stopped:
            if not _is_due(life, day, rank, step):
                continue
            scan_through(life, day if rank > BARRIER else day - DAY)
        _take(life, day, step, strip)
    if not life.stopped:
        scan_through(life, contract.last_price_day)
    if contract.average:
        take_fixings(life, contract.average)
    if strip:
        strip.settle()
    if not life.stopped:
        if life.scan:
            life.scan.arm(life.terms)
        life.needs_price(contract.last_price_day)
        if life.has_ended(contract.expiry) and not (strip or life.awaits_strike):
            expire(life)
    if contract.premium or life.unwinds or contract.listing:
        for flow in trading_cash_flows(contract, life.unwinds, market):
            life.add(UNWIND if flow.command else PREMIUM, flow)
    return life


def _steps(life: ContractLife) -> list[tuple[date, int, Step]]:
    """All that can change the terms or stop the contract, apart from its barriers, in order."""
    contract = life.contract
    steps: list[tuple[date, int, Step]] = [*changes_of(contract, life.instructions, life.market)]
    if not (life.instructions.transfers or contract.percent_of or contract.strip):
        return steps
    steps += [(each.date, TRANSFER, each) for each in life.instructions.transfers]
    if contract.percent_of:
        steps.append((contract.percent_of, STRIKE, None))
    for place, price_day in enumerate(contract.strip.schedule.price_days if contract.strip else ()):
        # With a lag, a price day may come before the strike is set. That fixing is then taken right after it.
        steps.append((max(price_day, contract.percent_of or price_day), FIXING, place))
        if price_day > life.begun:
            break
    return sorted(steps, key=WHEN)


def _is_due(life: ContractLife, day: date, rank: int, step: Step) -> bool:
    """If a step cannot be taken yet, the contract will be woken when it can."""
    if life.awaits_strike and (day, rank) > (life.contract.strike_date, STRIKE):
        return False
    if isinstance(step, EarlyExercise):
        life.needs_price(life.calendar.shift(day, -life.contract.quote_lag))
        return life.has_ended(day)
    if rank not in (STRIKE, FIXING):
        return life.has_begun(day)
    if day > life.begun:
        life.expect_price(day)
    return day <= life.begun


def _take(life: ContractLife, day: date, step: Step, strip: StripFixings | None) -> None:
    if life.stopped:
        if isinstance(step, Unwind | EarlyExercise | Transfer):
            reductions.void_after_the_end(life, step)
        return
    match step:
        case Unwind():
            reductions.unwind(life, step)
        case EarlyExercise():
            reductions.exercise_early(life, step)
        case Transfer():
            term_changes.transfer(life, step)
        case None:
            term_changes.set_strike(life, day)
        case int():
            assert strip, "only a strip has fixings among its steps"
            strip.take(step)
        case _:
            term_changes.adjust(life, *step)


def _insert_doubts(facts: list[Fact], examination: Examination) -> None:
    """Put each doubt before the first settlement that it holds back, or else at the end."""
    for doubt in group(examination.unanswered()):
        held = (
            n for n, fact in enumerate(facts) if isinstance(fact, Settlement) and holds_back(doubt.reason, fact.reason)
        )
        facts.insert(next(held, len(facts)), Doubted("doubted", doubt.findings[0].day, doubt))

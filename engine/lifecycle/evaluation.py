"""`evaluate`: a pure function from a contract's terms, its commands and the market to its facts and obligations."""

from collections.abc import Sequence

import msgspec

from ...rules.exact import exact
from ...rules.resolved import ResolvedContract
from ..doubts.findings import group, may_hold
from ..market.market_state import Market
from ..market.price_series import PriceSeries
from ..obligations.obligation import NO_OBLIGATIONS, Obligations
from .cash_flows import was_paid_before
from .changes import WHEN
from .examination.decisions import Examination
from .examination.second_opinions import LifeOnOtherFigures
from .facts import Cancelled, Doubted, Fact, Settlement
from .instructions import Instructions
from .note_steps.schedule import schedule_of_note
from .steps.contract_life import ContractLife
from .steps.schedule import schedule_of
from .valuation import PastFixings
from .wake_conditions import WakeConditions, union_of


class Evaluation(msgspec.Struct, frozen=True, gc=False):
    facts: list[Fact]
    """In the order that they happened."""
    wake: WakeConditions | None
    """None if only a correction or a command can still change the facts."""
    obligations: Obligations = NO_OBLIGATIONS
    prices: Sequence[PriceSeries] = ()
    """Those that its barriers read."""
    past_fixings: PastFixings | None = None
    """Of a long average, for its next evaluation."""
    omits_past_fixings: bool = False
    """True if the past fixings that were passed in still hold. They are then left out of `facts`."""


@exact
def evaluate(
    contract: ResolvedContract, instructions: Instructions, market: Market, past_fixings: PastFixings | None = None
) -> Evaluation:
    """`past_fixings` must come from an evaluation of the same terms and commands."""
    if instructions.cancel:
        return Evaluation([Cancelled("cancelled", contract.trade_date, instructions.cancel)], None)
    life = life_so_far(contract, instructions, market, past_fixings)
    if len(life.facts) > 1:
        life.facts.sort(key=WHEN)
    facts = [fact for _, _, fact in life.facts]
    if life.examination and life.examination.unanswered:
        _insert_doubts(facts, life.examination)
    wake = union_of(life.waits, contract)
    not_ended = None
    if wake and wake.on_end and wake.on_end <= market.clock:
        (not_ended,) = life.blocker("day_end", wake.on_end)
    is_blocked = life.is_blocked or bool(life.terms_blockers or not_ended)
    obligations = Obligations(life.obligations, life.terms_blockers, not_ended, is_blocked)
    prices = life.note.basket.prices if life.note else (life.valuer.prices,)
    return Evaluation(facts, wake, obligations, prices, life.past_fixings, life.omits_past_fixings)


@exact
def findings_so_far(contract: ResolvedContract, instructions: Instructions, market: Market) -> list[str]:
    """The keys of all that an `accept` of the contract would cover now."""
    life = life_so_far(contract, instructions, market)
    contract = life.contract
    examination, through = life.examination, min(life.clock, contract.last_price_day)
    assert examination, "an accept is only ever journaled under an edition that has doubts"
    undecided = life.stopped is None and life.clock < contract.expiry
    if life.note:
        later = life.note.findings_so_far(through, is_live=undecided)
    else:
        later = examination.so_far(life.valuer.fixings_used(), through) if undecided else []
        later += examination.all_disagreements(through)
    return sorted({finding.key for finding in (*examination.findings, *later)} - instructions.accepted)


def life_so_far(
    contract: ResolvedContract, instructions: Instructions, market: Market, past_fixings: PastFixings | None = None
) -> ContractLife:
    """One pass through a contract's schedule, from its trade date to the latest day that has begun.

    The caller must be `exact`.
    """
    life = ContractLife.at_the_trade(contract, instructions, market, past_fixings)
    if life.examination and market.edition.compares_sources and not market.vendor:
        life.examination.evaluate_on = _life_on_other_figures
    for step in schedule_of_note(life) if life.note else schedule_of(life):
        if (waits := step.take(life)) is not None:
            life.open_steps.append(step)
            life.waits += waits
    if opening := contract.opening:
        life.facts = [each for each in life.facts if not was_paid_before(opening, each[2])]
    return life


def _life_on_other_figures(
    contract: ResolvedContract, instructions: Instructions, market: Market
) -> LifeOnOtherFigures:
    life = life_so_far(contract, instructions, market)
    return LifeOnOtherFigures(life.scan, life.outcomes)


def _insert_doubts(facts: list[Fact], examination: Examination) -> None:
    """Put each doubt before the first settlement that it may hold back, or else at the end."""
    for doubt in group(examination.unanswered):
        held = (
            n for n, fact in enumerate(facts) if isinstance(fact, Settlement) and may_hold(doubt.reason, fact.reason)
        )
        facts.insert(next(held, len(facts)), Doubted("doubted", doubt.findings[0].day, doubt))

"""`position_of`: the one function that sums a contract up."""

from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ...models.events import HeldSum, Status
from ...rules.exact import exact
from ...rules.resolved import ResolvedBarrier
from ..ledger.ledger import Ledger
from ..ledger.stored_contract import StoredContract
from ..lifecycle.evaluation import life_so_far
from ..lifecycle.steps.contract_life import Coming, ContractLife
from ..lifecycle.terms_in_force import TermsInForce
from ..lifecycle.wake_conditions import union_of
from ..market.market_state import Market
from ..obligations.payments import Cash
from .final_payoff import FinalPayoff


class AwaitedLevel(NamedTuple):
    barrier: ResolvedBarrier
    level: Decimal
    stake: Decimal | None
    """In reais, the payoff at the level: what a knock-out would take away, or a knock-in bring about."""


class Position(NamedTuple):
    status: Status
    holder: str | None
    writer: str | None
    terms: TermsInForce
    paid: list[Cash]
    """What has been paid, and not paid back."""
    held: list[HeldSum]
    coming: list[Coming]
    """In date order, each with its cash if that is known already."""
    awaited: list[AwaitedLevel]
    payoff: FinalPayoff | None
    changes_on: date | None
    """The first day whose end may change any of this, if no other record comes."""


@exact
def position_of(contract_id: str, stored: StoredContract, ledger: Ledger, market: Market) -> Position:
    """`market` needs only the contract's own symbols, from its trade date on."""
    contract, instructions = stored.resolved, stored.instructions()
    holder, writer = ledger.parties(contract)
    paid = [each.cash(contract_id, back=False) for each in ledger.paid if not each.paid_back]
    held = ledger.held_sums(contract_id)
    if instructions.cancel:
        return Position(ledger.status, holder, writer, TermsInForce.agreed(contract), paid, held, [], [], None, None)
    life = life_so_far(contract, instructions, market.under(ledger.edition))
    coming = sorted((each for step in life.open_steps for each in step.coming(life)), key=attrgetter("day"))
    payoff, wake = FinalPayoff.of(life), union_of(life.waits, contract)
    awaited = _awaited(life, payoff)
    days = [wake and wake.on_end, *(each.barrier.end for each in awaited)]
    changes_on = min(filter(None, days), default=None)
    return Position(ledger.status, holder, writer, life.terms, paid, held, coming, awaited, payoff, changes_on)


def _awaited(life: ContractLife, payoff: FinalPayoff | None) -> list[AwaitedLevel]:
    """Those that can still fire, also where the window has yet to open."""
    if life.scan is None or life.stopped or life.awaits_strike:
        return []
    return [
        AwaitedLevel(each, level := life.terms.levels[each.name], payoff and abs(payoff.in_force(level)))
        for each in life.contract.barriers
        if each.end > life.clock and (life.scan.awaiting or each.kind == "knock_out")
    ]

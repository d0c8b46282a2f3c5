"""`position_of`: the one function that sums a contract up."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from msgspec.structs import replace

from ...models.commands import EarlyExercise, Unwind
from ...models.events import HeldSum, Status
from ...rules import cash
from ...rules.exact import exact
from ...rules.resolved import ResolvedBarrier, ResolvedContract
from ..clients.client import Client
from ..clients.products import Products
from ..ledger.ledger import Ledger
from ..ledger.party_history import PartyHistory
from ..ledger.stored_contract import StoredContract
from ..lifecycle.cash_flows import pay_date
from ..lifecycle.evaluation import life_so_far
from ..lifecycle.facts import Ending, Reduced
from ..lifecycle.instructions import Instructions, Restructuring
from ..lifecycle.steps.contract_life import Coming, ContractLife
from ..lifecycle.terms_in_force import TermsInForce
from ..lifecycle.wake_conditions import union_of
from ..market.market_state import Market
from ..obligations.payments import Cash
from .final_payoff import FinalPayoff
from .note_position import NotePosition
from .notional import agreed_notional, notional_of

_WITH_CASH = ("unwind", "early_exercise", "rebate", "expiry")
_ENDED = ("knocked_out", "unwound", "exercised", "expired", "called", "redeemed")


class AwaitedLevel(NamedTuple):
    barrier: ResolvedBarrier
    level: Decimal
    stake: Decimal | None
    """In reais, the payoff at the level: what a knock-out would take away, or a knock-in bring about."""


class Position(NamedTuple):
    status: Status
    parties: PartyHistory
    terms_by_day: list[tuple[date, TermsInForce]]
    """The terms as agreed, from the trade date, and then after each change so far."""
    paid: list[Cash]
    """What has been paid, and not paid back."""
    held: list[HeldSum]
    notional: Decimal | None
    coming: Sequence[Coming] = ()
    """In date order, each with its cash if that is known already."""
    awaited: Sequence[AwaitedLevel] = ()
    payoff: FinalPayoff | None = None
    changes_on: date | None = None
    """The first day whose end may change any of this, if no other record comes."""
    unapplied: Sequence[Unwind | EarlyExercise] = ()
    """The unwinds and early exercises that were accepted, and have not reduced the quantity."""
    amended: Sequence[Restructuring] = ()
    """The amendments from a date that have taken effect."""
    ended_on: date | None = None
    """The day on which it was knocked out, unwound or exercised, expired or was redeemed."""
    note: NotePosition | None = None

    @property
    def holder(self) -> str | None:
        return self.parties.on(date.max)[0]

    @property
    def writer(self) -> str | None:
        return self.parties.on(date.max)[1]

    @property
    def terms(self) -> TermsInForce:
        """Those in force now."""
        return self.terms_by_day[-1][1]

    @property
    def struck(self) -> TermsInForce:
        """The terms as agreed, but as prices where they were percentages and their price is known."""
        agreed = self.terms_by_day[0][1]
        priced = next((each for _, each in self.terms_by_day if each.strike is not None or each.levels), agreed)
        return replace(agreed, strike=priced.strike, limit=priced.limit, levels=priced.levels)

    @property
    def rebate(self) -> Decimal | None:
        """What the rebate comes to on the present quantity."""
        return self.terms.rebate and cash.rebate(self.terms.rebate, self.terms.quantity).value

    def version(self, agreed: ResolvedContract, day: date = date.max) -> ResolvedContract:
        """The one in force at the end of a day."""
        return next((each.contract for each in reversed(self.amended) if each.day <= day), agreed)

    def terms_on(self, day: date) -> TermsInForce:
        """At the end of a day."""
        return next((each for since, each in reversed(self.terms_by_day) if since <= day), self.terms_by_day[0][1])

    @exact
    def booked_quantity(self) -> Decimal:
        """The quantity in a desk's own book, which takes an unwind or an exercise off as soon as it is agreed."""
        quantity = self.terms.quantity
        for each in self.unapplied:
            quantity -= each.quantity or quantity
        return quantity


def position_as_agreed(contract_id: str, stored: StoredContract, ledger: Ledger) -> Position:
    """What can be said without evaluating the contract. It is all that there is to say of a cancelled one."""
    contract, terms = stored.resolved, TermsInForce.agreed(stored.resolved)
    return Position(
        ledger.status,
        PartyHistory.in_effect(stored, ledger),
        [(contract.trade_date, terms)],
        [each.cash(contract_id, back=False) for each in ledger.paid if not each.paid_back],
        ledger.held_sums(contract_id),
        agreed_notional(stored),
        note=contract.note and NotePosition.as_agreed(contract.note),
    )


class Outlook(NamedTuple):
    """The part of a position that takes an evaluation. Its fields are as in `Position`."""

    contract: ResolvedContract
    terms: TermsInForce
    changed_terms: list[tuple[date, TermsInForce]]
    coming: list[Coming]
    awaited: list[tuple[ResolvedBarrier, Decimal]]
    payoff: FinalPayoff | None
    changes_on: date | None
    unapplied: list[Unwind | EarlyExercise]
    amended: list[Restructuring]
    last_day: date
    note: NotePosition | None


def shared_outlooks() -> Products[Outlook]:
    return Products(_outlook, _outlook_for)


@exact
def position_of(
    contract_id: str, stored: StoredContract, ledger: Ledger, market: Market, products: Products[Outlook] | None = None
) -> Position:
    """`market` needs only the contract's own symbols, from its trade date on."""
    instructions, agreed = stored.instructions(), position_as_agreed(contract_id, stored, ledger)
    if instructions.cancel:
        return agreed
    work_out = products.result_of if products and not stored.commands else _outlook
    outlook = work_out(stored.resolved, instructions, market.under(ledger.edition))
    payoff = outlook.payoff
    return Position(
        agreed.status,
        agreed.parties,
        agreed.terms_by_day + outlook.changed_terms,
        agreed.paid,
        agreed.held,
        notional_of(outlook.contract, outlook.terms),
        outlook.coming,
        [AwaitedLevel(each, level, payoff and abs(payoff.in_force(level))) for each, level in outlook.awaited],
        payoff,
        outlook.changes_on,
        outlook.unapplied,
        outlook.amended,
        outlook.last_day if ledger.status in _ENDED else None,
        outlook.note,
    )


def _outlook(contract: ResolvedContract, instructions: Instructions, market: Market) -> Outlook:
    life = life_so_far(contract, instructions, market)
    coming = sorted((each for step in life.open_steps for each in step.coming(life)), key=attrgetter("day"))
    wake, awaited = union_of(life.waits, contract), _awaited(life)
    days = [wake and wake.on_end, *(barrier.end for barrier, _ in awaited)]
    applied = {fact.command.id for _, _, fact in life.facts if isinstance(fact, Reduced | Ending) and fact.command}
    return Outlook(
        contract=life.contract,
        terms=life.terms,
        changed_terms=life.changed_terms,
        coming=[_with_pay_date(each, life) for each in coming],
        awaited=awaited,
        payoff=FinalPayoff.of(life),
        changes_on=min(filter(None, days), default=None),
        unapplied=[each for each in instructions.reductions if each.id not in applied],
        amended=[each for each, _, _ in life.restructurings],
        last_day=life.stopped or life.contract.expiry,
        note=life.note and NotePosition.of(life),
    )


def _outlook_for(of_model: Outlook, client: Client) -> Outlook:
    _, terms, changed_terms, coming, awaited, payoff, *same, note = of_model
    terms = client.terms(terms)
    return Outlook._make(
        (
            client.contract,
            terms,
            [(day, client.terms(each)) for day, each in changed_terms],
            [each._replace(cash=client.fact(each.cash)) if each.cash else each for each in coming],
            awaited,
            payoff and payoff._replace(contract=client.contract, terms=terms),
            *same,
            note and note.on(terms.quantity),
        )
    )


def _with_pay_date(coming: Coming, life: ContractLife) -> Coming:
    gives_cash = life.contract.strip if coming.kind == "fixing" else coming.cash or coming.kind in _WITH_CASH
    if (opening := life.contract.opening) and coming.day <= opening.day:
        return coming._replace(cash=None)
    if coming.pay_date or not gives_cash:
        return coming
    return coming._replace(pay_date=pay_date(life.contract, coming.day, life.market))


def _awaited(life: ContractLife) -> list[tuple[ResolvedBarrier, Decimal]]:
    """Those that could fire next, also where the window has yet to open."""
    if life.scan is None or life.stopped or life.awaits_strike:
        return []
    return [
        (each, life.terms.levels[each.name])
        for each in life.contract.barriers
        if each.end > max(life.clock, life.contract.hidden_through or life.clock)
        and (not each.beyond_knock_in if life.scan.awaiting else each.kind == "knock_out")
    ]

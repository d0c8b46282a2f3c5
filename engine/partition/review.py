"""Works out the events and payments that would make contracts' ledgers match their facts. Nothing is stored here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec

from ...models.messages import Message
from ...rules.exact import exact
from ..clients.client import evaluation_for
from ..clients.products import Products
from ..doubts.blockers import Blocker
from ..json_encoding import encode
from ..ledger.acknowledgements import Acknowledgement
from ..ledger.late_unwinds import doubted_unwinds
from ..ledger.ledger import Ledger, StandingEvent
from ..ledger.ledger_update import Cause, LedgerUpdate
from ..ledger.stored_contract import StoredContract
from ..lifecycle.evaluation import Evaluation, evaluate
from ..lifecycle.facts import Fixing, Pending
from ..lifecycle.valuation import PastFixings
from ..lifecycle.wake_conditions import WakeConditions
from ..market.market_state import Market
from ..obligations.edition_2 import held_in_edition_2
from ..obligations.obligation import NO_OBLIGATIONS
from ..obligations.release import NOTHING_HELD, Account, Held, release

TOGETHER = 100
"""How many deals to give to `carry_out` at once."""
_NOT_YET: Any = None
"""Stands for a result until `carry_out` has run, so that its readers need not test for None."""


class Checkpoint(NamedTuple):
    """Lets a long average's next review pass over its past fixings, in the evaluation and in the ledger."""

    past_fixings: PastFixings
    other_events: list[StandingEvent]
    """All that stand, less those fixings."""


class Review(msgspec.Struct, eq=False):
    """One contract's review. `carry_out` fills in its results."""

    contract_id: str
    stored: StoredContract
    ledger: Ledger
    cause: Cause
    noted: Sequence[Acknowledgement]
    checkpoint: Checkpoint | None = None
    evaluation: Evaluation | None = None
    error: Exception | None = None
    pending: Pending | None = None
    """Set if `error` is news: the contract was not pending for an error already."""
    update: LedgerUpdate = _NOT_YET
    events: Sequence[bytes] = ()
    payments: Sequence[bytes] = ()

    @property
    def wake(self) -> WakeConditions | None:
        return self.evaluation and self.evaluation.wake

    def next_checkpoint(self) -> Checkpoint | None:
        if not (self.evaluation and (past := self.evaluation.past_fixings)):
            return None
        fixings = (fact for fact in self.evaluation.facts if isinstance(fact, Fixing))
        keys = {fixing.key for fixing in fixings if fixing.count <= len(past.fixings)}
        return Checkpoint(past, [event for key, event in self.update.standing.items() if key not in keys])


Deal = Sequence[Review]
"""A contract alone, or all the legs of a structure. Its cash is released as one."""


def shared_evaluations() -> Products[Evaluation]:
    return Products(evaluate, evaluation_for)


def carry_out(deals: Sequence[Deal], market: Market, products: Products[Evaluation] | None = None) -> None:
    """Each step is taken for all the deals before the next step.

    That saves about a sixth of the time, probably because one step's code fits the processor's caches.
    """
    _evaluate_all(deals, market, products)
    for deal in deals:
        while not _reconcile(deal, market):
            pass
    for deal in deals:
        for review in deal:
            update = review.update
            update.stamp_events(review.cause, review.stored.stamps)
            review.events = list(map(encode, update.events))
            if update.cash and update.cash.payments:
                review.payments = list(map(encode, update.cash.payments))


@exact
def _evaluate_all(deals: Sequence[Deal], market: Market, products: Products[Evaluation] | None) -> None:
    """Being `exact` here spares each evaluation a change of the decimal context."""
    for deal in deals:
        _evaluate(deal, market, products)


def _evaluate(deal: Deal, market: Market, products: Products[Evaluation] | None) -> None:
    for review in deal:
        try:
            instructions = review.stored.instructions()
            if len(deal) > 1 and (
                others := [each for each in deal if each is not review and each.stored.after_a_knock]
            ):
                late = doubted_unwinds((each.contract_id, each.stored) for each in others)
                instructions = replace(instructions, doubted_in_other_legs=late)
            stored, own_market = review.stored, market.under(review.ledger.edition)
            if products and not (stored.commands or review.checkpoint or instructions.doubted_in_other_legs):
                review.evaluation = products.result_of(stored.resolved, instructions, own_market)
            else:
                past = review.checkpoint and review.checkpoint.past_fixings
                review.evaluation = evaluate(stored.resolved, instructions, own_market, past)
        except MemoryError:
            raise
        except Exception as error:
            review.error = error


def _reconcile(deal: Deal, market: Market) -> bool:
    """Returns False if a contract has failed. The deal must then be done again, since that changes what is held."""
    review = deal[0]
    try:
        accounts: list[Account] = []
        for review in deal:
            accounts.append(_start_update(review, market))
        held = release(accounts) if market.edition.has_obligations else [each.already_held for each in accounts]
        for review, own in zip(deal, held, strict=True):
            if review.evaluation:
                review.update.reconcile(review.evaluation.prices, own, review.cause)
    except MemoryError:
        raise
    except Exception as error:
        if not any(each.evaluation for each in deal):
            raise
        for failed in [review] if review.evaluation else deal:
            failed.evaluation, failed.error = None, failed.error or error
        return False
    return True


def _start_update(review: Review, market: Market) -> Account:
    name, stored, ledger, evaluation = review.contract_id, review.stored, review.ledger, review.evaluation
    checkpoint = evaluation and evaluation.omits_past_fixings and review.checkpoint
    standing = checkpoint.other_events if checkpoint else ledger.standing
    update = review.update = LedgerUpdate(name, stored, ledger, standing, market)
    for acknowledgement in review.noted:
        update.acknowledge(acknowledgement)
    if evaluation is None:
        return _mark_pending(review)
    update.take_facts(evaluation.facts)
    if update.cash is None:
        return Account(name, NO_OBLIGATIONS, update.facts, ())
    obligations = NO_OBLIGATIONS if ledger.unexamined else evaluation.obligations
    account = Account(name, obligations, update.facts, update.cash.outstanding() if ledger.paid else ())
    if market.under(ledger.edition).edition.has_obligations:
        return account
    return msgspec.structs.replace(account, already_held=_held_in_edition_2(review, account))


def _held_in_edition_2(review: Review, account: Account) -> Held:
    reversed_by_command = review.update.standing if review.cause.command else NOTHING_HELD
    return held_in_edition_2(account, review.stored.resolved.underlying, reversed_by_command)


def _mark_pending(review: Review) -> Account:
    """After a failed evaluation, keep the contract's events, and mark it pending until something wakes it."""
    contract, cause = (
        review.stored.resolved,
        Message("its evaluation failed with {kind}", kind=type(review.error).__name__),
    )
    pending = Pending("valuation_pending", contract.trade_date, "error", cause)
    if pending.key not in review.update.standing:
        review.update.emit(pending.key, pending)
        review.pending = pending
    unknown = Blocker("valuation_pending", contract.underlying, contract.trade_date)
    return Account(review.contract_id, NO_OBLIGATIONS, {}, (), unknown=(unknown,))

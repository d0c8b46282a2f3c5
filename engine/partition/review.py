"""Works out the events that would make contracts' ledgers match their facts. Nothing is stored or emitted here."""

from collections.abc import Sequence
from typing import NamedTuple

from ..json_encoding import encode
from ..ledger.acknowledgements import Acknowledgement
from ..ledger.event_ledger import Cause, Ledger, LedgerUpdate, StandingEvent
from ..ledger.stored_contract import StoredContract
from ..lifecycle.evaluation import Evaluation, evaluate
from ..lifecycle.facts import Fixing, Pending
from ..lifecycle.valuation import PastFixings
from ..lifecycle.wake_conditions import WakeConditions
from ..market.market_state import Market

TOGETHER = 100
"""How many contracts to give to `carry_out` at once."""


class Checkpoint(NamedTuple):
    """Lets a long average's next review pass over its past fixings, in the evaluation and in the ledger."""

    past_fixings: PastFixings
    other_events: list[StandingEvent]
    """All that stand, less those fixings."""


class Review:
    """One contract's review. `carry_out` fills in its results."""

    __slots__ = (
        "cause", "checkpoint", "contract_id", "error", "evaluation", "events", "held", "ledger", "noted", "payments",
        "stored", "update",
    )  # fmt: skip

    update: LedgerUpdate
    events: list[bytes]
    payments: list[bytes]

    def __init__(
        self, contract_id: str, stored: StoredContract, ledger: Ledger, cause: Cause, noted: Sequence[Acknowledgement]
    ) -> None:
        self.contract_id, self.stored, self.ledger = contract_id, stored, ledger
        self.cause, self.noted = cause, noted
        self.checkpoint: Checkpoint | None = None
        self.evaluation: Evaluation | None = None
        self.error: Exception | None = None
        self.held: Pending | None = None
        """Set if `error` is news: the contract was not held already."""

    @property
    def wake(self) -> WakeConditions | None:
        return self.evaluation.wake if self.evaluation and not self.error else None

    def next_checkpoint(self) -> Checkpoint | None:
        if self.error or not (self.evaluation and (past := self.evaluation.past_fixings)):
            return None
        fixings = (fact for fact in self.evaluation.facts if isinstance(fact, Fixing))
        keys = {fixing.key for fixing in fixings if fixing.count <= len(past.fixings)}
        return Checkpoint(past, [event for key, event in self.update.standing.items() if key not in keys])


def carry_out(reviews: Sequence[Review], market: Market) -> None:
    """Each step is taken for all the contracts before the next step.

    That saves about a sixth of the time, probably because one step's code fits the processor's caches.
    """
    for step in (_evaluate, _reconcile):
        for review in reviews:
            try:
                step(review, market)
            except MemoryError:
                raise
            except Exception as error:
                _hold(review, market, error)
    for review in reviews:
        update = review.update
        update.stamp_events(review.cause, review.stored.stamps)
        review.events = [encode(event) for event in update.events]
        review.payments = [encode(payment) for payment in update.cash.payments] if update.cash else []


def _start_update(review: Review, standing: list[StandingEvent], market: Market) -> None:
    awaits_knock_in = review.stored.resolved.has_knock_in
    review.update = LedgerUpdate(review.contract_id, review.ledger, standing, market, awaits_knock_in=awaits_knock_in)
    for acknowledgement in review.noted:
        review.update.acknowledge(acknowledgement)


def _evaluate(review: Review, market: Market) -> None:
    past = review.checkpoint and review.checkpoint.past_fixings
    review.evaluation = evaluate(review.stored.resolved, review.stored.instructions(), market, past)


def _reconcile(review: Review, market: Market) -> None:
    if evaluation := review.evaluation:
        checkpoint = evaluation.omits_past_fixings and review.checkpoint
        _start_update(review, checkpoint.other_events if checkpoint else review.ledger.standing, market)
        review.update.reconcile(evaluation.facts, evaluation.prices, review.cause)


def _hold(review: Review, market: Market, error: Exception) -> None:
    """After a failed evaluation, keep the contract's events and mark it pending until something wakes it."""
    _start_update(review, review.ledger.standing, market)
    review.error, cause = error, f"its evaluation failed with {type(error).__name__}"
    held = Pending("valuation_pending", review.stored.resolved.trade_date, "error", cause)
    if held.key not in review.update.standing:
        review.update.emit(held.key, held)
        review.held = held

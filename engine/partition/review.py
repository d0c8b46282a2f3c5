"""Works out the events that would make contracts' ledgers match their facts. Nothing is stored or emitted here."""

from collections.abc import Sequence

from ..json_encoding import encode
from ..ledger.acknowledgements import Acknowledgement
from ..ledger.event_ledger import Cause, Ledger, LedgerUpdate
from ..ledger.stored_contract import StoredContract
from ..lifecycle.evaluation import Evaluation, evaluate
from ..lifecycle.facts import Pending
from ..lifecycle.wake_conditions import WakeConditions
from ..market.market_state import Market

TOGETHER = 100
"""How many contracts to give to `carry_out` at once."""


class Review:
    """One contract's review. `carry_out` fills in its results."""

    __slots__ = (
        "cause", "contract_id", "error", "evaluation", "events", "held", "ledger", "noted", "payments", "stored",
        "update",
    )  # fmt: skip

    update: LedgerUpdate
    events: list[bytes]
    payments: list[bytes]

    def __init__(
        self, contract_id: str, stored: StoredContract, ledger: Ledger, cause: Cause, noted: Sequence[Acknowledgement]
    ) -> None:
        self.contract_id, self.stored, self.ledger = contract_id, stored, ledger
        self.cause, self.noted = cause, noted
        self.evaluation: Evaluation | None = None
        self.error: Exception | None = None
        self.held: Pending | None = None
        """Set if `error` is news: the contract was not held already."""

    @property
    def wake(self) -> WakeConditions | None:
        return self.evaluation.wake if self.evaluation and not self.error else None


def carry_out(reviews: Sequence[Review], market: Market) -> None:
    """Each step is taken for all the contracts before the next step.

    That saves about a sixth of the time, probably because one step's code fits the processor's caches.
    """
    for review in reviews:
        _start_update(review, market)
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


def _start_update(review: Review, market: Market) -> None:
    awaits_knock_in = review.stored.resolved.has_knock_in
    review.update = LedgerUpdate(review.contract_id, review.ledger, market, awaits_knock_in=awaits_knock_in)
    for acknowledgement in review.noted:
        review.update.acknowledge(acknowledgement)


def _evaluate(review: Review, market: Market) -> None:
    review.evaluation = evaluate(review.stored.resolved, review.stored.instructions(), market)


def _reconcile(review: Review, _: Market) -> None:
    if evaluation := review.evaluation:
        review.update.reconcile(evaluation.facts, evaluation.prices, review.cause)


def _hold(review: Review, market: Market, error: Exception) -> None:
    """After a failed evaluation, keep the contract's events and mark it pending until something wakes it."""
    _start_update(review, market)
    review.error, cause = error, f"its evaluation failed with {type(error).__name__}"
    held = Pending("valuation_pending", review.stored.resolved.trade_date, "error", cause)
    if held.key not in review.update.standing:
        review.update.emit(held.key, held)
        review.held = held

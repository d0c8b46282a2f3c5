"""Puts what was worked out for a product's model contract in one client's names and quantity."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from ...rules.resolved import ResolvedContract
from ...rules.working import Calculation, PerQuantity
from ..lifecycle import facts
from ..lifecycle.evaluation import Evaluation
from ..lifecycle.note_steps import facts as note_facts
from ..lifecycle.terms_in_force import TermsInForce

F = TypeVar("F", bound=facts.Fact)

HOLDER, WRITER = "holder", "writer"
"""The model's parties."""
ANY_QUANTITY = Decimal("1E+60")
"""So large that no cut to the centavo loses a digit. Whatever is nothing for the model is nothing for every client."""


class NeedsOwnQuantity(Exception):
    """The model's result is not in proportion to its quantity."""


class Client(msgspec.Struct, frozen=True, gc=False):
    contract: ResolvedContract
    is_of_any_quantity: bool
    """Whether the model has `ANY_QUANTITY`. If not, it has this client's."""

    def party(self, of_model: str | None) -> str | None:
        return of_model and (self.contract.holder if of_model == HOLDER else self.contract.writer)

    def quantity(self, of_model: Decimal) -> Decimal:
        if not self.is_of_any_quantity:
            return of_model
        if of_model is not ANY_QUANTITY:  # A split has changed it.
            raise NeedsOwnQuantity
        return self.contract.quantity

    def terms(self, of_model: TermsInForce) -> TermsInForce:
        return replace(of_model, quantity=self.quantity(of_model.quantity))

    def amount(self, of_model: Calculation) -> Calculation:
        if not (self.is_of_any_quantity and "quantity" in of_model.inputs):
            return of_model
        if not (isinstance(of_model, PerQuantity) and of_model.inputs["quantity"] is ANY_QUANTITY):
            raise NeedsOwnQuantity
        return of_model.on(self.contract.quantity)

    def fact(self, of_model: F) -> F:
        return _FOR_CLIENT[type(of_model)](of_model, self)


def evaluation_for(of_model: Evaluation, client: Client) -> Evaluation:
    """What wakes a contract, and what blocks its cash, name no party and no quantity."""
    return replace(of_model, facts=[_FOR_CLIENT[type(fact)](fact, client) for fact in of_model.facts])


def _unchanged(fact: facts.Fact, _: Client) -> facts.Fact:
    return fact


def _knock(fact: facts.Knock, client: Client) -> facts.Knock:
    parties = client.contract.holder, client.contract.writer
    return replace(fact, quantity=client.quantity(fact.quantity), parties=parties)


def _settlement(fact: facts.Settlement, client: Client) -> facts.Settlement:
    if not (amount := client.amount(fact.amount)).value:  # Under a centavo there is no settlement, and no exercise.
        raise NeedsOwnQuantity
    return replace(fact, amount=amount, payer=client.party(fact.payer), receiver=client.party(fact.receiver))


def _cost(fact: facts.OperatingCost, client: Client) -> facts.OperatingCost:
    return replace(fact, amount=client.amount(fact.amount), payer=client.party(fact.payer))


def _ending(fact: facts.Ending, client: Client) -> facts.Ending:
    return replace(fact, working=client.amount(fact.working)) if fact.working else fact


def _strike(fact: facts.StrikeSet, client: Client) -> facts.StrikeSet:
    return replace(fact, terms=client.terms(fact.terms))


def _adjustment(fact: facts.Adjusted, client: Client) -> facts.Adjusted:
    return replace(fact, before=client.terms(fact.before), after=client.terms(fact.after))


def _initial(fact: note_facts.InitialSet | note_facts.InitialAdjusted, client: Client) -> facts.Fact:
    return replace(fact, quantity=client.quantity(fact.quantity))


def _doubt(fact: facts.Doubted, client: Client) -> facts.Doubted:
    """Whether a price matters can depend on a centavo of the amount."""
    if client.is_of_any_quantity:
        raise NeedsOwnQuantity
    return fact


# Every kind of fact that needs no command.
_FOR_CLIENT: dict[type[facts.Fact], Callable[[Any, Client], Any]] = {
    facts.Adjusted: _adjustment,
    facts.Doubted: _doubt,
    facts.Ending: _ending,
    facts.Fixing: _unchanged,
    facts.Knock: _knock,
    facts.NearBarrier: _unchanged,
    facts.OperatingCost: _cost,
    facts.Pending: _unchanged,
    facts.Settlement: _settlement,
    facts.StrikeSet: _strike,
    note_facts.InitialAdjusted: _initial,
    note_facts.InitialSet: _initial,
    note_facts.NoteKnock: _knock,
    note_facts.Observed: _unchanged,
    note_facts.Redeemed: _unchanged,
}

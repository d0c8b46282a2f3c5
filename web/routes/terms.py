"""Many contracts' terms at once, for comparing a book with the monitor."""

import json
from decimal import Decimal
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ...engine.ledger.ledger import Ledger
from ...engine.ledger.stored_contract import StoredContract
from ...models.events import Status
from ...models.identity import Scope
from ...models.values import Exact
from ...rules.exact import exact
from ...state.partition_store import find_contracts
from ..access.callers import Asking
from ..desk import queries
from ..desk.event_terms import terms_in_force
from .lists import Indexed

router = APIRouter(prefix="/v1", tags=["lists"])


class AgreedTerms(BaseModel):
    id: str
    status: Status
    agreed: dict[str, Any] = Field(description="The contract's record, with its amendments made")
    adjusted: dict[str, Exact] = Field(
        description="The terms that corporate actions, unwinds and exercises have changed"
    )
    commands: int = Field(description="How many it has taken")
    holder: str | None = Field(description="After any transfers, like `writer`")
    writer: str | None
    structure: str | None = Field(description="The id of the structure that it is a leg of")


class TermsPage(BaseModel):
    contracts: list[AgreedTerms]


@router.get("/terms")
async def list_terms(
    service: Indexed, caller: Asking, ids: Annotated[list[str], Query(alias="id", max_length=200)]
) -> TermsPage:
    """Of the contracts with these ids. An id that is not registered is left out."""
    facts = await service.desk.query(lambda db: queries.facts_of(db, ids))
    found = find_contracts(service.monitor.store, service.monitor.partitions, ids)
    return TermsPage(
        contracts=[
            _terms(name, stored, ledger, facts.get(name, []), caller.scope)
            async for _, contracts in found
            for name, (stored, ledger) in contracts.items()
            if not caller.scope or caller.scope.admits(stored.resolved.book, *ledger.parties(stored.resolved))
        ]
    )


def _terms(
    name: str, stored: StoredContract, ledger: Ledger, facts: list[queries.Row], scope: Scope | None
) -> AgreedTerms:
    agreed, (holder, writer) = json.loads(bytes(stored.agreed)), ledger.parties(stored.resolved)
    if scope and not scope.admits(stored.resolved.book, *stored.agreed_parties):  # They must not see former parties.
        agreed |= {"holder": holder, "writer": writer}
    return AgreedTerms(
        id=name,
        status=ledger.status,
        agreed=agreed,
        adjusted=_adjusted(agreed, stored, facts),
        commands=len(stored.commands),
        holder=holder,
        writer=writer,
        structure=stored.leg and stored.leg.structure,
    )


@exact
def _adjusted(agreed: dict[str, Any], stored: StoredContract, facts: list[queries.Row]) -> dict[str, Decimal]:
    """An unwind or an exercise whose day has not ended counts too, since a desk's book has it at once."""
    before = terms_in_force(agreed, (fact for fact in facts if fact["type"] == "strike_set"))
    before |= {"premium": agreed.get("premium"), "quantity": agreed["quantity"]}
    in_force = terms_in_force(agreed, facts)
    now = {term: Decimal(value) for term, value in in_force.items() if value and term not in ("holder", "writer")}
    done = {fact["command"]["id"] for fact in facts if "command" in fact}
    for waiting in (each for each in stored.instructions().reductions if each.id not in done):
        now["quantity"] -= waiting.quantity or now["quantity"]
    return {term: value for term, value in now.items() if value != Decimal(before[term] or 0)}

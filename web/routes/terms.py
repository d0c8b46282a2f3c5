"""Many contracts' terms at once, for comparing a book with the monitor."""

import json
from decimal import Decimal
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ...engine.ledger.stored_contract import StoredContract
from ...models.events import Status
from ...models.values import Exact
from ...rules.exact import exact
from ...state.partition_store import find_contracts
from ..access.callers import Asking
from ..desk import queries
from ..desk.projection import terms_in_force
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
            AgreedTerms(
                id=name,
                status=ledger.status,
                agreed=(agreed := json.loads(bytes(stored.agreed))),
                adjusted=_adjusted(agreed, stored, facts.get(name, [])),
                commands=len(stored.commands),
            )
            async for _, contracts in found
            for name, (stored, ledger) in contracts.items()
            if not caller.scope or caller.scope.admits(stored.resolved.book, *stored.parties)
        ]
    )


@exact
def _adjusted(agreed: dict[str, Any], stored: StoredContract, facts: list[queries.Row]) -> dict[str, Decimal]:
    """An unwind or an exercise whose day has not ended counts too, since a desk's book has it at once."""
    before = terms_in_force(agreed, ()) | {"premium": agreed.get("premium")}
    now = {term: Decimal(value) for term, value in terms_in_force(agreed, facts).items() if value}
    done = {fact["command"]["id"] for fact in facts if "command" in fact}
    for waiting in (each for each in stored.instructions().reductions if each.id not in done):
        now["quantity"] -= waiting.quantity or now["quantity"]
    return {term: value for term, value in now.items() if value != Decimal(before[term] or 0)}

"""A structure as one thing: its legs, its net cash, and its payoff at expiry."""

import asyncio
from datetime import date
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field

from ...engine.json_encoding import encode
from ...engine.ledger.net_cash import net_cash
from ...engine.market.market_state import Market
from ...engine.position.position import position_of
from ...models.events import parse_event
from ...models.values import Exact, sao_paulo_date
from ...rules.exact import total_of
from ...state.outbox import Timeline
from ...state.views import market_views
from ...state.views.labels import legs_of
from ..desk.queries import LIVE
from ..estimates.payoff_profile import LiveLeg, Profile, payoff_profile
from ..service import ContractView, Served, Service, problems
from .events import contract_view, timeline_for

router = APIRouter(prefix="/v1", tags=["events"])


class NetCash(BaseModel):
    pay_date: date
    payer: str | None
    receiver: str | None
    amount: Exact
    provisional: bool = Field(description="True while some of it is held back")


class TouchedLevel(BaseModel):
    direction: str
    level: Exact


class PayoffLine(BaseModel):
    touched: TouchedLevel | None = Field(description="A level reached before the expiry. Null: none is")
    amounts: list[Exact] = Field(description="To the structure's holder, one for each price")


class PayoffAtExpiry(BaseModel):
    prices: list[Exact]
    lines: list[PayoffLine]


class StructureView(BaseModel):
    id: str
    name: str | None
    holder: str
    writer: str
    legs: list[ContractView]
    cash: list[NetCash] = Field(description="The settlements that stand, netted by pay date and pair of parties")
    held: Exact
    payoff: PayoffAtExpiry | None = Field(description="Of the live legs. Null if a strike or a rate is not yet known")


@router.get("/structures/{structure_id:path}", response_model=StructureView, responses=problems(404))
async def get_structure(structure_id: str, request: Request, service: Served) -> Response:
    """Its legs are contracts like any other, and their events and payments carry their own ids."""
    return Response(encode(await structure_view(request, service, structure_id)), media_type="application/json")


async def structure_view(request: Request, service: Service, structure_id: str) -> dict[str, Any]:
    store = service.monitor.store
    ids = (await legs_of(store, [structure_id])).get(structure_id, ())
    try:
        legs = {name: await timeline_for(request, service, name) for name in ids}
    except HTTPException:  # It is outside the user's books and parties.
        legs = {}
    if not legs:
        raise HTTPException(404, f"no structure {structure_id[:80]!r} is registered")
    first = legs[ids[0]]
    assert first.contract.leg, "intake lists only legs"
    holder, writer = first.ledger.parties(first.contract.resolved)[:: -1 if first.contract.leg.sold else 1]
    live = {name: found for name, found in legs.items() if found.ledger.status in LIVE}
    today = sao_paulo_date(service.now())
    market = await market_views.market_of(
        store, first.partition, [each.contract.resolved for each in live.values()], today
    )
    profile = await asyncio.to_thread(_profile, live, market)
    lines = [
        {"touched": touch and touch._asdict(), "amounts": amounts}
        for touch, amounts in (profile.lines if profile else ())
    ]
    return {
        "id": structure_id,
        "name": first.contract.leg.name,
        "holder": holder,
        "writer": writer,
        "legs": [contract_view(name, found) for name, found in legs.items()],
        "cash": [
            each._asdict() for each in net_cash(parse_event(raw) for found in legs.values() for raw in found.events)
        ],
        "held": total_of(found.ledger.waiting for found in legs.values()),
        "payoff": profile and {"prices": profile.prices, "lines": lines},
    }


def _profile(live: dict[str, Timeline], market: Market) -> Profile | None:
    return payoff_profile(
        [
            LiveLeg(
                position_of(name, each.contract, each.ledger, market),
                bool(each.contract.leg and each.contract.leg.sold),
            )
            for name, each in live.items()
        ]
    )

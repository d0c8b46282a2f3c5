"""A structure as one thing: its legs, its net cash, and its payoff at expiry."""

from datetime import date

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from ...desk.contracts.structures import legs_seen, structure_of
from ...models.values import Exact
from ..service import ContractView, FromState, json_answer, problems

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
async def get_structure(structure_id: str, view: FromState) -> Response:
    """Its legs are contracts like any other, and their events and payments carry their own ids."""
    return json_answer(await structure_of(view, await legs_seen(view, structure_id)))

"""What a move in prices would do. These are estimates, and move no cash."""

from datetime import date as Date
from typing import Literal

from pydantic import BaseModel, Field

from .contracts.barriers import Direction
from .values import Exact


class MovedPrice(BaseModel, frozen=True):
    symbol: str
    last: Exact
    as_of: Date = Field(description="The day of the last price")
    moved: Exact


class WouldKnock(BaseModel, frozen=True):
    contract_id: str
    underlying: str
    type: Literal["knocked_in", "knocked_out"]
    direction: Direction
    level: Exact
    in_percent: bool = Field(default=False, description="True of a note, whose level is a percentage and no price")
    date: Date
    anyway: bool = Field(description="True if it would also knock at the last price, as when its window opens")
    holder: str | None = None
    writer: str | None = None
    moved: Exact | None = Field(default=None, description="The cash still to come to its holder after the move")
    change: Exact | None = Field(default=None, description="How much the move changes that by")


class _Change(BaseModel, frozen=True):
    unmoved: Exact = Field(description="In reais, if prices stay where they are")
    moved: Exact
    change: Exact


class PartyCash(_Change, frozen=True):
    """What a party would receive, less what it would pay."""

    party: str | None
    partial: bool = Field(default=False, description="True if this is only its cash with the party that was asked for")


class ContractCash(_Change, frozen=True):
    """What a contract's holder would receive, less what it would pay."""

    contract_id: str
    underlying: str
    holder: str | None
    writer: str | None


class LeftOut(BaseModel, frozen=True):
    contract_id: str
    cause: str


class WhatIf(BaseModel, frozen=True):
    """The cash that prices have yet to decide, if prices moved now and then stayed there until expiry."""

    move: Exact = Field(description="In percent")
    underlying: str | None = Field(description="Null if all move")
    count: int = Field(description="Of the live contracts that were valued")
    prices: list[MovedPrice]
    knocks: list[WouldKnock]
    parties: list[PartyCash] = Field(description="The largest loss first")
    contracts: list[ContractCash] = Field(description="Those whose cash changes, the largest change first")
    left_out: list[LeftOut] = Field(description="Contracts that cannot be valued, and so are in no sum")

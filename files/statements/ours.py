"""Our own side of a reconciliation, and what it finds."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pydantic import BaseModel


class OurContract(NamedTuple):
    status: str
    book: str | None
    holder: str | None
    writer: str | None
    other_names: Sequence[str]
    """Its structure's id, and its references."""


class Sum(NamedTuple):
    day: date
    reason: str
    amount: Decimal
    payer: str | None
    receiver: str | None


class OurCash(NamedTuple):
    settlements: Sequence[Sum]
    """Those that stand, each on its pay date."""
    payments: Sequence[Sum] | None
    """Pay-backs too, each on its due date. None if they are not known."""
    held: Decimal


class Ours(NamedTuple):
    contracts: Mapping[str, OurContract]
    cash_of: Callable[[str], OurCash]


class Break(BaseModel):
    contract: str
    what: str
    reason: str | None = None
    ours: str
    theirs: str
    origin: str

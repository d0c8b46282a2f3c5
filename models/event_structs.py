"""The classes that the engine builds events with, generated from the models in `events.py`.

Building a pydantic model for every event would be slow. So each model gets a msgspec struct with the same fields,
and the two cannot differ. A struct raises on an unknown or a missing field. It is declared here as its model's type,
so pyright checks every value. It has none of a model's methods.

A field at its default value is left out of the JSON. The order of fields is part of the stored format, because the
same journal must give the same bytes.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any, TypedDict, TypeVar, cast

import msgspec
from pydantic import BaseModel

from . import events, market

M = TypeVar("M", bound=BaseModel)


class Header(TypedDict):
    """The fields that every event has, apart from its type."""

    id: str
    contract_id: str
    seq: int
    date: date
    status: events.Status


def _struct_of(
    model: type[M], *, first: Sequence[str] = (), last: Sequence[str] = (), always: Sequence[str] = ()
) -> type[M]:
    """Fields keep the model's order, apart from `first` and `last`. Those in `always` are never left out."""
    fields = model.model_fields
    names = sorted(dict.fromkeys([*first, *fields]), key=lambda name: name in last)
    declared: list[Any] = [
        (name, Any) if name in always or fields[name].is_required() else (name, Any, fields[name].default)
        for name in names
    ]
    return cast(type[M], msgspec.defstruct(model.__name__, declared, kw_only=True, omit_defaults=True, gc=False))


def _event_of(model: type[M], *, always: Sequence[str] = ()) -> type[M]:
    return _struct_of(model, first=("id", "type"), last=("command", "sent"), always=always)


Blocker = _struct_of(events.Blocker)
DoubtedFigure = _struct_of(events.DoubtedFigure)
HeldSum = _struct_of(events.HeldSum)
MemberPrice = _struct_of(events.MemberPrice)
Missing = _struct_of(events.Missing)
ParticipantRecord = _struct_of(events.PriceRecord, first=("kind", "symbol", "date", "command", "figure"))
Payment = _struct_of(events.Payment)
PriceRecord = _struct_of(events.PriceRecord)
Sender = _struct_of(events.Sender, always=("by", "why"))
Step = _struct_of(market.Step)
Terms = _struct_of(events.Terms)
Working = _struct_of(events.Working, last=("exact",))

Adjusted = _event_of(events.Adjusted)
BarrierNear = _event_of(events.BarrierNear)
Cancelled = _event_of(events.Cancelled)
CostCharged = _event_of(events.CostCharged)
Doubted = _event_of(events.Doubted)
Ended = _event_of(events.Ended)
Fixing = _event_of(events.Fixing)
KnockConfirmed = _event_of(events.KnockConfirmed)
Knocked = _event_of(events.Knocked, always=("records",))
Noted = _event_of(events.Noted)
Observed = _event_of(events.Observed)
Redeemed = _event_of(events.Redeemed)
Registered = _event_of(events.Registered)
Restructured = _event_of(events.Restructured)
Reversed = _event_of(events.Reversed)
Settlement = _event_of(events.Settlement)
SettlementConfirmed = _event_of(events.SettlementConfirmed)
StrikeSet = _event_of(events.StrikeSet)
Transferred = _event_of(events.Transferred)
Unwound = _event_of(events.Unwound)
ValuationPending = _event_of(events.ValuationPending)
Voided = _event_of(events.Voided)

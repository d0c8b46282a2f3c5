"""A structure (estrutura): contracts on one underlying that are booked, unwound and cancelled together."""

from functools import reduce
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, WithJsonSchema, model_validator

from .. import limits
from ..messages import Message
from ..strict import Strict
from ..values import Name, References, shown
from .contract import Contract
from .opening import Opening

_LEG = {"type": "object", "description": 'A contract\'s fields, less those in `terms`, and `side`: "bought" or "sold"'}
_THE_SAME = ("asset", "underlying", "trade_date", "book")
_PASSED_TO_LEGS = ("opening", "product", "references")


class Structure(Strict):
    """A collar is a bought put and a sold call. `holder` holds the legs that are bought, and writes those sold.

    As it is sent, a leg may leave out what `terms` gives, its parties (give its `side`) and its id (`COLLAR-1/2` for
    the second leg of `COLLAR-1`). Once built, each leg is a whole contract, and `terms` is empty.
    So are `opening`, `product` and `references`, which go to the legs. A leg may add to them.
    """

    type: Literal["structure"] = "structure"
    id: Name
    name: Name | None = Field(default=None, description="What the desk calls it, such as collar")
    holder: Name
    writer: Name
    terms: dict[str, Any] = Field(default={}, description="The fields that all legs share")
    legs: Annotated[
        tuple[Annotated[Contract, WithJsonSchema(_LEG)], ...], Field(min_length=2, max_length=limits.STRUCTURE_LEGS)
    ]
    opening: Opening | None = None
    product: Name | None = None
    references: References | None = None

    @model_validator(mode="before")
    @classmethod
    def _complete_the_legs(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        fields = cast(dict[str, Any], data)
        shared, legs = fields.get("terms", {}), fields.get("legs")
        if not (isinstance(shared, dict) and isinstance(legs, list | tuple)):
            return fields
        whole = [_whole_leg(fields, number, leg) for number, leg in enumerate(cast(list[object], legs), 1)]
        return fields | {"terms": dict[str, Any](), "legs": whole} | dict.fromkeys(_PASSED_TO_LEGS)

    @model_validator(mode="after")
    def _legs_belong_together(self) -> Self:
        if self.holder == self.writer:
            raise ValueError(Message("writer: must be another party than the holder, {holder}", holder=self.holder))
        ids = {self.id}
        for place, leg in enumerate(self.legs):
            if leg.id in ids:
                raise ValueError(
                    Message("legs.{place}.id: {id} is used twice in this structure", place=place, id=leg.id)
                )
            ids.add(leg.id)
            if {leg.holder, leg.writer} != {self.holder, self.writer}:
                raise ValueError(
                    Message(
                        "legs.{place}: its parties must be {holder} and {writer}",
                        place=place,
                        holder=self.holder,
                        writer=self.writer,
                    )
                )
            if leg.asset == "listed":
                raise ValueError(
                    Message(
                        "legs.{place}.asset: a structure is made of flexible options, not of listed ones", place=place
                    )
                )
            if len({each.opening and (each.opening.date, each.opening.terms) for each in (leg, self.legs[0])}) > 1:
                raise ValueError(Message("legs.{place}.opening: must have the first leg's date and terms", place=place))
            for name in _THE_SAME:
                if (own := getattr(leg, name)) != (first := getattr(self.legs[0], name)):
                    raise ValueError(
                        Message(
                            "legs.{place}.{name}: is {own}, and must be the first leg's, {first}",
                            place=place,
                            name=name,
                            own=own,
                            first=first,
                        )
                    )
        return self


def _whole_leg(structure: dict[str, Any], number: int, leg: object) -> object:
    """What is not a leg at all is returned as it is, for validation to report."""
    if isinstance(leg, Contract) and any(map(structure.get, ("terms", *_PASSED_TO_LEGS))):
        leg = leg.model_dump(exclude_unset=True)
    if not isinstance(leg, dict):
        return leg
    shared, leg = structure.get("terms", {}), cast(dict[str, Any], leg)
    own = shared | leg
    for name in _PASSED_TO_LEGS:
        if given := [each[name] for each in (structure, shared, leg) if each.get(name) is not None]:
            own[name] = reduce(_merged, given)
    side = own.pop("side", None)
    if side is None and not ("holder" in own and "writer" in own):
        raise ValueError(
            Message(
                'legs.{number}.side: is required: "bought" or "sold", by the structure\'s holder', number=number - 1
            )
        )
    if side not in (None, "bought", "sold"):
        raise ValueError(
            Message('legs.{number}.side: is "bought" or "sold", not {side}', number=number - 1, side=shown(side))
        )
    if side:
        pair = structure.get("holder"), structure.get("writer")
        for role, party in zip(("holder", "writer"), pair if side == "bought" else pair[::-1], strict=True):
            if own.setdefault(role, party) != party:
                raise ValueError(
                    Message(
                        "legs.{number}.{role}: a leg that is {side} has {party} as its {role}",
                        number=number - 1,
                        role=role,
                        side=side,
                        party=shown(party),
                    )
                )
    return {"id": f"{structure.get('id')}/{number}"} | own


def _merged(general: Any, own: Any) -> Any:
    general, own = (
        each.model_dump(exclude_unset=True) if isinstance(each, Opening) else each for each in (general, own)
    )
    return cast(Any, general | own) if isinstance(general, dict) and isinstance(own, dict) else own

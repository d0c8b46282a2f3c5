"""A structure as one thing: its legs, its net cash, and its payoff at expiry."""

import asyncio
from typing import Any

from ...engine.json_encoding import encode
from ...engine.ledger.standing_events import net_cash
from ...engine.position.payoff_profile import LiveLeg, payoff_profile
from ...models.events import parse_event
from ...models.messages import Message
from ...rules.exact import total_of
from ..index.queries import LIVE
from ..reader import NotFound, View
from .reading import legs_of
from .single import SeenContract, contracts_seen


async def legs_seen(view: View, structure_id: str) -> list[SeenContract]:
    ids, unknown = (
        (await legs_of(view.store, [structure_id])).get(structure_id),
        Message("no structure {structure_id!r} is registered", structure_id=structure_id[:80]),
    )
    if ids is None:
        raise NotFound(unknown)
    try:
        return await contracts_seen(view, ids)
    except NotFound as hidden:
        raise NotFound(unknown, hidden.outside) from None


async def structure_of(view: View, legs: list[SeenContract]) -> dict[str, Any]:
    first = legs[0]
    assert first.stored.leg, "intake lists only legs"
    holder, writer = (first.position.holder, first.position.writer)[:: -1 if first.stored.leg.sold else 1]
    live = [LiveLeg(each.position, _is_sold(each)) for each in legs if each.ledger.status in LIVE]
    profile = await asyncio.to_thread(payoff_profile, live)
    lines = [
        {"touched": touch and touch._asdict(), "amounts": amounts}
        for touch, amounts in (profile.lines if profile else ())
    ]
    return {
        "id": first.stored.leg.structure,
        "name": first.stored.leg.name,
        "holder": holder,
        "writer": writer,
        "legs": [each.as_json(view.voice) for each in legs],
        "cash": [
            net._asdict() for net in net_cash(parse_event(encode(event)) for each in legs for event in each.events)
        ],
        "held": total_of(each.ledger.waiting for each in legs),
        "payoff": profile and {"prices": profile.prices, "lines": lines},
    }


def _is_sold(leg: SeenContract) -> bool:
    return bool(leg.stored.leg and leg.stored.leg.sold)

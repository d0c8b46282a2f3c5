"""One contract or a few, as a caller may see them."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec

from ...engine.ledger.ledger import Ledger
from ...engine.ledger.stored_contract import StoredContract
from ...engine.position.position import Position
from ...models.messages import Message
from ...state.outbox import events_at
from ...words.voice import Voice
from ..reader import NotFound, View
from ..visibility.event_owners import Item
from .reading import locate, positions_of


class SeenContract(NamedTuple):
    """Everything here has been through the filter, except `stored`, which must not be sent on."""

    id: str
    partition: int
    stored: StoredContract
    ledger: Ledger
    position: Position
    terms: dict[str, Any]
    """As agreed, with the dates resolved and the present parties."""
    events: list[Item]

    def as_json(self, voice: Voice) -> dict[str, Any]:
        return {
            "id": self.id,
            "status": self.ledger.status,
            "terms": self.terms,
            "held": self.ledger.waiting,
            "held_sums": self.position.held,
            "events": list(map(voice.event, self.events)),
        }


async def contracts_seen(view: View, ids: Iterable[str]) -> list[SeenContract]:
    """Raises `NotFound` unless the caller may see them all."""
    found, visibility = await locate(view.store, view.partitions, ids := list(ids)), view.visibility
    for name in ids:
        if name not in found or not visibility.sees_contract(found[name].stored, found[name].ledger):
            outside = (
                Message("contract {name} is outside the user's books and parties", name=name) if name in found else None
            )
            raise NotFound(Message("no contract {name!r} is registered", name=name[:80]), outside)
    found = {name: each._replace(ledger=visibility.ledger(each.stored, each.ledger)) for name, each in found.items()}
    positions, seen = await positions_of(view.store, found), list[SeenContract]()
    for name in ids:
        (partition, stored, ledger), position = found[name], positions[name]
        parties = {"holder": position.holder, "writer": position.writer} if ledger.transferred_to else {}
        terms = visibility.terms(stored.terms(position.amended) | parties, stored, position)
        events = list(map(msgspec.json.decode, await events_at(view.store, partition, ledger.positions)))
        shown = visibility.timeline(events, stored)
        own = visibility.position(stored, position)
        seen.append(SeenContract(name, partition, stored, ledger, own, terms, shown))
    return seen


async def contract_seen(view: View, contract_id: str) -> SeenContract:
    return (await contracts_seen(view, [contract_id]))[0]


async def agreed_terms(view: View, ids: Iterable[str]) -> list[dict[str, Any]]:
    """For comparing a book with the monitor. An id that the caller cannot see is left out."""
    visibility, found = view.visibility, await locate(view.store, view.partitions, ids)
    found = {name: each for name, each in found.items() if visibility.sees_contract(each.stored, each.ledger)}
    positions = await positions_of(view.store, found)
    return [
        {
            "id": name,
            "status": ledger.status,
            "agreed": visibility.terms(stored.record(positions[name].amended), stored, positions[name]),
            "adjusted": _changed(visibility.position(stored, positions[name])),
            "commands": visibility.count_of_commands(stored, positions[name]),
            "restructured": bool(positions[name].amended),
            "holder": positions[name].holder,
            "writer": positions[name].writer,
            "structure": stored.leg and stored.leg.structure,
        }
        for name, (_, stored, ledger) in found.items()
    ]


def _changed(position: Position) -> dict[str, Decimal]:
    agreed, now = position.struck.figures(), position.terms.figures() | {"quantity": position.booked_quantity()}
    if note := position.note:
        agreed |= {f"underlyings.{each.symbol}.initial": each.initial for each in note.terms.basket.members}
        now |= {f"underlyings.{each.symbol}.initial": each.initial for each in note.source.members}
    return {name: value for name, value in now.items() if value is not None and value != agreed.get(name)}

"""A knock's certificate: the terms, the level, the trade or official figure, its time and its source."""

from datetime import datetime

from ...engine.ledger.standing_events import standing
from ...engine.position.as_known import as_known
from ...models.events import KnockConfirmed, Knocked, PriceRecord
from ...models.messages import Message
from ...models.values import SAO_PAULO, plain
from ...words import narrator
from ..contracts.single import contract_seen
from ..index.queries import Row
from ..lists import ContractFilter
from ..reader import NotFound, View
from .book import events_of
from .report import Facts, Part, Report, heading_facts

_OF_A_KNOCK = ("id", "kind", "direction", "level", "price", "date", "time", "state", "why")
_NOT_SEEN = ("opening", "command")
"""An opening or a ruling says that a level was reached, and not at what price."""
_OF_EVIDENCE = ("id", "source", "symbol", "date", "time", "figure", "price", "revision", "vendor", "command")


async def certificate_report(view: View, contract_id: str) -> Report:
    """Of the knocks that stand. One that was retracted has no certificate."""
    seen = await contract_seen(view, contract_id)
    events = standing(events_of(seen))
    if not (knocks := [event for event in events if isinstance(event, Knocked)]):
        raise NotFound(Message("{name} has no knock that stands", name=contract_id))
    confirmed = {event.confirms for event in events if isinstance(event, KnockConfirmed)}
    terms = as_known([event for event in events if event.date <= knocks[-1].date], seen.terms).terms
    named = {Message("Holder"): "holder", Message("Writer"): "writer", Message("Product"): "product"}
    facts: Facts = [(Message("Contract"), contract_id), (Message("Terms"), narrator.product(terms))]
    facts += [(label, terms[name]) for label, name in named.items() if terms.get(name)]
    facts += [(Message("Traded"), Message("on {day}", day=terms["trade_date"])), *terms.get("references", {}).items()]
    facts += [(Message("Barrier"), _barrier(each)) for each in terms.get("barriers") or [terms.get("barrier")] if each]
    facts += [
        (narrator.name_of(each.type), narrator.summary(each.model_dump(mode="json")))
        for each in knocks
        if each.performance is not None
    ]
    rows = [_knock(each, is_final=not each.provisional or each.id in confirmed) for each in knocks]
    evidence = [_evidence(each, record) for each in knocks for record in each.records]
    parts = [
        Part("knocks", Message("Knocks"), _OF_A_KNOCK, rows),
        Part("evidence", Message("The prices that they were read from"), _OF_EVIDENCE, evidence),
    ]
    title = Message("Certificate of the knocks of {name}", name=contract_id)
    return Report("certificate", title, facts + heading_facts(view, ContractFilter()), parts)


def _barrier(agreed: Row) -> str:
    said = Message("{direction}, {monitoring}", direction=agreed["direction"], monitoring=agreed["monitoring"])
    if agreed.get("start") and agreed.get("end"):
        return Message("{said}, from {start} to {end}", said=said, start=agreed["start"], end=agreed["end"])
    return said


def _knock(knock: Knocked, *, is_final: bool) -> Row:
    return {
        "id": knock.id,
        "kind": knock.type,
        "direction": knock.direction,
        "level": plain(knock.level),
        "price": plain(knock.price) if any(each.kind not in _NOT_SEEN for each in knock.records) else None,
        "date": str(knock.date),
        "time": _local(knock.time),
        "state": "confirmed" if is_final else "provisional",
        "why": knock.command and ", ".join(filter(None, (knock.command.by, knock.command.why))),
    }


def _evidence(knock: Knocked, record: PriceRecord) -> Row:
    source = {"mark": "vendor_figure" if record.vendor else "official_figure", "quote": "live_trade"}
    return record.model_dump(include={"symbol", "figure", "revision", "vendor", "command"}) | {
        "id": knock.id,
        "source": source.get(record.kind, record.kind),
        "date": str(record.date),
        "time": _local(record.time),
        "price": None if record.kind in _NOT_SEEN else plain(record.value),
    }


def _local(time: datetime | None) -> str | None:
    return time.astimezone(SAO_PAULO).isoformat() if time else None

"""The pages of a contract and of a structure, and what the user may do to each."""

import json
from collections.abc import Iterator, Sequence
from datetime import date

from fastapi import APIRouter, Request, Response

from ....engine.json_encoding import encode
from ....engine.ledger.command_checks import REVOCABLE
from ....engine.ledger.stored_contract import StoredContract
from ....models.commands import Revoke
from ....models.values import sao_paulo_date
from ....state.outbox import Timeline
from ....state.views import market_views
from ...access.callers import Asking
from ...desk import queries
from ...desk.event_terms import barriers_of, terms_in_force
from ...desk.queries import LIVE, Row, Series
from ...estimates.price_history import price_history
from ...service import Served
from ..events import contract_view, timeline_for
from ..structures import structure_view
from .frame import page
from .levels import GivenVolatilities, volatilities_of, with_nearness

router = APIRouter(prefix="/desk", include_in_schema=False)

_OF_A_WHOLE_STRUCTURE = ("unwind", "transfer", "cancel")


@router.get("/contract")
async def contract(
    request: Request, service: Served, caller: Asking, given: GivenVolatilities, id: str, as_of: date | None = None
) -> Response:
    found = await timeline_for(request, service, id)
    resolved, terms = found.contract.resolved, json.loads(encode(contract_view(id, found)["terms"]))
    events = _marked([json.loads(event) for event in found.events])
    standing = [event for event in events if not event["reversed"] and event["date"] <= str(as_of or date.max)]
    store = service.monitor.store
    market = await market_views.market_of(store, found.partition, [resolved], sao_paulo_date(service.now()))
    last = (await market_views.last_prices(store, service.monitor.partitions, [resolved.source])).get(resolved.source)
    await service.desk.catch_up()
    watched = await service.desk.query(lambda db: queries.watched_by(db, id))
    prices = {row["series"]: last for row in watched if last}
    series = [Series(number, resolved.underlying, resolved.source) for number in prices]
    volatilities = await volatilities_of(service, series, prices, given)
    acts = "operator" in caller.roles and not as_of
    for_the_whole = _OF_A_WHOLE_STRUCTURE if found.contract.leg else ()
    return await page(
        service,
        caller,
        id=id,
        status=found.ledger.status_on(as_of, awaits_knock_in=resolved.has_knock_in) if as_of else found.ledger.status,
        terms=terms,
        held=found.ledger.waiting,
        held_sums=found.ledger.held_sums(id),
        barriers=barriers_of(terms),
        agreed=terms_in_force(terms, (event for event in standing if event["type"] == "strike_set"))
        | {"quantity": terms["quantity"]},
        in_force=terms_in_force(terms, standing),
        events=events,
        prices=price_history(found.contract, market),
        last=last and last._asdict(),
        watched=[with_nearness(service, row, prices, volatilities) for row in watched],
        offers=[name for name in _offers(found) if acts and name not in for_the_whole],
        revocable=[each for each in _revocable(found.contract) if acts and each["type"] not in for_the_whole],
    )


@router.get("/structure")
async def structure(request: Request, service: Served, caller: Asking, id: str) -> Response:
    view = json.loads(encode(await structure_view(request, service, id)))
    for leg in view["legs"]:
        standing = [event for event in _marked(leg.pop("events")) if not event["reversed"]]
        leg |= {"barriers": barriers_of(leg["terms"]), "in_force": terms_in_force(leg["terms"], standing)}
    legs = [await timeline_for(request, service, leg["id"]) for leg in view["legs"] if "operator" in caller.roles]
    offered = {name for leg in legs for name in _offers(leg)}
    commands = {each["id"]: each for leg in legs for each in _revocable(leg.contract)}
    await service.desk.catch_up()
    return await page(
        service,
        caller,
        **view,
        offers=[name for name in ("accept", "unwind", "transfer", "amend", "cancel") if name in offered],
        revocable=[each for each in commands.values() if each["type"] in _OF_A_WHOLE_STRUCTURE],
    )


def _marked(events: Sequence[Row]) -> list[Row]:
    reversed_ids = {event["reverses"] for event in events if event["type"] == "reversed"}
    return [event | {"reversed": event["id"] in reversed_ids} for event in events]


def _offers(found: Timeline) -> Iterator[str]:
    """The commands that make sense in the contract's present state. The engine still checks each one."""
    terms, status = found.contract.resolved, found.ledger.status
    is_pending = status == "pending_valuation"
    is_open, has_final_price = status in LIVE or is_pending, terms.payoff in ("vanilla", "digital")
    is_blocked = found.contract.instructions().block is not None
    offers = {
        "accept": found.ledger.doubted,
        "participant_price": is_open and terms.source.reading == "participant",
        "release": is_pending and terms.asset in ("fx", "commodity"),
        "unwind": is_open,
        "early_exercise": status == "active" and terms.american,
        "transfer": is_open and not terms.listing,
        "block_exercise": is_open and not (terms.strip or is_blocked),
        "unblock_exercise": is_blocked,
        "override": has_final_price and status not in ("knocked_out", "unwound"),
        "amend": True,
        "cancel": True,
    }
    return (name for name, is_offered in offers.items() if is_offered and status != "cancelled")


def _revocable(stored: StoredContract) -> Iterator[Row]:
    commands = [] if stored.instructions().cancel else stored.history()
    revoked = {each.revokes for each in commands if isinstance(each, Revoke)}
    for each in commands:
        if each.type in REVOCABLE and each.id not in revoked:
            yield each.model_dump(include={"id", "type", "date", "quantity", "price"})

"""The pages of a contract and of a structure, and what the user may do to each."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from ...engine.ledger.checks.command_checks import is_revocable
from ...engine.ledger.party_history import has_changed_hands
from ...engine.position.product_kind import product_kind
from ...models.commands import Revoke
from ...rules.payoffs.table import has_final_price
from ...state.views import market_views
from ...words.explanation import told
from ...words.voice import ENGLISH
from ..contracts.single import SeenContract, contract_seen
from ..contracts.structures import legs_seen, structure_of
from ..estimates.price_history import price_history
from ..index import queries
from ..index.queries import LIVE, Row, Series
from ..prices.levels import Given, last_prices_behind, prices_from, volatilities_of, with_nearness
from ..reader import NotFound, View
from ..tables.cash import waiting_commands
from .note import note_page

_OF_A_WHOLE_STRUCTURE = ("unwind", "transfer", "cancel")


async def contract(view: View, given: Given, contract_id: str, as_of: date | None) -> Row:
    seen = await contract_seen(view, contract_id)
    resolved, ledger = seen.stored.resolved, seen.ledger
    market = await market_views.market_of(view.store, seen.partition, [seen.stored.longest])
    source = seen.position.note.source if seen.position.note else resolved.source
    known = await last_prices_behind(view, own := [Series(0, resolved.underlying, source)])
    last = prices_from(known, own).get(0)
    watched = await view.ask(lambda db: queries.watched_by(db, contract_id))
    prices = {row["series"]: last for row in watched if last}
    series = [Series(number, resolved.underlying, source) for number in prices]
    volatilities = await volatilities_of(view, series, prices, given)
    for_the_whole = _OF_A_WHOLE_STRUCTURE if seen.stored.leg else ()
    return (
        seen.as_json(ENGLISH)
        | _terms_of(seen, as_of or date.max)
        | {
            "status": ledger.status_on(as_of, awaits_knock_in=resolved.has_knock_in) if as_of else ledger.status,
            "terms_by_day": [{"date": day, **terms.figures()} for day, terms in seen.position.terms_by_day],
            "events": _timeline(view, seen),
            **await _pending(view, contract_id, seen),
            "prices": [] if resolved.note else price_history(seen.stored, market),
            "note": seen.position.note and await note_page(view, seen, seen.position.note, known, as_of),
            "last": last and last._asdict(),
            "watched": [with_nearness(view, row, prices, volatilities) for row in watched],
            "offers": [name for name in _offers(view, seen) if not as_of and name not in for_the_whole],
            "revocable": [each for each in _revocable(view, seen) if not as_of and each["type"] not in for_the_whole],
        }
    )


async def structure(view: View, structure_id: str) -> Row:
    legs = await legs_seen(view, structure_id)
    offered = {name for leg in legs for name in _offers(view, leg)}
    commands = {each["id"]: each for leg in legs for each in _revocable(view, leg)}
    return await structure_of(view, legs) | {
        "legs": [
            {name: v for name, v in leg.as_json(ENGLISH).items() if name != "events"} | _terms_of(leg) for leg in legs
        ],
        "events": [event for leg in legs for event in _timeline(view, leg)],
        **await _pending(view, structure_id, *legs),
        "offers": [
            name for name in ("accept", "unwind", "transfer", "restructure", "amend", "cancel") if name in offered
        ],
        "revocable": [each for each in commands.values() if each["type"] in (*_OF_A_WHOLE_STRUCTURE, "amend")],
    }


async def already_sent(view: View, name: str) -> Row:
    """For a contract or a structure."""
    with suppress(NotFound):
        return await _pending(view, name, *await legs_seen(view, name))
    return await _pending(view, name, await contract_seen(view, name))


def _timeline(view: View, seen: SeenContract) -> list[Row]:
    gone = {event["reverses"] for event in seen.events if event["type"] == "reversed"}
    return [told(view.voice, event) | {"reversed": event["id"] in gone} for event in seen.events]


async def _pending(view: View, name: str, *legs: SeenContract) -> Row:
    """What has been sent for a contract or a structure, and waits for its day or for a second person."""
    names = {name, *(each.id for each in legs), *(each.stored.leg.structure for each in legs if each.stored.leg)}
    requests = await view.desk.requests.seen_by(view.caller)
    return {
        "waiting": waiting_commands(view.scope, deal=name),
        "requests": [
            each.model_dump(include={"id", "user", "summary"}) for each in requests if names & set(each.commanded)
        ],
    }


def _terms_of(seen: SeenContract, day: date = date.max) -> Row:
    """Its barriers as they were agreed, and its terms in force at the end of a day."""
    position, (holder, writer) = seen.position, seen.position.parties.on(day)
    amended = [each.day for each in position.amended if each.day <= day]
    agreed = position.terms_on(amended[-1]) if amended else position.terms_by_day[0][1]
    barriers = [
        {
            "name": each.name,
            "kind": each.kind.removeprefix("knock_"),
            "direction": each.direction,
            "monitoring": each.monitoring,
            "level": each.level if each.proportional or "percent_of" in seen.terms else agreed.levels[each.name],
            "proportional": each.proportional,
            "misses_at_level": each.misses_at_level,
            "start": each.start,
            "end": each.end,
        }
        for each in position.version(seen.stored.resolved, day).barriers
    ]
    return {
        "agreed": position.struck.figures(),
        "barriers": barriers,
        "product_kind": product_kind(position.version(seen.stored.resolved, day)),
        "in_force": seen.position.terms_on(day).figures() | {"holder": holder, "writer": writer},
    }


def _offers(view: View, found: SeenContract) -> Iterator[str]:
    """The commands that make sense in the contract's present state. The engine still checks each one."""
    terms, status = found.position.version(found.stored.resolved), found.ledger.status
    is_pending = status == "pending_valuation"
    is_open = status in LIVE or is_pending
    is_blocked = found.stored.instructions().block is not None
    offers = {
        "accept": found.ledger.doubted,
        "participant_price": is_open and terms.source.reading == "participant",
        "release": is_pending and terms.asset in ("fx", "commodity"),
        "unwind": is_open,
        "early_exercise": status == "active" and terms.american,
        "transfer": is_open and not terms.listing,
        "block_exercise": is_open and not (terms.strip or terms.note or is_blocked),
        "unblock_exercise": is_blocked,
        "override": has_final_price(terms) and status not in ("knocked_out", "unwound"),
        "restructure": is_open and not terms.listing,
        "amend": True,
        "cancel": True,
    }
    return (name for name, is_offered in offers.items() if is_offered and _may_send(view, name, found))


def _may_send(view: View, command_type: str, seen: SeenContract) -> bool:
    is_operator = "operator" in view.caller.roles
    return is_operator and seen.ledger.status != "cancelled" and view.visibility.may_send(command_type, seen.stored)


def _revocable(view: View, seen: SeenContract) -> Iterator[Row]:
    sent = {event["command"]["id"] for event in seen.events if "command" in event}
    commands = seen.stored.history() if _may_send(view, "revoke", seen) else []
    if has_changed_hands(seen.stored) and not view.visibility.sees_everything:
        commands = [each for each in commands if each.id in sent or isinstance(each, Revoke)]
    revoked = {each.revokes for each in commands if isinstance(each, Revoke)}
    for each in commands:
        if is_revocable(each) and each.id not in revoked:
            yield each.model_dump(include={"id", "type", "date", "effective", "quantity", "price"})

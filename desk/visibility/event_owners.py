"""Which of a contract's events belong to a scope, when the contract has changed hands.

- Cash belongs to its payer and its receiver.
- Terms and transfers belong to the parties that they name.
- Any other fact belongs to the parties of its day. A knock-in, an average's fixings and a note's knock-out also pass
  to later parties.
- A command belongs to those who were the parties when it came, and so do its sender's name and reasons.
- A confirmation or a reversal goes with the event that it is about.
"""

from collections.abc import Container, Mapping, Sequence
from datetime import date
from typing import Any, get_args

from ...engine.ledger.party_history import PartyHistory
from ...engine.lifecycle.cash_flows import Parties
from ...models.events import AcknowledgementType
from ...models.identity import Scope
from ...models.messages import Message

Item = Mapping[str, Any]
"""An event or a payment, decoded."""

_CASH = ("settlement", "cost_charged")
_ACKNOWLEDGEMENTS = get_args(AcknowledgementType)
_OF_A_KNOCKS_PARTIES = ("holder", "writer", "quantity")
_OF_THE_SENDER = ("command", "sent")


def sees_cash(scope: Scope, book: str | None, event: Item) -> bool:
    """True of an event that is not about cash. Costs have no receiver."""
    return event["type"] not in _CASH or scope.admits(book, event["payer"], event.get("receiver"))


def events_within(scope: Scope, timeline: Sequence[Item], others: Container[str] = ()) -> dict[str, Item]:
    """By id, as the scope may see them. `timeline` has all of one contract's events, in order.

    A former party sees none of them. It still has its own payments and settlements, which name it.
    `others` are the ids of commands that were booked ahead for another party's days, which may never come.
    """
    terms, transfers, came_within = timeline[0]["terms"], dict[str, tuple[date, Parties]](), dict[str, bool]()
    history = PartyHistory(_parties(terms), [])
    for event in timeline:
        terms = event.get("terms", terms)
        if event["type"] == "transferred":
            transfers[event["id"]] = date.fromisoformat(event["date"]), _parties(event)
        transfers.pop(event.get("reverses", ""), None)
        history = PartyHistory(_parties(terms), sorted(transfers.values(), key=lambda each: each[0]))
        came_within[event["id"]] = scope.admits(terms.get("book"), *history.on(date.max))
    if not came_within[timeline[-1]["id"]]:
        return {}
    book, shown = terms.get("book"), dict[str, Item]()
    reversed_outside = {each["reverses"] for each in timeline if "reverses" in each and not came_within[each["id"]]}
    for event in timeline:
        kind, is_own = event["type"], came_within[event["id"]]
        is_own_day = scope.admits(book, *history.on(date.fromisoformat(event["date"])))
        if original := event.get("confirms") or event.get("reverses"):
            is_seen = original in shown
        elif kind in _CASH:
            is_seen = sees_cash(scope, book, event)
        elif named := event if kind == "transferred" else event.get("terms"):
            is_seen = scope.admits(book, *_parties(named))
        elif event.get("command", {}).get("id") in others and kind in ("voided", *_ACKNOWLEDGEMENTS):
            is_seen = False
        elif kind in _ACKNOWLEDGEMENTS:
            is_seen = is_own and is_own_day
        else:
            is_inherited = kind == "knocked_in" or (kind == "fixing" and "average" in terms)
            is_inherited |= kind == "knocked_out" and terms.get("payoff") == "note"
            is_seen = (is_own_day or is_inherited) and (is_own or event["id"] not in reversed_outside)
        if is_seen:
            event = event if is_own else _without_its_cause(event)
            if "underlying" in event and not (is_own_day and scope.admits(book, *_parties(event))):
                event = {name: value for name, value in event.items() if name not in _OF_A_KNOCKS_PARTIES}
            shown[event["id"]] = event if scope.admits(book, *history.agreed) else _for_a_later_party(event, is_own_day)
    return shown


def _parties(named: Item) -> Parties:
    return named.get("holder"), named.get("writer")


def _without_its_cause(event: Item) -> Item:
    kept = {name: value for name, value in event.items() if name not in _OF_THE_SENDER}
    return kept | {"why": Message("a record from another party's time")} if "reverses" in kept else kept


def _for_a_later_party(event: Item, is_own_day: bool) -> Item:
    """The premium was the first parties' business. So were the weights in the working of an earlier day."""
    changes: dict[str, Any] = {
        side: {name: value for name, value in event[side].items() if name != "premium"}
        for side in ("before", "after")
        if side in event
    }
    if "working" in event:
        changes["working"] = [line for line in event["working"] if is_own_day and line["name"] != "premium"]
    return {**event, **changes}

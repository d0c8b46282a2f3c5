"""`gatilho show` and `gatilho explain`: one contract and its events."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from ...engine.ledger.standing_events import net_cash, reversed_ids
from ...models.events import HeldSum, Registered, parse_event
from ...words import narrator
from .. import options
from ..reports.event_sources import all_events
from ..reports.event_text import AnyEvent, doubt_lines, explanation_lines, held_lines, summary, unconfirmed_lines
from ..settings import settings
from ..terminal import Usage, out, print_table, printable

ContractId = Annotated[str, typer.Argument(metavar="CONTRACT", help="A contract's id, or a structure's.")]


class _Timeline(NamedTuple):
    events: list[AnyEvent]
    held: list[HeldSum] | None
    """The cash that is held back, if a monitor was asked."""
    terms: dict[str, Any]


def show(
    contract: ContractId, url: options.Url = None, events: options.EventsFile = None, as_json: options.AsJson = False
) -> None:
    """Print a contract's terms and timeline, or a structure's legs and net cash."""
    timelines = _timelines(contract, url, events)
    if as_json:
        dumped = [_as_json(name, timeline) for name, timeline in timelines.items()]
        print(json.dumps(dumped[0] if contract in timelines else {"id": contract, "legs": dumped}, indent=2))
        return
    if contract not in timelines:
        _print_structure(contract, timelines)
        for name, (timeline, held, _) in timelines.items():
            _print_troubles(name, timeline, held, f"{name}: ")
        return
    timeline, held, terms = timelines[contract]
    _print_status(contract, timeline, held)
    print_table(("term", "value"), _flattened(terms))
    out.print()
    gone = reversed_ids(timeline)
    rows = ((e.seq, e.date, e.type + " (reversed)" * (e.id in gone), summary(e), e.status) for e in timeline)
    print_table(("seq", "date", "event", "", "status after"), rows, numbers=(0,))


def explain(contract: ContractId, url: options.Url = None, events: options.EventsFile = None) -> None:
    """Print how each of a contract's amounts came about, so that it can be redone on a calculator."""
    timelines = _timelines(contract, url, events)
    if contract not in timelines:
        _print_structure(contract, timelines)
    for name, (timeline, held, _) in timelines.items():
        if name != contract:
            out.print()
        _print_status(name, timeline, held)
        for line in explanation_lines(timeline):
            out.print(printable(line), style=None if line.startswith(" ") else "bold")


def _timelines(name: str, url: str | None, file: Path | None) -> dict[str, _Timeline]:
    """Of the contract with this id, or of each leg of the structure with it."""
    if file is None:
        return {
            view["id"]: _Timeline(
                [parse_event(json.dumps(e)) for e in view["events"]],
                [HeldSum.model_validate_json(json.dumps(each)) for each in view["held_sums"]]
                if "held_sums" in view
                else None,
                view["terms"],
            )
            for view in _views(name, url)
        }
    found: dict[str, list[AnyEvent]] = {}
    for event in all_events(settings(), file):
        if isinstance(event, Registered) and name in (event.contract_id, event.terms.get("structure", {}).get("id")):
            found[event.contract_id] = []
        if event.contract_id in found:
            found[event.contract_id].append(event)
    if not found:
        raise Usage(f"{file} does not have the registration of a contract {name!r}")
    return {
        contract: _Timeline(events, None, next(terms for e in reversed(events) if (terms := getattr(e, "terms", None))))
        for contract, events in found.items()
    }


def _views(name: str, url: str | None) -> list[dict[str, Any]]:
    from ..http_client import Client

    client = Client(settings(url=url))
    try:
        return [client.contract(name)]
    except Usage as no_contract:
        try:
            return client.structure(name)["legs"]
        except Usage:
            raise no_contract from None


def _as_json(contract: str, timeline: _Timeline) -> dict[str, Any]:
    events = [event.model_dump(mode="json", exclude_unset=True) for event in timeline.events]
    held = {} if timeline.held is None else {"held_sums": [each.model_dump(mode="json") for each in timeline.held]}
    return {"id": contract, "status": timeline.events[-1].status, "terms": timeline.terms, "events": events} | held


def _print_structure(structure: str, legs: dict[str, _Timeline]) -> None:
    name = next(iter(legs.values())).terms["structure"]["name"] or "structure"
    out.print(printable(f"{structure} is a {name} of {len(legs)} legs"), style="bold")
    rows = (
        (leg, t.terms["structure"]["side"], narrator.product(t.terms), t.events[-1].status) for leg, t in legs.items()
    )
    print_table(("leg", "side", "terms", "status"), rows)
    if nets := net_cash(event for timeline in legs.values() for event in timeline.events):
        out.print()
        cash = ((n.pay_date, n.payer, n.receiver, f"{n.amount:,}", "provisional" * n.provisional) for n in nets)
        print_table(("pay date", "payer", "receiver", "net BRL", ""), cash, numbers=(3,))


def _print_status(contract: str, timeline: list[AnyEvent], held: list[HeldSum] | None) -> None:
    out.print(f"{printable(contract)} is {timeline[-1].status}", style="bold")
    _print_troubles(contract, timeline, held)
    out.print()


def _print_troubles(contract: str, timeline: list[AnyEvent], held: list[HeldSum] | None, prefix: str = "") -> None:
    cash = unconfirmed_lines(timeline) if held is None else held_lines(held, contract)
    for line in (*cash, *doubt_lines(timeline)):
        out.print(printable(line if line.startswith(" ") else prefix + line), style="yellow")


def _flattened(terms: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in terms.items():
        if isinstance(value, dict):
            yield from _flattened(terms[name], f"{name}.")
        elif name == "barriers":
            for number, barrier in enumerate(terms[name], 1):
                yield from _flattened(barrier, f"barrier {number}.")
        elif name in ("underlyings", "observations"):
            for number, part in enumerate(terms[name], 1):
                yield f"{name.removesuffix('s')} {number}", ", ".join(f"{field} {each}" for field, each in part.items())
        else:
            yield prefix + name, " ".join(terms[name]) if isinstance(value, list) else value

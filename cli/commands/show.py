"""`gatilho show` and `gatilho explain`: one contract and its events."""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from ...models.events import Reversed, parse_event
from .. import options
from ..reports.event_sources import all_events
from ..reports.event_text import AnyEvent, doubt_lines, explanation, summary
from ..settings import settings
from ..terminal import Usage, out, print_table, printable

ContractId = Annotated[str, typer.Argument(metavar="CONTRACT")]


def show(
    contract: ContractId, url: options.Url = None, events: options.EventsFile = None, as_json: options.AsJson = False
) -> None:
    """Print a contract's terms and timeline."""
    timeline, held = _timeline(contract, url, events)
    terms: dict[str, Any] = next(found for event in reversed(timeline) if (found := getattr(event, "terms", None)))
    if as_json:
        dumped = [event.model_dump(mode="json", exclude_unset=True) for event in timeline]
        print(json.dumps({"id": contract, "status": timeline[-1].status, "terms": terms, "events": dumped}, indent=2))
        return
    _print_status(contract, timeline, held)
    print_table(("term", "value"), _flattened(terms))
    out.print()
    reversed_ids = {event.reverses for event in timeline if isinstance(event, Reversed)}
    rows = ((e.seq, e.date, e.type + " (reversed)" * (e.id in reversed_ids), summary(e), e.status) for e in timeline)
    print_table(("seq", "date", "event", "", "status after"), rows, numbers=(0,))


def explain(contract: ContractId, url: options.Url = None, events: options.EventsFile = None) -> None:
    """Print how each of a contract's amounts came about, so that it can be redone on a calculator."""
    timeline, held = _timeline(contract, url, events)
    _print_status(contract, timeline, held)
    for line in explanation(timeline):
        out.print(printable(line), style=None if line.startswith(" ") else "bold")


def _timeline(contract: str, url: str | None, file: Path | None) -> tuple[list[AnyEvent], Decimal | None]:
    """A contract's events and, if a monitor is asked, the cash that it holds back."""
    if file is None:
        from ..http_client import Client

        view = Client(settings(url=url)).contract(contract)
        return [parse_event(json.dumps(event)) for event in view["events"]], Decimal(view.get("held", 0))
    timeline = [event for event in all_events(settings(), file) if event.contract_id == contract]
    if not timeline or timeline[0].type != "registered":
        raise Usage(f"{file} does not have the registration of a contract {contract!r}")
    return timeline, None


def _print_status(contract: str, timeline: list[AnyEvent], held: Decimal | None) -> None:
    out.print(f"{printable(contract)} is {timeline[-1].status}", style="bold")
    for line in doubt_lines(timeline, held):
        out.print(printable(line), style="yellow")
    out.print()


def _flattened(terms: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in terms.items():
        if isinstance(value, dict):
            yield from _flattened(terms[name], f"{name}.")
        else:
            yield prefix + name, " ".join(terms[name]) if isinstance(value, list) else value

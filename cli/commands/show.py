"""The commands that look at contracts and events: show, explain, events and series."""

import asyncio
import json
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from ...engine.intake.router import today_in_sao_paulo
from ...files.context import Unreadable
from ...models.events import EVENT, Event, Reversed, parse_event
from ...models.records import describe
from ...rules import listed
from ...rules.calendar import SESSIONS
from ...rules.holidays import published_calendar
from ...rules.series import COMMODITIES, decode_series
from .. import options
from ..event_text import event_line, explanation, summary
from ..settings import Settings, settings
from ..terminal import Usage, out, print_table, printable

ContractId = Annotated[str, typer.Argument(metavar="CONTRACT")]


def show(
    contract: ContractId, url: options.Url = None, events: options.EventsFile = None, as_json: options.AsJson = False
) -> None:
    """Print a contract's terms and timeline."""
    timeline = _timeline(contract, url, events)
    terms: dict[str, Any] = next(found for event in reversed(timeline) if (found := getattr(event, "terms", None)))
    if as_json:
        dumped = [event.model_dump(mode="json", exclude_unset=True) for event in timeline]
        print(json.dumps({"id": contract, "status": timeline[-1].status, "terms": terms, "events": dumped}, indent=2))
        return
    out.print(f"{printable(contract)} is {timeline[-1].status}\n", style="bold")
    print_table(("term", "value"), _flattened(terms))
    out.print()
    fallen = {event.reverses for event in timeline if isinstance(event, Reversed)}
    rows = ((e.seq, e.date, e.type + " (reversed)" * (e.id in fallen), summary(e), e.status) for e in timeline)
    print_table(("seq", "date", "event", "", "status after"), rows, numbers=(0,))


def explain(contract: ContractId, url: options.Url = None, events: options.EventsFile = None) -> None:
    """Print how each of a contract's amounts came about, so that it can be redone on a calculator."""
    timeline = _timeline(contract, url, events)
    out.print(f"{printable(contract)} is {timeline[-1].status}\n", style="bold")
    for line in explanation(timeline):
        out.print(printable(line), style=None if line.startswith(" ") else "bold")


def events(
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Wait for more, until Ctrl-C.")] = False,
    after: Annotated[
        str | None, typer.Option(metavar="CURSOR", help="Start after this cursor of GET /v1/events.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="JSON Lines on a terminal too, as in a pipe.")] = False,
    url: options.Url = None,
    kafka: options.Kafka = None,
    prefix: options.Prefix = None,
) -> None:
    """Print a monitor's events, from the first."""
    chosen = settings(url=url, kafka=kafka, prefix=prefix)

    def say(raw: bytes) -> None:
        print(event_line(parse_event(raw)) if out.is_terminal and not as_json else raw.decode(), flush=follow)

    if chosen.kafka:
        if after:
            raise Usage("--after is a cursor of the HTTP API: use it with --url")
        from ...streams.kafka.reader import read_events
        from ..connections import cluster_of

        cluster = cluster_of(chosen)
        assert cluster
        asyncio.run(read_events(cluster, say, follow=follow))
        return
    from ..http_client import Client

    for raw in Client(chosen).events(after, follow=follow):
        say(raw)


def series(
    code: Annotated[str, typer.Argument(help="Such as DOLFHBB or DOLH25C005450.")],
    reference: Annotated[
        date | None,
        typer.Option(
            "--date",
            parser=options.parse_day,
            metavar="DATE",
            help="A code's year repeats every 30: take the one nearest this. Default: today.",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Decode an option's series code."""
    decoded = decode_series(code.strip().upper(), reference or today_in_sao_paulo())
    fields: dict[str, Any] = {"code": code, "on": COMMODITIES[decoded.commodity], **asdict(decoded)}
    fields["expiry_month"] = f"{decoded.expiry_month:%Y-%m}"
    if decoded.commodity in ("DOL", "IDI") and date(2000, 2, 1) <= decoded.expiry_month <= date(2078, 12, 1):
        sessions = published_calendar(SESSIONS)
        fields["last_trading_day"] = listed.last_trading_day(decoded.expiry_month, sessions)
        fields["expiry"] = listed.expiry(decoded.expiry_month, sessions)
    fields = {name: value for name, value in fields.items() if value is not None}
    if as_json:
        print(json.dumps(fields, default=str))
    else:
        print_table(("field", "value"), fields.items())


def all_events(chosen: Settings, file: Path | None) -> Iterator[Event]:
    """A replay's events, or else a monitor's."""
    if file is None:
        from ..http_client import Client

        yield from map(parse_event, Client(chosen).events())
        return
    with file.open("rb") as lines:
        for number, line in enumerate(lines, 1):
            try:
                if line.strip():
                    yield parse_event(line)
            except ValidationError as error:
                raise Unreadable(f"{file}, line {number}: is not an event: {describe(error)[:200]}") from None


def _timeline(contract: str, url: str | None, file: Path | None) -> list[Event]:
    if file is None:
        from ..http_client import Client

        return [EVENT.validate_python(event) for event in Client(settings(url=url)).contract(contract)["events"]]
    timeline = [event for event in all_events(settings(), file) if event.contract_id == contract]
    if not timeline or timeline[0].type != "registered":
        raise Usage(f"{file} does not have the registration of a contract {contract!r}")
    return timeline


def _flattened(terms: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in terms.items():
        if isinstance(value, dict):
            yield from _flattened(terms[name], f"{name}.")
        else:
            yield prefix + name, " ".join(terms[name]) if isinstance(value, list) else value

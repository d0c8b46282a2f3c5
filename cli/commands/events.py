"""`gatilho events` and `gatilho payments`: printing what a monitor has emitted."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Literal

import typer

from ...models.events import parse_event, parse_payment
from .. import options
from ..reports.event_text import event_line, payment_line
from ..settings import Settings, settings
from ..terminal import Usage, out

Follow = Annotated[bool, typer.Option("--follow", "-f", help="Wait for more, until Ctrl-C.")]
After = Annotated[str | None, typer.Option(metavar="CURSOR", help="Start after this cursor of the HTTP API.")]
JsonLines = Annotated[bool, typer.Option("--json", help="JSON Lines on a terminal too, as in a pipe.")]


def events(
    follow: Follow = False,
    after: After = None,
    as_json: JsonLines = False,
    url: options.Url = None,
    kafka: options.Kafka = None,
    prefix: options.Prefix = None,
) -> None:
    """Print a monitor's events, from the first."""
    chosen = settings(url=url, kafka=kafka, prefix=prefix)
    _print_all("events", chosen, lambda raw: event_line(parse_event(raw)), after, follow=follow, as_json=as_json)


def payments(
    follow: Follow = False,
    after: After = None,
    as_json: JsonLines = False,
    url: options.Url = None,
    kafka: options.Kafka = None,
    prefix: options.Prefix = None,
) -> None:
    """Print a monitor's payments, from the first."""
    chosen = settings(url=url, kafka=kafka, prefix=prefix)
    _print_all("payments", chosen, lambda raw: payment_line(parse_payment(raw)), after, follow=follow, as_json=as_json)


def _print_all(
    name: Literal["events", "payments"],
    chosen: Settings,
    line: Callable[[bytes], str],
    after: str | None,
    *,
    follow: bool,
    as_json: bool,
) -> None:
    def say(raw: bytes) -> None:
        print(line(raw) if out.is_terminal and not as_json else raw.decode(), flush=follow)

    if chosen.kafka:
        if after:
            raise Usage("--after is a cursor of the HTTP API: use it with --url")
        from ...streams.kafka.reader import read_topic
        from ..connections import cluster_of

        cluster = cluster_of(chosen)
        assert cluster
        asyncio.run(read_topic(cluster, name, say, follow=follow))
        return
    from ..http_client import Client

    for raw in Client(chosen).read(name, after, follow=follow):
        say(raw)

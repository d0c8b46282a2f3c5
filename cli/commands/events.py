"""`gatilho events`."""

import asyncio
from typing import Annotated

import typer

from ...models.events import parse_event
from .. import options
from ..event_text import event_line
from ..settings import settings
from ..terminal import Usage, out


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

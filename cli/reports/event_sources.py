"""Reads events from a replay's file, or from a running monitor."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from ...files.context import Unreadable
from ...models.events import parse_event
from ...models.records import describe
from ..settings import Settings
from .event_text import AnyEvent


def all_events(chosen: Settings, file: Path | None) -> Iterator[AnyEvent]:
    """A replay's events, or else a monitor's."""
    if file is None:
        from ..http_client import Client

        yield from map(parse_event, Client(chosen).read("events"))
    else:
        yield from events_in(file)


def events_in(file: Path) -> Iterator[AnyEvent]:
    with file.open("rb") as lines:
        for number, line in enumerate(lines, 1):
            try:
                if line.strip():
                    yield parse_event(line)
            except ValidationError as error:
                raise Unreadable(f"{file}, line {number}: is not an event: {describe(error)[:200]}") from None

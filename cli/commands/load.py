"""`gatilho load`, `gatilho close-day` and `gatilho accept`: sending records to a running monitor."""

import asyncio
import secrets
import sys
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import islice
from typing import Annotated

import typer

from ...engine.intake.router import Intake, today_in_sao_paulo, unless_future
from ...files.context import Item, ReadContext
from ...files.loading.replay_and_load import load_feed
from ...models.commands import Command
from ...models.market import DayEnd, Quote
from ...models.records import Incoming, Reject, build_record
from ...models.values import SAO_PAULO
from .. import options
from ..settings import Settings, settings
from ..terminal import REJECTED, complain, count, out, progress_bars


def load(
    files: options.Files,
    kafka: options.Kafka = None,
    url: options.Url = None,
    prefix: options.Prefix = None,
    through: options.Through = None,
    in_order: options.InOrder = False,
    symbol: options.Symbols = None,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
    partial: options.Partial = False,
) -> None:
    """Send files to a running monitor, history before the contracts that need it."""
    chosen, context = (
        settings(kafka=kafka, url=url, prefix=prefix),
        ReadContext(options.file_options(symbol, decimal, dates, partial)),
    )
    with progress_bars() as progress:
        feed = load_feed(
            files, context, through=through, today=today_in_sao_paulo(), in_order=in_order, progress=progress
        )
        sent, rejected = _send(chosen, feed)
    for warning in context.warnings:
        complain("warning", warning)
    later = f" Any that only the monitor can refuse will be on {chosen.prefix}.rejects." if chosen.kafka else ""
    out.print(f"Sent {count(sent, 'record')}; {rejected:,} rejected.{later}")
    raise typer.Exit(REJECTED if rejected else 0)


def close_day(
    day: Annotated[
        date | None,
        typer.Argument(parser=options.day_that_has_come, metavar="[DATE]", help="Default: today in São Paulo."),
    ] = None,
    kafka: options.Kafka = None,
    url: options.Url = None,
    prefix: options.Prefix = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before ending today ahead of the cut-off.")] = False,
) -> None:
    """End every day up to DATE, whether or not its marks have come."""
    chosen, now = settings(kafka=kafka, url=url, prefix=prefix), datetime.now(SAO_PAULO)
    day = day or now.date()
    if day == now.date() and now.time() < chosen.cut_off and sys.stdin.isatty() and not yes:
        typer.confirm(
            f"It is {now:%H:%M} in São Paulo, before the cut-off at {chosen.cut_off:%H:%M}. Today's contracts would be "
            "valued on the prices that have come, and a day cannot be opened again. End today?",
            abort=True,
        )
    if _send(chosen, [Incoming("close-day", DayEnd(date=day))])[1]:
        raise typer.Exit(REJECTED)
    out.print(f"Every day up to {day} is ended.")


def accept(
    by: Annotated[str, typer.Option(help="Who answers for it.")],
    contract: Annotated[str | None, typer.Argument(metavar="[CONTRACT]")] = None,
    symbol: Annotated[str | None, typer.Option(help="Accept a symbol's days, for every contract.")] = None,
    day: Annotated[date | None, typer.Option("--date", parser=options.parse_day, metavar="DATE")] = None,
    through: Annotated[
        date | None, typer.Option(parser=options.parse_day, metavar="DATE", help="The last day.")
    ] = None,
    why: str | None = None,
    kafka: options.Kafka = None,
    url: options.Url = None,
    prefix: options.Prefix = None,
) -> None:
    """Accept doubtful data as it stands now, so that the cash that rests on it can be paid."""
    name = f"accept-{datetime.now(SAO_PAULO):%Y%m%d}-{secrets.token_hex(4)}"
    fields = {"contract_id": contract, "symbol": symbol, "date": day, "through": through, "by": by, "why": why}
    record = build_record({"type": "accept", "id": name, **fields})
    if _send(settings(kafka=kafka, url=url, prefix=prefix), [Incoming("accept", record)])[1]:
        raise typer.Exit(REJECTED)
    out.print(f"Sent {name}. A revoke of that id takes it back, but not the cash that it has released.")


def _send(chosen: Settings, items: Iterable[Item]) -> tuple[int, int]:
    """How many records were sent and taken, and how many were refused."""
    sent = rejected = 0

    def refuse(reject: Reject) -> None:
        nonlocal rejected
        rejected += 1
        complain("rejected", reject)

    def valid() -> Iterator[Incoming]:
        nonlocal sent
        for item in _checked(items) if chosen.kafka else items:
            if isinstance(item, Reject):
                refuse(item)
            else:
                sent += 1
                yield item

    if chosen.kafka:
        asyncio.run(_produce(chosen, valid()))
        return sent, rejected
    from ..http_client import Client

    for reject in Client(chosen).send(valid()):
        refuse(reject)
        sent -= 1
    return sent, rejected


def _checked(items: Iterable[Item]) -> Iterator[Item]:
    """Kafka cannot answer with a reject, so run here every check of intake's that needs no stored state."""
    intake = Intake(1)
    for item in items:
        # Only the monitor knows whether a command's contract exists.
        if isinstance(item, Reject) or isinstance(item.record, Command):
            yield item
        elif isinstance(item.record, Quote):
            yield unless_future(item, today_in_sao_paulo())
        else:
            intake.take([item])
            yield next(iter(intake.drain().rejects), item)


async def _produce(chosen: Settings, items: Iterator[Incoming]) -> None:
    from ...streams.kafka.command_batches import packed
    from ...streams.kafka.publisher import PlainPublisher
    from ...streams.kafka.topics import prepare_commands
    from ..connections import cluster_of

    cluster = cluster_of(chosen)
    assert cluster
    await prepare_commands(cluster, chosen.replicas)
    sender, values = PlainPublisher(cluster), packed(items)
    try:
        # Files are read in a thread, because the producer needs the event loop meanwhile.
        while some := await asyncio.to_thread(lambda: list(islice(values, 8))):
            await sender.send({(cluster.topic("commands"), 0): some})
    finally:
        await sender.close()

"""`gatilho load`, `gatilho close-day` and `gatilho accept`: sending records to a running monitor."""

import asyncio
import secrets
import sys
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from datetime import date, datetime
from itertools import chain, islice
from typing import Annotated, NoReturn

import typer

from ...engine.intake.router import Intake, today_in_sao_paulo, unless_future
from ...files.archives import Progress
from ...files.books.comparison import Comparison, only_changes
from ...files.context import Item, ReadContext
from ...files.loading.replay_and_load import load_feed
from ...files.mappings.mapping_file import read_mapping
from ...models import limits
from ...models.commands import Command
from ...models.market import DayEnd, Mark, Quote
from ...models.records import Incoming, Reject, build_record
from ...models.values import SAO_PAULO
from .. import options
from ..reports.book_changes import compare_with_monitor, print_comparison
from ..reports.old_book import opening_if_old
from ..settings import Settings, settings
from ..terminal import REJECTED, Usage, complain, count, out, print_waiting, progress_bars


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
    mapping: options.MappingPath = None,
    currency: options.Currency = None,
    vendor: options.Vendors = None,
    opening: options.OpeningDay = None,
    opening_terms: options.Opened = None,
    revision: Annotated[
        int, typer.Option(min=0, max=limits.REVISION, help="For marks that give none, such as a corrected file's.")
    ] = 0,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what a book would change, and send nothing.")
    ] = False,
    amend: Annotated[bool, typer.Option("--amend", help="Amend the contracts whose rows have changed.")] = False,
    by: Annotated[str | None, typer.Option(help="Who answers for the amendments.")] = None,
    why: Annotated[str | None, typer.Option(help="Of the amendments.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before sending a book's changes.")] = False,
) -> None:
    """Send files to a running monitor, history before the contracts that need it."""
    if amend != bool(by):
        raise Usage("--amend and --by NAME go together")
    chosen = settings(kafka=kafka, url=url, prefix=prefix)
    opened = options.opening_of(opening, opening_terms)
    context = ReadContext(options.file_options(symbol, decimal, dates, partial, mapping, currency, vendor, opened))

    def feed_of(context: ReadContext, progress: Progress | None = None) -> Iterator[Item]:
        return load_feed(
            files, context, through=through, today=today_in_sao_paulo(), in_order=in_order, progress=progress
        )

    with progress_bars() as progress:
        items: Iterable[Item] = _read_through(feed_of(context, progress))
    if (context.booked or context.lacks_opening) and (
        answer := opening_if_old(chosen, context, through, may_ask=not (yes or dry_run))
    ):
        context = ReadContext(replace(context.options, opening=answer))
        items = _read_through(feed_of(context))
    for warning in context.warnings:
        complain("warning", warning)
    # Without these flags every row is sent, and the monitor refuses those that have changed.
    sends_changes = bool(mapping or amend or dry_run)
    if comparison := _compared(chosen, context, is_required=amend or dry_run or (sends_changes and not yes)):
        with redirect_stdout(sys.stdout if sends_changes else sys.stderr):
            print_comparison(comparison, "the monitor")
        items = only_changes(items, comparison, by, why) if sends_changes else items
    if revision:
        items = (_revised(item, revision) for item in items)
    if dry_run:
        _rehearse(items)
    if comparison and sends_changes and sys.stdin.isatty() and not yes:
        typer.confirm("Send?", abort=True)
    sent, rejected, waiting = _send(chosen, items)
    later = f" Any that only the monitor can refuse will be on {chosen.prefix}.rejects." if chosen.kafka else ""
    out.print(f"Sent {count(sent, 'record')}; {rejected:,} rejected.{later}")
    print_waiting(waiting)
    raise typer.Exit(REJECTED if rejected else 0)


def _read_through(feed: Iterator[Item]) -> Iterator[Item]:
    """Every file is read before the first record is given, so the context is complete when this returns."""
    return chain(list(islice(feed, 1)), feed)


def _compared(chosen: Settings, context: ReadContext, *, is_required: bool) -> Comparison | None:
    """How the book that was read differs from the monitor's contracts. Only HTTP can tell."""
    if not any(context.book.values()):
        return None
    if chosen.kafka and not chosen.url:
        if is_required:
            raise Usage("to compare the book with the monitor, set GATILHO_URL. To send it uncompared, say only --yes")
        return None
    from ...network.addresses import Unreachable
    from ..http_client import Client

    we = read_mapping(context.options.mapping).we if context.options.mapping else None
    try:
        return compare_with_monitor(context.book, Client(chosen), we)
    except (Usage, Unreachable) as error:
        if is_required:
            raise
        complain("warning", f"the book was not compared with the monitor: {error}")
        return None


def _revised(item: Item, revision: int) -> Item:
    if isinstance(item, Incoming) and isinstance(item.record, Mark) and "revision" not in item.record.model_fields_set:
        return Incoming(item.origin, item.record.model_copy(update={"revision": revision}))
    return item


def _rehearse(items: Iterable[Item]) -> NoReturn:
    sent = rejected = 0
    for item in items:
        sent, rejected = sent + isinstance(item, Incoming), rejected + isinstance(item, Reject)
        if isinstance(item, Reject):
            complain("rejected", item)
    out.print(f"Nothing was sent: {count(sent, 'record')} would be, and {rejected:,} rejected.")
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
    _send_one(chosen, Incoming("close-day", DayEnd(date=day)), f"Every day up to {day} is ended.")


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
    done = f"Sent {name}. A revoke of that id takes it back, but not the cash that it has released."
    _send_one(settings(kafka=kafka, url=url, prefix=prefix), Incoming("accept", record), done)


def _send_one(chosen: Settings, item: Incoming, done: str) -> None:
    sent, rejected, waiting = _send(chosen, [item])
    if rejected:
        raise typer.Exit(REJECTED)
    print_waiting(waiting)
    if sent:
        out.print(done)


def _send(chosen: Settings, items: Iterable[Item]) -> tuple[int, int, dict[str, int]]:
    """How many records were taken, how many were refused, and how many wait in each request."""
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
        return sent, rejected, {}
    from ..http_client import Client

    client = Client(chosen)
    for reject in client.send(valid()):
        refuse(reject)
        sent -= 1
    return sent - sum(client.waiting.values()), rejected, client.waiting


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

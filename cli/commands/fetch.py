"""`gatilho fetch`: official figures from the Banco Central and B3."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from ...engine.intake.router import today_in_sao_paulo
from ...engine.market.market_state import Market
from ...files.archives import open_input_files
from ...files.context import FileOptions, ReadContext
from ...files.loading.formats import read_files
from ...models.market import SymbolChange
from ...models.records import Reject, contracts_in, dump_record
from ...rules.holidays import published_calendar
from ...rules.resolution import calendars_of, resolve
from ...state.views.feed_status import Need
from .. import options
from ..settings import settings
from ..terminal import FAILED, REJECTED, Usage, complain, count, out, print_waiting


def fetch(
    books: Annotated[
        list[Path] | None, typer.Argument(metavar="[BOOK...]", help="Fetch for these contracts, not the monitor's.")
    ] = None,
    day: Annotated[
        date | None,
        typer.Option("--date", parser=options.day_that_has_come, metavar="DATE", help="This day, even if it has come."),
    ] = None,
    through: Annotated[
        date | None, typer.Option(parser=options.day_that_has_come, metavar="DATE", help="With --date, a period's end.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--out", metavar="OUT.jsonl", help="Write the records here, and send nothing.")
    ] = None,
    mapping: options.MappingPath = None,
    url: options.Url = None,
) -> None:
    """Get the official figures that the contracts need: by default, all that have not come or are in doubt."""
    from ...feeds.official.fetcher import Fetcher, Wanted
    from ..http_client import Client

    chosen, today = settings(url=url), today_in_sao_paulo()
    if day and through and through < day:
        raise Usage(f"--through {through} is before --date {day}")
    if output and any(output.exists() and book.exists() and output.samefile(book) for book in books or ()):
        raise Usage(f"--out {output} would overwrite one of the books")
    client, first, last = Client(chosen), day or date.min, through or day or today
    wanted: list[Wanted] = []
    for need in _needs_of_books(books, mapping, today) if books else client.needs():
        days = need.days if day or output else sorted({*need.missing, *need.doubted})
        actions_since = need.since if need.kind == "share" else None
        wanted.append(Wanted(need.symbol, need.kind, [each for each in days if first <= each <= last], actions_since))
    if not wanted:
        raise Usage("no contract needs an official figure: load the book first, or name its file")
    fetcher, fetched, new, refused = Fetcher(chosen.addresses, today), 0, 0, 0
    with ExitStack() as stack:
        file = stack.enter_context(output.open("wb")) if output else None
        for batch in filter(None, fetcher.batches(wanted)):
            fetched += len(batch)
            if file:
                file.writelines(dump_record(item.record) + b"\n" for item in batch)
                continue
            receipt = client.send_official(batch)
            new, refused = new + receipt["accepted"], refused + len(receipt["rejected"])
            fetcher.outcome.warnings += receipt["warnings"]
            for reject in receipt["rejected"]:
                complain("rejected", Reject.model_validate(reject))
    outcome = fetcher.outcome
    for kind, problems in (
        ("warning", outcome.warnings),
        ("not published", outcome.unpublished),
        ("no longer published", outcome.gone),
        ("error", outcome.faults),
    ):
        for problem in problems:
            complain(kind, problem)
    where = f"into {output}" if output else f"of which {new:,} were new to the monitor"
    out.print(f"Fetched {count(fetched, 'record')} of {count(len(wanted), 'symbol')}, {where}.")
    print_waiting(client.waiting)
    raise typer.Exit(FAILED if outcome.faults else REJECTED if outcome.unpublished or outcome.gone or refused else 0)


def _needs_of_books(books: list[Path], mapping: Path | None, today: date) -> list[Need]:
    from ...feeds.official.needs import Span, needs_of

    market = Market()

    def spans() -> Iterator[Span]:
        with open_input_files(books, {}) as files:
            for item in read_files(files, ReadContext(FileOptions(mapping=mapping)), contracts_only=True):
                if isinstance(item, Reject):
                    raise Usage(str(item))
                if isinstance(record := item.record, SymbolChange):
                    market.declare(record)
                for agreed in contracts_in(record):
                    market.calendars |= {name: published_calendar(name) for name in calendars_of(agreed)}
                    contract = resolve(agreed, market.calendars)
                    yield Span(contract, min(contract.trade_date, contract.prices_from), contract.expiry)

    return needs_of(list(spans()), market, today)
